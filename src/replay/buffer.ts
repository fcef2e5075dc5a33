import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import { Streams } from "../random/streams.js";
import { formatShape, sizeOf } from "../tensordict/shape.js";
import { Tensor } from "../tensordict/tensor.js";
import { type TensorDict, checkTensorDict } from "../tensordict/tensordict.js";
import { type BoundSample, bindSample } from "./bound-sample.js";
import { type Holdings, formatFor, openContents } from "./contents.js";
import { formatBytes, memoryLimit } from "./memory-limit.js";
import { type ReplayBufferOptions, replaySchema } from "./options.js";
import { restoreInto, snapshotOf, tableIn } from "./snapshot.js";
import type { Storage } from "./storage.js";
import { reachOf } from "./transformed-reader.js";

const taken = new WeakSet<Storage>();

/** The latest frames of experience, to sample from. Once it is full, each new frame replaces the oldest. */
export class ReplayBuffer {
  /** @internal */
  readonly holdings: Holdings;
  private lastSample?: BoundSample & { n: number };

  constructor(options: ReplayBufferOptions) {
    const settings = parseOptions("ReplayBuffer", replaySchema, options);
    const { storage, seed } = settings;
    if (taken.has(storage)) throw new InputError("ReplayBuffer: this storage serves another buffer. Make a new one.");
    taken.add(storage);
    this.holdings = { settings, streams: new Streams(seed, "replay") };
  }

  /** The frames that it holds. */
  get size(): number {
    return this.holdings.contents?.ring.size ?? 0;
  }

  get capacity(): number {
    return this.holdings.settings.storage.capacity;
  }

  /**
   * Stores a copy of a [time, env] batch, whose episodes may run on from the last, or of loose rows. The first batch, even
   * one of no rows, fixes the keys. With `collector.traj_ids`, batches may take turns among the copies.
   */
  extend(batch: TensorDict): void {
    this.store(batch);
  }

  /** @internal As {@link extend}, but keeps only `keys`. The trajectories' ids count even if they are not kept. */
  store(batch: TensorDict, keys?: readonly string[]): void {
    const { batchSize, names } = checkTensorDict("ReplayBuffer: extend", batch);
    if (batchSize.length === 2 && names[1] === "time") {
      this.store(batch.transpose(0, 1), keys);
      return;
    }
    const copies = batchSize.at(1) ?? 1;
    if (batchSize.length === 0 || batchSize.length > 2 || copies === 0) {
      throw new InputError(
        `ReplayBuffer: a batch must have size [time, env] or [rows], but has ${formatShape(batchSize)}. Reshape it.`,
      );
    }
    const kept = keys ? batch.select(...keys) : batch;
    if (kept.has(MASK) && kept.get(MASK).data.includes(0)) {
      throw new InputError("ReplayBuffer: this batch has padding. Store it as it was before splitTrajectories.");
    }
    const loose = batchSize.length === 1 && names[0] !== "time";
    const { settings, streams } = this.holdings;
    this.holdings.contents ??= openContents(settings, streams, { format: formatFor(settings, kept), copies, loose });
    const { ring, writer } = this.holdings.contents;
    const ids = batch.has(IDS) ? batch.get(IDS).data : undefined;
    const order = { rows: sizeOf(batchSize), copies: loose ? undefined : copies, ids };
    const looksBack = settings.transforms.length > 0 && reachOf(settings.transforms) > 0;
    if (!loose && copies !== ring.copies && (!ids || looksBack || settings.sampler.length)) {
      throw new InputError(
        `ReplayBuffer: this batch has ${copies} copies, but the first had ${ring.copies}. Use one buffer for each ` +
          "number of copies, or store loose rows with batch.reshape([-1]).",
      );
    }
    if (looksBack && writer.takesTurns(order)) {
      throw new InputError(
        "ReplayBuffer: its transforms read the steps before a row, but these batches take turns among the copies, as " +
          'an asynchronous collector\'s do. Stack the frames in the environment, and pass "frameStacks".',
      );
    }
    const tensors = ring.format.tensorsOf(kept);
    if (!loose && ring.written === 0 && copies <= ring.mostCopies) ring.copies = copies;
    writer.write(tensors, order);
  }

  /** `n` rows, or `n` slices as [time, slice]. They are the caller's. */
  sample(n: number): TensorDict {
    if (this.lastSample?.n !== n) this.lastSample = { ...this.bind(n), n };
    this.lastSample.draw();
    return this.lastSample.batch.clone();
  }

  /** The tensors of one sample, and a `draw` that fills them anew. Without transforms it makes no new tensors. */
  bind(n: number): BoundSample {
    const { settings, contents, streams } = this.holdings;
    if (!Number.isInteger(n) || n < 1) {
      throw new InputError(`ReplayBuffer: a sample's size must be a whole number of at least 1, but got ${show(n)}.`);
    }
    if (!contents) throw new InputError("ReplayBuffer: it is empty. Call extend(batch) before sampling.");
    const { stepWords, stateWords } = contents.ring.format;
    const bytes = 8 * n * (settings.sampler.length ?? 1) * (stepWords + 2 * stateWords + 3);
    if (bytes > memoryLimit()) {
      throw new InputError(`ReplayBuffer: a sample of ${n} would take ${formatBytes(bytes)} of memory. Draw fewer.`);
    }
    return bindSample(settings, contents, streams, n);
  }

  /** Sets the priorities of the rows that a sample's `replay.index` names. Of an index given twice, the last holds. */
  updatePriorities(indices: ArrayLike<number> | Tensor, priorities: ArrayLike<number> | Tensor): void {
    const rows = valuesOf("indices", indices);
    const values = valuesOf("priorities", priorities);
    const { size } = this;
    if (rows.length !== values.length) {
      throw new InputError(`ReplayBuffer: got ${rows.length} indices but ${values.length} priorities. Give one each.`);
    }
    for (let i = 0; i < rows.length; i++) {
      if (rows[i] >>> 0 === rows[i] && rows[i] < size) continue;
      throw new InputError(`ReplayBuffer: it has ${size} rows, and no index ${show(rows[i])}. Pass "replay.index".`);
    }
    const draws = this.holdings.contents?.draws;
    if (draws && !draws.updatePriorities) {
      throw new InputError("ReplayBuffer: its sampler has no priorities. Pass sampler: new PrioritizedSampler().");
    }
    draws?.updatePriorities?.(rows, values);
  }

  /** A copy of all that decides the draws to come. In Node, `saveReplay` writes one without holding it in memory. */
  snapshot(): TensorDict {
    return snapshotOf(this.holdings);
  }

  /** Goes on from a snapshot of a buffer with the same options, in any storage. Bound samples stay usable. */
  restore(snapshot: TensorDict): void {
    restoreInto(this.holdings, checkTensorDict("ReplayBuffer: restore", snapshot), (name) => tableIn(snapshot, name));
  }
}

const MASK = ["collector", "mask"];
const IDS = ["collector", "traj_ids"];

function valuesOf(name: string, given: ArrayLike<number> | Tensor): ArrayLike<number> {
  if (given instanceof Tensor) return given.data;
  if (ArrayBuffer.isView(given) || Array.isArray(given)) return given as ArrayLike<number>;
  throw new InputError(`ReplayBuffer: the ${name} must be an array or a tensor, but got ${show(given)}.`);
}
