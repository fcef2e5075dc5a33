import { describeShard } from "../../parallel/shards.js";
import type { TensorDict } from "../../tensordict/tensordict.js";
import type { CollectionPlan, Transport, Weights } from "../contract.js";
import { digestBehind } from "./fingerprints.js";
import { JobQueue, type JobQueueOptions } from "./job-queue.js";
import { modulesOf } from "./names.js";
import { COLLECT, type OrderNote, PLAN, pack, packPosting, unpack, weightsName } from "./packing.js";

/** Has orders run by whichever `lockstep worker` on a Redis takes them. */
export async function openQueueTransport(
  plan: CollectionPlan,
  options: Omit<JobQueueOptions, "needs">,
): Promise<Transport> {
  const { env, policy } = plan;
  const digest = env.entry === null ? "" : await digestBehind(env.entry);
  const needs = [...modulesOf(env), ...(policy.kind === "factory" ? [policy.module] : [])];
  const queue = await JobQueue.open({ ...options, needs });
  try {
    queue.share(PLAN, packPosting({ plan, workerTimeout: options.workerTimeout, digest }, queue.names));
  } catch (error) {
    await queue.close();
    throw error;
  }
  return new QueueTransport(queue, plan);
}

class QueueTransport implements Transport {
  readonly keepsState = false;
  /** For each version in Redis, the jobs under way that use it. */
  private readonly users = new Map<number, number>();
  private latest?: number;

  constructor(
    private readonly queue: JobQueue,
    private readonly plan: CollectionPlan,
  ) {}

  run(shard: number, order: TensorDict, { version, values }: Weights): ReturnType<Transport["run"]> {
    if (!this.users.has(version)) this.queue.share(weightsName(version), pack(values));
    const label = `Shard ${shard} (${describeShard(this.plan.shards[shard])})`;
    const { sent, result } = this.queue.run(COLLECT, pack(order, { shard, version } satisfies OrderNote), { label });
    this.latest = version;
    this.count(version, 1);
    return { sent, delivery: result.finally(() => this.count(version, -1)).then(unpack) };
  }

  close(): Promise<void> {
    return this.queue.close();
  }

  private count(version: number, change: number): void {
    this.users.set(version, (this.users.get(version) ?? 0) + change);
    for (const [old, jobs] of this.users) {
      if (jobs > 0 || old === this.latest) continue;
      this.users.delete(old);
      this.queue.unshare(weightsName(old));
    }
  }
}
