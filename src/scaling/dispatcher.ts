import { InputError } from "../checks/errors.js";
import type { Gatherer } from "../collectors/gatherer.js";
import type { Transport } from "./contract.js";
import type { Ledger } from "./ledger.js";
import { type ParallelSettings, WHERE } from "./options.js";
import { type Delivery, readDelivery } from "./orders.js";
import { Wakeup } from "./wakeup.js";
import type { WeightSource } from "./weight-source.js";

/** An order that is under way, or whose delivery waits. */
interface Job {
  readonly atRandom: boolean;
  isVoid: boolean;
  delivery?: Delivery;
}

interface Lane {
  readonly shard: number;
  job?: Job;
}

export interface DispatcherParts {
  readonly transport: Transport;
  readonly ledger: Ledger;
  readonly weights: WeightSource;
  readonly template: Gatherer;
  readonly settings: ParallelSettings;
}

/** Keeps at most one order under way for each shard, and picks the deliveries that make the next batch. */
export class Dispatcher {
  /** Why it has stopped for good. After one shard's fault, no other may go on alone. */
  end?: { readonly reason: unknown };
  /** The lane whose latest order is the oldest comes first, so that none starves. */
  private lanes: Lane[];
  private readonly wakeup = new Wakeup();
  private unsent = 0;
  private closing?: Promise<void>;

  constructor(private readonly parts: DispatcherParts) {
    this.lanes = Array.from({ length: parts.settings.workers }, (_, shard) => ({ shard }));
  }

  /** Gives `use` the deliveries of the next batch in the very turn in which they enter the ledger. */
  async next<T>(use: (deliveries: Delivery[]) => T): Promise<T> {
    const { settings, template } = this.parts;
    let lanes: Lane[] | undefined;
    for (;;) {
      this.check();
      this.fill(Math.max(settings.totalFrames, template.frames + settings.framesPerBatch));
      this.check();
      if ((lanes = this.ready())) break;
      await this.wakeup.next();
    }
    const deliveries = lanes.flatMap((lane) => this.take(lane));
    if (settings.mode === "async") this.fill(settings.totalFrames);
    const result = use(deliveries);
    // The caller may now hold the event loop for a whole update.
    while (this.unsent > 0 && !this.end) await this.wakeup.next();
    return result;
  }

  /** The deliveries of the next batch. The thread sleeps until they come. */
  nextBlocking(): Delivery[] {
    const { transport, ledger, weights, settings, template } = this.parts;
    if (settings.mode === "async" || !transport.runAll)
      throw new InputError(`${WHERE}: a plain "for" works only in sync mode on threads. Write "for await".`);
    const atRandom = template.frames < settings.initRandomFrames;
    try {
      const orders = this.lanes.map((_, shard) => ledger.order(shard, atRandom, transport.keepsState));
      const deliveries = transport.runAll(orders, weights.latest()).map(readDelivery);
      deliveries.forEach((delivery, shard) => ledger.enter(shard, delivery));
      return deliveries;
    } catch (error) {
      this.fail(error);
      throw error;
    }
  }

  /** Drops the batches that wait, and those under way when they come. */
  discard(): void {
    for (const lane of this.lanes) {
      if (lane.job?.delivery) lane.job = undefined;
      if (lane.job) lane.job.isVoid = true;
    }
    this.wakeup.wake();
  }

  /** Throws the reason for which it has stopped, if it has. */
  check(): void {
    if (this.end) throw this.end.reason;
  }

  /** Closes the transport. It rejects only if that fails, and this is the first reason to stop. */
  stop(reason: unknown): Promise<void> {
    if (this.closing) return this.closing;
    this.end = { reason };
    this.discard();
    const closed = this.parts.transport.close();
    this.closing = closed.catch(() => undefined);
    return closed;
  }

  readonly fail = (reason: unknown): void => void this.stop(reason).catch(() => undefined);

  /** Gives idle shards orders, as long as the frames handed out and ordered stay within `limit`. */
  private fill(limit: number): void {
    const { settings, template } = this.parts;
    const { mode, framesPerBatch, initRandomFrames } = settings;
    const idle = this.lanes.filter(({ job }) => !job);
    const live = this.lanes.filter(({ job }) => job && !job.isVoid).length;
    const stride = mode === "async" ? framesPerBatch : 0;
    let frames = template.frames + live * stride;
    if (idle.length === 0 || frames >= limit) return;
    try {
      const { transport, ledger } = this.parts;
      const weights = this.parts.weights.latest();
      for (const lane of idle) {
        if (frames >= limit) return;
        const job = { atRandom: frames < initRandomFrames, isVoid: false };
        const order = ledger.order(lane.shard, job.atRandom, transport.keepsState);
        this.follow(lane, job, transport.run(lane.shard, order, weights));
        frames += stride;
      }
    } catch (error) {
      this.fail(error);
    }
  }

  private follow(lane: Lane, job: Job, { sent, delivery }: ReturnType<Transport["run"]>): void {
    lane.job = job;
    this.lanes = [...this.lanes.filter((other) => other !== lane), lane];
    this.unsent++;
    sent.then(() => {
      this.unsent--;
      this.wakeup.wake();
    }, this.fail);
    delivery
      .then((message) => {
        if (job.isVoid) lane.job = undefined;
        else job.delivery = readDelivery(message);
        this.wakeup.wake();
      })
      .catch(this.fail);
  }

  /** The lanes whose deliveries make the next batch, once they have come. */
  private ready(): Lane[] | undefined {
    const { settings, template } = this.parts;
    if (settings.mode === "sync")
      return this.lanes.every(({ job }) => job?.delivery)
        ? this.lanes.toSorted((a, b) => a.shard - b.shard)
        : undefined;
    // Random batches go first, so that the count of frames tells which they are.
    const atRandom = template.frames < settings.initRandomFrames;
    const lane = this.lanes.find(({ job }) => job?.delivery && job.atRandom === atRandom);
    return lane && [lane];
  }

  private take(lane: Lane): Delivery[] {
    const delivery = lane.job?.delivery;
    lane.job = undefined;
    if (delivery) this.parts.ledger.enter(lane.shard, delivery);
    return delivery ? [delivery] : [];
  }
}
