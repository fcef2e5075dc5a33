import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, limit, parseOptions } from "../checks/options.js";
import { type Copies, MAX_COPIES } from "../envs/copies.js";
import { type Env, checkEnvArgument } from "../envs/env.js";
import type { Policy } from "../envs/policy.js";
import { type Recording, Runner } from "../envs/runner.js";
import { Tensor } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { nextTurn } from "./next-turn.js";

export interface CollectorOptions {
  /** The frames (steps times copies) in each batch: a multiple of `numEnvs`. */
  framesPerBatch: number;
  /** When to stop, rounded up to whole batches. By default, never. */
  totalFrames?: number;
  /** Writes every batch into the same tensors, so that a batch holds only until the next is asked for. */
  reuseBatch?: boolean;
}

/** The episodes that ended in a batch, by the environment's own rewards and steps. The means are NaN if none did. */
export interface EpisodeSummary {
  readonly count: number;
  readonly meanReturn: number;
  readonly meanLength: number;
}

const schema = z.strictObject({
  framesPerBatch: count,
  totalFrames: limit.default(Infinity),
  reuseBatch: z.boolean().default(false),
});

/**
 * Rolls a policy out in batches of size [time, env]. Episodes run on from one batch to the next.
 *
 * `collector.traj_ids` numbers them: copy i's episode k has the id k * 1,000,000 + i.
 */
export class Collector implements Iterable<TensorDict>, AsyncIterable<TensorDict> {
  readonly framesPerBatch: number;
  readonly totalFrames: number;
  private readonly reuseBatch: boolean;
  private readonly runner: Runner;
  private readonly trajectoryIds: Float64Array;
  private readonly ended = { count: 0, returns: 0, lengths: 0 };
  private collected = 0;
  private spare?: Recording;
  /** The environment's clock at the end of the last batch. */
  private leftAt?: number;

  /** Without a policy, actions are random. */
  constructor(
    readonly env: Env,
    policy: Policy | undefined,
    options: CollectorOptions,
  ) {
    checkEnvArgument("Collector", env);
    const { framesPerBatch, totalFrames, reuseBatch } = parseOptions("Collector", schema, options);
    checkWholeSteps(framesPerBatch, env.numEnvs);
    this.framesPerBatch = framesPerBatch;
    this.totalFrames = Math.ceil(totalFrames / framesPerBatch) * framesPerBatch;
    this.reuseBatch = reuseBatch;
    this.runner = new Runner(env.core, env.stage, policy, { onEnd: (copies) => this.endEpisodes(copies) });
    this.trajectoryIds = Float64Array.from(env.core.all);
    this.runner.td.set("collector.traj_ids", new Tensor(this.trajectoryIds, [env.numEnvs], "float64"));
  }

  /** The frames collected so far. */
  get frames(): number {
    return this.collected;
  }

  /** The episodes that ended in the latest batch. */
  get episodes(): EpisodeSummary {
    const { count, returns, lengths } = this.ended;
    return { count, meanReturn: returns / count, meanLength: lengths / count };
  }

  /** A loop that is left early can be taken up again by another. */
  *[Symbol.iterator](): Generator<TensorDict, void> {
    while (this.collected < this.totalFrames) yield this.collect();
  }

  /** Gives the event loop a turn after each batch, so that signals and timers are served. */
  async *[Symbol.asyncIterator](): AsyncGenerator<TensorDict, void> {
    for (const batch of this) {
      yield batch;
      await nextTurn();
    }
  }

  private collect(): TensorDict {
    const { clock, all, numEnvs } = this.env.core;
    if (clock[0] !== this.leftAt) {
      // Either this is the first batch, or someone else has moved the copies, and the episodes under way are lost.
      if (this.leftAt !== undefined) this.nextIds(all);
      this.runner.start();
    }
    Object.assign(this.ended, { count: 0, returns: 0, lengths: 0 });
    const recording = this.runner.record(this.framesPerBatch / numEnvs, this.spare);
    if (this.reuseBatch) this.spare = recording;
    this.leftAt = clock[0];
    this.collected += this.framesPerBatch;
    // A caller may replace keys of the batch; the recording must keep its own.
    return this.reuseBatch ? recording.batch.exclude() : recording.batch;
  }

  private endEpisodes(copies: Copies): void {
    const { episodeReturn, episodeLength } = this.env.core;
    const { ended } = this;
    ended.count += copies.length;
    for (const i of copies) {
      ended.returns += episodeReturn[i];
      ended.lengths += episodeLength[i];
    }
    this.nextIds(copies);
  }

  private nextIds(copies: Copies): void {
    for (const i of copies) this.trajectoryIds[i] += MAX_COPIES;
  }
}

function checkWholeSteps(framesPerBatch: number, numEnvs: number): void {
  const below = framesPerBatch - (framesPerBatch % numEnvs);
  if (below === framesPerBatch) return;
  const choices = below > 0 ? `${below} or ${below + numEnvs}` : numEnvs;
  throw new InputError(
    `framesPerBatch (${framesPerBatch}) must be a multiple of numEnvs (${numEnvs}). Use ${choices}.`,
  );
}
