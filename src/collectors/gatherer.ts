import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions, seed as seedSchema } from "../checks/options.js";
import type { Copies } from "../envs/copies.js";
import type { Env } from "../envs/env.js";
import type { Policy } from "../envs/policy.js";
import { PolicyState } from "../envs/policy-state.js";
import { type Recording, Runner } from "../envs/runner.js";
import type { Stage } from "../envs/stage.js";
import type { Store } from "../envs/store.js";
import type { Seed } from "../random/streams.js";
import { zeros } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { limitEpisodes, truncateLastStep } from "./cuts.js";
import { EpisodeBook } from "./episode-book.js";
import type { CollectorSettings } from "./options.js";
import { PolicyVersion } from "./policy-version.js";

export type GatherSettings = Pick<
  CollectorSettings,
  "maxFramesPerTraj" | "resetEachBatch" | "truncateBatchEnd" | "greedy" | "trackPolicyVersion" | "reuseBatch"
>;

export interface CollectorResetOptions {
  /** Starts the random streams of the copies that are reset again from this seed. */
  seed?: Seed;
  /** By default, all. */
  copies?: number[];
}

/** A policy bound to the environment, and the batch that it fills again if batches are reused. */
interface Actor {
  readonly runner: Runner;
  spare?: Recording;
}

export const resetSchema = z.strictObject({ seed: seedSchema.optional(), copies: z.array(z.int().min(0)).optional() });
/** In place of the environment's clock: no episodes are under way. */
const NOT_STARTED = -1;

/** The part of a collector that acts, wherever the copies are. It holds all that a collector's snapshot covers. */
export class Gatherer {
  readonly book: EpisodeBook;
  readonly version: PolicyVersion;
  private readonly store: Store;
  /** The environment's stage when the collector was made, and that with the collector's own limit. */
  private readonly inner: Stage;
  private readonly stage: Stage;
  private readonly state: PolicyState;
  private readonly collected: Float64Array;
  /** The environment's clock at the end of the last batch. */
  private readonly leftAt: Float64Array;
  private actor: Actor;
  private randomActor?: Actor;
  /** The one that made the latest batch. */
  private latest: Actor;

  constructor(
    private readonly where: string,
    readonly env: Env,
    policy: Policy | undefined,
    private readonly settings: GatherSettings,
  ) {
    const store = (this.store = env.store.extend());
    this.inner = env.stage;
    this.stage = limitEpisodes(env, store, settings.maxFramesPerTraj);
    this.state = new PolicyState(env.numEnvs, store);
    this.book = new EpisodeBook(env.core, store);
    this.version = new PolicyVersion(policy, env.numEnvs, store);
    this.collected = store.addShared(["collector", "frames"], zeros([], "float64")).data;
    this.leftAt = store.addShared(["collector", "clock"], zeros([], "float64")).data.fill(NOT_STARTED);
    this.actor = this.latest = this.bind(policy);
  }

  get frames(): number {
    return this.collected[0];
  }

  set frames(frames: number) {
    this.collected[0] = frames;
  }

  /** Whether episodes are under way. If the clock has moved, someone else has used the copies, and they are lost. */
  get isRunning(): boolean {
    return this.env.core.clock[0] === this.leftAt[0];
  }

  /** A batch of `steps` steps of all copies, or of fewer after an abort. */
  gather(steps: number, atRandom: boolean, signal?: AbortSignal): TensorDict {
    const { resetEachBatch, truncateBatchEnd, reuseBatch } = this.settings;
    const { all, clock, numEnvs } = this.env.core;
    if (!this.isRunning) this.restart(all);
    const actor = (this.latest = atRandom ? (this.randomActor ??= this.bind(undefined)) : this.actor);
    const { runner } = actor;
    this.book.clearSummary();
    runner.recorded = 0;
    const recording = runner.record(steps, actor.spare, signal);
    if (reuseBatch) actor.spare = recording;
    this.frames += runner.recorded * numEnvs;
    this.leftAt[0] = clock[0];

    // A caller may replace keys of the batch; the recording must keep its own.
    let batch = reuseBatch ? recording.batch.exclude() : recording.batch;
    if (runner.recorded < steps) batch = batch.slice(0, runner.recorded).clone();
    if (resetEachBatch || truncateBatchEnd) truncateLastStep(batch, runner.endedLast());
    if (resetEachBatch) this.restart(this.unfinished());
    return batch;
  }

  /** Gives up the episodes that run on from the latest `batch`, and marks them there as truncated. */
  abandon(batch: TensorDict): void {
    if (!this.settings.resetEachBatch) {
      truncateLastStep(batch, this.latest.runner.endedLast());
      this.book.abandon(this.unfinished());
    }
    this.leftAt[0] = NOT_STARTED;
  }

  /** Checks the options of {@link reset}. */
  readReset(options: CollectorResetOptions | undefined): CollectorResetOptions {
    const given = parseOptions(`${this.where}: reset`, resetSchema, options);
    const { numEnvs } = this.env;
    const stranger = given.copies?.find((copy) => copy >= numEnvs);
    if (stranger === undefined) return given;
    throw new InputError(`${this.where}: reset: there is no copy ${stranger}. Use 0 to ${numEnvs - 1}.`);
  }

  reset({ seed, copies }: CollectorResetOptions): void {
    const { all } = this.env.core;
    const wanted = new Set(copies);
    const picked = copies ? all.filter((copy) => wanted.has(copy)) : all;
    if (seed !== undefined) this.store.reseed(seed, picked);
    this.restart(this.isRunning ? picked : all);
  }

  updatePolicy(policy?: Policy): void {
    if (policy !== undefined) this.actor = this.bind(policy);
    this.version.advance(policy);
  }

  snapshot(): TensorDict {
    return this.store.snapshot();
  }

  restore(snapshot: TensorDict): void {
    this.store.restore(snapshot);
  }

  checkTransforms(): void {
    if (this.env.stage === this.inner) return;
    throw new InputError(
      `${this.where}: the transforms of ${this.env.id} have changed since it was made. Make a new one.`,
    );
  }

  private bind(policy: Policy | undefined): Actor {
    const { greedy, trackPolicyVersion } = this.settings;
    const runner: Runner = new Runner(this.env.core, this.stage, policy, {
      greedy,
      state: this.state,
      onEnd: (copies) => this.book.end(copies, runner.recorded),
    });
    runner.td.set("collector.traj_ids", this.book.ids);
    if (trackPolicyVersion) runner.td.set("collector.policy_version", this.version.rows);
    return { runner };
  }

  private restart(copies: Copies): void {
    if (this.leftAt[0] !== NOT_STARTED) this.book.abandon(copies);
    if (copies.length > 0) this.actor.runner.start(copies);
    this.leftAt[0] = this.env.core.clock[0];
  }

  private unfinished(): Copies {
    const ended = this.latest.runner.endedLast();
    return this.env.core.all.filter((copy) => !ended[copy]);
  }
}
