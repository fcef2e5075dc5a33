import { InputError } from "../checks/errors.js";
import { quoteAll } from "../checks/words.js";
import type { Env } from "../envs/env.js";
import { splitCopies } from "../parallel/shards.js";
import { type EnvSpec, envSpec } from "../registry/env-spec.js";
import { portableEntry } from "../registry/spread.js";
import { isMonitor, unwrap } from "../registry/transforms.js";
import { VecNorm } from "../transforms/observations/vec-norm.js";
import { TransformedEnv } from "../transforms/transformed-env.js";
import type { CollectionPlan } from "./contract.js";
import { type ParallelSettings, WHERE } from "./options.js";
import { writeSettings } from "./orders.js";
import { type PolicySource, planPolicy } from "./policy.js";

const REMEDY = "use make(env, { workers }) with the ordinary Collector, which keeps transforms on the caller's thread.";

/** What the shards are made from. It refuses whatever they could not make, or would run differently. */
export async function planCollection(
  env: Env,
  policy: PolicySource,
  settings: ParallelSettings,
): Promise<CollectionPlan> {
  const { workers, mode, framesPerBatch, workerTimeout } = settings;
  const { maxFramesPerTraj, resetEachBatch, truncateBatchEnd, greedy, trackPolicyVersion } = settings;
  checkIndependent(env);
  const spec = portableSpec(env);
  const shards = splitCopies(env.numEnvs, workers);
  const options = writeSettings({
    steps: framesPerBatch / (mode === "async" ? shards[0].numEnvs : env.numEnvs),
    nesting: nestingOf(env),
    maxFramesPerTraj,
    resetEachBatch,
    truncateBatchEnd,
    greedy,
    trackPolicyVersion,
    workerTimeout,
  });
  return { env: spec, policy: await planPolicy(WHERE, policy), shards, options };
}

/** Refuses transforms through which copies affect each other, or that own a file. */
export function checkIndependent(env: Env): void {
  const { transforms } = unwrap(env);
  if (transforms.some(isMonitor))
    throw new InputError(`${WHERE}: each worker's Monitor would write the same file. Leave it out, or ${REMEDY}`);
  if (transforms.some((transform) => transform instanceof VecNorm && !transform.frozen)) {
    throw new InputError(
      `${WHERE}: VecNorm learns from all copies, but a worker sees only its own. Call freeze() on it, or ${REMEDY}`,
    );
  }
  for (const [side, part, scope] of env.store.paths) {
    if (side !== "shared" || part !== "transforms") continue;
    const name = scope.slice(scope.indexOf(" ") + 1);
    if (name === "VecNorm") continue;
    throw new InputError(
      `${WHERE}: ${name} keeps state that all copies share, but a worker sees only its own. Leave it out, or ${REMEDY}`,
    );
  }
}

function portableSpec(env: Env): EnvSpec {
  const spec = envSpec(env);
  portableEntry(`${WHERE}: ${env.id}`, spec.entry);
  if (spec.fromCode.length === 0) return spec;
  const { transforms } = unwrap(env);
  const names = transforms.filter((_, k) => spec.fromCode.includes(`transforms.${k}`)).map(({ name }) => name);
  throw new InputError(
    `${WHERE}: a worker must make each transform itself, but the class or the options of ${quoteAll(names)} are code. ` +
      `Give it as { name: "./its-file.ts", options } with plain options, or ${REMEDY}`,
  );
}

function nestingOf(env: Env): number[] {
  return env instanceof TransformedEnv ? [...nestingOf(env.base), env.transforms.length] : [];
}
