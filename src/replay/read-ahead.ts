import { Worker } from "node:worker_threads";

const QUEUE = 2 ** 14;

// The thread only reads, and drops what it has read: its whole effect is on the system's file cache.
const PROGRAM = `
const { readSync } = process.getBuiltinModule("node:fs");
const { counts, queue } = process.getBuiltinModule("node:worker_threads").workerData;
const scratch = new Uint8Array(2 ** 20);
for (let taken = 0; ; taken = (taken + 1) | 0) {
  while (Atomics.load(counts, 0) === taken) Atomics.wait(counts, 0, taken);
  const at = 3 * (taken & ${QUEUE - 1});
  const [descriptor, position, length] = queue.subarray(at, at + 3);
  try {
    for (let done = 0; done < length; done += scratch.length)
      readSync(descriptor, scratch, 0, Math.min(scratch.length, length - done), position + done);
  } catch {}
  Atomics.store(counts, 1, (taken + 1) | 0);
}`;

/** A thread that reads parts of files before they are needed. It works while the caller's loop never yields. */
export class ReadAhead {
  /** The requests made, and those served. */
  readonly counts = new Int32Array(new SharedArrayBuffer(8));
  private readonly queue = new Float64Array(new SharedArrayBuffer(8 * 3 * QUEUE));
  private readonly worker: Worker;

  constructor() {
    this.worker = new Worker(PROGRAM, {
      eval: true,
      execArgv: [],
      workerData: { counts: this.counts, queue: this.queue },
    });
    // Without the thread, reads are only slower.
    this.worker.on("error", () => undefined).unref();
  }

  /** A request that finds the queue full is dropped. */
  request(descriptor: number, position: number, length: number): void {
    const { counts, queue } = this;
    const made = counts[0];
    if (((made - Atomics.load(counts, 1)) | 0) >= QUEUE) return;
    const at = 3 * (made & (QUEUE - 1));
    queue[at] = descriptor;
    queue[at + 1] = position;
    queue[at + 2] = length;
    Atomics.store(counts, 0, made + 1);
    Atomics.notify(counts, 0);
  }

  close(): void {
    void this.worker.terminate();
  }
}
