import { Tensor, zeros } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { type MinibatchOptions, Minibatches } from "./minibatches.js";

/** The time-major rows of a batch, and the state before each. */
export interface Steps {
  readonly data: TensorDict;
  readonly states: Float32Array;
  readonly numEnvs: number;
}

/** The latest batch, and what is bound for batches of its layout. */
interface Cutting {
  steps: Steps;
  readonly layout: string;
  readonly minibatches: Minibatches;
}

/**
 * Cuts each copy's steps into sequences of equal length, at most `sequenceLength`, and passes over those as
 * {@link Minibatches} does over rows. Where the steps do not divide evenly, sequences overlap by a step: none is padded
 * and no step is left out. A minibatch has as many whole sequences as fit in `minibatchSize` frames, and at least one.
 */
export class SequenceMinibatches {
  private latest?: Cutting;

  /**
   * @param bind - Takes buffers for the time-major rows of one minibatch and for the states before its sequences, and
   *   returns the function to call each time that they are filled.
   */
  constructor(
    private readonly options: MinibatchOptions & { sequenceLength: number },
    private readonly bind: (minibatch: TensorDict, state: Float32Array) => () => void,
  ) {}

  run(steps: Steps): void {
    const { data, numEnvs } = steps;
    const time = data.batchSize[0] / numEnvs;
    const count = Math.ceil(time / this.options.sequenceLength);
    const length = Math.ceil(time / count);
    const firstRows = Int32Array.from(
      { length: count * numEnvs },
      (_, k) => Math.floor((Math.floor(k / numEnvs) * time) / count) * numEnvs + (k % numEnvs),
    );
    const layout = `${numEnvs} ${String(data)}`;
    if (this.latest?.layout !== layout) {
      const minibatchSize = Math.max(1, Math.floor(this.options.minibatchSize / length));
      const minibatches: Minibatches = new Minibatches({ ...this.options, minibatchSize }, (picked) =>
        this.gatherer(picked.get("firstRows", "int32").data, length, () => latest.steps),
      );
      const latest: Cutting = (this.latest = { steps, layout, minibatches });
    }
    this.latest.steps = steps;
    const { length: sequences } = firstRows;
    this.latest.minibatches.run(
      new TensorDict({ firstRows: new Tensor(firstRows, [sequences], "int32") }, [sequences]),
    );
  }

  private gatherer(firstRows: Int32Array, length: number, current: () => Steps): () => void {
    const { data, states, numEnvs } = current();
    const rows = firstRows.length * length;
    const minibatch = data.remap([rows], [null], ({ shape, dtype }) => zeros([rows, ...shape.slice(1)], dtype));
    const state = new Float32Array((firstRows.length * states.length) / data.batchSize[0]);
    const learn = this.bind(minibatch, state);
    const targets = minibatch.leaves().map(([, leaf]) => leaf.data);
    let known: Steps | undefined;
    let sources: ArrayLike<number>[] = [];
    return () => {
      if (known !== current()) sources = (known = current()).data.leaves().map(([, leaf]) => leaf.data);
      for (let k = 0; k < targets.length; k++) gather(sources[k], targets[k], firstRows, length, numEnvs);
      gather(current().states, state, firstRows, 1, numEnvs);
      learn();
    };
  }
}

function gather(
  from: ArrayLike<number>,
  to: Tensor["data"],
  firstRows: Int32Array,
  length: number,
  numEnvs: number,
): void {
  const width = to.length / (firstRows.length * length);
  for (let t = 0, at = 0; t < length; t++) {
    for (let i = 0; i < firstRows.length; i++) {
      for (let source = (firstRows[i] + t * numEnvs) * width, end = at + width; at < end;) to[at++] = from[source++];
    }
  }
}
