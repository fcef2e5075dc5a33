import { rmSync } from "node:fs";
import { join } from "node:path";
import { type TrainedPolicy, encodeTrained } from "../agents/trained-policy.js";
import { messageOf } from "../checks/errors.js";
import { Collector } from "../collectors/collector.js";
import { EndlessEpisodeError, type Evaluation } from "../collectors/evaluate.js";
import { nextTurn } from "../collectors/next-turn.js";
import type { EnvSource } from "../registry/make.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { opponentFor } from "./algorithms.js";
import { describeArithmetic } from "./arithmetic.js";
import { Cadence, CheckpointClock } from "./cadence.js";
import { type TrainerState, dropOtherReplays, saveCheckpoint } from "./checkpoint.js";
import { policyLag } from "./collection.js";
import { type Trial, runTrial } from "./evaluation.js";
import type { TrainHooks, TrainProgress } from "./hooks.js";
import { type Learner, totalStepsOf } from "./learner.js";
import { RunLogs } from "./logs/run-logs.js";
import type { Row } from "./logs/table.js";
import { Tally } from "./logs/tally.js";
import type { EndedBy } from "./outcome.js";
import { localThreads } from "./placement.js";
import { BEST_FOLDER, POLICY_FOLDER, swapPolicy } from "./policy-files.js";
import type { RunConfig } from "./run-config.js";
import { RESULT_FILE, clearDrafts } from "./run-folder.js";
import { type Selection, earlyStop, isRecord } from "./selection.js";
import type { Settings } from "./settings.js";

/** A run whose input is checked, and whose folder is locked. */
export interface Job {
  readonly run: string;
  readonly source: EnvSource;
  readonly settings: Settings;
  readonly config: RunConfig;
  readonly learner: Learner;
  readonly hooks: TrainHooks<TrainedPolicy>;
}

/** Signals and timers are served this often. A turn after every batch would cost more than a small batch does. */
const TURN_MILLISECONDS = 10;
const NO_EPISODES = { count: 0, meanReturn: NaN, meanLength: NaN };

/** The loop of collecting and updating, with what is due between batches. */
export class Trainer {
  selection: Selection;
  readonly notices: string[];
  private steps: number;
  private seconds: number;
  /** The steps of the checkpoint on the disk. */
  private savedAt: number;
  private isStopped = false;
  /** Why the episodes under way are lost, if they are. */
  private lost?: string;
  private readonly tally: Tally;
  private readonly logs: RunLogs;

  /** Takes the run's folder back to the moment of `state` or, without one, to the start. */
  constructor(
    private readonly job: Job,
    state?: TrainerState,
  ) {
    const { run } = job;
    this.steps = this.savedAt = state?.steps ?? 0;
    this.seconds = state?.seconds ?? 0;
    this.selection = state?.selection ?? { stale: 0 };
    this.notices = state?.notices ?? [];
    this.tally = new Tally(state?.tally);
    clearDrafts(run);
    dropOtherReplays(run, this.steps);
    this.logs = new RunLogs(run, this.steps, state?.logs);
    rmSync(join(run, RESULT_FILE), { force: true });
    swapPolicy(join(run, BEST_FOLDER), this.selection.best?.files);
  }

  get progress(): TrainProgress {
    const { steps, seconds, stop } = this;
    const totalSteps = totalStepsOf(this.job.settings);
    return { steps, totalSteps, seconds, recentReturn: this.tally.recentReturn, stop };
  }

  /** Trains until something ends the run, and saves it. */
  async train(): Promise<EndedBy> {
    if (!this.logs.isComplete) await this.notify("Rows from before the checkpoint are missing from the logs.");
    const endedBy = await this.loop();
    await this.save();
    // This row comes after the checkpoint, so a run that goes on replaces it with that of the whole interval.
    if (this.tally.state.batches > 0) await this.log();
    await this.job.hooks.onCheckpoint?.({ ...this.progress, isLast: true });
    return endedBy;
  }

  /** Tells the user, once. */
  async notify(notice: string): Promise<void> {
    if (this.notices.includes(notice)) return;
    this.notices.push(notice);
    await this.job.hooks.onNotice?.(notice);
  }

  /** Plays a policy on a new environment. If an episode never ends, there is a notice and no result. */
  async measure(policy: TrainedPolicy, trial?: Trial): Promise<Evaluation | undefined> {
    const { source, settings, config } = this.job;
    if (config.datasetOnly) {
      await this.notify(
        "The dataset names no built-in environment, so the policy is not evaluated. Name one to have that.",
      );
      return undefined;
    }
    try {
      return await runTrial(
        source,
        { ...settings.env, ...localThreads(settings.placement), params: config.params },
        policy,
        { ...trial, opponent: opponentFor(settings.algo) },
      );
    } catch (error) {
      // An environment with no time limit is fit to train on, though a greedy policy may stay in it for ever.
      if (!(error instanceof EndlessEpisodeError)) throw error;
      await this.notify(error.message);
      return undefined;
    }
  }

