// The program of a bridge's supervisor thread: it starts the workers, reports their ends, and stops them.
import { Worker, threadId, workerData } from "node:worker_threads";
import { messageWithPlace } from "../checks/stack-frames.js";
import { findHang, placeIn } from "./find-hang.js";
import { CALLER, type Fault, type Stop, type SupervisorSetup, faultOf, tell } from "./protocol.js";

const { program, caller, port, workers: setups } = workerData as SupervisorSetup;
let stopping: Promise<void> | undefined;

const workers = setups.map((setup, index) => {
  const worker = new Worker(new URL(program), { workerData: setup, transferList: [setup.port], name: nameOf(index) });
  worker.on("error", (error) => {
    report(index, { message: `it crashed: ${messageWithPlace(error)}`, stack: faultOf(error).stack });
  });
  let stack: string | undefined;
  worker.on("message", (lastWords: unknown) => (stack = String(lastWords)));
  worker.on("exit", (code) => report(index, { message: `it exited with code ${code}.${placeIn(stack)}`, stack }));
  return worker;
});

port.on("message", ({ hung }: Stop) => void (stopping ??= stop(hung)));

/** Tells a worker from all other threads of the process. */
function nameOf(worker: number): string {
  return `lockstep ${threadId}.${worker}`;
}

function report(worker: number, fault: Fault): void {
  if (stopping) return;
  tell(caller, port, { worker, fault });
  stopping = stop();
}

async function stop(hung?: number): Promise<void> {
  const fault = hung === undefined ? undefined : await findHang(nameOf(hung));
  if (hung !== undefined && fault) tell(caller, port, { worker: hung, fault });
  await Promise.all(workers.map((worker) => worker.terminate()));
  Atomics.store(caller, CALLER.ended, 1);
  Atomics.notify(caller, CALLER.ended);
  // In a worker thread, this ends the thread alone.
  process.exit();
}
