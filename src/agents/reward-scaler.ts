import { MAX_COPIES } from "../envs/copies.js";
import { RunningMoments } from "../objectives/moments.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import type { AgentState } from "./agent-state.js";
import { Scratch } from "./scratch.js";

/** A time-major batch: step t of copy i lies at t * numEnvs + i. */
export interface RewardBatch {
  rewards: Float32Array;
  terminated: Uint8Array;
  truncated: Uint8Array;
  numEnvs: number;
  /** `collector.traj_ids`, which tell the copy in each column. Without them, column i is copy i. */
  ids?: ArrayLike<number>;
}

/** The arrays of a batch that `checkRollout` has passed. */
export function outcomesOf(batch: TensorDict): RewardBatch {
  return {
    rewards: batch.get("next.reward", "float32").data,
    terminated: batch.get("next.terminated", "bool").data,
    truncated: batch.get("next.truncated", "bool").data,
    numEnvs: batch.batchSize[1],
    ids: batch.has("collector.traj_ids") ? batch.get("collector.traj_ids").data : undefined,
  };
}

/**
 * Divides rewards by the root mean square of the discounted return, so that a critic's targets are near 1 in size.
 *
 * The deviation would not do: it is almost 0 where every episode earns about the same. Nor are rewards shifted or
 * clipped, as either can change which policy is best.
 */
export class RewardScaler {
  readonly moments = new RunningMoments(1);
  /** Each copy's discounted return so far. */
  returns = new Float64Array(0);
  private readonly scratch = new Scratch();

  constructor(private readonly gamma: number) {}

  /** What a reward is multiplied by. */
  get scale(): number {
    const { mean, variance } = this.moments;
    return 1 / (Math.sqrt(variance[0] + mean[0] ** 2) || 1);
  }

  addTo(state: AgentState): void {
    state.addMoments("rewards", this.moments);
    state.addField<"returns">("rewards.returns", this, "returns");
  }

  /** Moves the statistics, and returns the scaled rewards, which hold until the next call. */
  update({ rewards, terminated, truncated, numEnvs, ids }: RewardBatch): Float32Array {
    const first = this.makeRoom(numEnvs, ids);
    const { returns, moments, gamma } = this;
    const seen = this.scratch.take("seen", rewards.length);
    for (let at = 0; at < rewards.length;) {
      for (let i = first; i < first + numEnvs; i++, at++) {
        seen[at] = returns[i] = gamma * returns[i] + rewards[at];
        if (terminated[at] || truncated[at]) returns[i] = 0;
      }
    }
    moments.update(seen);
    const { scale } = this;
    const scaled = this.scratch.take("scaled", rewards.length);
    for (let at = 0; at < rewards.length; at++) scaled[at] = rewards[at] * scale;
    return scaled;
  }

  /** Returns the copy in the first column. A collector's batch holds consecutive copies: all, or one worker's. */
  private makeRoom(numEnvs: number, ids?: ArrayLike<number>): number {
    const first = ids ? ids[0] % MAX_COPIES : -1;
    let told = Number.isInteger(first) && first >= 0;
    for (let i = 1; ids && told && i < numEnvs; i++) told = ids[i] % MAX_COPIES === first + i;
    if (!told) {
      if (this.returns.length !== numEnvs) this.returns = new Float64Array(numEnvs);
      return 0;
    }
    if (this.returns.length < first + numEnvs) {
      const longer = new Float64Array(first + numEnvs);
      longer.set(this.returns);
      this.returns = longer;
    }
    return first;
  }
}
