import type { Act, PolicyContext } from "../envs/policy.js";
import type { BoxSpec } from "../specs/box.js";
import { zeros } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { type ActionUnits, unitsOf } from "./action-units.js";
import type { Distribution, Scorer } from "./distribution.js";
import { Parameters } from "./parameters.js";

export const HALF_LOG_TWO_PI = 0.5 * Math.log(2 * Math.PI);

/**
 * Independent normal distributions, whose means are a network's outputs and whose deviations are learnt by themselves.
 *
 * It works in units in which the action's bounds are -1 and 1, so that a range of 0 to 100 is explored like any other.
 * A sample is kept as `raw_action`, to which `log_prob` refers; `action` is that, rescaled and clipped to the bounds.
 */
export class Normal implements Distribution {
  readonly size: number;
  readonly parameters: readonly Parameters[];
  readonly units: ActionUnits;

  /** @param logStd - The logarithm of the deviation: one for all elements, or one for each. */
  static async create(spec: BoxSpec, logStd: number | ArrayLike<number> = 0): Promise<Normal> {
    return new Normal(spec, await Parameters.of(typeof logStd === "number" ? spec.low.map(() => logStd) : logStd));
  }

  private constructor(
    private readonly spec: BoxSpec,
    readonly logStd: Parameters,
  ) {
    this.size = spec.size;
    this.parameters = [logStd];
    this.units = unitsOf(spec);
  }

  sampler({ td, random, greedy }: PolicyContext, means: Float32Array): Act {
    const { size } = this;
    const { centre, radius } = this.units;
    const { low, high } = this.spec;
    const logStd = this.logStd.values;
    const { data: action, shape } = td.get("action");
    const raw = td.set("raw_action", zeros(shape)).get("raw_action", "float32").data;
    const logProb = td.set("log_prob", zeros(td.batchSize)).get("log_prob", "float32").data;
    const std = new Float64Array(size);
    return (copies) => {
      for (let k = 0; k < size; k++) std[k] = Math.exp(logStd[k]);
      for (const i of copies) {
        let sum = 0;
        for (let k = 0, at = i * size; k < size; k++, at++) {
          raw[at] = greedy ? means[at] : means[at] + std[k] * random.normal(i);
          sum += logDensity((raw[at] - means[at]) / std[k], logStd[k]);
          action[at] = Math.min(Math.max(centre[k] + radius[k] * raw[at], low[k]), high[k]);
        }
        logProb[i] = sum;
      }
    };
  }

  samplesOf(batch: TensorDict): TensorDict {
    return batch.select("raw_action");
  }

  scorer(samples: TensorDict): Scorer {
    const { size } = this;
    const { values: logStd, gradients: logStdGradient } = this.logStd;
    const raw = samples.get("raw_action", "float32").data;
    const rows = raw.length / size;
    // Each sample's distance from its mean, in deviations.
    const scores = new Float64Array(raw.length);
    return {
      forward(means, logProbs) {
        let entropy = 0;
        logProbs.fill(0);
        for (let k = 0; k < size; k++) {
          const precision = Math.exp(-logStd[k]);
          for (let i = 0, at = k; i < rows; i++, at += size) {
            scores[at] = (raw[at] - means[at]) * precision;
            logProbs[i] += logDensity(scores[at], logStd[k]);
          }
          entropy += logStd[k] + 0.5 + HALF_LOG_TWO_PI;
        }
        return entropy;
      },
      backward(logProbGradient, entropyGradient, meanGradient) {
        // ∂ ln p / ∂μ = z / σ, ∂ ln p / ∂ ln σ = z² - 1, and ∂H / ∂ ln σ = 1.
        for (let k = 0; k < size; k++) {
          const precision = Math.exp(-logStd[k]);
          let sum = entropyGradient;
          for (let i = 0, at = k; i < rows; i++, at += size) {
            meanGradient[at] = logProbGradient[i] * scores[at] * precision;
            sum += logProbGradient[i] * (scores[at] * scores[at] - 1);
          }
          logStdGradient[k] += sum;
        }
      },
    };
  }
}

function logDensity(score: number, logStd: number): number {
  return -0.5 * score * score - logStd - HALF_LOG_TWO_PI;
}
