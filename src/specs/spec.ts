import type { DType } from "../tensordict/dtype.js";
import type { Shape } from "../tensordict/shape.js";
import type { Values } from "../tensordict/tensor.js";
import { type BoxOptions, BoxSpec } from "./box.js";
import { CompositeSpec, type Fields } from "./composite.js";
import { DiscreteSpec } from "./discrete.js";
import { fromJSON } from "./json.js";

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

/** Named specs, nested at will. */
function composite<F extends Fields>(fields: F): CompositeSpec<F> {
  return new CompositeSpec(fields);
}

/** Makes the specs that say which values an observation or an action may have. */
export const spec = { box, discrete, composite, fromJSON };
