import type { NetworkPolicy } from "../agents/network-policy.js";
import type { TrainedPolicy } from "../agents/trained-policy.js";
import type { MultiAgentPolicy } from "../envs/agents/multi-agent-policy.js";
import { loadSource } from "../registry/locate.js";
import type { EnvSource } from "../registry/make.js";
import type { MultiAgentAlgorithm } from "./algorithms.js";
import { withCleanup } from "./cleanup.js";
import { makeRunEnv } from "./collection.js";
import { conduct } from "./conduct.js";
import { type TrainHooks, type TrainResult, checkHooks } from "./hooks.js";
import { createLearner, usesDisk } from "./learner.js";
import { sourceOfDataset } from "./offline.js";
import { describeRun, writeRunConfig } from "./run-config.js";
import { checkVacant, createRunFolder } from "./run-folder.js";
import { lockRun } from "./run-lock.js";
import { type TrainOptions, resolveSettings } from "./settings.js";

/**
 * Trains an agent, and writes a run folder from which `resume` can go on. Bad input leaves no folder. With a
 * `dataset`, the environment serves only to evaluate, and may be undefined.
 */
export function train(
  source: EnvSource,
  options: TrainOptions<MultiAgentAlgorithm>,
  hooks?: TrainHooks<MultiAgentPolicy<NetworkPolicy>>,
): Promise<TrainResult<MultiAgentPolicy<NetworkPolicy>>>;
export function train(source: EnvSource | undefined, options?: TrainOptions, hooks?: TrainHooks): Promise<TrainResult>;
export async function train(
  named: EnvSource | undefined,
  options?: TrainOptions,
  given: object = {},
): Promise<TrainResult<TrainedPolicy>> {
  const hooks: TrainHooks<TrainedPolicy> = given;
  checkHooks("train", hooks);
  const source = named ?? (await sourceOfDataset(options?.dataset));
  await loadSource(source);
  const settings = resolveSettings(source, options);
  if (settings.out !== undefined) checkVacant(settings.out);
  const result = await withCleanup(async (later) => {
    const place = await makeRunEnv(source, settings);
    const { env } = place;
    const { signal } = hooks;
    later(() => env.close());
    // Only a disk storage has to wait for the folder.
    const early = usesDisk(settings) ? undefined : await createLearner(place, settings, { signal });
    if (early) later(early.close);

    const { run, removeIfEmpty } = createRunFolder(settings.out, `${env.id}-${settings.algo}`);
    later(removeIfEmpty);
    later(await lockRun(run));
    // Another run may have come and gone since the first look.
    checkVacant(run);
    const learner = early ?? (await createLearner(place, settings, { run, signal }));
    if (!early) later(learner.close);
    const config = describeRun(run, source, env, settings);
    writeRunConfig(run, config);
    return conduct({ run, source, settings, config, learner, hooks });
  });
  await hooks.onEnd?.(result);
  return result;
}