  private readonly stop = (): void => {
    this.isStopped = true;
  };

  private async loop(): Promise<EndedBy> {
    const { learner, hooks, settings } = this.job;
    const { agent, collector } = learner;
    const { logEvery, evaluateEvery, checkpointEvery } = settings.trainer;
    const cadence = (every?: number): Cadence => new Cadence(every, settings.framesPerBatch);
    const [logs, evaluations, checkpoints] = [logEvery, evaluateEvery, checkpointEvery].map(cadence);
    const clock = checkpointEvery === undefined ? new CheckpointClock() : undefined;
    let turnAt = 0;
    for (;;) {
      const endedBy = this.ending();
      if (endedBy) return endedBy;
      const since = performance.now();
      let batch: TensorDict | undefined;
      try {
        const next = collector?.collect();
        batch = next instanceof Promise ? await next : next;
      } catch (error) {
        return this.breakOff(error);
      }
      const lag = collector && batch && settings.placement.mode === "async" ? policyLag(collector, batch) : undefined;
      const metrics = agent.update(batch ?? settings.framesPerBatch) as Row;
      const now = performance.now();
      const steps = (this.steps += settings.framesPerBatch);
      this.seconds += (now - since) / 1000;
      this.tally.add(collector?.episodes ?? NO_EPISODES, lag === undefined ? metrics : { ...metrics, policyLag: lag });

      const pending = hooks.onBatch?.(this.progress);
      if (pending instanceof Promise) await pending;
      if (logs.isDue(steps)) await this.log();
      if (evaluations.isDue(steps)) await this.evaluate();
      if ((clock?.isDue(now) ?? checkpoints.isDue(steps)) && !this.ending()) {
        const began = performance.now();
        await this.save();
        clock?.restart(began);
        await hooks.onCheckpoint?.({ ...this.progress, isLast: false });
      }
      if (now < turnAt) continue;
      await nextTurn();
      turnAt = performance.now() + TURN_MILLISECONDS;
    }
  }

  /** Throws the error of a batch that did not come, unless the user has stopped the run. */
  private async breakOff(error: unknown): Promise<EndedBy> {
    const { learner, hooks } = this.job;
    // A ParallelCollector still stands at the end of its last batch.
    const isWhole = !(learner.collector instanceof Collector);
    // A thread that was blocked on a hung worker has yet to hear of a signal, and one turn may end before it looks.
    await nextTurn();
    await nextTurn();
    if (hooks.signal?.aborted) {
      if (!isWhole) this.lost = messageOf(error);
      return "signal";
    }
    // The first failure is the one to tell of.
    if (isWhole) await this.save().catch(() => undefined);
    throw error;
  }

  private ending(): EndedBy | undefined {
    const { hooks, settings } = this.job;
    if (hooks.signal?.aborted) return "signal";
    const early = earlyStop(this.selection, settings.trainer);
    return early ?? (this.steps >= settings.steps ? "steps" : this.isStopped ? "hook" : undefined);
  }

  private async log(): Promise<void> {
    const row = { steps: this.steps, seconds: this.seconds, ...this.tally.take() };
    this.logs.addMetrics(row);
    await this.job.hooks.onLog?.({ ...this.progress, row });
  }

  private async evaluate(): Promise<void> {
    const { run, learner, settings, hooks } = this.job;
    const { steps, selection } = this;
    const { policy } = learner.agent;
    const evaluation = await this.measure(policy, { use: "selection", episodes: settings.trainer.evaluationEpisodes });
    const { meanReturn = NaN, stdReturn = NaN, meanLength = NaN } = evaluation ?? {};
    const isBest = isRecord(selection, meanReturn);
    if (isBest) {
      const files = await encodeTrained(policy);
      this.selection = { best: { steps, meanReturn, files }, stale: 0 };
      swapPolicy(join(run, BEST_FOLDER), files);
    } else this.selection = { ...selection, stale: selection.stale + 1 };
    this.logs.addEvaluation({ steps, meanReturn, stdReturn, meanLength });
    if (evaluation) await hooks.onEvaluation?.({ ...this.progress, evaluation, isBest });
  }

  private async save(): Promise<void> {
    const { run, learner, settings } = this.job;
    const arithmetic = await describeArithmetic(learner, settings);
    const { steps, seconds, selection, notices } = this;
    if (steps > this.savedAt) {
      const state = { steps, seconds, selection, notices, arithmetic, tally: this.tally.state, logs: this.logs.mark() };
      const obstacle = saveCheckpoint(run, learner, state, this.lost);
      this.savedAt = steps;
      if (obstacle) await this.notify(`A resumed run will start new episodes, so it will not be exact. ${obstacle}`);
    }
    swapPolicy(join(run, POLICY_FOLDER), await encodeTrained(learner.agent.policy));
  }
}
