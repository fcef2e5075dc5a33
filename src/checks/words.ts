import { distance } from "fastest-levenshtein";

const LONGEST_QUOTE = 80;

/** A user's value as it appears in a message: short, and with strings quoted. */
export function show(value: unknown): string {
  const text = spell(value, 2);
  return text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE - 3)}...` : text;
}

function spell(value: unknown, depth: number): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Promise) return "a promise";
  if (Array.isArray(value) || ArrayBuffer.isView(value)) {
    const items = Array.prototype.slice.call(value, 0, LONGEST_QUOTE) as unknown[];
    return depth === 0 ? "[...]" : `[${items.map((item) => spell(item, depth - 1)).join(", ")}]`;
  }
  const fields = Object.entries(value).slice(0, LONGEST_QUOTE);
  if (fields.length === 0) return "{}";
  return depth === 0 ? "{...}" : `{ ${fields.map(([key, item]) => `${key}: ${spell(item, depth - 1)}`).join(", ")} }`;
}

/** Names as a message lists them: `"a", "b"`, or `none`. */
export function quoteAll(names: Iterable<string>): string {
  return Array.from(names, (name) => JSON.stringify(name)).join(", ") || "none";
}

/** The known name that `name` most likely misspells, if any is close. Case, `_` and `-` count for nothing. */
export function nearest(name: string, known: Iterable<string>): string | undefined {
  const plain = (text: string): string => text.slice(0, LONGEST_QUOTE).toLowerCase().replace(/[-_]/g, "");
  const wanted = plain(name);
  let best: string | undefined;
  let least = Math.max(2, wanted.length / 3) + 0.5;
  for (const candidate of known) {
    const other = plain(candidate);
    const edits = distance(wanted, other);
    const cost = wanted.length > 2 && other.startsWith(wanted) ? Math.min(edits, 1.5) : edits;
    if (cost < least && edits < Math.max(wanted.length, other.length)) [best, least] = [candidate, cost];
  }
  return best;
}

/** The remedy for an unknown name: the nearest known one or, if none is close, all of them. */
export function suggest(name: string, known: Iterable<string>): string {
  const names = [...known];
  const match = nearest(name, names);
  return match === undefined ? `Known: ${quoteAll(names)}.` : `Did you mean ${JSON.stringify(match)}?`;
}
