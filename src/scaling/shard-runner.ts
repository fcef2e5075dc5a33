import { Gatherer } from "../collectors/gatherer.js";
import type { Env } from "../envs/env.js";
import { makeShard } from "../registry/make.js";
import { flattenSources, transformMaker } from "../registry/transforms.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { TransformedEnv } from "../transforms/transformed-env.js";
import type { CollectionPlan, Weights } from "./contract.js";
import { type Order, type RunnerSettings, readOrder, readSettings, trySaving, writeDelivery } from "./orders.js";
import { type Replica, createReplica } from "./policy.js";

export interface ShardRunnerOptions {
  /** If false, a delivery depends on its order and weights alone, so that any runner may take any order, or take it again. */
  keepsState: boolean;
  /** Cuts a batch short, for a caller that is about to close the runner. */
  signal?: AbortSignal;
}

/** One shard's environment, transforms and policy, which turn orders into deliveries. */
export class ShardRunner {
  private readonly gatherer: Gatherer;
  private weightsVersion?: number;

  static async create(plan: CollectionPlan, shard: number, options: ShardRunnerOptions): Promise<ShardRunner> {
    const settings = readSettings(plan.options);
    const { nesting, workerTimeout } = settings;
    const makers = await Promise.all(flattenSources(plan.env.transforms).map(transformMaker));
    let env = await makeShard({ ...plan.env, transforms: [] }, plan.shards[shard], { workerTimeout });
    let replica: Replica | undefined;
    try {
      for (const count of nesting) {
        const transforms = makers.splice(0, count).map((create) => create());
        env = new TransformedEnv(env, transforms);
      }
      replica = await createReplica(plan.policy, env);
      return new ShardRunner(env, replica, settings, options);
    } catch (error) {
      replica?.dispose();
      env.close();
      throw error;
    }
  }

  private constructor(
    private readonly env: Env,
    private readonly replica: Replica,
    private readonly settings: RunnerSettings,
    private readonly options: ShardRunnerOptions,
  ) {
    this.gatherer = new Gatherer(env.id, env, replica.policy, { ...settings, reuseBatch: false });
  }

  /** The delivery shares no memory with the runner, so its buffers may be transferred. */
  run(message: TensorDict, weights: Weights): TensorDict {
    const { gatherer } = this;
    const order = readOrder(message);
    this.adopt(weights);
    this.prepare(order);
    const ends: number[] = (gatherer.book.log = []);
    let batch = gatherer.gather(this.settings.steps, order.atRandom, this.options.signal);
    if (batch.device !== "private") batch = batch.clone("private");
    const saved = trySaving(gatherer);
    if (!saved.state && !this.options.keepsState) gatherer.abandon(batch);
    return writeDelivery({ batch, ends, ids: gatherer.book.ids.clone(), saved });
  }

  close(): void {
    try {
      this.replica.dispose();
    } finally {
      this.env.close();
    }
  }

  private adopt({ version, values }: Weights): void {
    if (version === this.weightsVersion) return;
    this.weightsVersion = undefined;
    if (values.leaves().length > 0) this.replica.setWeights(values);
    this.weightsVersion = version;
  }

  private prepare({ state, params, resets, seed, ids, policyVersion }: Order): void {
    const { gatherer, env } = this;
    if (state) gatherer.restore(state);
    env.setParams(params);
    if (state || this.options.keepsState) {
      for (const reset of resets) gatherer.reset(reset);
    } else {
      gatherer.reset({ seed });
      gatherer.book.ids.data.set(ids?.data ?? env.core.all.map((copy) => env.core.firstCopy + copy));
    }
    gatherer.version.rows.data.fill(policyVersion);
  }
}
