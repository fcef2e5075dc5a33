import * as z from "zod";

export const MOST_WORKERS = 256;
export const DEFAULT_WORKER_TIMEOUT = 60;
/** In milliseconds. Node runs a longer timer at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

export interface WorkerOptions {
  /**
   * The threads that the copies are spread over, at most one for each copy. The data do not depend on it. By default 0,
   * which is the caller's own thread, or 1 for an environment that is async.
   */
  workers?: number;
  /** The seconds after which a worker that has not answered counts as hung. By default 60; `Infinity` for never. */
  workerTimeout?: number;
  /** The interpreter of a `py:` environment, of which each worker has a process. By default LOCKSTEP_PYTHON, or python3. */
  python?: string;
}

export const workerOptionsSchema = z.strictObject({
  workers: z.int().min(0).max(MOST_WORKERS).optional(),
  workerTimeout: z
    .union([z.number().positive(), z.literal(Infinity)], { error: "must be a number of seconds above 0, or Infinity" })
    .optional(),
  python: z.string().min(1).optional(),
}) satisfies z.ZodType<WorkerOptions>;
