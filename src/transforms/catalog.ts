import * as builtin from "./builtin.js";

/** The transforms that a `{ name, options }` can name. */
export const BUILTIN_TRANSFORMS: ReadonlyMap<string, unknown> = new Map(Object.entries(builtin));

// A minifier renames classes, and a transform is known by the name of its own.
for (const [name, kind] of BUILTIN_TRANSFORMS) Object.defineProperty(kind, "name", { value: name });

/** Those of other entry points. Each adds its class when it loads. A job on a queue cannot name them. */
export const OPTIONAL_TRANSFORMS = new Map<string, unknown>([["VisionEmbedding", undefined]]);
