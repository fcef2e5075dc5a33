import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { WorkerOptions } from "../parallel/options.js";
import { NUMBER, parseData, toNumber } from "../files/parse-data.js";

/** A value as it is typed in a shell: a number, true or false, a list of those with commas, JSON, or else text. */
export function parseValue(where: string, text: string): unknown {
  if (/^["[{]/.test(text)) return parseData(where, text);
  const items = text.split(",").map((item) => parseWord(item.trim()));
  if (items.includes(undefined)) return text;
  return items.length === 1 ? items[0] : items;
}

function parseWord(word: string): number | boolean | undefined {
  if (NUMBER.test(word)) return toNumber(word);
  return /^(?:true|false)$/i.test(word) ? word.toLowerCase() === "true" : undefined;
}

/** The flags of a command that steps an environment in threads. */
export interface WorkerFlags {
  workers?: string;
  workerTimeout?: string;
  python?: string;
}

export function parseWorkerFlags({ workers, workerTimeout, python }: WorkerFlags): WorkerOptions {
  const seconds = workerTimeout === undefined ? undefined : parseWord(workerTimeout.trim());
  if (workerTimeout !== undefined && !(typeof seconds === "number" && seconds > 0)) {
    throw new InputError(
      `--worker-timeout must be a number of seconds above 0, or Infinity, but got ${show(workerTimeout)}.`,
    );
  }
  return {
    workers: parseWhole("--workers", workers, 0),
    workerTimeout: seconds as number | undefined,
    ...(python === undefined ? {} : { python }),
  };
}

/** The value of a flag that takes a whole number, if the flag was given. */
export function parseWhole(flag: string, text: string | undefined, least = -Infinity): number | undefined {
  if (text === undefined) return undefined;
  const value = parseWord(text.trim());
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= least) return value;
  const range = least > -Infinity ? ` of at least ${least}` : "";
  throw new InputError(`${flag} must be a whole number${range}, as in 20, 1_000 or 1e6, but got ${show(text)}.`);
}
