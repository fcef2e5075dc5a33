import { InputError, LockstepError } from "../checks/errors.js";
import { leavesOf } from "../specs/composite.js";
import type { LeafSpec } from "../specs/leaf.js";
import { type TypedArray, firstNonFinite, isFloat } from "../tensordict/dtype.js";
import { type Path, formatKey } from "../tensordict/key.js";
import type { Tensor } from "../tensordict/tensor.js";
import { groupActionCheck } from "./agents/action-check.js";
import { type Copies, inFours } from "./copies.js";
import type { Port, Rules, Stage } from "./stage.js";

type Check = (copies: Copies) => void;

/**
 * Wraps a stage so that nothing moves on a wrong action, and no NaN leaves it.
 *
 * @param inner - A guarded port further in. Buffers shared with it are not checked twice.
 */
export function guard(id: string, port: Port, rules: Rules, inner?: Port): Stage {
  const { groups = [] } = port;
  const checked = new Set(
    [inner?.input, inner?.output].flatMap((dict) => dict?.leaves().map(([, leaf]) => leaf.data) ?? []),
  );
  const inputChecks = leavesOf(port.inputSpec)
    .filter(([path]) => !checked.has(port.input.get(path).data))
    .map(([path, spec]) => {
      const group = groups.find(({ name }) => name === path[0] && path[1] === "action");
      return group ? groupActionCheck(id, port, group, path) : inputCheck(id, path, spec, port.input.get(path));
    });
  const outputChecks = port.output
    .exclude("info", ...groups.map(({ name }) => [name, "info"]))
    .leaves()
    .filter(([, leaf]) => isFloat(leaf.dtype) && !checked.has(leaf.data))
    .map(([path, leaf]) => finiteCheck(id, path, leaf));
  return {
    port,
    step(copies) {
      for (const check of inputChecks) check(copies);
      rules.step(copies);
      for (const check of outputChecks) check(copies);
    },
    reset(copies, hints) {
      rules.reset(copies, hints);
      for (const check of outputChecks) check(copies);
    },
  };
}

/** Refuses to step a finished copy. Rollouts need not ask, as they reset every copy that finishes. */
export function checkRunning(id: string, { signals: { done } }: Port, copies: Copies): void {
  for (const i of copies) {
    if (done[i])
      throw new InputError(
        `${id}: copy ${i} has finished its episode. Reset it with "_reset", or leave it out with "_step".`,
      );
  }
}

function inputCheck(where: string, path: Path, spec: LeafSpec, leaf: Tensor): Check {
  const { data } = leaf;
  const { size } = spec;
  const fault = (at: number): InputError => {
    const remedy = Number.isNaN(data[at]) ? "Fix the policy." : "Fix the policy, or clip with actionSpec.project().";
    return spec.faultAt(leaf, at, { where, path }, remedy);
  };
  if (size === 1 && !spec.rowFault) {
    return (copies) => {
      for (let k = allowedFours(spec, data, inFours(copies)); k < copies.length; k++)
        if (!spec.allows(data[copies[k]], 0)) throw fault(copies[k]);
    };
  }
  const checkElements: Check = (copies) => {
    for (const i of copies)
      for (let k = 0; k < size; k++) if (!spec.allows(data[i * size + k], k)) throw fault(i * size + k);
  };
  if (!spec.rowFault) return checkElements;
  return (copies) => {
    checkElements(copies);
    for (const i of copies) if (spec.rowFault?.(data, i * size)) throw fault(i * size);
  };
}

/** How many of the first `count` values pass, in whole fours. */
function allowedFours(spec: LeafSpec, data: TypedArray, count: number): number {
  for (let i = 0; i < count; i += 4) {
    if (!spec.allows(data[i], 0) || !spec.allows(data[i | 1], 0)) return i;
    if (!spec.allows(data[i | 2], 0) || !spec.allows(data[i | 3], 0)) return i;
  }
  return count;
}

function finiteCheck(id: string, path: Path, { data, shape: [numEnvs] }: Tensor): Check {
  const size = data.length / numEnvs;
  const check = (from: number, to: number): void => {
    const at = firstNonFinite(data, from, to);
    if (at < 0) return;
    const element = size > 1 ? ` in element ${at % size}` : "";
    throw new LockstepError(
      `${id}: ${formatKey(path)} must be finite, but copy ${Math.floor(at / size)} has ${data[at]}${element}. ` +
        "Look for a division by zero, an overflow or an unset value in the environment's rules and parameters.",
    );
  };
  return (copies) => {
    if (copies.length === numEnvs) check(finiteSixteens(data), data.length);
    else for (const i of copies) check(i * size, (i + 1) * size);
  };
}

/** How many values from the start are surely finite, in whole sixteens. A sum is finite only if its terms are. */
function finiteSixteens(data: TypedArray): number {
  let at = 0;
  for (; at + 16 <= data.length; at += 16) {
    const sum = sumOfFour(data, at) + sumOfFour(data, at | 4) + (sumOfFour(data, at | 8) + sumOfFour(data, at | 12));
    if (sum - sum !== 0) break;
  }
  return at;
}

function sumOfFour(data: TypedArray, at: number): number {
  return data[at] + data[at | 1] + (data[at | 2] + data[at | 3]);
}
