import { BoxSpec } from "../specs/box.js";
import type { Spec } from "../specs/composite.js";
import { isFloat } from "../tensordict/dtype.js";

/** action = centre + radius × u, where u runs from -1 to 1 over the bounds. Without two bounds, the radius is 1. */
export interface ActionUnits {
  readonly centre: Float64Array;
  readonly radius: Float64Array;
}

export function unitsOf({ low, high }: BoxSpec): ActionUnits {
  const bounded = (k: number): boolean => Number.isFinite(high[k] - low[k]);
  return {
    centre: low.map((_, k) => (bounded(k) ? (low[k] + high[k]) / 2 : Math.min(Math.max(0, low[k]), high[k]))),
    radius: low.map((_, k) => (bounded(k) ? (high[k] - low[k]) / 2 : 1)),
  };
}

/** Fills `into` with the u of each of the actions' elements. */
export function toUnits({ centre, radius }: ActionUnits, actions: ArrayLike<number>, into: Float32Array): void {
  for (let at = 0; at < into.length;) {
    for (let k = 0; k < centre.length; k++, at++) into[at] = (actions[at] - centre[k]) / (radius[k] || 1);
  }
}

export function isFloatBox(spec: Spec): spec is BoxSpec {
  return spec instanceof BoxSpec && isFloat((spec as BoxSpec).dtype);
}

export function isBoundedBox(spec: Spec): spec is BoxSpec {
  return isFloatBox(spec) && spec.low.every((low, k) => Number.isFinite(spec.high[k] - low));
}
