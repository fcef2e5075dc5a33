import { existsSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { count, parseOptions } from "../checks/options.js";
import { checkVersion, readJson, writeWhole } from "./files.js";
import { RESULT_FILE } from "./run-folder.js";

const FORMAT_VERSION = 1;

/** JSON writes a number that is not finite as null. */
const figure = z.number().catch(NaN);
const score = z.object({ meanReturn: figure, stdReturn: figure, meanLength: figure, episodes: count }).optional();
const schema = z.object({
  endedBy: z.enum(["steps", "targetReturn", "patience", "hook", "signal", "error"]),
  evaluation: score,
  best: z.object({ steps: count, evaluation: score }).optional(),
  notices: z.array(z.string()),
});

/** How a run ended: the contents of result.json. */
export type Outcome = z.output<typeof schema>;

/** The option that ended a run, or a hook's `stop`, or the signal. */
export type EndedBy = Exclude<Outcome["endedBy"], "error">;

export function writeOutcome(run: string, outcome: Outcome): void {
  const json = { formatVersion: FORMAT_VERSION, ...schema.parse(outcome) };
  writeWhole(join(run, RESULT_FILE), `${JSON.stringify(json, null, 2)}\n`);
}

/** A run that is under way, or was killed, has none. */
export function readOutcome(run: string): Outcome | undefined {
  const file = join(run, RESULT_FILE);
  if (!existsSync(file)) return undefined;
  const json = readJson(file, 1);
  checkVersion(file, parseOptions(file, z.object({ formatVersion: count }), json).formatVersion, FORMAT_VERSION);
  return parseOptions(file, schema, json);
}
