import * as z from "zod";
import { count, seed } from "../checks/options.js";
import type { Seed } from "../random/streams.js";
import { MultiStep } from "../transforms/rewards/multi-step.js";
import { Transform } from "../transforms/transform.js";
import type { FrameStack } from "./format.js";
import { type Sampler, UniformSampler } from "./sampler.js";
import type { Storage } from "./storage.js";

export interface ReplayBufferOptions {
  storage: Storage;
  /** By default uniform. */
  sampler?: Sampler;
  /** Gives samples their n-step `next`, and `next.discount`. */
  multiStep?: MultiStep;
  /** Applied to each sample, before `multiStep`. */
  transforms?: readonly Transform[];
  /** The keys that hold stacked frames, so that each frame is stored once. `frameStacksOf(env)` finds them.
   * Keys that the batches lack are passed over. */
  frameStacks?: readonly FrameStack[];
  seed?: Seed;
}

function having<T>(method: string, error: string): z.ZodType<T> {
  return z.custom<T>((given) => typeof (given as Record<string, unknown> | null)?.[method] === "function", { error });
}

export const replaySchema = z.strictObject({
  storage: having<Storage>("open", "must be a storage, such as new MemoryStorage({ capacity })"),
  sampler: having<Sampler>("bind", "must be a sampler, such as new PrioritizedSampler()").default(new UniformSampler()),
  multiStep: z.instanceof(MultiStep, { error: "must be a new MultiStep({ n, gamma })" }).optional(),
  transforms: z
    .array(
      z.custom<Transform>((given) => given instanceof Transform && given.runs !== "live", {
        error: "must be a transform that runs on stored batches",
      }),
    )
    .refine((all) => !all.some((one) => one instanceof MultiStep), {
      error: 'must not hold a MultiStep, which goes in "multiStep"',
    })
    .default([]),
  frameStacks: z
    .array(z.strictObject({ key: z.union([z.string(), z.array(z.string())]), n: count, dim: z.int().default(-1) }))
    .default([]),
  seed: seed.default(0),
});

export type ReplaySettings = z.output<typeof replaySchema>;
