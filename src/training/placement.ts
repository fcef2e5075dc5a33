import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { type WorkerOptions, workerOptionsSchema } from "../parallel/options.js";

/** Where a run executes. A resumed run may change it all. */
export interface PlacementOptions extends WorkerOptions {
  /**
   * "sync", the default, gives the same weights with any number of workers. With "async", the workers go on collecting
   * while the agent learns, and no two runs are alike.
   */
  mode?: "sync" | "async";
  /** The URL of a Redis from which `lockstep worker`s take jobs. `workers` then counts shards. It is never saved. */
  redis?: string;
}

export const placementSchema = z.object({
  ...workerOptionsSchema.shape,
  mode: z.enum(["sync", "async"]).default("sync"),
  // A refusal would quote the value, and so its password. `checkPlacement` looks at it instead.
  redis: z.custom<string>().optional(),
}) satisfies z.ZodType<PlacementOptions>;

export type Placement = Readonly<z.output<typeof placementSchema>>;

export function checkPlacement(where: string, { workers, mode, redis }: Placement, numEnvs: number): void {
  if (redis !== undefined && typeof redis !== "string") {
    throw new InputError(`${where}: "redis" must be a URL, as a string such as "redis://host:6379".`);
  }
  if (redis !== undefined && !workers) {
    throw new InputError(
      `${where}: "redis" needs "workers", the number of shards. Give one for each \`lockstep worker\`, as in --workers 4.`,
    );
  }
  if (mode === "sync") return;
  if (!workers) {
    throw new InputError(
      `${where}: async mode needs "workers". Give their number, as in --workers 2, or use --mode sync.`,
    );
  }
  if (numEnvs % workers === 0) return;
  const divisors = Array.from({ length: Math.min(numEnvs, 2 * workers) }, (_, k) => k + 1).filter(
    (k) => numEnvs % k === 0,
  );
  throw new InputError(
    `${where}: in async mode, "workers" (${workers}) must divide numEnvs (${numEnvs}). ` +
      `Use ${divisors.slice(-2).join(" or ")}, or a new run with ${workers * Math.ceil(numEnvs / workers)} copies.`,
  );
}

/**
 * The threads for an environment that steps on this machine. Over Redis, `workers` counts other machines' cores. With 0, an
 * async environment still gets the one that it needs.
 */
export function localThreads({ workers, workerTimeout, python, redis }: PlacementOptions): WorkerOptions {
  return { workers: redis === undefined && workers ? workers : undefined, workerTimeout, python };
}
