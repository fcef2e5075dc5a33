import * as z from "zod";
import { parseOptions } from "../checks/options.js";
import { Clipping, decay, optimiserOptions } from "./clipping.js";
import type { Parameters } from "./parameters.js";

const rmspropOptions = z.strictObject({ alpha: decay.default(0.99), ...optimiserOptions });

/** The defaults are torch's: `alpha` 0.99, `epsilon` 1e-8, and no `maxGradNorm`. */
export type RMSpropOptions = z.input<typeof rmspropOptions>;

/**
 * torch's RMSprop, after clipping by the norm of all the gradients together: `v = α v + (1 - α) g²` from zero, and
 * `values -= learningRate g / (√v + ε)`.
 */
export class RMSprop {
  private readonly parameters: readonly Parameters[];
  private readonly options: z.output<typeof rmspropOptions>;
  private readonly clipping: Clipping;

  constructor(parameters: readonly Parameters[], options?: RMSpropOptions) {
    this.parameters = [...new Set(parameters)];
    this.options = parseOptions("RMSprop", rmspropOptions, options);
    this.clipping = new Clipping("RMSprop", this.parameters, this.options.maxGradNorm);
  }

  /**
   * Moves the values and clears the gradients. If their norm is not finite, it clears them, changes nothing else,
   * and throws.
   *
   * @returns The norm of the gradients before clipping.
   */
  step(learningRate: number): number {
    this.clipping.prepare(learningRate);
    const { alpha, epsilon } = this.options;
    const { norm, scale } = this.clipping;
    for (const parameters of this.parameters) {
      const { values, gradients, secondMoments: v, count } = parameters.layout;
      parameters.steps++;
      // This is Adam with β₁ = 0 and no correction of the bias, so the gradients serve as the first moments.
      parameters.arena.kernels.adam(values, gradients, gradients, v, count, scale, 0, alpha, learningRate, epsilon);
    }
    return norm;
  }
}
