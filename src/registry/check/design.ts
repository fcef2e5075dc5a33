import type { Env } from "../../envs/env.js";
import { BoxSpec } from "../../specs/box.js";
import { CompositeSpec, leavesOf } from "../../specs/composite.js";
import { DiscreteSpec } from "../../specs/discrete.js";
import type { LeafSpec } from "../../specs/leaf.js";
import { isFloat } from "../../tensordict/dtype.js";
import { formatKey } from "../../tensordict/key.js";
import { type Finding, warning } from "./finding.js";

const MOST_ONE_HOT = 10_000;

type Doubt = [problem: string, advice: string] | undefined;

/** Specs that are allowed, but seldom meant. */
export function checkDesign(env: Env): Finding[] {
  const { groups, inputSpec, outputSpec } = env;
  const specs =
    groups.length > 0
      ? Object.fromEntries(
          groups.map(({ name, observation, action }) => [name, new CompositeSpec({ observation, action })]),
        )
      : { ...outputSpec.fields, ...inputSpec.fields };
  const under = (key: string) =>
    leavesOf(new CompositeSpec(specs)).filter(([path]) => path[Math.sign(groups.length)] === key);
  return [
    ...under("action").map(([path, spec]) => ({ path, doubt: aboutAction(spec) })),
    ...under("observation").map(([path, spec]) => ({ path, doubt: aboutObservation(spec) })),
  ].flatMap(({ path, doubt }) => (doubt ? [warning("design", `${formatKey(path)} ${doubt[0]}.`, doubt[1])] : []));
}

function aboutAction(spec: LeafSpec): Doubt {
  if (spec instanceof DiscreteSpec && spec.n === 1) {
    return ["has only one choice", "spec.discrete(n) takes the number of choices, not the greatest one."];
  }
  if (!(spec instanceof BoxSpec)) return undefined;
  if (![...spec.low, ...spec.high].every(Number.isFinite)) {
    return ["has no bounds", 'Give it "low" and "high", best -1 and 1: they set the scale at which a policy explores.'];
  }
  return pinned(spec as BoxSpec);
}

function aboutObservation(spec: LeafSpec): Doubt {
  if (spec instanceof DiscreteSpec && spec.n > MOST_ONE_HOT) {
    return [`has ${spec.n} values, and an agent gives each an input of its own`, "Split it into parts, or use a box."];
  }
  if (!(spec instanceof BoxSpec)) return undefined;
  const { shape, dtype, low, high } = spec as BoxSpec;
  const isImage = shape.length === 3 && low.every((bound) => bound === 0) && high.every((bound) => bound === 255);
  if (!isImage || !isFloat(dtype)) return pinned(spec as BoxSpec);
  return [`looks like an image of 0 to 255, but is ${dtype}`, 'Use dtype "uint8", which takes far less memory.'];
}

function pinned({ low, high }: BoxSpec): Doubt {
  const at = low.findIndex((bound, k) => bound === high[k]);
  return at < 0
    ? undefined
    : [`can only be ${low[at]} in element ${at}`, 'Check its "low" and "high", which are equal.'];
}
