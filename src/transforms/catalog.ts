import * as builtin from "./builtin.js";

/** The transforms that a `{ name, options }` can name. */
export const BUILTIN_TRANSFORMS: ReadonlyMap<string, unknown> = new Map(Object.entries(builtin));
