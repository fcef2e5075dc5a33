import { RunningMoments } from "../objectives/moments.js";
import { BoxSpec } from "../specs/box.js";
import { type Spec, leavesOf } from "../specs/composite.js";
import { DiscreteSpec, MultiDiscreteSpec } from "../specs/discrete.js";
import type { LeafSpec } from "../specs/leaf.js";
import type { TypedArray } from "../tensordict/dtype.js";
import type { Path } from "../tensordict/key.js";
import type { Shape } from "../tensordict/shape.js";
import type { Tensor } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";

/** Normalised features are clipped to this many deviations: one that has barely varied so far could be any size. */
export const FEATURE_LIMIT = 10;
const VARIANCE_FLOOR = 1e-8;

/** One tensor of an observation, and its place in a row of features. */
export interface FeatureBlock {
  readonly path: Path;
  readonly spec: LeafSpec;
  readonly offset: number;
  readonly width: number;
  /** Absent if the block is not normalised. */
  readonly moments?: RunningMoments;
}

/**
 * Turns observations into a network's inputs: tensors side by side in the order of the spec, discrete ones one-hot,
 * and numbers normalised by their running statistics. Flags and one-hot codes stay 0 or 1. An observation that is one
 * uint8 [height, width, channels] image is scaled from its bounds to 0 and 1, alike at every place.
 */
export class Features {
  readonly size: number;
  /** That of an image, or else [size]. */
  readonly shape: Shape;
  readonly blocks: readonly FeatureBlock[];
  /** A normalised feature is (value - shift) × scale. {@link refresh} derives both from the moments. */
  readonly shift: Float64Array;
  readonly scale: Float64Array;

  constructor(
    readonly spec: Spec,
    normalize: boolean,
  ) {
    const image =
      spec instanceof BoxSpec && spec.dtype === "uint8" && (spec as BoxSpec).shape.length === 3
        ? (spec as BoxSpec)
        : undefined;
    let offset = 0;
    this.blocks = leavesOf(spec, ["observation"]).map(([path, leaf]) => {
      const width = holdsIndices(leaf) ? leaf.maskSize : leaf.size;
      const numeric = leaf.kind === "box" && leaf.dtype !== "bool" && !image;
      offset += width;
      return {
        path,
        spec: leaf,
        offset: offset - width,
        width,
        moments: normalize && numeric ? new RunningMoments(width) : undefined,
      };
    });
    this.size = offset;
    this.shape = image?.shape ?? [offset];
    this.shift = image?.low.slice() ?? new Float64Array(offset);
    this.scale = image?.high.map((high, k) => 1 / (high - image.low[k] || 1)) ?? new Float64Array(offset).fill(1);
  }

  /** The statistics of the blocks that are normalised. */
  get moments(): RunningMoments[] {
    return this.blocks.flatMap(({ moments }) => moments ?? []);
  }

  /** Binds to the observations of `td`, and returns the function that writes their features into `rows`. */
  bind(td: TensorDict, rows: Float32Array, where: string): () => void {
    const writers = this.blocks.map((block) => {
      const leaf = leafOf(td, block, where);
      return holdsIndices(block.spec)
        ? this.oneHotWriter(block, block.spec.sizes, leaf, rows, where)
        : this.numberWriter(block, leaf.data, rows);
    });
    return () => {
      for (const write of writers) write();
    };
  }

  /** Writes the features of the observations of `td` into `rows`, and returns it. */
  encode(td: TensorDict, rows: Float32Array, where: string): Float32Array {
    this.bind(td, rows, where)();
    return rows;
  }

  /** Moves the statistics towards the observations of `td`. */
  update(td: TensorDict, where: string): void {
    const leaves = this.blocks.map((block) => leafOf(td, block, where));
    this.blocks.forEach(({ moments }, k) => moments?.update(leaves[k].data));
    this.refresh();
  }

  /** Call it after changing the blocks' moments. */
  refresh(): void {
    for (const { moments, offset } of this.blocks) {
      if (!moments) continue;
      this.shift.set(moments.mean, offset);
      for (let k = 0; k < moments.size; k++)
        this.scale[offset + k] = 1 / Math.sqrt(Math.max(moments.variance[k], VARIANCE_FLOOR));
    }
  }

  private numberWriter({ offset, width, moments }: FeatureBlock, data: TypedArray, rows: Float32Array): () => void {
    const { size, shift, scale } = this;
    const limit = moments ? FEATURE_LIMIT : Infinity;
    return () => {
      let from = 0;
      let row = 0;
      // Four rows at a time: alone, each conversion from float32 would wait for the arithmetic before it.
      for (; from + 4 * width <= data.length; from += 3 * width, row += 4 * size) {
        for (let k = offset; k < offset + width; k++, from++) {
          const a = (data[from] - shift[k]) * scale[k];
          const b = (data[from + width] - shift[k]) * scale[k];
          const c = (data[from + 2 * width] - shift[k]) * scale[k];
          const d = (data[from + 3 * width] - shift[k]) * scale[k];
          rows[row + k] = within(a, limit);
          rows[row + size + k] = within(b, limit);
          rows[row + 2 * size + k] = within(c, limit);
          rows[row + 3 * size + k] = within(d, limit);
        }
      }
      for (; from < data.length; row += size) {
        for (let k = offset; k < offset + width; k++)
          rows[row + k] = within((data[from++] - shift[k]) * scale[k], limit);
      }
    };
  }

  private oneHotWriter(
    { path, spec, offset, width }: FeatureBlock,
    sizes: readonly number[],
    leaf: Tensor,
    rows: Float32Array,
    where: string,
  ): () => void {
    const { data } = leaf;
    return () => {
      for (let i = 0, start = offset; i < data.length; start += this.size) {
        rows.fill(0, start, start + width);
        for (let pick = 0, from = start; pick < sizes.length; from += sizes[pick++], i++) {
          if (!spec.allows(data[i], pick)) throw spec.faultAt(leaf, i, { where, path }, "Widen the spec.");
          rows[from + data[i]] = 1;
        }
      }
    };
  }
}

function within(value: number, limit: number): number {
  return Math.abs(value) > limit ? Math.sign(value) * limit : value;
}

function holdsIndices(spec: LeafSpec): spec is DiscreteSpec | MultiDiscreteSpec {
  return spec instanceof DiscreteSpec || spec instanceof MultiDiscreteSpec;
}

function leafOf(td: TensorDict, { path, spec }: FeatureBlock, where: string): Tensor {
  const remedy = "Use the environment and the transforms that the agent was made for.";
  return spec.checkLayout(td.has(path) ? td.get(path) : undefined, { where, path, batchSize: td.batchSize }, remedy);
}
