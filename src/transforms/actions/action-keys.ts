import { InputError } from "../../checks/errors.js";
import { BoxSpec } from "../../specs/box.js";
import type { LeafSpec } from "../../specs/leaf.js";
import { type TypedArray, isFloat } from "../../tensordict/dtype.js";
import { type Path, formatKey, isUnder } from "../../tensordict/key.js";
import { type KeyOptions, keyPairs } from "../keys.js";
import { type Side, actionLeaves, isAction } from "../side.js";

/** The specs that a transform can work on, and their name in messages. */
export interface Kind<S extends LeafSpec> {
  readonly name: string;
  readonly fits: (spec: LeafSpec) => spec is S;
}

export const FLOAT_BOX: Kind<BoxSpec> = {
  name: "a box of floats",
  fits: (spec): spec is BoxSpec => isFloat(spec.dtype) && spec instanceof BoxSpec,
};

export const BOUNDED_BOX: Kind<BoxSpec> = {
  name: "a box of floats with finite bounds",
  fits: (spec): spec is BoxSpec =>
    FLOAT_BOX.fits(spec) && spec.low.every(Number.isFinite) && spec.high.every(Number.isFinite),
};

/** An action of the stage before, which the transform must fill from the one that it writes under `outKey`. */
export interface Target<S> {
  readonly spec: S;
  readonly data: TypedArray;
  readonly inKey: Path;
  readonly outKey: Path;
}

/** The actions under the in keys or, by default, all of the right kind. Those that get another key are hidden. */
export function takeActions<S extends LeafSpec>(inputs: Side, options: KeyOptions, kind: Kind<S>): Target<S>[] {
  const { where } = inputs;
  const all = keyPairs(inputs, options, "action").map(([inKey, outKey]) => ({ ...inputs.read(inKey), inKey, outKey }));
  const targets = all.flatMap(({ spec, ...rest }) => (kind.fits(spec) ? [{ spec, ...rest }] : []));
  const unfit = all.find(({ spec }) => !kind.fits(spec));
  if (unfit && (targets.length === 0 || options.inKeys || options.outKeys)) {
    throw new InputError(
      `${where}: ${formatKey(unfit.inKey)} must be ${kind.name}, but is ${String(unfit.spec)}. ` +
        'Name another action in "inKeys", or drop the transform.',
    );
  }
  const taken = (path: Path): boolean => targets.some(({ inKey }) => isUnder(inKey, path) && isUnder(path, inKey));
  const kept = actionLeaves(inputs).filter((path) => !taken(path));
  for (const { inKey, outKey } of targets) {
    const others = [...kept, ...targets.flatMap((other) => (other.outKey === outKey ? [] : [other.outKey]))];
    if (!isAction(inputs, outKey) || others.some((path) => isUnder(path, outKey))) {
      throw new InputError(
        `${where}: a policy cannot set ${formatKey(outKey)}. Give "outKeys" a free key that is "action" or under it.`,
      );
    }
    if (formatKey(inKey) !== formatKey(outKey)) inputs.remove(inKey);
  }
  return targets;
}
