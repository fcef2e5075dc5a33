import type { DType } from "../tensordict/dtype.js";
import type { Shape } from "../tensordict/shape.js";
import type { Values } from "../tensordict/tensor.js";
import { BinarySpec } from "./binary.js";
import { type BoxOptions, BoxSpec } from "./box.js";
import { CompositeSpec, type Fields } from "./composite.js";
import { DiscreteSpec, MultiDiscreteSpec } from "./discrete.js";
import { anyFromJSON } from "./json.js";
import { OneHotSpec } from "./one-hot.js";
import { StackSpec } from "./stack.js";

/** The shape that a box takes from bounds of type `Bound`, as far as the type tells. */
type ShapeOfBound<Bound> = [Bound] extends [number]
  ? readonly []
  : [Bound] extends [number | readonly number[]]
    ? readonly [number]
    : Shape;

/** Numbers between bounds: `spec.box({ low: -1, high: 1, shape: [3] })`. Leave a bound out for none. */
function box<const S extends Shape, D extends DType = "float32">(
  options: BoxOptions<D, S> & { shape: S },
): BoxSpec<D, S>;
function box<Low extends Values = number, High extends Values = number, D extends DType = "float32">(
  options?: BoxOptions<D> & { low?: Low; high?: High; shape?: undefined },
): BoxSpec<D, ShapeOfBound<Low | High>>;
function box(options?: BoxOptions): BoxSpec {
  return new BoxSpec(options);
}

/** One of `n` choices, numbered from 0. */
function discrete(n: number): DiscreteSpec {
  return new DiscreteSpec(n);
}

/** One of `n` choices, as `n` flags of which exactly one is set. */
function oneHot(n: number): OneHotSpec {
  return new OneHotSpec(n);
}

/** Several choices at once: `spec.multiDiscrete([3, 2])` is one of 3 and one of 2. */
function multiDiscrete(sizes: ArrayLike<number>): MultiDiscreteSpec {
  return new MultiDiscreteSpec(sizes);
}

/** `n` flags, any of which may be set. */
function binary(n: number): BinarySpec {
  return new BinarySpec(n);
}

/** Named specs, nested at will. */
function composite<F extends Fields>(fields: F): CompositeSpec<F> {
  return new CompositeSpec(fields);
}

/** Composites side by side, which may differ in keys, shapes and bounds. Its values are `TensorDictStack`s. */
function stack<const M extends readonly CompositeSpec[]>(members: M): StackSpec<M> {
  return new StackSpec(members);
}

/** Makes the specs that say which values an observation or an action may have. */
export const spec = { box, discrete, oneHot, multiDiscrete, binary, composite, stack, fromJSON: anyFromJSON };
