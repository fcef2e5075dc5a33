import * as z from "zod";
import { InputError, LockstepError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import type { Parameters } from "./parameters.js";

const decay = z.number().min(0).lt(1);
const adamOptions = z.strictObject({
  beta1: decay.default(0.9),
  beta2: decay.default(0.999),
  // Below this, the moments that the kernels round to zero would begin to matter.
  epsilon: z.number().min(1e-12).default(1e-8),
  maxGradNorm: z
    .union([z.number().positive(), z.literal(Infinity)], { error: "must be a number above 0" })
    .default(Infinity),
});

/** The defaults are torch's: `beta1` 0.9, `beta2` 0.999, `epsilon` 1e-8, and no `maxGradNorm`. */
export type AdamOptions = z.input<typeof adamOptions>;

/** A gradient beyond this has a square that float32 cannot hold. */
const LARGEST_GRADIENT = 1e19;

/** Adam (Kingma and Ba, 2015), after clipping by the norm of all the gradients together. */
export class Adam {
  private readonly parameters: readonly Parameters[];
  private readonly options: z.output<typeof adamOptions>;

  constructor(parameters: readonly Parameters[], options?: AdamOptions) {
    this.parameters = [...new Set(parameters)];
    this.options = parseOptions("Adam", adamOptions, options);
  }

  /**
   * Moves the values and clears the gradients. If their norm is not finite, it clears them, changes nothing else,
   * and throws.
   *
   * @returns The norm of the gradients before clipping.
   */
  step(learningRate: number): number {
    if (!(Number.isFinite(learningRate) && learningRate >= 0)) {
      throw new InputError(`Adam: the learning rate must be a finite number from 0, but got ${show(learningRate)}.`);
    }
    const { beta1, beta2, epsilon, maxGradNorm } = this.options;
    const norm = this.gradientNorm();
    const scale = Math.min(1, maxGradNorm / (norm + 1e-6));
    if (!(scale * norm < LARGEST_GRADIENT)) {
      for (const { gradients } of this.parameters) gradients.fill(0);
      throw new LockstepError(
        `Adam: the norm of the gradients is ${norm}, so the step was not taken. ` +
          "Look for NaN or huge values in the observations and rewards, or lower the learning rate.",
      );
    }
    for (const parameters of this.parameters) {
      const { values, gradients, firstMoments: m, secondMoments: v, count } = parameters.layout;
      // (m / c₁) / (√(v / c₂) + ε) = (√c₂ / c₁) m / (√v + ε √c₂), where c = 1 - β^steps.
      const steps = ++parameters.steps;
      const root = Math.sqrt(1 - beta2 ** steps);
      const rate = (learningRate * root) / (1 - beta1 ** steps);
      parameters.arena.kernels.adam(values, gradients, m, v, count, scale, beta1, beta2, rate, epsilon * root);
    }
    return norm;
  }

  private gradientNorm(): number {
    let sum = 0;
    for (const { arena, layout } of this.parameters) sum += arena.kernels.sumOfSquares(layout.gradients, layout.count);
    return Math.sqrt(sum);
  }
}
