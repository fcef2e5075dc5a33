import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { type Env, checkEnvArgument } from "../envs/env.js";
import type { Policy } from "../envs/policy.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import type { EpisodeSummary } from "./episode-book.js";
import { finish } from "./finish.js";
import { type CollectorResetOptions, Gatherer } from "./gatherer.js";
import { nextTurn } from "./next-turn.js";
import {
  type CollectorOptions,
  type CollectorSettings,
  collectorSchema,
  fitSettings,
  shutdownSchema,
} from "./options.js";

const WHERE = "Collector";

/** Rolls a policy out in batches of size [time, env]. Episodes run on from one batch to the next. */
export class Collector implements Iterable<TensorDict>, AsyncIterable<TensorDict> {
  /** All options, with the defaults filled in and the totals rounded up. */
  readonly options: CollectorSettings;
  private readonly gatherer: Gatherer;
  private isShutDown = false;

  /** Without a policy, actions are random. */
  constructor(
    readonly env: Env,
    policy: Policy | undefined,
    options: CollectorOptions,
  ) {
    checkEnvArgument(WHERE, env);
    this.options = fitSettings(WHERE, parseOptions(WHERE, collectorSchema, options), env.numEnvs);
    this.gatherer = new Gatherer(WHERE, env, policy, this.options);
  }

  /** The frames collected so far. */
  get frames(): number {
    return this.gatherer.frames;
  }

  /** The episodes that ended in the latest batch. */
  get episodes(): EpisodeSummary {
    return this.gatherer.book.summary;
  }

  /** From 0, one more for each {@link updatePolicy}, and for each batch before which an agent has changed the weights. */
  get policyVersion(): number {
    return this.gatherer.version.current;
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
    const { framesPerBatch, initRandomFrames, signal } = this.options;
    this.checkUsable();
    this.gatherer.version.stamp();
    const batch = this.gatherer.gather(framesPerBatch / this.env.numEnvs, this.frames < initRandomFrames, signal);
    return finish(WHERE, batch, this.options);
  }

  /** Starts new episodes in all copies, or in `copies`. With a seed, their random streams start again from it. */
  reset(options?: CollectorResetOptions): void {
    const given = this.gatherer.readReset(options);
    this.checkUsable();
    this.gatherer.reset(given);
  }

  /** Counts a new version of the policy and, if given another, acts with that from the next batch on. */
  updatePolicy(policy?: Policy): void {
    this.gatherer.updatePolicy(policy);
  }

  /** All that decides the batches to come, the environment included, but not the policy's weights. */
  snapshot(): TensorDict {
    this.gatherer.version.stamp();
    return this.gatherer.snapshot();
  }

  /** Goes on from a snapshot of this collector, or of one made the same way. Restore the policy's weights first. */
  restore(snapshot: TensorDict): void {
    this.checkUsable();
    this.gatherer.restore(snapshot);
    this.gatherer.version.accept();
  }

  /** Ends any loop over the collector, and closes the environment unless told not to. */
  shutdown(options?: { closeEnv?: boolean }): void {
    const { closeEnv } = parseOptions("Collector: shutdown", shutdownSchema, options);
    if (this.isShutDown) return;
    this.isShutDown = true;
    if (closeEnv) this.env.close();
  }

  private checkUsable(): void {
    if (this.isShutDown) throw new InputError("Collector: it has been shut down. Make a new one.");
    this.gatherer.checkTransforms();
  }
}
