import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions, seed as seedSchema } from "../checks/options.js";
import { show } from "../checks/words.js";
import type { Copies } from "../envs/copies.js";
import { type Env, checkEnvArgument } from "../envs/env.js";
import type { Policy } from "../envs/policy.js";
import { PolicyState } from "../envs/policy-state.js";
import { type Recording, Runner } from "../envs/runner.js";
import type { Stage } from "../envs/stage.js";
import type { Store } from "../envs/store.js";
import type { Seed } from "../random/streams.js";
import { zeros } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { limitEpisodes, truncateLastStep } from "./cuts.js";
import { EpisodeBook, type EpisodeSummary } from "./episode-book.js";
import { nextTurn } from "./next-turn.js";
import { type CollectorOptions, type CollectorSettings, collectorSettings } from "./options.js";
import { PolicyVersion } from "./policy-version.js";
import { splitTrajectories } from "./split-trajectories.js";

/** A policy bound to the environment, and the batch that it fills again if batches are reused. */
interface Actor {
  readonly runner: Runner;
  spare?: Recording;
}

const resetSchema = z.strictObject({ seed: seedSchema.optional(), copies: z.array(z.int().min(0)).optional() });
const shutdownSchema = z.strictObject({ closeEnv: z.boolean().default(true) });
/** In place of the environment's clock: no episodes are under way. */
const NOT_STARTED = -1;

/** Rolls a policy out in batches of size [time, env]. Episodes run on from one batch to the next. */
export class Collector implements Iterable<TensorDict>, AsyncIterable<TensorDict> {
  /** All options, with the defaults filled in and the totals rounded up. */
  readonly options: CollectorSettings;
  private readonly store: Store;
  /** The environment's stage when the collector was made, and that with the collector's own limit. */
  private readonly inner: Stage;
  private readonly stage: Stage;
  private readonly state: PolicyState;
  private readonly book: EpisodeBook;
  private readonly version: PolicyVersion;
  private readonly collected: Float64Array;
  /** The environment's clock at the end of the last batch. */
  private readonly leftAt: Float64Array;
  private actor: Actor;
  private randomActor?: Actor;
  private isShutDown = false;

  /** Without a policy, actions are random. */
  constructor(
    readonly env: Env,
    policy: Policy | undefined,
    options: CollectorOptions,
  ) {
    checkEnvArgument("Collector", env);
    this.options = collectorSettings(options, env.numEnvs);
    const store = (this.store = env.store.extend());
    this.inner = env.stage;
    this.stage = limitEpisodes(env, store, this.options.maxFramesPerTraj);
    this.state = new PolicyState(env.numEnvs, store);
    this.book = new EpisodeBook(env.core, store);
    this.version = new PolicyVersion(policy, env.numEnvs, store);
    this.collected = store.addShared(["collector", "frames"], zeros([], "float64")).data;
    this.leftAt = store.addShared(["collector", "clock"], zeros([], "float64")).data.fill(NOT_STARTED);
    this.actor = this.bind(policy);
  }

  /** The frames collected so far. */
  get frames(): number {
    return this.collected[0];
  }

  /** The episodes that ended in the latest batch. */
  get episodes(): EpisodeSummary {
    return this.book.summary;
  }

  /** From 0, one more for each {@link updatePolicy}, and for each batch before which an agent has changed the weights. */
  get policyVersion(): number {
    return this.version.current;
  }

  /** A loop that is left early can be taken up again by another. */
  *[Symbol.iterator](): Generator<TensorDict, void> {
    const { totalFrames, signal } = this.options;
    while (this.frames < totalFrames && !this.isShutDown && !signal?.aborted) yield this.collect();
  }

  /** Gives the event loop a turn after each batch, so that signals and timers are served. */
  async *[Symbol.asyncIterator](): AsyncGenerator<TensorDict, void> {
    for (const batch of this) {
      yield batch;
      await nextTurn();
    }
  }

