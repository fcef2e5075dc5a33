// Gymnasium's spaces, as Minari writes them into metadata.json.
import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { readSpace } from "../interop/read-space.js";
import { type GymnasiumSpace, gymnasiumSpace } from "../interop/show-space.js";
import type { Spec } from "../specs/composite.js";
import type { LeafSpec } from "../specs/leaf.js";
import type { Path } from "../tensordict/key.js";
import { isPlainObject } from "../tensordict/tensordict.js";
import type { Field } from "./fields.js";

const DEEPEST = 32;

/** JSON as Python writes it, with words for the numbers that are not finite. */
export function parsePythonJson(text: string): unknown {
  const words: Partial<Record<string, string>> = { Infinity: "1e999", NaN: "null" };
  return JSON.parse(text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|Infinity|NaN/g, (token) => words[token] ?? token));
}

/** The tensors of a space. A tuple's are named "0", "1" and so on, and text is left out. */
export function fieldsOf(space: unknown, path: Path, stored: string): Field[] {
  const where = `the space of "${stored}"`;
  if (!isPlainObject(space) || path.length > DEEPEST)
    throw new InputError(`${where} must be an object, at most ${DEEPEST} deep, but is ${show(space)}`);
  const { type, subspaces, start } = space;
  if (type === "Text") return [];
  if (type === "Dict" || type === "Tuple") {
    return Object.entries(subspaces ?? {}).flatMap(([name, member]) =>
      fieldsOf(member, [...path, name], `${stored}/${type === "Tuple" ? "_index_" : ""}${name}`),
    );
  }
  if (!["Box", "Discrete", "MultiDiscrete", "MultiBinary"].includes(type as string))
    throw new InputError(`${where} has the unknown type ${show(type)}`);
  const spec = readSpace(space, where).spec as LeafSpec;
  const starts = [start ?? 0].flat() as number[];
  const shifts = starts.some(Boolean) && Array.from({ length: spec.size }, (_, k) => starts[k % starts.length]);
  return [{ path, spec, stored, start: shifts || undefined }];
}

export function serializeSpace(spec: Spec): string {
  return stringify(describe(gymnasiumSpace(spec, "space")));
}

function describe({ type, shape, dtype, low, high, n, nvec, spaces = {} }: GymnasiumSpace): object {
  switch (type) {
    case "Box":
      return { type, dtype, shape, low, high };
    case "Discrete":
      return { type, dtype: "int64", start: 0, n };
    case "MultiDiscrete":
      return { type, dtype: "int64", nvec, start: nvec?.map(() => 0) };
    case "MultiBinary":
      return { type, n };
    case "Dict":
      return { type, subspaces: Object.fromEntries(Object.entries(spaces).map(([key, one]) => [key, describe(one)])) };
  }
}

function stringify(value: unknown): string {
  if (typeof value === "number") return String(value);
  if (Array.isArray(value)) return `[${value.map(stringify).join(", ")}]`;
  if (!isPlainObject(value)) return JSON.stringify(value);
  const members = Object.entries(value).map(([key, member]) => `${JSON.stringify(key)}: ${stringify(member)}`);
  return `{${members.join(", ")}}`;
}
