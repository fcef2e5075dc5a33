import { readFileSync } from "node:fs";

/** A file of test/traces, by its path without the ending. */
export function readTrace(name: string): unknown {
  return JSON.parse(readFileSync(new URL(`../traces/${name}.json`, import.meta.url), "utf8"));
}
