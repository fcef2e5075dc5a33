import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { type Copies, CopyPicker, allCopies } from "../envs/copies.js";
import { groupNamesIn } from "../envs/agents/groups.js";
import { OUTCOME_KEYS, type Port, SIGNAL_SPECS, type Signals, visible } from "../envs/stage.js";
import { Store } from "../envs/store.js";
import type { TypedArray } from "../tensordict/dtype.js";
import type { Path } from "../tensordict/key.js";
import { formatShape, sizeOf } from "../tensordict/shape.js";
import { Tensor, zeros } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { type Bound, type TransformHooks, Layer, liveOnly } from "./layer.js";
import { checkBatch, storedSpec } from "./stored.js";

type Bind = (layer: Layer) => TransformHooks | TransformHooks[];

/** Runs a transform on a stored batch, through the same hooks as in an environment. */
export function playBack(where: string, bind: Bind, batch: TensorDict): TensorDict {
  checkBatch(where, batch);
  const { batchSize, names } = batch;
  const time = names.indexOf("time");
  // Binding to no copies is cheap, and tells what the transform needs.
  const trial = new Player(where, bind, batch.reshape([1, sizeOf(batchSize)]).slice(0, 0, 1));
  if (!trial.bound.remembers && (time < 0 || !trial.showsOutcomes)) {
    return new Player(where, bind, batch.reshape([1, sizeOf(batchSize)])).play().reshape(batchSize, names);
  }
  if (time < 0 || !batch.has("next")) {
    throw new InputError(
      `${where} remembers earlier steps, so it needs episodes: a batch with "next" and a dimension named "time", as ` +
        `rollouts have. This one has batch size ${formatShape(batchSize)}, named ${show(names)}.`,
    );
  }
  const timeFirst = (td: TensorDict): TensorDict => (time === 0 ? td : td.transpose(0, time));
  const rows = timeFirst(batch);
  const flat = rows.reshape([batchSize[time], sizeOf(rows.batchSize.slice(1))]);
  return timeFirst(new Player(where, bind, flat).play().reshape(rows.batchSize, rows.names));
}

/** A live buffer, and the stored tensor that has a row of it for each step. */
interface Track {
  readonly live: TypedArray;
  readonly rows: TypedArray;
}

/** An environment that shows the rows of a [time, copy] batch, with a transform on top. */
class Player {
  readonly bound: Bound;
  private readonly layer: Layer;
  private readonly port: Port;
  /** What steps show: `next` or, in a batch without one, the batch itself. */
  private readonly shown: TensorDict;
  private t = 0;

  constructor(
    private readonly where: string,
    bind: Bind,
    private readonly batch: TensorDict,
  ) {
    this.shown = batch.has("next") ? batch.get("next") : batch.exclude("action");
    const actions = [["action"], ...groupNamesIn(batch, batch.keys()).map((group) => [group, "action"])];
    const port = (this.port = portFor(where, this.shown, batch.select(...actions.filter((key) => batch.has(key)))));
    const { terminated, truncated, done, reward } = port.signals;
    const stepped = [...tracksOf(port.output, this.shown), ...tracksOf(port.input, batch)];
    const started = tracksOf(visible(port), batch);
    const stage = {
      port,
      step: (copies: Copies) => {
        this.load(stepped, copies);
        for (const i of copies) done[i] |= terminated[i] | truncated[i];
      },
      reset: (copies: Copies) => {
        for (const i of copies) reward[i] = terminated[i] = truncated[i] = done[i] = 0;
        this.load(started, copies);
      },
    };
    this.layer = new Layer(where, stage, new Store({ id: where, numEnvs: port.numEnvs, firstCopy: 0, seed: 0 }));
    this.bound = this.layer.finish(bind(this.layer));
    if (this.bound.stage.port.inputSpec !== port.inputSpec) throw liveOnly(where);
  }

  /** Whether it carries a step's outcome into what the following step starts from. */
  get showsOutcomes(): boolean {
    return this.layer.outputs.used.some(this.isOutcome) && !this.changed().every(this.isOutcome);
  }

  private readonly isOutcome = (path: Path): boolean =>
    OUTCOME_KEYS.includes(path[this.layer.outputs.groups.includes(path[0]) ? 1 : 0]);

