import { randomBytes } from "node:crypto";
import type { Queue } from "bullmq";
import { InputError, LockstepError } from "../../checks/errors.js";
import { DEFAULT_WORKER_TIMEOUT } from "../../parallel/options.js";
import { errorOf } from "../../parallel/protocol.js";
import { describeBuild } from "./fingerprints.js";
import { Link, ignore, within } from "./link.js";
import { type ModuleNames, nameModules } from "./names.js";
import { Roll } from "./roll.js";
import { LIFETIME, PREFIX, RunKeys } from "./run-keys.js";
import * as wire from "./wire.js";

/** The milliseconds between roll calls. No job waits for one, unless something was lost. */
const PULSE = 500;
const MOST_PUTS = 10;
const CLOSING_MILLISECONDS = 2000;

export interface JobQueueOptions {
  readonly redis: string;
  /** The seconds for which Redis may be away, or jobs may wait with no worker that can run them. By default 60. */
  readonly workerTimeout?: number;
  /** Closes the queue. Its jobs are rejected with the signal's reason. */
  readonly signal?: AbortSignal;
  /** The files and packages that jobs name, as `modulesOf` gives them. Only workers that have the same take part. */
  readonly needs?: readonly string[];
}

export interface JobOptions {
  /** Opens the job's errors, before the worker's name. */
  readonly label?: string;
}

interface Job extends JobOptions {
  readonly kind: string;
  readonly payload: Buffer;
  readonly resolve: (bytes: Uint8Array) => void;
  readonly reject: (error: unknown) => void;
  puts: number;
  /** Whether it has been in Redis since the last pulse. */
  isOld?: boolean;
}

/** A learner's end of a run: a BullMQ queue of its own. It holds each job until its result is in, so Redis may forget. */
export class JobQueue {
  private readonly keys: RunKeys;
  private readonly queue: Queue;
  private readonly jobs = new Map<string, Job>();
  private readonly shared = new Map<string, Buffer>();
  private readonly roll = new Roll();
  private readonly timer: NodeJS.Timeout;
  private count = 0;
  private pulses = 0;
  private isChecking = false;
  private ending?: { readonly error: unknown; readonly done: Promise<void> };

  private constructor(
    private readonly link: Link,
    private readonly options: JobQueueOptions,
    private readonly rollCall: object,
    /** Gives the names under which workers know the `needs`. */
    readonly names: ModuleNames,
  ) {
    this.keys = new RunKeys(link.client, randomBytes(12).toString("hex"));
    this.queue = new link.peers.bullmq.Queue(this.keys.run, {
      connection: link.client,
      prefix: PREFIX,
      streams: { events: { maxLen: 10 } },
      defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
    }).on("error", ignore);
    link.onFailure = (error) => void this.end(error);
    link.listener.on("message", (_, json) => this.hear(json));
    options.signal?.addEventListener("abort", this.abort);
    this.timer = setInterval(() => this.pulse(), PULSE).unref();
  }

  /** Rejects within 5 s if Redis is out of reach. It does not wait for workers. */
  static async open(options: JobQueueOptions): Promise<JobQueue> {
    const { redis, workerTimeout = DEFAULT_WORKER_TIMEOUT, signal } = options;
    const { needs, names } = await nameModules(options.needs ?? []);
    const rollCall = { type: "roll", learner: wire.SELF, build: await describeBuild(), needs };
    const link = await Link.open({ redis, patience: workerTimeout, pulse: PULSE, signal });
    const queue = new JobQueue(link, options, rollCall, names);
    try {
      const listening = link.listener.subscribe(wire.answerChannel(queue.keys.run));
      await link.promptly(Promise.all([listening, queue.queue.waitUntilReady()]), signal);
      await link.promptly(Promise.all([queue.call(rollCall), queue.keys.renew()]), signal);
    } catch (error) {
      await queue.close();
      throw error;
    }
    return queue;
  }

  /** Stores bytes that many jobs need, once. A handler gets them with `fetch(name)`. */
  share(name: string, bytes: Uint8Array): void {
    const value = wire.storable(`"${name}"`, bytes);
    this.shared.set(name, value);
    if (!this.ending) this.link.client.set(this.keys.shared(name), value, "EX", LIFETIME).catch(this.fail);
  }

  unshare(name: string): void {
    if (this.shared.delete(name) && !this.ending) this.link.client.unlink(this.keys.shared(name)).catch(ignore);
  }

  /** Has a worker's handler for `kind` run the payload, perhaps more than once. `sent` never rejects. */
  run(kind: string, bytes: Uint8Array, options?: JobOptions): { sent: Promise<void>; result: Promise<Uint8Array> } {
    const [id, payload] = [`job-${this.count++}`, wire.storable("A job", bytes)];
    let put = Promise.resolve();
    const result = new Promise<Uint8Array>((resolve, reject) => {
      const job: Job = { ...options, kind, payload, resolve, reject, puts: 0 };
      if (this.ending) {
        job.reject(this.ending.error);
        return;
      }
      this.jobs.set(id, job);
      this.timer.ref();
      put = this.put(id, job).catch(this.fail);
    });
    return { sent: Promise.race([put, result.then(ignore, ignore)]), result };
  }

