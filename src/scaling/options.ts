import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { type CollectorOptions, collectorSchema, fitSettings } from "../collectors/options.js";
import { MOST_WORKERS, workerOptionsSchema } from "../parallel/options.js";

export const WHERE = "ParallelCollector";

export interface ParallelCollectorOptions extends CollectorOptions {
  /** The shards that the copies are split into, at most one for each copy. Without `redis`, each has a thread. */
  workers: number;
  /** "sync", the default, joins one batch from all shards. "async" hands out each shard's batches as they come. */
  mode?: "sync" | "async";
  /** The URL of a Redis server, whose queue `lockstep worker` serves. */
  redis?: string;
  /** The seconds that a worker may take for one batch. By default 60; `Infinity` for no limit. */
  workerTimeout?: number;
}

const schema = collectorSchema.extend({
  workers: z.int().min(1).max(MOST_WORKERS),
  mode: z.enum(["sync", "async"]).default("sync"),
  workerTimeout: workerOptionsSchema.shape.workerTimeout,
});

/** They lack `redis`, which may hold a password. */
export type ParallelSettings = Readonly<z.output<typeof schema>>;

export function readOptions(
  options: ParallelCollectorOptions | undefined,
  numEnvs: number,
): { settings: ParallelSettings; redis?: string } {
  const { redis, ...rest } = options ?? {};
  // No message may show the value.
  if (redis !== undefined && typeof redis !== "string")
    throw new InputError(`${WHERE}: "redis" must be a string such as "redis://host:6379".`);
  const given = fitSettings(WHERE, parseOptions(WHERE, schema, rest), numEnvs);
  const workers = Math.min(given.workers, numEnvs);
  const isAsync = given.mode === "async";
  const spare = numEnvs % workers;
  if (isAsync && spare > 0) {
    throw new InputError(
      `${WHERE}: in async mode all batches have one shape, so workers (${workers}) must divide numEnvs (${numEnvs}). ` +
        `Use ${numEnvs - spare} or ${numEnvs - spare + workers} copies.`,
    );
  }
  return { settings: { ...given, workers, trackPolicyVersion: given.trackPolicyVersion || isAsync }, redis };
}
