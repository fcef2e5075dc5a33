import type { Streams } from "../random/streams.js";
import type { TypedArray } from "../tensordict/dtype.js";
import { zeros } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";

export interface MinibatchOptions {
  epochs: number;
  minibatchSize: number;
  random: Streams;
}

/** Buffers for one minibatch, and the function that learns from them. */
interface Bound {
  readonly targets: readonly TypedArray[];
  readonly learn: () => void;
}

/**
 * Passes over the rows of a batch in a new random order in each epoch. An epoch's minibatches are as equal as they can
 * be and none is larger than `minibatchSize`, so that no step rests on a few leftover rows.
 */
export class Minibatches {
  private order = new Int32Array(0);
  /** The keys and shapes of the latest batch, and what is bound for them, by the number of rows. */
  private layout = "";
  private readonly bound = new Map<number, Bound>();

  /** @param bind - Takes buffers for one minibatch, and returns the function to call each time that they are filled. */
  constructor(
    private readonly options: MinibatchOptions,
    private readonly bind: (minibatch: TensorDict) => () => void,
  ) {}

  /** Returns the number of minibatches. */
  run(data: TensorDict): number {
    const { epochs, minibatchSize, random } = this.options;
    const [rows] = data.batchSize;
    if (String(data) !== this.layout) {
      [this.layout, this.order] = [String(data), new Int32Array(rows)];
      this.bound.clear();
    }
    const { order } = this;
    for (let row = 0; row < rows; row++) order[row] = row;
    const sources = arraysIn(data);
    const count = Math.ceil(rows / minibatchSize);
    for (let epoch = 0; epoch < epochs; epoch++) {
      random.shuffle(0, order);
      for (let k = 0; k < count; k++) {
        const start = Math.floor((k * rows) / count);
        const size = Math.floor(((k + 1) * rows) / count) - start;
        const { targets, learn } = this.bound.get(size) ?? this.prepare(data, size);
        for (let leaf = 0; leaf < sources.length; leaf++) gather(sources[leaf], targets[leaf], order, start, size);
        learn();
      }
    }
    return epochs * count;
  }

  private prepare(data: TensorDict, size: number): Bound {
    const minibatch = data.remap([size], [null], ({ shape, dtype }) => zeros([size, ...shape.slice(1)], dtype));
    const bound = { targets: arraysIn(minibatch), learn: this.bind(minibatch) };
    this.bound.set(size, bound);
    return bound;
  }
}

/** Floats are moved as whole numbers, which spares converting each one twice. */
function arraysIn(td: TensorDict): TypedArray[] {
  return td
    .leaves()
    .map(([, { data }]) =>
      data instanceof Float32Array ? new Int32Array(data.buffer, data.byteOffset, data.length) : data,
    );
}

function gather(from: TypedArray, to: TypedArray, order: Int32Array, start: number, rows: number): void {
  const width = to.length / rows;
  if (width === 1) {
    for (let row = 0; row < rows; row++) to[row] = from[order[start + row]];
    return;
  }
  for (let row = 0, at = 0; row < rows; row++) {
    for (let source = order[start + row] * width, end = at + width; at < end;) to[at++] = from[source++];
  }
}
