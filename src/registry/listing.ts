import type { Spec } from "../specs/composite.js";
import { DiscreteSpec } from "../specs/discrete.js";
import { LeafSpec } from "../specs/leaf.js";
import { formatShape } from "../tensordict/shape.js";
import { peek } from "./env-spec.js";
import { type Registration, registrations } from "./registry.js";

const HEADINGS = ["Id", "Observation", "Action", "Time limit", "Threshold"];
const TEXT_COLUMNS = 3;

/** A table of every registered environment, before its transforms. It loads no entry, and shows "?" for what one hides. */
export function formatRegistry(): string {
  const rows = [HEADINGS, ...registrations().map(rowOf)];
  const widths = HEADINGS.map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    column < TEXT_COLUMNS ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad).join("  ")).join("\n");
}

function rowOf(registration: Registration): string[] {
  const { id, defaults, rewardThreshold = "-" } = registration;
  const env = peek(registration);
  const maxSteps = defaults.maxSteps ?? env?.maxSteps ?? "?";
  const limit = maxSteps === Infinity ? "-" : String(maxSteps);
  const each = (key: "observation" | "action"): string => {
    const specs = env?.groups.flatMap((group) => group.agents.map(() => brief(group[key]))) ?? [];
    return specs.length > 0 ? `${specs.length} x ${[...new Set(specs)].join(" or ")}` : brief(env?.[`${key}Spec`]);
  };
  return [id, each("observation"), each("action"), limit, String(rewardThreshold)];
}

function brief(spec: Spec | undefined): string {
  if (spec instanceof DiscreteSpec) return `discrete ${spec.n}`;
  return spec instanceof LeafSpec ? `${spec.kind} ${formatShape(spec.shape)}` : (spec?.kind ?? "?");
}
