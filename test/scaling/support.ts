import { fileURLToPath } from "node:url";
import type { Env, TensorDict } from "lockstep-rl";
import { type ParallelCollectorOptions, ParallelCollector } from "lockstep-rl/node";
import { onTestFinished, vi } from "vitest";
import { decodeSafetensors, encodeSafetensors } from "../../src/tensordict/index.js";
import type { CollectionPlan, Transport, Weights } from "../../src/scaling/contract.js";
import type { PolicySource } from "../../src/scaling/policy.js";
import { ShardRunner } from "../../src/scaling/shard-runner.js";
import { ThreadTransport } from "../../src/scaling/thread-transport.js";

export const gameAt = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export async function onThreads(
  env: Env,
  policy: PolicySource,
  options: ParallelCollectorOptions,
): Promise<ParallelCollector> {
  const collector = await ParallelCollector.create(env, policy, options);
  onTestFinished(() => collector.shutdown());
  return collector;
}

export interface Call {
  readonly shard: number;
  readonly order: TensorDict;
  readonly weights: Weights;
  readonly delivery: TensorDict;
}

const throughBytes = (td: TensorDict): TensorDict => decodeSafetensors(encodeSafetensors(td));

/** A collector whose runners are in this thread, which costs nothing to start. `turns` delays a shard's deliveries. */
export async function inThisThread(
  env: Env,
  policy: PolicySource,
  options: ParallelCollectorOptions,
  { keepsState = true, turns = [] }: { keepsState?: boolean; turns?: (number | undefined)[] } = {},
): Promise<{ collector: ParallelCollector; calls: Call[]; runners: ShardRunner[] }> {
  const calls: Call[] = [];
  const runners: ShardRunner[] = [];
  const open = async (given: CollectionPlan): Promise<Transport> => {
    const plan = { ...given, options: JSON.parse(JSON.stringify(given.options)) as object };
    for (const shard of plan.shards.keys()) runners.push(await ShardRunner.create(plan, shard, { keepsState }));
    const deliver = async (shard: number, order: TensorDict, weights: Weights): Promise<TensorDict> => {
      const delivery = runners[shard].run(throughBytes(order), weights);
      calls.push({ shard, order, weights, delivery });
      for (let turn = 0; turn < (turns[shard] ?? 0); turn++) await new Promise(setImmediate);
      return throughBytes(delivery);
    };
    return {
      keepsState,
      run: (shard, order, weights) => ({ sent: Promise.resolve(), delivery: deliver(shard, order, weights) }),
      close() {
        for (const runner of runners) runner.close();
        return Promise.resolve();
      },
    };
  };
  vi.spyOn(ThreadTransport, "open").mockImplementationOnce(open);
  return { collector: await onThreads(env, policy, options), calls, runners };
}
