import { writeSync } from "node:fs";
import { parentPort, receiveMessageOnPort, workerData } from "node:worker_threads";
import type { Methods } from "./bridge.js";
import { CALLER, type Call, NO_TASK, WORKER, type WorkerSetup, faultOf, spin, tell, wake } from "./protocol.js";

/** A busy worker gives its event loop a turn this often, and one that has waited this long leaves it running. */
const TURN_MILLISECONDS = 20;

const moved = new WeakMap<object, ArrayBuffer[]>();

/** Marks a call's result so that these buffers move to the caller, and are not copied. The worker loses them. */
export function moving<T extends object>(result: T, buffers: ArrayBuffer[]): T {
  moved.set(result, buffers);
  return result;
}

/** The main loop of a bridge's worker: it answers calls with `methods`, and tasks with `runTask`, until it is stopped. */
export async function serve<M extends Methods<M>>(
  methods: M,
  runTask?: (task: number) => void | Promise<void>,
): Promise<never> {
  const { caller, line, port, maySpin } = workerData as WorkerSetup;
  printDirectly();
  explainExit();
  // Nothing else keeps the thread alive while it waits.
  port.ref();
  let callsRead = 0;
  for (let turnAt = 0; ;) {
    const seen = Atomics.load(line, WORKER.events);
    for (; callsRead !== Atomics.load(line, WORKER.calls); callsRead = (callsRead + 1) | 0) await answer(methods);
    const task = Atomics.load(line, WORKER.task);
    if (task !== NO_TASK) {
      try {
        const pending = runTask?.(task);
        if (pending) await pending;
      } catch (error) {
        tell(caller, port, { fault: faultOf(error) });
      }
      Atomics.store(line, WORKER.task, NO_TASK);
      if (Atomics.sub(caller, CALLER.busy, 1) === 1) wake(caller);
    }
    if (performance.now() > turnAt) {
      await new Promise(setImmediate);
      turnAt = performance.now() + TURN_MILLISECONDS;
    }
    if (maySpin && spin(line, seen)) continue;
    if (Atomics.wait(line, WORKER.events, seen, TURN_MILLISECONDS) === "timed-out") {
      await Atomics.waitAsync(line, WORKER.events, seen).value;
    }
  }
}

async function answer<M extends Methods<M>>(methods: M): Promise<void> {
  const { caller, port } = workerData as WorkerSetup;
  const { id, method, args } = receiveMessageOnPort(port)?.message as Call;
  try {
    const value = await methods[method as keyof M](...(args as never[]));
    tell(caller, port, { id, value }, moved.get(value as object));
  } catch (error) {
    tell(caller, port, { id, fault: faultOf(error) });
  }
}

/** Node passes a worker's output through the main thread's event loop, which stands still while that thread waits. */
function printDirectly(): void {
  for (const [stream, descriptor] of [
    [process.stdout, 1],
    [process.stderr, 2],
  ] as const) {
    stream._writev = (chunks, done) => {
      for (const { chunk, encoding } of chunks) writeAll(descriptor, Buffer.from(chunk as string, encoding));
      done();
    };
  }
}

function writeAll(descriptor: number, bytes: Buffer): void {
  for (let at = 0; at < bytes.length;) {
    try {
      at += writeSync(descriptor, bytes, at);
    } catch (error) {
      // A full pipe takes the rest later. A closed one takes nothing, which is no fault of the worker's.
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") return;
    }
  }
}

/** `process.exit` ends the thread, and the supervisor would learn only the code. This tells who called it. */
function explainExit(): void {
  const exit = process.exit.bind(process);
  process.exit = (code) => {
    const { stack } = new Error("process.exit() was called");
    parentPort?.postMessage(stack);
    return exit(code);
  };
}
