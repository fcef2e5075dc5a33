import { join } from "node:path";
import * as z from "zod";
import type { NetworkPolicy } from "../agents/network-policy.js";
import { messageOf } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { Collector } from "../collectors/collector.js";
import { EndlessEpisodeError, type Evaluation, evaluate } from "../collectors/evaluate.js";
import { nextTurn } from "../collectors/next-turn.js";
import { loadSource } from "../registry/locate.js";
import { type EnvSource, make } from "../registry/make.js";
import { ALGORITHMS } from "./algorithms.js";
import { Curve } from "./curve.js";
import { makeTestEnv } from "./evaluation.js";
import { writeWhole } from "./files.js";
import { MetricsLog } from "./metrics-log.js";
import { POLICY_FOLDER, savePolicy } from "./policy-files.js";
import { type Report, renderReport } from "./report.js";
import { writeRunConfig } from "./run-config.js";
import { METRICS_FILE, REPORT_FILE, checkVacant, createRunFolder } from "./run-folder.js";
import { type TrainOptions, resolveSettings } from "./settings.js";

/** Where a run stands. */
export interface TrainProgress {
  steps: number;
  totalSteps: number;
  /** Spent collecting and updating. */
  seconds: number;
  /** The mean of about the last 100 training episodes, or NaN before the first ends. */
  recentReturn: number;
}

/** Ways to watch a run, and to stop it. */
export interface TrainHooks {
  /** Stops the run after the batch under way. The policy and the report are saved, but not evaluated. */
  signal?: AbortSignal;
  /** All input is accepted, and the run's folder is made. */
  onStart?: (start: { run: string; id: string; algo: string; numEnvs: number; totalSteps: number }) => void;
  onBatch?: (progress: TrainProgress) => void;
  /** Training is over and the policy is saved. Only the evaluation remains. */
  onSave?: () => void;
}

export interface TrainResult {
  /** The run's folder. */
  run: string;
  policy: NetworkPolicy;
  steps: number;
  /** Spent collecting and updating. */
  seconds: number;
  stepsPerSecond: number;
  /** What did the policy's arithmetic. */
  kernels: string;
  /** Whether the signal stopped the run. */
  stopped: boolean;
  /** 100 greedy episodes on a separately seeded environment. Absent if the run was stopped, or if one never ended. */
  evaluation?: Evaluation;
  /** The evaluation's mean return, or NaN if there is none. */
  meanReturn: number;
  /** Why there is no evaluation. */
  notice?: string;
}

type Outcome = Pick<Report, "evaluation" | "notice">;

const hook = z.custom((value) => typeof value === "function", { error: "must be a function" }).optional();
const hooksSchema = z.strictObject({
  signal: z.instanceof(AbortSignal, { error: "must be an AbortSignal" }).optional(),
  onStart: hook,
  onBatch: hook,
  onSave: hook,
});

/**
 * Trains an agent and writes a run folder: `config.json`, `metrics.csv`, `report.html` and `policy/`.
 * Nothing is made until all input is checked. A run that fails midway leaves all but the policy.
 */
export async function train(source: EnvSource, options?: TrainOptions, hooks: TrainHooks = {}): Promise<TrainResult> {
  parseOptions("train: the hooks", hooksSchema, hooks);
  await loadSource(source);
  const settings = resolveSettings(source, options);
  const { algo, framesPerBatch, out } = settings;
  if (out !== undefined) checkVacant(out);
  const env = await make(source, settings.env);
  const agent = await ALGORITHMS[algo].create(env, settings.agent);
  const { policy } = agent;
  const collector = new Collector(env, policy, { framesPerBatch, totalFrames: settings.steps, reuseBatch: true });
  const totalSteps = collector.options.totalFrames;

  const run = createRunFolder(out, `${env.id}-${algo}`);
  const config = writeRunConfig(run, source, env, settings);
  const log = new MetricsLog(join(run, METRICS_FILE));
  const curve = new Curve();
  let [steps, seconds] = [0, 0];

  function report(outcome: Outcome): void {
    writeWhole(join(run, REPORT_FILE), renderReport({ config, curve: curve.points, steps, seconds, ...outcome }));
  }

  async function learn(): Promise<void> {
    let since = performance.now();
    for (const batch of collector) {
      const metrics = agent.update(batch);
      steps = collector.frames;
      seconds += (performance.now() - since) / 1000;
      const { count, meanReturn, meanLength } = collector.episodes;
      log.add({ steps, seconds, episodes: count, meanReturn, meanLength, ...metrics });
      curve.add(steps, collector.episodes);
      hooks.onBatch?.({ steps, totalSteps, seconds, recentReturn: curve.recentReturn });
      // `for await` would serve a signal only on its way to collecting another batch.
      await nextTurn();
      if (hooks.signal?.aborted) return;
      since = performance.now();
    }
  }

  async function test(): Promise<Outcome> {
    try {
      return {
        evaluation: await evaluate(await makeTestEnv(source, { ...settings.env, params: config.params }), policy),
      };
    } catch (error) {
      // An environment with no time limit is fit to train on, though a greedy policy may stay in it for ever.
      if (error instanceof EndlessEpisodeError) return { notice: error.message };
      throw error;
    }
  }

  try {
    hooks.onStart?.({ run, id: env.id, algo, numEnvs: env.numEnvs, totalSteps });
    await learn();
    await savePolicy(policy, join(run, POLICY_FOLDER));
    const stopped = hooks.signal?.aborted ?? false;
    let outcome: Outcome = {
      notice: stopped ? "The run was stopped, so the policy was not evaluated." : "The evaluation has not finished.",
    };
    report(outcome);
    hooks.onSave?.();
    if (!stopped) report((outcome = await test()));
    const { kernels } = policy.network;
    const meanReturn = outcome.evaluation?.meanReturn ?? NaN;
    return { run, policy, steps, seconds, stepsPerSecond: steps / seconds, kernels, stopped, meanReturn, ...outcome };
  } catch (error) {
    try {
      report({ notice: `The run failed. ${messageOf(error)}` });
    } catch {
      // The first failure is the one to tell of: a full disk fails here too.
    }
    throw error;
  }
}
