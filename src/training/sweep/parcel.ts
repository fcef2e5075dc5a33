import { mkdirSync, readFileSync, readdirSync, rmSync, statSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import * as z from "zod";
import { LockstepError } from "../../checks/errors.js";
import { count, parseOptions } from "../../checks/options.js";
import { show } from "../../checks/words.js";
import { loadSource } from "../../registry/locate.js";
import { make } from "../../registry/make.js";
import { checkVersion, writeWhole, writing } from "../files.js";
import { replaceReport } from "../report/write-report.js";
import { describeRun, writeRunConfig } from "../run-config.js";
import { CHECKPOINT_FOLDER, RESULT_FILE } from "../run-folder.js";
import { lockRun } from "../run-lock.js";
import { resolveSettings } from "../settings.js";
import { finalOutcome } from "./folder.js";
import type { RunOrder } from "./run-thread.js";
import { toText } from "./values.js";

const FORMAT_VERSION = 1;
const MOST_BYTES = 64e6;

/**
 * The only files that travel. The receiver writes config.json, which names code to load, and report.html, which a
 * browser opens.
 */
const NAMES = [
  /^(?:metrics\.csv|evaluations\.csv|result\.json|events\.out\.tfevents\.\d{1,20}\.lockstep)$/,
  /^(?:policy|best)\/(?:\d{1,3}\/)?[a-z][\w-]{0,40}\.(?:json|bin|safetensors)$/,
  /^checkpoint\/(?:state|replay-\d{1,20})\.safetensors$/,
];
const isKnown = (name: string): boolean => NAMES.some((pattern) => pattern.test(name));

const schema = z.object({ files: z.array(z.object({ name: z.string(), base64: z.string() })).max(4096) });

/** A finished run's files, without the checkpoint if that would make them too many bytes for a queue. */
export function packRun(run: string, mostBytes = MOST_BYTES): Uint8Array {
  const all = readdirSync(run, { recursive: true, encoding: "utf8" })
    .map((name) => name.replaceAll(sep, "/"))
    .filter(isKnown);
  const fits = (names: string[]): boolean =>
    names.reduce((sum, name) => sum + statSync(join(run, name)).size, 0) <= mostBytes;
  const names = [all, all.filter((name) => !name.startsWith(CHECKPOINT_FOLDER))].find(fits);
  if (!names) {
    throw new LockstepError(
      `The run's logs and policy are over the ${mostBytes / 1e6} MB that the queue carries. Raise "logEvery", or run it locally.`,
    );
  }
  const files = names.map((name) => ({ name, base64: readFileSync(join(run, name), "base64") }));
  return encodeMessage({ files });
}

/** Makes the folder of the run that `order` asked for from a worker's files. It holds a finished run, or nothing. */
export async function unpackRun(parcel: Uint8Array, { environment, options, run }: RunOrder): Promise<void> {
  const where = "The worker's answer";
  const { files } = decodeMessage(where, schema, parcel);
  const stray = files.find(({ name }) => !isKnown(name));
  if (stray) throw new LockstepError(`${where} has a file ${show(stray.name)}, which is no part of a run.`);
  const result = files.find(({ name }) => name === RESULT_FILE);
  if (!result) throw new LockstepError(`${where} lacks ${RESULT_FILE}.`);
  function write({ name, base64 }: (typeof files)[number]): void {
    const folder = dirname(join(run, name));
    writing(folder, () => mkdirSync(folder, { recursive: true }));
    writeWhole(join(run, name), Buffer.from(base64, "base64"));
  }

  await loadSource(environment);
  const settings = resolveSettings(environment, options);
  const env = await make(environment, settings.env);
  try {
    writing(run, () => mkdirSync(run, { recursive: true }));
    // What an earlier local attempt has left gives way, unless someone is at work in it.
    (await lockRun(run))();
    const clear = (): void => rmSync(run, { recursive: true, force: true });
    clear();
    try {
      writing(run, () => mkdirSync(run));
      files.filter((file) => file !== result).forEach(write);
      writeRunConfig(run, describeRun(run, environment, env, settings));
      // Last, as it marks the run as finished.
      write(result);
      if (!finalOutcome(run)) throw new LockstepError(`${where} is a run that has not reached its end.`);
      replaceReport(run);
    } catch (error) {
      clear();
      throw error;
    }
  } finally {
    env.close();
  }
}

/** A job or its answer, as JSON with a version. */
export function encodeMessage(message: object): Uint8Array {
  return new TextEncoder().encode(toText({ formatVersion: FORMAT_VERSION, ...message }));
}

export function decodeMessage<Schema extends z.ZodType>(
  where: string,
  shape: Schema,
  bytes: Uint8Array,
): z.output<Schema> {
  let json: unknown;
  try {
    json = JSON.parse(new TextDecoder().decode(bytes));
  } catch (error) {
    throw new LockstepError(`${where} is not JSON. Do all machines have the same lockstep-rl?`, { cause: error });
  }
  checkVersion(where, parseOptions(where, z.object({ formatVersion: count }), json).formatVersion, FORMAT_VERSION);
  return parseOptions(where, shape, json);
}
