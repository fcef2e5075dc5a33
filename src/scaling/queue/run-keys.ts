import type { Redis } from "ioredis";
import type { Fault } from "../../parallel/protocol.js";
import { type Answer, SELF, answerChannel, storable } from "./wire.js";

export const PREFIX = "lockstep";
/** The seconds for which a key outlasts its learner. */
export const LIFETIME = 600;

const QUEUE_KEYS = ["active", "wait", "id", "stalled", "meta", "events", "marker"];

/** The first result counts, and only while the learner waits for one. */
const DELIVER = `
if redis.call("EXISTS", KEYS[1]) == 0 or redis.call("EXISTS", KEYS[2]) == 1 then return end
redis.call("HSET", KEYS[2], "worker", ARGV[1], ARGV[2], ARGV[3])
redis.call("EXPIRE", KEYS[2], ${LIFETIME})
redis.call("PUBLISH", ARGV[4], ARGV[5])`;

/** The keys of one run: those of its BullMQ queue, and those that hold its bytes. */
export class RunKeys {
  constructor(
    private readonly client: Redis,
    readonly run: string,
  ) {}

  /** A key of BullMQ's, such as a job's. */
  own(name: string): string {
    return `${PREFIX}:${this.run}:${name}`;
  }

  payload(job: string): string {
    return this.own(`payload:${job}`);
  }

  result(job: string): string {
    return this.own(`result:${job}`);
  }

  shared(name: string): string {
    return this.own(`shared:${name}`);
  }

  async deliver(job: string, outcome: Uint8Array | Fault): Promise<void> {
    const field =
      outcome instanceof Uint8Array ? ["bytes", storable("A result", outcome)] : ["fault", JSON.stringify(outcome)];
    const news = [answerChannel(this.run), JSON.stringify({ type: "done", job } satisfies Answer)];
    await this.client.eval(DELIVER, 2, this.payload(job), this.result(job), SELF, ...field, ...news);
  }

  /** BullMQ makes keys that never expire, and makes them anew whenever a list has been empty. */
  async renew(more: readonly string[] = []): Promise<void> {
    const keys = [...QUEUE_KEYS.map((name) => this.own(name)), ...more];
    await this.client.pipeline(keys.map((key) => ["expire", key, LIFETIME])).exec();
  }

  async removeAll(): Promise<void> {
    for await (const keys of this.client.scanStream({ match: this.own("*"), count: 1000 }) as AsyncIterable<string[]>) {
      if (keys.length > 0) await this.client.unlink(keys);
    }
  }
}
