import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { callback, count, parseOptions } from "../checks/options.js";
import { MOST_WORKERS, workerOptionsSchema } from "../parallel/options.js";
import { BUILTIN_ENVS } from "../registry/builtin.js";
import { loadRegistering } from "../registry/registry.js";
import { anchor, splitReference } from "../registry/sources.js";
import { collectHandler } from "../scaling/queue/collect-handler.js";
import { defaultMaxMemory, guardMemory } from "../scaling/queue/memory-guard.js";
import { COLLECT } from "../scaling/queue/packing.js";
import { type Handler, serveQueue } from "../scaling/queue/serve.js";
import { readUrl } from "../scaling/queue/url.js";
import { SWEEP_JOB, runSweepJob } from "./sweep/job.js";

export interface RunWorkerOptions {
  /** A `redis://` or `rediss://` URL, or `env:NAME` for the one in an environment variable. */
  redis: string;
  /** The files and packages of environments, transforms and policy factories that jobs may use. By default none. */
  files?: readonly string[];
  /** Jobs at once, each in a thread. By default 1. */
  workers?: number;
  /** The MiB that the process may hold before its jobs are stopped. By default three quarters of the machine's. */
  maxMemory?: number;
  /** The seconds for which Redis may be away, once it has been reached. By default 60; `Infinity` for ever. */
  redisTimeout?: number;
  /** Ends the worker. Its jobs go back to the queue. */
  signal?: AbortSignal;
  /** Gets a line when it is ready, for each run that it joins, refuses or leaves, and for each job that fails. */
  log?: (line: string) => void;
}

const schema = z.strictObject({
  // A schema's message would repeat the value.
  redis: z.unknown().optional(),
  files: z.array(z.string().min(1)).default([]),
  workers: count.max(MOST_WORKERS).default(1),
  maxMemory: count.default(defaultMaxMemory),
  redisTimeout: workerOptionsSchema.shape.workerTimeout,
  signal: z.instanceof(AbortSignal, { error: "must be an AbortSignal" }).optional(),
  log: callback<(line: string) => void>().optional(),
});

/** Takes jobs from the learners on a Redis. It resolves after the signal, and rejects if Redis is out of reach. */
export async function runWorker(options: RunWorkerOptions): Promise<void> {
  // A URL given in place of the options must not be shown either.
  const given: unknown = typeof options === "string" ? {} : options;
  const { files, workers, maxMemory, redis, ...rest } = parseOptions("runWorker", schema, given);
  readUrl(redis);
  const allowed: string[] = [];
  for (const file of files) {
    if (BUILTIN_ENVS.some(({ id }) => id === file)) continue;
    if (/^rediss?:/i.test(file)) throw new InputError("A worker takes one Redis URL, and none among its files.");
    const { module = file } = splitReference(file);
    // A mistake shows now, and not in some learner's first job.
    await loadRegistering(module);
    allowed.push(anchor(module));
  }
  const kinds: Record<string, Handler> = { [COLLECT]: collectHandler(workers), [SWEEP_JOB]: runSweepJob };
  const handlers = Object.fromEntries(Object.entries(kinds).map(([kind, run]) => [kind, guardMemory(run, maxMemory)]));
  await serveQueue({ ...rest, redis: options.redis, allowed, handlers, concurrency: workers });
}
