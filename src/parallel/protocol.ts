import type { MessagePort } from "node:worker_threads";
import { InputError, LockstepError, messageOf } from "../checks/errors.js";

// What the caller, the supervisor and the workers of a bridge agree on. Each thread's words fill a cache line.

const LINE = 16;

/** The words of the caller's line. */
export const CALLER = {
  /** Rises whenever the caller has something to look at. */
  events: 0,
  /** How many workers are still at the current task. */
  busy: 1,
  /** Rises with each message to the caller, from whichever thread. */
  letters: 2,
  /** 1 once every worker has ended. */
  ended: 3,
} as const;

/** The words of a worker's line. */
export const WORKER = {
  /** Rises whenever the worker has something to look at. */
  events: 0,
  /** The task to run, until it is done; otherwise {@link NO_TASK}. */
  task: 1,
  /** Rises with each call. */
  calls: 2,
} as const;

export const NO_TASK = -1;

export function createLines(workers: number): { caller: Int32Array; workers: Int32Array[] } {
  const memory = new SharedArrayBuffer(4 * LINE * (workers + 1));
  const [caller, ...rest] = Array.from({ length: workers + 1 }, (_, k) => new Int32Array(memory, 4 * LINE * k, LINE));
  for (const line of rest) line[WORKER.task] = NO_TASK;
  return { caller, workers: rest };
}

/** Wakes the thread whose line this is. */
export function wake(line: Int32Array): void {
  Atomics.add(line, CALLER.events, 1);
  Atomics.notify(line, CALLER.events);
}

/** Sends the caller a message, and wakes it. */
export function tell(caller: Int32Array, port: MessagePort, letter: Reply | Death, transfer: ArrayBuffer[] = []): void {
  port.postMessage(letter, transfer);
  Atomics.add(caller, CALLER.letters, 1);
  wake(caller);
}

/** Waking a sleeping thread takes tens of microseconds, so one with a core to itself first looks for this long. */
const SPIN_MILLISECONDS = 0.2;

/** Whether the line's events move on from `seen` within a moment. */
export function spin(line: Int32Array, seen: number): boolean {
  const until = performance.now() + SPIN_MILLISECONDS;
  do {
    for (let look = 0; look < 200; look++) if (Atomics.load(line, CALLER.events) !== seen) return true;
  } while (performance.now() < until);
  return false;
}

export interface WorkerSetup {
  readonly caller: Int32Array;
  readonly line: Int32Array;
  readonly port: MessagePort;
  readonly maySpin: boolean;
}

export interface SupervisorSetup {
  readonly program: string;
  readonly caller: Int32Array;
  readonly port: MessagePort;
  readonly workers: readonly WorkerSetup[];
}

/** To the supervisor: end all workers, after finding where this one hangs, if any does. */
export interface Stop {
  readonly hung?: number;
}

export interface Call {
  readonly id: number;
  readonly method: string;
  readonly args: unknown[];
}

/** The answer to a call. A task's has no id, and is sent only if it failed. */
export interface Reply {
  readonly id?: number;
  readonly value?: unknown;
  readonly fault?: Fault;
}

/** From the supervisor: a worker has ended, or hangs. */
export interface Death {
  readonly worker: number;
  readonly fault: Fault;
}

/** Anything thrown, as plain data. */
export interface Fault {
  readonly message: string;
  /** With those of its causes. */
  readonly stack?: string;
  readonly isInputError?: boolean;
}

const DEEPEST_CAUSE = 8;

export function faultOf(error: unknown): Fault {
  const stacks: string[] = [];
  for (let at = error; at instanceof Error && stacks.length < DEEPEST_CAUSE; at = at.cause) stacks.push(at.stack ?? "");
  const stack = stacks.join("\nCaused by: ") || undefined;
  return { message: messageOf(error), stack, isInputError: error instanceof InputError };
}

/** The error that a caller gets for a fault elsewhere. Its stack ends with the original one. */
export function errorOf(who: string, { message, stack, isInputError }: Fault): LockstepError {
  const error = new (isInputError ? InputError : LockstepError)(`${who}: ${message}`);
  if (stack !== undefined) error.stack = `${error.stack ?? ""}\nIn ${who}: ${stack}`;
  return error;
}
