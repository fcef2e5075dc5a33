import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { callback, parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import { clamp } from "../envs/classic/math.js";
import { BoxSpec } from "../specs/box.js";
import { isFloat } from "../tensordict/dtype.js";
import { isList } from "../tensordict/tensor.js";
import type { Constraint, SingleOptimizable } from "./contract.js";

const MOST_PARAMS = 1000;

const bound = z.custom<number>((value) => typeof value === "number" && !Number.isNaN(value), {
  error: "must be a number",
});
const schema = z.object({
  objectiveName: z.string().optional(),
  paramNames: z.array(z.string()).optional(),
  constraints: z
    .array(
      z.object({ name: z.string().optional(), low: bound.optional(), high: bound.optional(), compute: callback() }),
    )
    .optional(),
});

/** Where a problem may be evaluated. Optimisers search all of space, which this folds smoothly into the bounds. */
export class Domain {
  readonly low: Float64Array;
  readonly high: Float64Array;
  /** The parameters that can move. Each is a coordinate of the search. */
  readonly free: readonly number[];
  readonly constraints: readonly Constraint[];
  private readonly names?: readonly string[];

  constructor(
    private readonly where: string,
    { optimizationSpace: space, objectiveName, paramNames, constraints = [] }: SingleOptimizable,
  ) {
    if (!(space instanceof BoxSpec) || !isFloat(space.dtype) || space.size < 1 || space.size > MOST_PARAMS)
      throw new InputError(
        `${where}: the optimization space must be a spec.box of 1 to ${MOST_PARAMS} floats, but is ${String(space)}.`,
      );
    parseOptions(where, schema, { objectiveName, paramNames, constraints });
    if (paramNames && paramNames.length !== space.size)
      throw new InputError(
        `${where}: "paramNames" must name all ${space.size} parameters, but has ${paramNames.length}.`,
      );
    constraints.forEach(({ name, low = -Infinity, high = Infinity }, k) => {
      if (low < high && (low > -Infinity || high < Infinity)) return;
      const remedy = low === high ? "No search can keep an equality: solve it for one parameter, or give it room." : "";
      throw new InputError(
        `${where}: constraint ${show(name ?? k)} needs a "low", a "high" or both, the lesser first. ${remedy}`.trimEnd(),
      );
    });
    [this.low, this.high, this.constraints, this.names] = [space.low, space.high, constraints, paramNames];
    this.free = [...space.low.keys()].filter((k) => space.low[k] < space.high[k]);
  }

  /** A copy of what `getInitialParams` gave, if that lies within the bounds. */
  checkInitial(given: unknown): Float64Array {
    const { where, low, high } = this;
    if (!isList(given) || given.length !== low.length || !Array.from(given).every(Number.isFinite))
      throw new InputError(
        `${where}: getInitialParams() must give ${low.length} finite numbers, but gave ${show(given)}.`,
      );
    const params = Float64Array.from(given as ArrayLike<number>);
    // The bounds of a float32 box are rounded, so a point at one may seem to lie just outside.
    const k = params.findIndex((x, k) => Math.max(x, Math.fround(x)) < low[k] || Math.min(x, Math.fround(x)) > high[k]);
    if (k < 0) return params;
    throw new InputError(
      `${where}: the initial value of parameter ${show(this.names?.[k] ?? k)} must be from ${low[k]} to ${high[k]}, but is ${params[k]}. Widen the bounds.`,
    );
  }

  /** How far, in all, the constraints are broken at a point. */
  violation(params: Float64Array): number {
    return this.constraints.reduce((sum, constraint, k) => {
      const { name = k, low = -Infinity, high = Infinity } = constraint;
      const value = constraint.compute(params.slice());
      if (Number.isFinite(value)) return sum + Math.max(0, low - value, value - high);
      throw new InputError(
        `${this.where}: constraint ${show(name)} must give a finite number, but gave ${show(value)} at ${show(params)}.`,
      );
    }, 0);
  }

  /** The parameters at a point of the search. An optimum on a bound becomes a smooth one. */
  fold(point: Float64Array): Float64Array {
    const params = this.low.slice();
    this.free.forEach((k, axis) => {
      const [low, high, y] = [this.low[k], this.high[k], point[axis]];
      const rise = Math.hypot(y, 1) - 1;
      const between = low / 2 + high / 2 + (high / 2 - low / 2) * Math.sin(y);
      params[k] = clamp(
        low > -Infinity ? (high < Infinity ? between : low + rise) : high < Infinity ? high - rise : y,
        low,
        high,
      );
    });
    return params;
  }

  /** Undoes {@link fold}. */
  unfold(params: Float64Array): Float64Array {
    return Float64Array.from(this.free, (k) => {
      const [low, high, x] = [this.low[k], this.high[k], params[k]];
      if (low === -Infinity && high === Infinity) return x;
      if (low > -Infinity && high < Infinity)
        return Math.asin(clamp((x - low / 2 - high / 2) / (high / 2 - low / 2), -1, 1));
      const rise = Math.max(0, Math.min(x - low, high - x));
      return Math.sqrt(rise * (rise + 2));
    });
  }
}
