import * as z from "zod";
import { InputError } from "../checks/errors.js";
import type { Key } from "../tensordict/key.js";

/** Which entries a transform reads and writes. Keys are those under `next`: `observation.speed`, `reward`. */
export interface KeyOptions {
  inKeys?: Key[];
  /** Where the results go, one for each of `inKeys`. By default they replace the inputs. */
  outKeys?: Key[];
}

const key = z.union([z.string(), z.array(z.string())], { error: "must be a key, or an array of names" });

export const keyOptions = z.strictObject({
  inKeys: z.array(key).min(1).optional(),
  outKeys: z.array(key).min(1).optional(),
});

/** Each in key with its out key. */
export function keyPairs(where: string, inKeys: readonly Key[], outKeys: readonly Key[] = inKeys): [Key, Key][] {
  if (inKeys.length !== outKeys.length) {
    throw new InputError(
      `${where}: "outKeys" must have one key for each of the ${inKeys.length} "inKeys", but has ${outKeys.length}.`,
    );
  }
  return inKeys.map((inKey, k) => [inKey, outKeys[k]]);
}
