import * as z from "zod";
import { parseOptions } from "../checks/options.js";
import { Clipping, decay, optimiserOptions } from "./clipping.js";
import type { Parameters } from "./parameters.js";

const adamOptions = z.strictObject({ beta1: decay.default(0.9), beta2: decay.default(0.999), ...optimiserOptions });

/** The defaults are torch's: `beta1` 0.9, `beta2` 0.999, `epsilon` 1e-8, and no `maxGradNorm`. */
export type AdamOptions = z.input<typeof adamOptions>;

/** Adam (Kingma and Ba, 2015), after clipping by the norm of all the gradients together. */
export class Adam {
  private readonly parameters: readonly Parameters[];
  private readonly options: z.output<typeof adamOptions>;
  private readonly clipping: Clipping;

  constructor(parameters: readonly Parameters[], options?: AdamOptions) {
    this.parameters = [...new Set(parameters)];
    this.options = parseOptions("Adam", adamOptions, options);
    this.clipping = new Clipping("Adam", this.parameters, this.options.maxGradNorm);
  }

  /**
   * Moves the values and clears the gradients. If their norm is not finite, it clears them, changes nothing else,
   * and throws.
   *
   * @returns The norm of the gradients before clipping.
   */
  step(learningRate: number): number {
    this.clipping.prepare(learningRate);
    const { beta1, beta2, epsilon } = this.options;
    const { norm, scale } = this.clipping;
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
}