  /** One more batch, whatever `totalFrames` says. */
  collect(): TensorDict {
    const { framesPerBatch, initRandomFrames, resetEachBatch, truncateBatchEnd, reuseBatch, signal } = this.options;
    const { clock, numEnvs } = this.env.core;
    this.checkUsable();
    // If the clock has moved, someone else has used the copies, and the episodes under way are lost.
    if (clock[0] !== this.leftAt[0]) this.reset();
    const actor = this.frames < initRandomFrames ? (this.randomActor ??= this.bind(undefined)) : this.actor;
    this.book.clearSummary();
    this.version.stamp();
    const recording = actor.runner.record(framesPerBatch / numEnvs, actor.spare, signal);
    if (reuseBatch) actor.spare = recording;
    const steps = actor.runner.recorded;
    this.collected[0] += steps * numEnvs;
    this.leftAt[0] = clock[0];

    // A caller may replace keys of the batch; the recording must keep its own.
    let batch = reuseBatch ? recording.batch.exclude() : recording.batch;
    if (steps < batch.batchSize[0]) batch = batch.slice(0, steps).clone();
    if (resetEachBatch || truncateBatchEnd) truncateLastStep(batch, actor.runner.endedLast());
    if (resetEachBatch) this.restart(this.running(actor.runner.endedLast()));
    batch = this.finish(batch);
    this.options.replay?.extend(batch);
    return batch;
  }

  /** Starts new episodes in all copies, or in `copies`. With a seed, their random streams start again from it. */
  reset(options?: { seed?: Seed; copies?: number[] }): void {
    const { seed, copies } = parseOptions("Collector: reset", resetSchema, options);
    const { all, clock, numEnvs } = this.env.core;
    this.checkUsable();
    const stranger = copies?.find((copy) => copy >= numEnvs);
    if (stranger !== undefined)
      throw new InputError(`Collector: reset: there is no copy ${stranger}. Use 0 to ${numEnvs - 1}.`);
    const wanted = new Set(copies);
    const picked = copies ? all.filter((copy) => wanted.has(copy)) : all;
    if (seed !== undefined) this.store.reseed(seed, picked);
    this.restart(clock[0] === this.leftAt[0] ? picked : all);
  }

  /** Counts a new version of the policy and, if given another, acts with that from the next batch on. */
  updatePolicy(policy?: Policy): void {
    if (policy !== undefined) this.actor = this.bind(policy);
    this.version.advance(policy);
  }

  /** All that decides the batches to come, the environment included, but not the policy's weights. */
  snapshot(): TensorDict {
    this.version.stamp();
    return this.store.snapshot();
  }

  /** Goes on from a snapshot of this collector, or of one made the same way. Restore the policy's weights first. */
  restore(snapshot: TensorDict): void {
    this.checkUsable();
    this.store.restore(snapshot);
    this.version.accept();
  }

  /** Ends any loop over the collector, and closes the environment unless told not to. */
  shutdown(options?: { closeEnv?: boolean }): void {
    const { closeEnv } = parseOptions("Collector: shutdown", shutdownSchema, options);
    if (this.isShutDown) return;
    this.isShutDown = true;
    if (closeEnv) this.env.close();
  }

  private bind(policy: Policy | undefined): Actor {
    const { greedy, trackPolicyVersion } = this.options;
    const runner = new Runner(this.env.core, this.stage, policy, {
      greedy,
      state: this.state,
      onEnd: (copies) => this.book.end(copies),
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

  private running(ended: Uint8Array): Copies {
    return this.env.core.all.filter((copy) => !ended[copy]);
  }

  private finish(collected: TensorDict): TensorDict {
    const { postprocess } = this.options;
    const batch = this.options.splitTrajectories ? splitTrajectories(collected) : collected;
    if (!postprocess) return batch;
    const result: unknown = typeof postprocess === "function" ? postprocess(batch) : postprocess.apply(batch);
    if (result instanceof TensorDict) return result;
    throw new InputError(
      `Collector: "postprocess" must return a TensorDict, but gave ${show(result)}. Return the batch.`,
    );
  }

  private checkUsable(): void {
    if (this.isShutDown) throw new InputError("Collector: it has been shut down. Make a new one.");
    if (this.env.stage !== this.inner) {
      throw new InputError(
        `Collector: the transforms of ${this.env.id} have changed since it was made. Make a new one.`,
      );
    }
  }
}
