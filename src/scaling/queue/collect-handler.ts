import { InputError, LockstepError } from "../../checks/errors.js";
import { Bridge, type Ticket } from "../../parallel/bridge.js";
import type { Handler, JobContext } from "./joined-run.js";
import { PLAN, type Posting, readOrderNote, unpackPosting, weightsName } from "./packing.js";

/** What the program of a worker's thread offers. */
export interface ThreadMethods {
  open(posting: Posting, shard: number): Promise<void>;
  /** Without weights, those of the last call hold. */
  run(shard: number, order: Uint8Array, weights?: { version: number; bytes: Uint8Array }): Promise<Uint8Array>;
  close(): void;
}

const NAME = "its thread";
const IDLE_MILLISECONDS = 60_000;

interface Thread {
  readonly run: AbortSignal;
  readonly bridge: Bridge<ThreadMethods>;
  readonly end: () => void;
  version?: number;
  timer?: NodeJS.Timeout;
}

/**
 * Runs orders in threads, so that a game that throws, exits or hangs costs a thread and not the worker. Each run gets
 * new ones, which load the files as they are then.
 */
export function collectHandler(concurrency: number): Handler {
  /** The one that was used last at the end. Two runs can take turns without starting threads anew. */
  const idle: Thread[] = [];

  function begin(run: AbortSignal, timeout: number | undefined): Thread {
    const bridge = new Bridge<ThreadMethods>({ program: "scaling/queue/job-thread.js", names: [NAME], timeout });
    const thread: Thread = { run, bridge, end };
    function end(): void {
      clearTimeout(thread.timer);
      run.removeEventListener("abort", end);
      const at = idle.indexOf(thread);
      if (at >= 0) idle.splice(at, 1);
      try {
        bridge.close(() => (at >= 0 ? bridge.post(0, "close") : undefined));
      } catch {
        // All its results have been handed in, and nobody is left to tell.
      }
    }
    run.addEventListener("abort", end);
    return thread;
  }

  function rest(thread: Thread): void {
    idle.push(thread);
    thread.timer = setTimeout(thread.end, IDLE_MILLISECONDS).unref();
    if (idle.length > 2 * concurrency) idle[0].end();
  }

  return async (order, context) => {
    const { run, signal } = context;
    const { shard, version } = readOrderNote(order);
    const at = idle.findLastIndex((thread) => thread.run === run);
    let thread = at < 0 ? undefined : idle.splice(at, 1)[0];
    clearTimeout(thread?.timer);
    const end = (): void => thread?.end();
    signal.addEventListener("abort", end);
    try {
      const fresh = thread?.version === version ? undefined : await weightsOf(version, context);
      if (!thread) {
        const posting = unpackPosting(await context.fetch(PLAN), context.allowed);
        signal.throwIfAborted();
        thread = begin(run, posting.workerTimeout);
        await thread.bridge.started([thread.bridge.post(0, "open", posting, shard)]).catch(unnamed);
      }
      thread.version = version;
      const ticket: Ticket<Uint8Array> = thread.bridge.post(0, "run", shard, order, fresh);
      const delivery = await thread.bridge.result(ticket).catch(unnamed);
      signal.throwIfAborted();
      rest(thread);
      return delivery;
    } catch (error) {
      end();
      throw error;
    } finally {
      signal.removeEventListener("abort", end);
    }
  };
}

async function weightsOf(version: number, context: JobContext): Promise<{ version: number; bytes: Uint8Array }> {
  return { version, bytes: await context.fetch(weightsName(version)) };
}

/** The learner names the worker. Which thread it was, and how this one came to hear of it, says nothing more. */
function unnamed(error: unknown): never {
  if (!(error instanceof LockstepError)) throw error;
  const plain = new (error instanceof InputError ? InputError : LockstepError)(error.message.replace(`${NAME}: `, ""));
  plain.stack = error.stack?.split(`\nIn ${NAME}: `).at(-1);
  throw plain;
}
