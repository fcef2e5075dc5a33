// The program of each thread in which `lockstep worker` collects. A thread serves one run.
import { InputError } from "../../checks/errors.js";
import { moving, serve } from "../../parallel/serve.js";
import type { CollectionPlan, Weights } from "../contract.js";
import { readSettings } from "../orders.js";
import { ShardRunner } from "../shard-runner.js";
import type { ThreadMethods } from "./collect-handler.js";
import { digestBehind } from "./fingerprints.js";
import { pack, unpack } from "./packing.js";
import { MOST_BYTES } from "./wire.js";

const MOST_RUNNERS = 16;
/** Every frame has a reward, end flags and a trajectory id. */
const LEAST_FRAME_BYTES = 8;

/** By shard, the one that was used last at the end. */
const runners = new Map<number, ShardRunner>();
let plan: CollectionPlan | undefined;
let weights: Weights | undefined;

async function runnerFor(shard: number): Promise<ShardRunner> {
  if (!plan || shard >= plan.shards.length) throw new InputError(`the plan has no shard ${shard}.`);
  const frames = plan.shards[shard].numEnvs * readSettings(plan.options).steps;
  if (frames * LEAST_FRAME_BYTES > MOST_BYTES) {
    throw new InputError(
      `a job of ${frames} frames cannot fit in Redis's 512 MiB. Use more workers or smaller batches.`,
    );
  }
  const runner = runners.get(shard) ?? (await ShardRunner.create(plan, shard, { keepsState: false }));
  runners.delete(shard);
  runners.set(shard, runner);
  for (const [oldest, spare] of runners) {
    if (runners.size <= MOST_RUNNERS) break;
    runners.delete(oldest);
    spare.close();
  }
  return runner;
}

await serve<ThreadMethods>({
  async open(posting, shard) {
    plan = posting.plan;
    if ((await digestBehind(plan.env.entry ?? "")) !== posting.digest) {
      throw new InputError(
        `the file that ${plan.env.id} is registered with differs from the learner's. Copy that one.`,
      );
    }
    await runnerFor(shard);
  },
  async run(shard, order, fresh) {
    if (fresh) weights = { version: fresh.version, values: unpack(fresh.bytes) };
    if (!weights) throw new Error("The thread has no weights.");
    const bytes = pack((await runnerFor(shard)).run(unpack(order), weights));
    return moving(bytes, [bytes.buffer]);
  },
  close() {
    for (const runner of runners.values()) runner.close();
  },
});
