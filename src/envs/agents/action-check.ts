import { InputError } from "../../checks/errors.js";
import { show } from "../../checks/words.js";
import { ChoiceSpec } from "../../specs/choice.js";
import type { LeafSpec } from "../../specs/leaf.js";
import { type Path, formatKey } from "../../tensordict/key.js";
import type { Copies } from "../copies.js";
import type { Port } from "../stage.js";
import type { Group } from "./groups.js";
import { rowSpecOf } from "./stacking.js";

/** Holds the actions under `path` to their spec and their mask. Those of agents that do not act may be anything. */
export function groupActionCheck(
  id: string,
  port: Port,
  { name, agents }: Group,
  path: Path,
): (copies: Copies) => void {
  const count = agents.length;
  const spec = rowSpecOf(id, path, port.inputSpec.get(path), count) as LeafSpec;
  const { size } = spec;
  const { data } = port.input.get(path);
  const acts = port.output.get([name, "mask"]).data;
  const choices = spec instanceof ChoiceSpec ? (spec as ChoiceSpec) : undefined;
  const mask = port.output.has([name, "action_mask"]) ? port.output.get([name, "action_mask"]).data : undefined;
  const open = mask?.length === acts.length * (choices?.maskSize ?? NaN) ? mask : undefined;

  function fault(row: number, expected: string): InputError {
    const got = spec.shape.length === 0 ? data[row] : show(data.subarray(row * size, (row + 1) * size));
    return new InputError(
      `${id}: ${formatKey(path)} must have ${expected}, but ${show(agents[row % count])} has ${got} in copy ` +
        `${Math.floor(row / count)}. Fix the policy.`,
    );
  }

  function isOpen(row: number, { sizes, maskSize }: ChoiceSpec, flags: ArrayLike<number>): boolean {
    for (let pick = 0, from = row * maskSize; pick < sizes.length; from += sizes[pick++]) {
      const choice = spec.rowFault ? data.indexOf(1, row * size) - row * size : data[row * size + pick];
      if (!flags[from + choice]) return false;
    }
    return true;
  }

  return (copies) => {
    for (const i of copies) {
      for (let row = i * count; row < (i + 1) * count; row++) {
        if (!acts[row]) continue;
        for (let k = 0; k < size; k++) if (!spec.allows(data[row * size + k], k)) throw fault(row, spec.range());
        if (spec.rowFault?.(data, row * size)) throw fault(row, spec.range());
        if (open && choices && !isOpen(row, choices, open)) throw fault(row, 'a choice that "action_mask" allows');
      }
    }
  };
}
