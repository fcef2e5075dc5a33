import type { NetworkPolicy } from "../agents/network-policy.js";
import type { TrainedPolicy } from "../agents/trained-policy.js";
import { InputError } from "../checks/errors.js";
import { Collector } from "../collectors/collector.js";
import type { Env } from "../envs/env.js";
import { type EnvSource, make, recipeFor } from "../registry/make.js";
import { isPython } from "../registry/sources.js";
import { isMonitor, storeTransform } from "../registry/transforms.js";
import { ParallelCollector } from "../scaling/parallel-collector.js";
import { checkIndependent } from "../scaling/plan.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { isMultiAgent } from "./algorithms.js";
import { localThreads } from "./placement.js";
import type { Settings } from "./settings.js";

/** Shards are sent the weights for every batch. With fewer steps in one, a wait at each step costs less than that. */
const FEWEST_STEPS_FOR_SHARDS = 32;

export type RunCollector = Collector | ParallelCollector;

/** A run's environment. If `isTemplate`, it never steps: the shards of a `ParallelCollector` start from it. */
export interface RunEnv {
  readonly env: Env;
  readonly isTemplate: boolean;
}

/** Makes a run's environment, with workers of its own where those serve better than shards. The data are the same. */
export async function makeRunEnv(source: EnvSource, settings: Settings): Promise<RunEnv> {
  const { placement, env: options } = settings;
  const needsShards = placement.mode === "async" || placement.redis !== undefined;
  const staysHere = isMultiAgent(settings.algo) ? settings.algo : isPython(source) && 'a "py:" environment';
  if (needsShards && staysHere)
    throw new InputError(`train: ${staysHere} runs neither in async mode nor over Redis. Use "workers" alone.`);
  if (needsShards || (placement.workers && !staysHere && (await suitsShards(source, settings)))) {
    const env = await make(source, { ...options, workerTimeout: placement.workerTimeout });
    if (needsShards || isIndependent(env)) return { env, isTemplate: true };
    env.close();
  }
  return { env: await make(source, { ...options, ...localThreads(placement) }), isTemplate: false };
}

async function suitsShards(source: EnvSource, { framesPerBatch, env, agent, dataset }: Settings): Promise<boolean> {
  if (dataset !== undefined || framesPerBatch / env.numEnvs < FEWEST_STEPS_FOR_SHARDS) return false;
  // A model may have layers whose classes only this thread has registered.
  if (agent.actor !== undefined || agent.model !== undefined) return false;
  const { transforms } = await recipeFor(source, env);
  return !transforms.some((transform) => isMonitor(transform) || storeTransform(transform).isCode);
}

/** Only a transform that is installed shows whether its copies share state. */
function isIndependent(env: Env): boolean {
  try {
    checkIndependent(env);
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** @param signal - Ends any wait for shards, whose batch under way is then dropped whole. It never cuts a batch short. */
export async function createCollector(
  { env, isTemplate }: RunEnv,
  policy: TrainedPolicy,
  { framesPerBatch, steps, placement }: Settings,
  signal?: AbortSignal,
): Promise<RunCollector> {
  const options = { framesPerBatch, totalFrames: steps, reuseBatch: true };
  if (!isTemplate) return new Collector(env, policy, options);
  const { mode, redis, workers = 1, workerTimeout } = placement;
  return ParallelCollector.create(env, policy as NetworkPolicy, {
    ...options,
    mode,
    redis,
    workers,
    workerTimeout,
    signal,
  });
}

/** How many updates old the policy that collected a batch is, on average. */
export function policyLag(collector: RunCollector, batch: TensorDict): number {
  const versions = batch.get("collector.policy_version", "int32").data;
  return collector.policyVersion - versions.reduce((sum, version) => sum + version, 0) / versions.length;
}
