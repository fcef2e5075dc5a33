import { InputError } from "../checks/errors.js";
import type { DType } from "../tensordict/dtype.js";
import { type Key, type Path, formatKey, isUnder, pathOf } from "../tensordict/key.js";
import { type Shape, around, formatShape, sizeOf } from "../tensordict/shape.js";
import { type Tensor, zeros } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";

/** Says that a key holds the last `n` frames joined along `dim` (by default the last), as `CatFrames` makes it. */
export interface FrameStack {
  key: Key;
  n: number;
  dim?: number;
}

/** The place of a leaf's values in a packed state or step. */
export interface Field {
  readonly path: Path;
  /** Its position among the format's leaves. */
  readonly leaf: number;
  /** The bytes in a unit. Wider dtypes move as 32-bit words. */
  readonly unit: 1 | 4;
  /** A row of the leaf is [outer, frames, chunk] units. Packed, it is frame after frame, each `pitch` units apart. */
  readonly outer: number;
  readonly frames: number;
  readonly chunk: number;
  readonly pitch: number;
  /** In units. */
  readonly offset: number;
}

/** A leaf that is both at the root and under `next`. These three are in words. */
export interface StateField extends Field {
  readonly nextLeaf: number;
  readonly start: number;
  readonly frameWords: number;
  /** Where a record keeps its newest frame. */
  readonly newest: number;
}

export interface Leaf {
  readonly path: Path;
  readonly dtype: DType;
  readonly shape: Shape;
}

/**
 * How rows are packed. The leaves that are both at the root and under `next` make up a *state*, and the others a *step*.
 * A row's record is its step, and then the newest frame of each leaf of its next state.
 */
export class Format {
  /** A batch of these keys with no rows. */
  readonly empty: TensorDict;
  readonly leaves: readonly Leaf[];
  readonly state: StateField[] = [];
  readonly step: Field[] = [];
  readonly stateWords: number = 0;
  readonly stepWords: number;
  readonly recordWords: number;
  /** The most frames in a stack. */
  readonly depth: number;

  constructor(batch: TensorDict, stacks: readonly FrameStack[]) {
    const rank = batch.batchSize.length;
    this.empty = batch.apply(({ shape, dtype }) => zeros([0, ...shape.slice(rank)], dtype), [0], [null]);
    const found = this.empty.leaves();
    const leaves = (this.leaves = found.map(([path, { dtype, shape }]) => ({ path, dtype, shape: shape.slice(1) })));
    if (leaves.length === 0) throw new InputError("ReplayBuffer: the batch holds no tensors.");
    const twins = leaves.map(({ path, dtype, shape }) => {
      const twin = path[0] === "next" ? -1 : this.find(["next", ...path]);
      return twin >= 0 && leaves[twin].dtype === dtype && String(leaves[twin].shape) === String(shape) ? twin : -1;
    });

    // By name, so that the packing does not depend on the order in which keys were set.
    const order = [...leaves.keys()].sort((a, b) => (formatKey(leaves[a].path) < formatKey(leaves[b].path) ? -1 : 1));
    let bytes = 0;
    // Words come first, which keeps them aligned.
    for (const unit of [4, 1]) {
      for (const k of order) {
        const field = fieldOf(leaves[k], k);
        if (field.unit !== unit || twins[k] >= 0 || twins.includes(k)) continue;
        this.step.push({ ...field, offset: bytes / unit });
        bytes += field.chunk * unit;
      }
    }
    this.recordWords = this.stepWords = Math.ceil(bytes / 4);
    for (const k of order) {
      const nextLeaf = twins[k];
      if (nextLeaf < 0) continue;
      const stack = stacks.find(({ key }) => isUnder(leaves[k].path, pathOf(key)));
      const field = fieldOf(leaves[k], k, stack);
      const [start, newest, frameWords] = [this.stateWords, this.recordWords, (field.pitch * field.unit) / 4];
      this.state.push({ ...field, offset: (start * 4) / field.unit, nextLeaf, start, newest, frameWords });
      this.stateWords += field.frames * frameWords;
      this.recordWords += frameWords;
    }
    this.depth = Math.max(1, ...this.state.map(({ frames }) => frames));
  }

  /** The position of a leaf, or -1. */
  find(key: Key): number {
    const wanted = pathOf(key);
    return this.leaves.findIndex(({ path }) => samePath(path, wanted));
  }

  /** A batch's tensors in the order of the leaves, if it has just those. */
  tensorsOf(batch: TensorDict): Tensor[] {
    const { leaves } = this;
    const rank = batch.batchSize.length;
    const found = batch.leaves();
    const tensors = new Array<Tensor>(leaves.length);
    for (let k = 0; k < found.length; k++) {
      const [path, tensor] = found[k];
      const at = k < leaves.length && samePath(path, leaves[k].path) ? k : this.find(path);
      if (at < 0) throw unlike(`has the key ${formatKey(path)}, which the first lacked`);
      const { dtype, shape } = leaves[at];
      let same = tensor.dtype === dtype && tensor.shape.length === rank + shape.length;
      for (let dim = 0; dim < shape.length; dim++) same &&= tensor.shape[rank + dim] === shape[dim];
      if (!same) {
        const got = `${tensor.dtype} ${formatShape(tensor.shape.slice(rank))}`;
        throw unlike(`has rows of ${got} under ${formatKey(path)}, where the first had ${dtype} ${formatShape(shape)}`);
      }
      tensors[at] = tensor;
    }
    if (found.length === leaves.length) return tensors;
    throw unlike(`lacks the key ${formatKey(leaves.filter((_, k) => !(k in tensors))[0].path)}`);
  }
}

function samePath(a: Path, b: Path): boolean {
  return a.length === b.length && isUnder(a, b);
}

function unlike(how: string): InputError {
  return new InputError(`ReplayBuffer: this batch ${how}. Give every batch the same keys, with batch.select(...).`);
}

function fieldOf({ path, dtype, shape }: Leaf, leaf: number, stack?: FrameStack): Field {
  const unit = dtype === "bool" || dtype === "uint8" ? 1 : 4;
  const size = sizeOf(shape) * (dtype === "float64" ? 2 : 1);
  const { n: frames = 1, dim = -1 } = stack ?? {};
  let outer = 1;
  if (frames > 1) {
    const axis = dim < 0 ? dim + shape.length : dim;
    if (shape[axis] % frames !== 0) {
      throw new InputError(
        `ReplayBuffer: ${formatKey(path)} has shape ${formatShape(shape)}, which is not ${frames} frames joined along ` +
          `dimension ${dim}. Correct "frameStacks".`,
      );
    }
    outer = around(shape, axis).outer || 1;
  }
  const pitch = (Math.ceil(((size / frames) * unit) / 4) * 4) / unit;
  return { path, leaf, unit, outer, frames, chunk: size / frames / outer, pitch, offset: 0 };
}