  /** Rejects the jobs under way, stops them on the workers and removes the run's keys, all within 2 s. */
  close(): Promise<void> {
    return this.end(new InputError("The queue has been closed."));
  }

  private readonly abort = (): void => void this.end(this.options.signal?.reason);
  private readonly fail = (error: unknown): void => void this.end(this.link.explain(error));

  private async put(id: string, job: Job): Promise<void> {
    job.puts++;
    job.isOld = false;
    // One connection keeps the order, so the payload is there before the job.
    await Promise.all([
      this.link.client.set(this.keys.payload(id), job.payload, "EX", LIFETIME),
      this.queue.add(job.kind, { format: wire.FORMAT_VERSION }, { jobId: id }),
    ]);
    if (!this.ending) this.keys.renew([this.keys.own(id)]).catch(ignore);
  }

  private call(message: object): Promise<unknown> {
    const json = JSON.stringify({ format: wire.FORMAT_VERSION, run: this.keys.run, ...message });
    return this.link.client.publish(wire.callChannel(this.link.database), json);
  }

  private hear(json: string): void {
    const answer = wire.readMessage(wire.answerSchema, json);
    if (answer?.type === "done") this.take(answer.job).catch(this.fail);
    else if (answer) this.roll.note(answer);
  }

  private async take(id: string): Promise<void> {
    const { keys, link } = this;
    const [worker, bytes, fault] = await link.client.hmgetBuffer(keys.result(id), "worker", "bytes", "fault");
    const job = this.jobs.get(id);
    if (!worker || !job) return;
    this.jobs.delete(id);
    if (this.jobs.size === 0) this.timer.unref();
    link.client.unlink(keys.payload(id), keys.result(id)).catch(ignore);
    // Another worker may be at it too.
    if (job.isOld === true || job.puts > 1) this.call({ type: "drop", job: id }).catch(ignore);
    if (bytes) {
      job.resolve(bytes);
      return;
    }
    const who = `${job.label ?? "A job"} on ${wire.tame(worker.toString())}`;
    job.reject(
      errorOf(who, wire.readMessage(wire.faultSchema, String(fault)) ?? { message: "its answer is damaged." }),
    );
  }

  private pulse(): void {
    const { workerTimeout = DEFAULT_WORKER_TIMEOUT } = this.options;
    if (this.isChecking || this.link.client.status !== "ready") return;
    if (this.roll.countSilence(this.jobs.size > 0) * PULSE > 1000 * workerTimeout) {
      this.fail(this.roll.absence(this.link.name, workerTimeout));
      return;
    }
    this.isChecking = true;
    Promise.all([this.call(this.rollCall), this.renew(), this.check()])
      .catch(this.fail)
      .finally(() => (this.isChecking = false));
  }

  private renew(): Promise<void> {
    const { keys } = this;
    if (++this.pulses % 60 > 0) return keys.renew();
    const ofJobs = [...this.jobs.keys()].flatMap((id) => [keys.own(id), keys.payload(id)]);
    return keys.renew([...ofJobs, ...Array.from(this.shared.keys(), (name) => keys.shared(name))]);
  }

  /** Takes results whose news was lost, and puts back what Redis has forgotten. */
  private async check(): Promise<void> {
    const { keys, link } = this;
    const old = [...this.jobs].filter(([, job]) => job.isOld);
    for (const job of this.jobs.values()) job.isOld = true;
    // A job goes only after its result has come, so it is asked for first.
    const states = await Promise.all(
      old.map(([id]) => Promise.all([link.client.exists(keys.own(id)), link.client.exists(keys.result(id))])),
    );
    await Promise.all(old.filter((_, k) => states[k][1]).map(([id]) => this.take(id)));
    const lost = old.filter(([id], k) => !states[k][0] && !states[k][1] && this.jobs.has(id));
    if (lost.length === 0) return;
    if (lost.some(([, job]) => job.puts >= MOST_PUTS)) {
      throw new LockstepError(
        `Redis at ${link.name} has lost a job ${MOST_PUTS} times. Set its maxmemory-policy to noeviction.`,
      );
    }
    for (const [name, bytes] of [...this.shared]) {
      if (!(await link.client.exists(keys.shared(name))) && this.shared.has(name)) this.share(name, bytes);
    }
    await Promise.all(lost.filter(([id]) => this.jobs.has(id)).map(([id, job]) => this.put(id, job)));
  }

  private end(error: unknown): Promise<void> {
    this.ending ??= { error, done: this.tidy() };
    for (const job of this.jobs.values()) job.reject(this.ending.error);
    this.jobs.clear();
    return this.ending.done;
  }

  private async tidy(): Promise<void> {
    clearInterval(this.timer);
    this.options.signal?.removeEventListener("abort", this.abort);
    if (this.link.client.status === "ready") {
      const leaving = this.call({ type: "end" }).then(() => this.keys.removeAll());
      await within(CLOSING_MILLISECONDS, leaving.catch(ignore));
    }
    this.queue.close().catch(ignore);
    this.link.close();
  }
}
