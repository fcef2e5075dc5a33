import { InputError } from "../checks/errors.js";

/** Returns the length that all the named arrays share. A typed array read past its end would give NaN. */
export function commonLength(where: string, arrays: Record<string, ArrayLike<number> | undefined>): number {
  let first: string | undefined;
  let length = 0;
  for (const name in arrays) {
    const own = arrays[name]?.length;
    if (own === undefined) throw new InputError(`${where}: "${name}" must be an array of numbers, but is missing.`);
    if (first === undefined) [first, length] = [name, own];
    if (own !== length) {
      throw new InputError(`${where}: "${name}" must be as long as "${first}" (${length}), but has length ${own}.`);
    }
  }
  return length;
}
