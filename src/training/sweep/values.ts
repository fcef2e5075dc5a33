import { isPlainObject } from "../../tensordict/tree.js";

/** Options of `train`, as plain data. */
export type Options = Readonly<Record<string, unknown>>;

/** JSON in which equal values have equal text. Infinity is 1e999, which JSON reads as that. */
export function toText(value: unknown): string {
  if (value === Infinity || value === -Infinity) return value > 0 ? "1e999" : "-1e999";
  if (Array.isArray(value)) return `[${value.map(toText).join(",")}]`;
  if (!isPlainObject(value)) return JSON.stringify(value ?? null);
  const fields = Object.entries(value).filter(([, item]) => item !== undefined);
  // A schedule reads better from its start.
  const rank = (key: string): string => (key === "start" ? "" : `_${key}`);
  fields.sort(([a], [b]) => (rank(a) < rank(b) ? -1 : 1));
  return `{${fields.map(([key, item]) => `${JSON.stringify(key)}:${toText(item)}`).join(",")}}`;
}

/** A value as `--set` takes it. */
export function spell(value: unknown): string {
  return typeof value === "string" || typeof value === "number" ? String(value) : toText(value);
}

/** Whether JSON holds all of a value. */
export function isData(value: unknown): boolean {
  if (Array.isArray(value) || isPlainObject(value)) return Object.values(value).every(isData);
  return value === null || ["string", "number", "boolean", "undefined"].includes(typeof value);
}

/** Each option's value as text, with the environment's parameters as `env.<name>`. */
export function flatten({ params, ...options }: Options): Record<string, string> {
  const own = Object.entries(isPlainObject(params) ? params : {}).map(
    ([name, value]) => [`env.${name}`, value] as const,
  );
  const entries = [...Object.entries(options), ...own].filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries.map(([name, value]) => [name, spell(value)]));
}

/** The names whose values are not the same in all of `records`. */
export function differences(records: readonly Readonly<Partial<Record<string, string>>>[]): string[] {
  const names = [...new Set(records.flatMap((record) => Object.keys(record)))];
  return names.filter((name) => records.some((record) => record[name] !== records[0][name]));
}

/** Text for one line of a terminal or a table. */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\u202A-\u202E\u2066-\u2069]+/gu, " ");
}