  play(): TensorDict {
    const { batch, shown } = this;
    const [steps, numEnvs] = batch.batchSize;
    const { stage } = this.bound;
    const { output } = stage.port;
    const prefix = batch.has("next") ? ["next"] : [];
    // What a step starts from is unknown if the batch lacks what it is made of.
    const known = this.layer.outputs.used.every(
      (path) => batch.has(path) || (this.isOutcome(path) && (steps > 1 || this.bound.remembers)),
    );
    const before = prefix.length > 0 && known ? this.changed().filter((path) => !this.isOutcome(path)) : [];

    const result = batch.exclude();
    for (const [path] of shown.leaves()) {
      if (isLeafOf(output, path)) continue;
      prune(result, [...prefix, ...path], prefix.length);
      prune(result, path, 0);
    }
    const record = (path: Path, under: Path): Track => {
      const { data, shape, dtype, device } = output.get(path);
      const rows = zeros([steps, ...shape], dtype, device);
      result.set([...under, ...path], rows);
      return { live: data, rows: rows.data };
    };
    const starts = before.map((path) => record(path, []));
    const ends = this.changed().map((path) => record(path, prefix));

    const all = allCopies(numEnvs);
    const [picker, fresh] = [new CopyPicker(), new CopyPicker()];
    const [mask, ids] = ["collector.mask", "collector.traj_ids"].map((key) =>
      batch.has(key) ? batch.get(key).data : undefined,
    );
    const starting = new Uint8Array(numEnvs).fill(1);
    for (this.t = 0; this.t < steps; this.t++) {
      const row = this.t * numEnvs;
      const copies = mask ? picker.pick(all, mask.subarray(row, row + numEnvs) as Uint8Array) : all;
      for (const i of copies) {
        if (this.t > 0 && ids && ids[row + i] !== ids[row + i - numEnvs]) starting[i] = 1;
        if (!starting[i] && stage.port.signals.done[i]) throw this.endsEarly(i);
      }
      if (prefix.length > 0) stage.reset(fresh.pick(copies, starting), {});
      this.save(starts, copies);
      stage.step(copies);
      this.save(ends, copies);
      starting.set(this.port.signals.done);
    }
    this.bound.close();
    return result;
  }

  /** The keys under which the transform shows something new. */
  private changed(): Path[] {
    const { output } = this.port;
    return this.bound.stage.port.output
      .leaves()
      .filter(([path, leaf]) => !output.has(path) || output.get(path) !== leaf)
      .map(([path]) => path);
  }

  private load(tracks: readonly Track[], copies: Copies): void {
    for (const { live, rows } of tracks) this.move(rows, this.t * live.length, live, 0, live.length, copies);
  }

  private save(tracks: readonly Track[], copies: Copies): void {
    for (const { live, rows } of tracks) this.move(live, 0, rows, this.t * live.length, live.length, copies);
  }

  private move(from: TypedArray, start: number, to: TypedArray, at: number, length: number, copies: Copies): void {
    const size = length / this.port.numEnvs;
    if (copies.length === this.port.numEnvs) to.set(from.subarray(start, start + length), at);
    else for (const i of copies) to.set(from.subarray(start + i * size, start + (i + 1) * size), at + i * size);
  }

  private endsEarly(copy: number): InputError {
    return new InputError(
      `${this.where} would end the episode of copy ${copy} at step ${this.t - 1}, but the batch goes on with it. ` +
        "Only an environment can start another: pass the transform to make.",
    );
  }
}

/** Buffers for one step of stored tensors. */
function portFor(where: string, outputs: TensorDict, inputs: TensorDict): Port {
  const [, numEnvs] = outputs.batchSize;
  const [outputSpec, inputSpec] = [outputs, inputs].map(storedSpec);
  const output = outputSpec.zero([numEnvs]);
  const signal = <K extends keyof Signals>(key: K): Signals[K] => {
    if (!output.has(key)) return SIGNAL_SPECS[key].zero([numEnvs]).data as Signals[K];
    return SIGNAL_SPECS[key].checkLayout(output.get(key), { where, path: ["next", key], batchSize: [numEnvs] })
      .data as Signals[K];
  };
  const signals = {
    reward: signal("reward"),
    terminated: signal("terminated"),
    truncated: signal("truncated"),
    done: signal("done"),
  };
  return { numEnvs, output, outputSpec, input: inputSpec.zero([numEnvs]), inputSpec, signals };
}

function tracksOf(live: TensorDict, stored: TensorDict): Track[] {
  return live
    .leaves()
    .flatMap(([path, { data }]) => (isLeafOf(stored, path) ? [{ live: data, rows: stored.get(path).data }] : []));
}

function isLeafOf(dict: TensorDict, path: Path): boolean {
  return dict.has(path) && dict.get<Tensor | TensorDict>(path) instanceof Tensor;
}

/** Deletes `path`, and the parents below `depth` that this leaves empty. */
function prune(dict: TensorDict, path: Path, depth: number): void {
  const parent = path.slice(0, -1);
  if (!dict.delete(path) || parent.length <= depth) return;
  if (dict.get<TensorDict>(parent).keys().length === 0) prune(dict, parent, depth);
}
