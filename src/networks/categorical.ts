import { type Act, type PolicyContext, maskOf, noChoice } from "../envs/policy.js";
import { zeros } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import type { Distribution, Scorer } from "./distribution.js";
import { expOfNegative, logAboveOne } from "./fast-math.js";

/**
 * A choice among `size` actions, by the softmax of their logits.
 *
 * Actions that `action_mask` forbids are left out of every sum. A logit of minus infinity in their place would make
 * the entropy's gradient 0 × ∞.
 */
export class Categorical implements Distribution {
  readonly parameters = [];

  constructor(readonly size: number) {}

  sampler({ where, td, random, greedy }: PolicyContext, logits: Float32Array): Act {
    const n = this.size;
    const action = td.get("action", "int32").data;
    const mask = maskOf(td, n, where);
    const logProb = td.set("log_prob", zeros(td.batchSize)).get("log_prob", "float32").data;
    const weights = new Float64Array(n);
    return (copies) => {
      for (const i of copies) {
        const top = highest(logits, mask, i, n);
        if (top === -Infinity) throw noChoice(where, i);
        const total = weigh(logits, mask, i, top, weights);
        const choice = greedy ? likeliest(logits, mask, i, n) : choose(weights, total * random.next(i));
        action[i] = choice;
        logProb[i] = logits[i * n + choice] - top - logAboveOne(total);
      }
    };
  }

  samplesOf(batch: TensorDict): TensorDict {
    return batch.select("action", ...(batch.has("action_mask") ? ["action_mask"] : []));
  }

  scorer(samples: TensorDict): Scorer {
    const n = this.size;
    const action = samples.get("action", "int32").data;
    const mask = maskOf(samples, n, "Categorical");
    const rows = action.length;
    const weights = new Float64Array(n);
    // For each action p, and p ln p; for each row, the entropy.
    const probs = new Float64Array(rows * n);
    const terms = new Float64Array(rows * n);
    const entropies = new Float64Array(rows);
    return {
      forward(logits, logProbs) {
        let sum = 0;
        for (let i = 0; i < rows; i++) {
          const top = highest(logits, mask, i, n);
          const total = weigh(logits, mask, i, top, weights);
          const logTotal = top + logAboveOne(total);
          let entropy = 0;
          for (let k = 0, at = i * n; k < n; k++, at++) {
            probs[at] = weights[k] / total;
            terms[at] = probs[at] * (logits[at] - logTotal);
            entropy -= terms[at];
          }
          logProbs[i] = logits[i * n + action[i]] - logTotal;
          sum += entropies[i] = entropy;
        }
        return sum / rows;
      },
      backward(logProbGradient, entropyGradient, logitGradient) {
        // ∂ ln p(a) / ∂z(k) = [k = a] - p(k), and ∂H / ∂z(k) = -p(k) (ln p(k) + H).
        for (let i = 0; i < rows; i++) {
          for (let k = 0, at = i * n; k < n; k++, at++) {
            const viaLogProb = logProbGradient[i] * (Number(k === action[i]) - probs[at]);
            logitGradient[at] = viaLogProb - (entropyGradient / rows) * (terms[at] + probs[at] * entropies[i]);
          }
        }
      },
    };
  }
}

/** The allowed action with the highest score in row `row` of an [N, n] array, or -1 if the mask allows none. */
export function likeliest(scores: Float32Array, mask: Uint8Array | undefined, row: number, n: number): number {
  const start = row * n;
  let best = -1;
  for (let k = 0; k < n; k++) {
    if ((!mask || mask[start + k]) && (best < 0 || scores[start + k] > scores[start + best])) best = k;
  }
  return best;
}

/** The highest allowed logit of a row. */
function highest(logits: Float32Array, mask: Uint8Array | undefined, row: number, n: number): number {
  let top = -Infinity;
  for (let at = row * n; at < (row + 1) * n; at++) if (!mask || mask[at]) top = Math.max(top, logits[at]);
  return top;
}

/** Fills `weights` with each action's probability relative to the highest, and returns their sum. */
function weigh(
  logits: Float32Array,
  mask: Uint8Array | undefined,
  row: number,
  top: number,
  weights: Float64Array,
): number {
  let total = 0;
  for (let k = 0, at = row * weights.length; k < weights.length; k++, at++) {
    total += weights[k] = !mask || mask[at] ? expOfNegative(logits[at] - top) : 0;
  }
  return total;
}

/** The action in whose share of the weights `point` falls. It counts, as a branch on a random number is mispredicted. */
function choose(weights: Float64Array, point: number): number {
  let choice = 0;
  for (let k = 0, reached = 0; k < weights.length - 1; k++) choice += Number(point >= (reached += weights[k]));
  return choice;
}
