import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, limit } from "../checks/options.js";
import { ReplayBuffer } from "../replay/buffer.js";
import type { TensorDict } from "../tensordict/tensordict.js";

/** How much to collect. */
export interface SizeOptions {
  /** The frames (steps times copies) in each batch: a multiple of `numEnvs`. */
  framesPerBatch: number;
  /** When to stop, rounded up to whole batches. By default, never. */
  totalFrames?: number;
  /** Ends the collection. A batch under way is cut after its current step, and is the last. */
  signal?: AbortSignal;
}

/** Where episodes are cut. Every cut is marked as a truncation. */
export interface EpisodeOptions {
  /** Starts a copy again once its episode has this many frames. */
  maxFramesPerTraj?: number;
  /** Starts all copies again before each batch. */
  resetEachBatch?: boolean;
  /** Marks each batch's last step as truncated, though the episodes go on in the next. */
  truncateBatchEnd?: boolean;
}

/** How actions are chosen. */
export interface ActingOptions {
  /** Acts at random for this many frames first, rounded up to whole batches. Those lack the policy's own keys. */
  initRandomFrames?: number;
  /** Whether the policy takes its likeliest action, and does not explore. */
  greedy?: boolean;
  /** Records `collector.policy_version`. */
  trackPolicyVersion?: boolean;
}

/** A function of a batch, or anything with such an `apply`, as transforms have. */
export type Postprocess = ((batch: TensorDict) => TensorDict) | { apply(batch: TensorDict): TensorDict };

/** What becomes of a batch. */
export interface OutputOptions {
  /** Writes every batch into the same tensors, so that a batch holds only until the next is asked for. */
  reuseBatch?: boolean;
  postprocess?: Postprocess;
  /** Gives each trajectory a padded column of its own, before `postprocess`. See `splitTrajectories`. */
  splitTrajectories?: boolean;
  /** Stores every batch in this buffer, after `postprocess`. */
  replay?: ReplayBuffer;
}

export type CollectorOptions = SizeOptions & EpisodeOptions & ActingOptions & OutputOptions;

const off = z.boolean().default(false);
export const collectorSchema = z.strictObject({
  framesPerBatch: count,
  totalFrames: limit.default(Infinity),
  signal: z.instanceof(AbortSignal, { error: "must be an AbortSignal" }).optional(),
  maxFramesPerTraj: limit.default(Infinity),
  resetEachBatch: off,
  truncateBatchEnd: off,
  initRandomFrames: z.int().min(0).default(0),
  greedy: off,
  trackPolicyVersion: off,
  reuseBatch: off,
  postprocess: z
    .custom<Postprocess>((value) => typeof (value as { apply?: unknown } | null)?.apply === "function", {
      error: "must be a transform, or a function from batch to batch",
    })
    .optional(),
  splitTrajectories: off,
  replay: z.instanceof(ReplayBuffer, { error: "must be a ReplayBuffer" }).optional(),
}) satisfies z.ZodType<CollectorOptions>;

export type CollectorSettings = Readonly<z.output<typeof collectorSchema>>;

export const shutdownSchema = z.strictObject({ closeEnv: z.boolean().default(true) });

/** Checks that the settings fit each other and the number of copies, and rounds the totals up to whole batches. */
export function fitSettings<S extends CollectorSettings>(where: string, settings: S, numEnvs: number): S {
  const { framesPerBatch, totalFrames, initRandomFrames } = settings;
  const below = framesPerBatch - (framesPerBatch % numEnvs);
  if (below !== framesPerBatch) {
    const choices = below > 0 ? `${below} or ${below + numEnvs}` : numEnvs;
    throw new InputError(
      `framesPerBatch (${framesPerBatch}) must be a multiple of numEnvs (${numEnvs}). Use ${choices}.`,
    );
  }
  if (settings.replay && settings.splitTrajectories) {
    throw new InputError(`${where}: "replay" cannot store the padded batches of "splitTrajectories". Leave one out.`);
  }
  const whole = (frames: number): number => Math.ceil(frames / framesPerBatch) * framesPerBatch;
  return { ...settings, totalFrames: whole(totalFrames), initRandomFrames: whole(initRandomFrames) };
}
