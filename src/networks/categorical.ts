import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { type Act, type PolicyContext, maskOf, noChoice } from "../envs/policy.js";
import { ChoiceSpec } from "../specs/choice.js";
import type { Spec } from "../specs/composite.js";
import { OneHotSpec } from "../specs/one-hot.js";
import { zeros } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import type { Distribution, Scorer } from "./distribution.js";
import { expOfNegative, logAboveOne } from "./fast-math.js";

/**
 * A discrete, one-hot or multi-discrete action, by the softmax of each pick's logits. The logits lie as the flags of
 * `action_mask` do. Picks are independent, so their log-probabilities and entropies add up.
 *
 * Choices that the mask forbids are left out of every sum. A logit of minus infinity in their place would make the
 * entropy's gradient 0 × ∞.
 */
export class Categorical implements Distribution {
  readonly size: number;
  readonly parameters = [];

  private readonly spec: ChoiceSpec;

  constructor(spec: Spec) {
    if (!(spec instanceof ChoiceSpec)) {
      throw new InputError(`Categorical: expected a discrete, one-hot or multi-discrete spec, but got ${show(spec)}.`);
    }
    this.spec = spec as ChoiceSpec;
    this.size = spec.maskSize;
  }

  sampler({ where, td, random, greedy }: PolicyContext, logits: Float32Array): Act {
    const { size, spec } = this;
    const sizes = Int32Array.from(spec.sizes);
    const hot = spec instanceof OneHotSpec;
    const action = td.get("action", spec.dtype).data;
    const mask = maskOf(td, size, where);
    const logProb = td.set("log_prob", zeros(td.batchSize)).get("log_prob", "float32").data;
    const weights = new Float64Array(size);
    return (copies) => {
      for (const i of copies) {
        let sum = 0;
        for (let pick = 0, start = i * size; pick < sizes.length; start += sizes[pick++]) {
          const n = sizes[pick];
          const top = highest(logits, mask, start, n);
          if (top === -Infinity) throw noChoice(where, i);
          const total = weigh(logits, mask, start, n, top, weights);
          const choice = greedy ? best(logits, mask, start, n) : choose(weights, n, total * random.next(i));
          if (hot) action.fill(0, start, start + n)[start + choice] = 1;
          else action[i * sizes.length + pick] = choice;
          sum += logits[start + choice] - top - logAboveOne(total);
        }
        logProb[i] = sum;
      }
    };
  }

  samplesOf(batch: TensorDict): TensorDict {
    return batch.select("action", ...(batch.has("action_mask") ? ["action_mask"] : []));
  }

  scorer(samples: TensorDict): Scorer {
    const { size, spec } = this;
    const sizes = Int32Array.from(spec.sizes);
    const hot = spec instanceof OneHotSpec;
    const place = { where: "Categorical", path: ["action"], batchSize: samples.batchSize };
    const action = spec.checkLayout(samples.get("action"), place).data;
    const mask = maskOf(samples, size, place.where);
    const rows = action.length / spec.size;
    const weights = new Float64Array(size);
    // For each choice p, and p ln p; for each pick, the entropy and the place of the choice that was made.
    const probs = new Float64Array(rows * size);
    const terms = new Float64Array(rows * size);
    const entropies = new Float64Array(rows * sizes.length);
    const taken = new Int32Array(rows * sizes.length);
    return {
      forward(logits, logProbs) {
        let sum = 0;
        for (let i = 0, j = 0, at = 0; i < rows; i++) {
          let logProb = 0;
          for (let pick = 0; pick < sizes.length; pick++, j++) {
            const n = sizes[pick];
            const top = highest(logits, mask, at, n);
            const total = weigh(logits, mask, at, n, top, weights);
            const logTotal = top + logAboveOne(total);
            taken[j] = hot ? action.indexOf(1, at) : at + action[j];
            logProb += logits[taken[j]] - logTotal;
            let entropy = 0;
            for (let k = 0; k < n; k++, at++) {
              probs[at] = weights[k] / total;
              terms[at] = probs[at] * (logits[at] - logTotal);
              entropy -= terms[at];
            }
            sum += entropies[j] = entropy;
          }
          logProbs[i] = logProb;
        }
        return sum / rows;
      },
      backward(logProbGradient, entropyGradient, logitGradient) {
        // ∂ ln p(a) / ∂z(k) = [k = a] - p(k), and ∂H / ∂z(k) = -p(k) (ln p(k) + H).
        const share = entropyGradient / rows;
        for (let i = 0, j = 0, at = 0; i < rows; i++) {
          for (let pick = 0; pick < sizes.length; pick++, j++) {
            for (const end = at + sizes[pick]; at < end; at++) {
              const viaLogProb = logProbGradient[i] * (Number(at === taken[j]) - probs[at]);
              logitGradient[at] = viaLogProb - share * (terms[at] + probs[at] * entropies[j]);
            }
          }
        }
      },
    };
  }
}

/** The allowed action with the highest score in row `row` of an [N, n] array, or -1 if the mask allows none. */
export function likeliest(scores: Float32Array, mask: Uint8Array | undefined, row: number, n: number): number {
  return best(scores, mask, row * n, n);
}

/** As {@link likeliest}, among the `n` scores from `start`. */
function best(scores: Float32Array, mask: Uint8Array | undefined, start: number, n: number): number {
  let found = 0;
  if (mask) while (found < n && !mask[start + found]) found++;
  for (let k = found + 1; k < n; k++) {
    // A branch on which score is higher would often be mispredicted.
    if (!mask || mask[start + k]) found += (k - found) & -Number(scores[start + k] > scores[start + found]);
  }
  return found < n ? found : -1;
}

/** The highest allowed of the `n` logits from `start`. */
function highest(logits: Float32Array, mask: Uint8Array | undefined, start: number, n: number): number {
  const found = best(logits, mask, start, n);
  return found < 0 ? -Infinity : logits[start + found];
}

/** Fills the first `n` weights with each choice's probability relative to the highest, and returns their sum. */
function weigh(
  logits: Float32Array,
  mask: Uint8Array | undefined,
  start: number,
  n: number,
  top: number,
  weights: Float64Array,
): number {
  let total = 0;
  for (let k = 0, at = start; k < n; k++, at++) {
    total += weights[k] = !mask || mask[at] ? expOfNegative(logits[at] - top) : 0;
  }
  return total;
}

/** The choice in whose share of the weights `point` falls. It counts, as a branch on a random number is mispredicted. */
function choose(weights: Float64Array, n: number, point: number): number {
  let choice = 0;
  for (let k = 0, reached = 0; k < n - 1; k++) choice += Number(point >= (reached += weights[k]));
  return choice;
}
