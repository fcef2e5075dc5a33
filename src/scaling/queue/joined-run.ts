import type { Job, Worker } from "bullmq";
import { InputError } from "../../checks/errors.js";
import { show } from "../../checks/words.js";
import { type Fault, faultOf } from "../../parallel/protocol.js";
import { type Link, ignore, within } from "./link.js";
import type { ModuleNames } from "./names.js";
import { PREFIX, RunKeys } from "./run-keys.js";
import type { Slots } from "./slots.js";
import { FORMAT_VERSION, storable, tame } from "./wire.js";

/** A job whose lock has run out is run again after at most two checks: within 5 s of its worker's death. */
const STALLING = { lockDuration: 3000, lockRenewTime: 1000, stalledInterval: 1000, maxStalledCount: 3 };
/** How long a job waits here for another run's to end, and how long a slot is then kept for its run. */
const SLOT_MILLISECONDS = { wait: 1000, kept: 200 };
const LEAVING_MILLISECONDS = 1000;

export interface JobContext {
  /** Turns the names in a job into this worker's own modules, and refuses all others. */
  readonly allowed: ModuleNames;
  /** Aborted when the result is no longer wanted, or the worker stops. The handler must then end promptly. */
  readonly signal: AbortSignal;
  /** The same for all jobs of a run, and aborted when the worker leaves it. */
  readonly run: AbortSignal;
  /** What the learner has shared under this name. A handler must let its errors pass. */
  fetch(name: string): Promise<Uint8Array>;
}

/** Runs one kind of job. It must leave the event loop free, as that renews the job's lock. What it throws is final. */
export type Handler = (payload: Uint8Array, context: JobContext) => Promise<Uint8Array>;

export interface Workshop {
  readonly link: Link;
  readonly handlers: Readonly<Record<string, Handler>>;
  readonly concurrency: number;
  readonly slots: Slots;
  readonly log: (line: string) => void;
}

/** Redis has lost a key. The job ends with no result, which makes the learner put all back. */
class Forgotten extends Error {}

/** A worker's part in one run. */
export class JoinedRun {
  readonly keys: RunKeys;
  private readonly worker: Worker;
  private readonly left = new AbortController();
  private readonly active = new Map<AbortController, { job: Job; done: Promise<unknown> }>();
  private readonly keptSlots: NodeJS.Timeout[] = [];

  constructor(
    private readonly shop: Workshop,
    run: string,
    private readonly allowed: ModuleNames,
  ) {
    const { link, concurrency } = shop;
    this.keys = new RunKeys(link.client, run);
    const options = { connection: link.client, prefix: PREFIX, concurrency, drainDelay: 2, runRetryDelay: 500 };
    this.worker = new link.peers.bullmq.Worker(run, (job: Job) => this.process(job), { ...options, ...STALLING });
    this.worker.on("error", ignore).on("drained", () => void this.keys.renew().catch(ignore));
    this.worker.on("failed", (job, error) => {
      const message = error.message.includes("stalled")
        ? `${STALLING.maxStalledCount + 1} workers in turn died or lost Redis while they ran it. Look at their output and their memory.`
        : link.explain(error).message;
      if (job?.id !== undefined) this.keys.deliver(job.id, { message }).catch(ignore);
    });
  }

  get isBusy(): boolean {
    return this.active.size > 0;
  }

  drop(id: string | undefined): void {
    for (const [controller, { job }] of this.active) if (job.id === id) controller.abort();
  }

  /** Stops its jobs. Unless the run is over, they go back to the queue at once. */
  async leave(isOver: boolean): Promise<void> {
    const active = [...this.active];
    const closing = this.worker.close(true);
    this.left.abort();
    const returns = isOver ? [] : active.map(([, { job }]) => job.moveToWait(job.token));
    for (const [controller] of active) controller.abort();
    await within(
      LEAVING_MILLISECONDS,
      Promise.allSettled([closing, ...returns, ...active.map(([, { done }]) => done)]),
    );
    await within(LEAVING_MILLISECONDS, (isOver ? this.keys.removeAll() : this.keys.renew()).catch(ignore));
  }

  private async process(job: Job): Promise<void> {
    const controller = new AbortController();
    const done = this.inTurn(job, controller.signal);
    this.active.set(controller, { job, done });
    try {
      await done;
    } finally {
      this.active.delete(controller);
    }
    // BullMQ must not count a job that was cut short as done.
    if (this.left.signal.aborted) throw new this.shop.link.peers.bullmq.WaitingError();
  }

  private async inTurn(job: Job, signal: AbortSignal): Promise<void> {
    await this.takeSlot(job);
    try {
      const outcome = await this.outcomeOf(job, signal);
      if (outcome) await this.keys.deliver(String(job.id), outcome);
    } finally {
      this.shop.slots.give();
    }
  }

  /** If other runs keep this worker busy, the job goes back for others to take, and the run waits here for its turn. */
  private async takeSlot(job: Job): Promise<void> {
    const { slots, link } = this.shop;
    const kept = this.keptSlots.shift();
    clearTimeout(kept);
    if (kept) return;
    const slot = slots.take();
    if (await within(SLOT_MILLISECONDS.wait, slot, this.left.signal)) return;
    await this.worker.pause(true);
    if (!this.left.signal.aborted) await job.moveToWait(job.token).catch(ignore);
    void slot.then(() => {
      if (this.left.signal.aborted) {
        slots.give();
        return;
      }
      const timer = setTimeout(() => {
        this.keptSlots.shift();
        slots.give();
      }, SLOT_MILLISECONDS.kept);
      this.keptSlots.push(timer);
      return this.worker.resume();
    });
    throw new link.peers.bullmq.WaitingError();
  }

  private async outcomeOf({ id, name, data }: Job, signal: AbortSignal): Promise<Uint8Array | Fault | undefined> {
    const { handlers, log } = this.shop;
    const { keys, allowed, left } = this;
    try {
      if ((data as { format?: unknown }).format !== FORMAT_VERSION || !Object.hasOwn(handlers, name)) {
        throw new InputError(`it cannot run this job of the kind ${show(name)}. Install the same lockstep-rl on both.`);
      }
      const [payload] = await Promise.all([this.read(keys.payload(String(id))), keys.renew()]);
      left.signal.throwIfAborted();
      signal.throwIfAborted();
      const fetch = (shared: string): Promise<Uint8Array> => this.read(keys.shared(shared));
      const result = await handlers[name](payload, { allowed, signal, run: left.signal, fetch });
      return signal.aborted ? undefined : storable("The result", result);
    } catch (error) {
      if (signal.aborted || left.signal.aborted || error instanceof Forgotten) return undefined;
      const fault = faultOf(error);
      log(`A job failed: ${tame(fault.message)}`);
      return fault;
    }
  }

  private async read(key: string): Promise<Uint8Array> {
    const { link } = this.shop;
    const bytes = await link.client.getBuffer(key).catch((error: unknown) => Promise.reject(link.explain(error)));
    if (!bytes) throw new Forgotten();
    return bytes;
  }
}
