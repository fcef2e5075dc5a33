import { InputError } from "../checks/errors.js";
import { runWorker } from "../training/worker.js";
import { type StopSignal, catchSignals, exitCodeOf } from "./interrupt.js";
import { parseWhole } from "./values.js";

export interface WorkerCommandFlags {
  redis?: string;
  workers?: string;
  maxMemory?: string;
  redisTimeout?: string;
}

export async function workerCommand(files: string[], flags: WorkerCommandFlags): Promise<void> {
  if (flags.redis === undefined) {
    throw new InputError("lockstep worker needs --redis redis://host, or --redis env:NAME. There is no default.");
  }
  const controller = new AbortController();
  const release = catchSignals(["SIGINT", "SIGTERM"], (signal) => controller.abort(signal));
  try {
    await runWorker({
      redis: flags.redis,
      files,
      workers: parseWhole("--workers", flags.workers, 1),
      maxMemory: parseWhole("--max-memory", flags.maxMemory, 1),
      redisTimeout: flags.redisTimeout === "Infinity" ? Infinity : parseWhole("--redis-timeout", flags.redisTimeout, 1),
      signal: controller.signal,
      log: (line) => console.error(line),
    });
    process.exitCode = exitCodeOf(controller.signal.reason as StopSignal);
  } finally {
    release();
  }
}
