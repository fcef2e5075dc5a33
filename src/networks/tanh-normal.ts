import type { Act, PolicyContext } from "../envs/policy.js";
import type { Streams } from "../random/streams.js";
import type { BoxSpec } from "../specs/box.js";
import { zeros } from "../tensordict/tensor.js";
import { type ActionUnits, unitsOf } from "./action-units.js";
import type { Head } from "./distribution.js";
import { HALF_LOG_TWO_PI } from "./normal.js";

/** Outside this range, a logarithm of a deviation is clipped and gets no gradient. */
const [LEAST_LOG_STD, MOST_LOG_STD] = [-20, 2];

/** Rows of samples, as differentiable functions of a network's outputs and of fixed noise. */
export interface Reparameterized {
  /** The standard normal values behind the samples. */
  readonly noise: Float32Array;
  /** From -1 to 1. */
  readonly actions: Float32Array;
  readonly logProbs: Float32Array;

  /** Fills `actions` and `logProbs`, with new noise if given a source of it. */
  forward(outputs: Float32Array, random?: Streams): void;

  /** For the latest `forward`: from a loss's gradients for `actions` and `logProbs` to that for the outputs. */
  backward(actionGradient: Float32Array, logProbGradient: Float32Array, outputGradient: Float32Array): void;
}

/**
 * tanh(μ + σ ε), stretched over the bounds of a box. A row of outputs holds the means, and then the logarithms of the
 * deviations. Log-probabilities are in units in which the bounds are -1 and 1.
 */
export class TanhNormal implements Head {
  readonly size: number;
  readonly units: ActionUnits;

  constructor(private readonly spec: BoxSpec) {
    this.size = 2 * spec.size;
    this.units = unitsOf(spec);
  }

  sampler({ td, random, greedy }: PolicyContext, outputs: Float32Array): Act {
    const { size, low, high } = this.spec;
    const { centre, radius } = this.units;
    const { data: action } = td.get("action");
    const samples = this.reparameterize(td.batchSize[0]);
    const logProb = td.set("log_prob", zeros(td.batchSize)).get("log_prob", "float32").data;
    return (copies) => {
      if (!greedy)
        for (const i of copies) for (let k = 0; k < size; k++) samples.noise[i * size + k] = random.normal(i);
      samples.forward(outputs);
      for (const i of copies) {
        logProb[i] = samples.logProbs[i];
        for (let k = 0, at = i * size; k < size; k++, at++) {
          action[at] = Math.min(Math.max(centre[k] + radius[k] * samples.actions[at], low[k]), high[k]);
        }
      }
    };
  }

  reparameterize(rows: number): Reparameterized {
    const { size } = this.spec;
    const [noise, actions, logProbs] = [size, size, 1].map((width) => new Float32Array(rows * width));
    // For each element: 1 - tanh², and σ where its logarithm is not clipped or else NaN.
    const [slopes, deviations] = [0, 1].map(() => new Float64Array(rows * size));
    return {
      noise,
      actions,
      logProbs,
      forward(outputs, random) {
        if (random) random.fillNormal(0, noise);
        for (let i = 0, at = 0; i < rows; i++) {
          let sum = 0;
          for (let k = 0, from = 2 * i * size; k < size; k++, at++, from++) {
            const logStd = Math.min(Math.max(outputs[from + size], LEAST_LOG_STD), MOST_LOG_STD);
            const std = Math.exp(logStd);
            const u = outputs[from] + std * noise[at];
            // With e = exp(-2|u|), 1 - tanh²(u) = 4e / (1 + e)², whose logarithm stays exact far out.
            const e = Math.exp(-2 * Math.abs(u));
            actions[at] = (Math.sign(u) * (1 - e)) / (1 + e);
            slopes[at] = (4 * e) / ((1 + e) * (1 + e));
            deviations[at] = logStd === outputs[from + size] ? std : NaN;
            const logSlope = 2 * (Math.LN2 - Math.abs(u) - Math.log(1 + e));
            sum -= 0.5 * noise[at] * noise[at] + logStd + HALF_LOG_TWO_PI + logSlope;
          }
          logProbs[i] = sum;
        }
      },
      backward(actionGradient, logProbGradient, outputGradient) {
        // ∂ ln p / ∂u = 2 tanh(u), and at a fixed u, ∂ ln p / ∂ ln σ = -1.
        for (let i = 0, at = 0; i < rows; i++) {
          for (let k = 0, to = 2 * i * size; k < size; k++, at++, to++) {
            const viaSample = actionGradient[at] * slopes[at] + logProbGradient[i] * 2 * actions[at];
            outputGradient[to] = viaSample;
            outputGradient[to + size] =
              deviations[at] > 0 ? viaSample * deviations[at] * noise[at] - logProbGradient[i] : 0;
          }
        }
      },
    };
  }
}
