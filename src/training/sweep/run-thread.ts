import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { LockstepError, messageOf } from "../../checks/errors.js";
import { builtFile } from "../../checks/platform.js";
import { messageWithPlace } from "../../checks/stack-frames.js";
import { CONFIG_FILE } from "../run-folder.js";
import { LOCK_NAME, isLocked } from "../run-lock.js";
import type { Options } from "./values.js";

/** One run of a sweep. If its folder holds a run already, that goes on. */
export interface RunOrder {
  readonly environment: string;
  /** With the seed. */
  readonly options: Options;
  readonly run: string;
  /** Whether it came through a queue, and so may name no file of this machine. */
  readonly isJob?: boolean;
}

/** Where a sweep's runs are done. Once the sweep is stopped, they end unfinished. */
export interface RunPlace {
  /** Gives the reason if the run failed. It rejects only if no other run could succeed either. */
  run(order: RunOrder): Promise<string | undefined>;
  close(): Promise<void>;
}

/** The thread's last word. */
export interface RunReply {
  readonly failure?: string;
}

/** A run that is told to stop has this long to save its checkpoint. */
const GRACE_MILLISECONDS = 30_000;
const PROGRAM = builtFile("training/sweep/run-worker.js");

/** This machine's cores. */
export function localPlace(signal: AbortSignal): RunPlace {
  async function run(order: RunOrder): Promise<string | undefined> {
    const folder = order.run;
    // A kill can leave part of a run that was arriving from the queue.
    if (existsSync(folder) && !existsSync(join(folder, CONFIG_FILE)) && !isLocked(folder)) {
      rmSync(folder, { recursive: true });
    }
    const failure = await runInThread(order, signal).then(() => undefined, messageOf);
    // The lock of a thread that crashed names this process, and so would hold for as long as that lives.
    for (const name of existsSync(folder) ? readdirSync(folder) : []) {
      if (LOCK_NAME.exec(name)?.[1] === String(process.pid)) rmSync(join(folder, name), { force: true });
    }
    // Ctrl-C also reaches the programs that a run has started, such as the compiler of its files.
    return signal.aborted ? undefined : failure;
  }
  return { run, close: () => Promise.resolve() };
}

/**
 * Trains in a thread of its own, which has ended when this returns. A thread cannot outlive a killed process, and a new
 * one for each run keeps the state of a user's modules from passing between runs.
 */
export function runInThread(order: RunOrder, signal?: AbortSignal, grace = GRACE_MILLISECONDS): Promise<void> {
  return new Promise((resolve, reject) => {
    const thread = new Worker(PROGRAM, { workerData: order, execArgv: [] });
    let reply: RunReply | undefined;
    let timer: NodeJS.Timeout | undefined;
    function finish(last: RunReply): void {
      reply ??= last;
      // A user's file may have left a timer or a socket open.
      void thread.terminate();
    }
    function stop(): void {
      thread.postMessage("stop");
      timer = setTimeout(() => finish({}), grace);
    }
    if (signal?.aborted) stop();
    signal?.addEventListener("abort", stop);
    thread.on("message", finish);
    thread.on("error", (error) => finish({ failure: `The run crashed: ${messageWithPlace(error)}` }));
    thread.on("exit", (code) => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", stop);
      const { failure } = reply ?? { failure: `The run exited with code ${code} before its end.` };
      if (failure === undefined) resolve();
      else reject(new LockstepError(failure));
    });
  });
}
