import { InputError } from "../../checks/errors.js";
import { BoxSpec } from "../../specs/box.js";
import { leavesOf } from "../../specs/composite.js";
import type { LeafSpec } from "../../specs/leaf.js";
import { type DType, type TypedArray, allocate } from "../../tensordict/dtype.js";
import { type Key, type Path, formatKey, isUnder } from "../../tensordict/key.js";
import { type Shape, resolvePosition, sizeOf } from "../../tensordict/shape.js";
import { describe, zeros } from "../../tensordict/tensor.js";
import { type KeyOptions, keyPairs } from "../keys.js";
import type { TransformHooks } from "../layer.js";
import type { Side, Slot } from "../side.js";

/** A tensor that a transform reads, and the key for its result. */
export interface Source extends Slot {
  readonly side: Side;
  readonly inKey: Path;
  readonly outKey: Path;
}

export function sourcesOf(side: Side, options: KeyOptions, defaultKey: Key = "observation"): Source[] {
  return keyPairs(side, options, defaultKey).map(([inKey, outKey]) => ({ ...side.read(inKey), side, inKey, outKey }));
}

/** Removes the tensors `freed`, and fails unless each of `wanted` can then be written with no loss. */
export function vacate(side: Side, freed: readonly Path[], wanted: readonly Path[]): void {
  const taken = leavesOf(side.spec)
    .map(([path]) => path)
    .filter((path) => !freed.some((key) => isUnder(path, key)));
  for (const key of freed) side.remove(key);
  for (const key of wanted) {
    if (taken.some((path) => isUnder(path, key))) {
      throw new InputError(`${side.where}: ${formatKey(key)} is taken. Choose another name, or Exclude it first.`);
    }
    taken.push(key);
  }
}

/** The error for a tensor that a transform cannot work on. `reason` follows "but". */
export function unfit({ side, inKey, spec }: Source, reason: string): InputError {
  return new InputError(`${side.where}: ${formatKey(inKey)} is ${describe(spec)}, but ${reason}`);
}

/** Dimension `dim` of one copy's value, counted from the end if negative. */
export function axisOf({ side, inKey, spec }: Source, dim: number, rank = spec.shape.length): number {
  return resolvePosition(dim, rank, `${side.where}: ${formatKey(inKey)} is ${describe(spec)}, so dimension`);
}

/** The least and the greatest value of each element. */
export function boundsOf(spec: LeafSpec): [low: Float64Array, high: Float64Array] {
  if (spec instanceof BoxSpec) return [spec.low, spec.high];
  if (spec.dtype === "bool") return boundsOf(new BoxSpec({ dtype: "bool", shape: spec.shape }));
  const extreme = (value: number): Float64Array => {
    const far = zeros(spec.shape, "float64");
    far.data.fill(value);
    return Float64Array.from(spec.project(far).data);
  };
  return [extreme(-Infinity), extreme(Infinity)];
}

/** A box with the bounds of `spec`. */
export function boxLike(spec: LeafSpec, { shape = spec.shape, dtype = spec.dtype } = {}): BoxSpec {
  const [low, high] = boundsOf(spec);
  return new BoxSpec({ low, high, shape, dtype });
}

/** Fills row `i` of `to` from row `i` of `from`. */
export type Kernel = (from: TypedArray, to: TypedArray, i: number) => void;

/** Writes what `kernel` makes of each row. No result may fall when an input rises, so that it maps the bounds too. */
export function writeMonotone(source: Source, shape: Shape, dtype: DType, kernel: Kernel): TransformHooks {
  const { data, spec, side, outKey } = source;
  const [low, high] = boundsOf(spec).map((bounds) => {
    const [from, to] = [allocate(spec.dtype, spec.size), allocate(dtype, sizeOf(shape))];
    from.set(bounds);
    kernel(from, to, 0);
    return to;
  });
  const result = side.write(outKey, new BoxSpec({ low, high, shape, dtype }));
  return {
    update(copies) {
      for (const i of copies) kernel(data, result, i);
    },
  };
}

/** Writes a tensor whose element k is element `picks[k]` of the source. */
export function writePicked(source: Source, shape: Shape, picks: Int32Array): TransformHooks {
  const { size, dtype } = source.spec;
  const { length } = picks;
  return writeMonotone(source, shape, dtype, (from, to, i) => {
    for (let k = 0, start = i * size, at = i * length; k < length; k++) to[at + k] = from[start + picks[k]];
  });
}

/** How far apart neighbours along each dimension lie. */
export function stridesOf(shape: Shape): number[] {
  return shape.map((_, dim) => sizeOf(shape.slice(dim + 1)));
}

/** For each element of a view with this shape and these strides, where it lies in the data. */
export function viewPicks(shape: Shape, strides: readonly number[], offset = 0): Int32Array {
  const own = stridesOf(shape);
  return new Int32Array(sizeOf(shape)).map((_, k) =>
    strides.reduce((at, stride, dim) => at + (Math.floor(k / own[dim]) % shape[dim]) * stride, offset),
  );
}
