import { totalmem } from "node:os";
import { LockstepError } from "../../checks/errors.js";
import type { Handler } from "./joined-run.js";

const LOOK_MILLISECONDS = 50;

/** Three quarters of what the machine, or the process's container, has. In MiB. */
export function defaultMaxMemory(): number {
  return Math.floor((0.75 * Math.min(totalmem(), process.constrainedMemory() || Infinity)) / 2 ** 20);
}

/** Stops a handler's job once the process holds over `limit` MiB. A thread's own limits do not count its arrays. */
export function guardMemory(handler: Handler, limit: number): Handler {
  return async (payload, context) => {
    const controller = new AbortController();
    const pass = (): void => controller.abort(context.signal.reason);
    context.signal.addEventListener("abort", pass);
    const timer = setInterval(() => {
      if (process.memoryUsage.rss() <= limit * 2 ** 20) return;
      const remedy = "Use more shards or smaller batches, or raise its --max-memory.";
      controller.abort(new LockstepError(`the worker came to hold over ${limit} MiB, and stopped the job. ${remedy}`));
    }, LOOK_MILLISECONDS);
    try {
      return await handler(payload, { ...context, signal: controller.signal });
    } finally {
      clearInterval(timer);
      context.signal.removeEventListener("abort", pass);
      controller.signal.throwIfAborted();
    }
  };
}
