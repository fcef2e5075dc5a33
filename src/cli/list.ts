import { BUILTIN_ENVS } from "../registry/builtin.js";
import { BoxSpec } from "../specs/box.js";
import type { Spec } from "../specs/composite.js";
import { DiscreteSpec } from "../specs/discrete.js";
import { formatShape } from "../tensordict/shape.js";

/** `lockstep list`. */
export function listCommand(): void {
  const rows = [
    ["Id", "Observation", "Action", "Time limit", "Threshold"],
    ...BUILTIN_ENVS.map(({ id, entry, rewardThreshold }) => {
      const { observationSpec, actionSpec, maxSteps } = new entry({} as never);
      const limit = maxSteps < Infinity ? String(maxSteps) : "-";
      return [id, brief(observationSpec), brief(actionSpec), limit, String(rewardThreshold ?? "-")];
    }),
  ];
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    column < 3 ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  console.log(rows.map((row) => row.map(pad).join("  ")).join("\n"));
}

function brief(spec: Spec): string {
  if (spec instanceof DiscreteSpec) return `discrete ${spec.n}`;
  return spec instanceof BoxSpec ? `box ${formatShape((spec as BoxSpec).shape)}` : "composite";
}
