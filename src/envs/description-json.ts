// A description on its way to another thread or process.
import type { Spec } from "../specs/composite.js";
import { fromJSON } from "../specs/json.js";
import type { AnyDescription } from "./description.js";

const SPEC_KEYS = ["observation", "action", "info", "state", "agentInfo"];

type Fields = Readonly<Record<string, unknown>>;

/** A description whose specs are in their JSON form. */
export type SentDescription = Fields;

export function sendDescription(description: AnyDescription): SentDescription {
  return mapSpecs({ ...description }, (spec) => (spec as Spec).toJSON());
}

export function receiveDescription(sent: SentDescription): AnyDescription {
  return mapSpecs(sent, fromJSON) as unknown as AnyDescription;
}

function mapSpecs(fields: Fields, change: (spec: unknown) => unknown): Fields {
  const each = (record: unknown, map: (value: unknown, key: string) => unknown): Fields =>
    Object.fromEntries(Object.entries(record as Fields).map(([key, value]) => [key, map(value, key)]));
  return each(fields, (value, key) => {
    if (key === "agents") return each(value, (specs) => each(specs, (spec) => change(spec)));
    return SPEC_KEYS.includes(key) && value !== undefined ? change(value) : value;
  });
}
