import { InputError } from "../checks/errors.js";
import type { Copies } from "./copies.js";
import type { ResetHints } from "./stage.js";

/** An author's rules, which may give a promise. Only a worker can wait for one. */
export interface AsyncRules {
  readonly step: (copies: Copies) => void | Promise<void>;
  readonly reset: (copies: Copies, hints: ResetHints) => void | Promise<void>;
}

/** The error for a rule that gave a promise where nobody can wait for it. */
export function promiseFault(id: string, rule: string, promise: Promise<unknown>): InputError {
  // Its rejection would otherwise end the process, and hide this error.
  promise.catch(() => undefined);
  return new InputError(
    `${id}: ${rule}() returned a promise, which only a worker thread can wait for. Export the environment from a ` +
      'file, declare the function "async", and write make("./that-file.ts").',
  );
}

export function refusePromise(id: string, rule: string, result: unknown): void {
  if (result instanceof Promise) throw promiseFault(id, rule, result);
}

/** Waits for all, so that none is still running afterwards, and then fails as the first that failed. */
export async function settle(promises: readonly Promise<unknown>[]): Promise<void> {
  for (const outcome of await Promise.allSettled(promises)) if (outcome.status === "rejected") throw outcome.reason;
}
