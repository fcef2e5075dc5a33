import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { type Key, type Path, pathOf } from "../tensordict/key.js";
import type { Side } from "./side.js";

/** Which entries a transform reads and writes. Keys are those under `next`: `observation.speed`, `reward`. */
export interface KeyOptions {
  /** A nested entry stands for every tensor in it, and a key that groups of agents have for each group's. */
  inKeys?: Key[];
  /** Where the results go, one for each of `inKeys`. By default they replace the inputs. */
  outKeys?: Key[];
}

export const keySchema = z.union([z.string(), z.array(z.string())], { error: "must be a key, or an array of names" });

export const keyOptions = z.strictObject({
  inKeys: z.array(keySchema).min(1).optional(),
  outKeys: z.array(keySchema).min(1).optional(),
});

/** Each tensor under the in keys, with the key for its result. */
export function keyPairs(side: Side, options: KeyOptions, defaultKey: Key): [Path, Path][] {
  const { inKeys = [defaultKey], outKeys = inKeys } = options;
  if (inKeys.length !== outKeys.length) {
    throw new InputError(
      `${side.where}: "outKeys" must have one key for each of the ${inKeys.length} "inKeys", but has ${outKeys.length}.`,
    );
  }
  return inKeys.flatMap((inKey, k) =>
    side.placesOf(inKey).flatMap((place) => {
      const [from, to] = [inKey, outKeys[k]].map((key) => [...place, ...pathOf(key)]);
      return side.leaves(from).map((path): [Path, Path] => [path, [...to, ...path.slice(from.length)]]);
    }),
  );
}
