import * as builtin from "./builtin.js";

/** The transforms that a `{ name, options }` can name. */
export const BUILTIN_TRANSFORMS: ReadonlyMap<string, unknown> = new Map(Object.entries(builtin));

/** Those of other entry points. Each adds its class when it loads. A job on a queue cannot name them. */
export const OPTIONAL_TRANSFORMS = new Map<string, unknown>([["VisionEmbedding", undefined]]);
