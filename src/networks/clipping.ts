import * as z from "zod";
import { InputError, LockstepError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { Parameters } from "./parameters.js";

/** The share of a running mean that an optimiser's step keeps. */
export const decay = z.number().min(0).lt(1);

/** The options that every optimiser has. */
export const optimiserOptions = {
  // Below this, the moments that the kernels round to zero would begin to matter.
  epsilon: z.number().min(1e-12).default(1e-8),
  maxGradNorm: z
    .union([z.number().positive(), z.literal(Infinity)], { error: "must be a number above 0" })
    .default(Infinity),
};

/** A gradient beyond this has a square that float32 cannot hold. */
const LARGEST_GRADIENT = 1e19;

/** What comes before any optimiser's step: torch's `clip_grad_norm_`, and the refusal of a step that would do harm. */
export class Clipping {
  /** The norm of all the gradients together, as last measured. */
  norm = 0;
  /** The factor that clips them. */
  scale = 1;

  constructor(
    private readonly optimiser: string,
    private readonly parameters: readonly Parameters[],
    private readonly maxGradNorm: number,
  ) {}

  /** Sets `norm` and `scale`. If the norm is not finite, it clears the gradients and throws. */
  prepare(learningRate: number): void {
    if (!(Number.isFinite(learningRate) && learningRate >= 0)) {
      throw new InputError(
        `${this.optimiser}: the learning rate must be a finite number from 0, but got ${show(learningRate)}.`,
      );
    }
    let sum = 0;
    for (const { arena, layout } of this.parameters) sum += arena.kernels.sumOfSquares(layout.gradients, layout.count);
    this.norm = Math.sqrt(sum);
    this.scale = Math.min(1, this.maxGradNorm / (this.norm + 1e-6));
    if (this.scale * this.norm < LARGEST_GRADIENT) return;
    for (const { gradients } of this.parameters) gradients.fill(0);
    throw new LockstepError(
      `${this.optimiser}: the norm of the gradients is ${this.norm}, so the step was not taken. ` +
        "Look for NaN or huge values in the observations and rewards, or lower the learning rate.",
    );
  }
}
