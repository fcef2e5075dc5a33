import { InputError, LockstepError } from "../checks/errors.js";
import { leavesOf } from "../specs/composite.js";
import type { LeafSpec } from "../specs/leaf.js";
import { firstNonFinite, isFloat } from "../tensordict/dtype.js";
import { type Path, formatKey } from "../tensordict/key.js";
import type { Tensor } from "../tensordict/tensor.js";
import type { Copies } from "./copies.js";
import type { Port, Rules, Stage } from "./stage.js";

type Check = (copies: Copies) => void;

export interface GuardOptions {
  id: string;
  /** Which copies have been reset at least once. */
  started: Uint8Array;
  /** A guarded port further in. Buffers shared with it are not checked twice. */
  inner?: Port;
}

/** Wraps a stage so that nothing moves on a wrong action or a finished copy, and no NaN leaves it. */
export function guard(port: Port, rules: Rules, { id, started, inner }: GuardOptions): Stage {
  const checked = new Set(
    [inner?.input, inner?.output].flatMap((dict) => dict?.leaves().map(([, leaf]) => leaf) ?? []),
  );
  const inputChecks = leavesOf(port.inputSpec)
    .filter(([path]) => !checked.has(port.input.get(path)))
    .map(([path, spec]) => inputCheck(id, path, spec, port.input.get(path)));
  const outputChecks = port.output
    .exclude("info")
    .leaves()
    .filter(([, leaf]) => isFloat(leaf.dtype) && !checked.has(leaf))
    .map(([path, leaf]) => finiteCheck(id, path, leaf));
  const { done } = port.signals;
  return {
    port,
    step(copies) {
      for (const i of copies) if (done[i] || !started[i]) throw notRunning(id, i, started[i] !== 0);
      for (const check of inputChecks) check(copies);
      rules.step(copies);
      for (const check of outputChecks) check(copies);
    },
    reset(copies, hints) {
      rules.reset(copies, hints);
      for (const check of outputChecks) check(copies);
      for (const i of copies) started[i] = 1;
    },
  };
}

export function notRunning(id: string, copy: number, finished: boolean): InputError {
  return new InputError(
    finished
      ? `${id}: copy ${copy} has finished its episode. Reset it with "_reset", or leave it out with "_step".`
      : `${id}: copy ${copy} has not started. Call reset() on all copies first.`,
  );
}

function inputCheck(where: string, path: Path, spec: LeafSpec, leaf: Tensor): Check {
  const { data } = leaf;
  const { size } = spec;
  return (copies) => {
    for (const i of copies) {
      for (let k = 0; k < size; k++) {
        if (spec.allows(data[i * size + k], k)) continue;
        const remedy = Number.isNaN(data[i * size + k])
          ? "Fix the policy."
          : "Fix the policy, or clip with actionSpec.project().";
        throw spec.faultAt(leaf, i * size + k, { where, path }, remedy);
      }
    }
  };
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
    if (copies.length === numEnvs) check(0, data.length);
    else for (const i of copies) check(i * size, (i + 1) * size);
  };
}
