import type { BoxSpec } from "../../specs/box.js";
import type { Spec } from "../../specs/composite.js";
import type { Copies } from "../copies.js";
import { Env } from "../env.js";
import type { Params } from "../params.js";

/**
 * An environment whose reward and ends follow from the observation alone. Those are public functions that change
 * nothing, so they can also judge observations that a model has predicted.
 */
export abstract class SeparableEnv<A extends Spec = Spec, P = Params> extends Env<BoxSpec<"float32">, A, P> {
  private readonly rows = rowsOf(this.buffers.observation, this.numEnvs);

  /** Applies the action of each of `copies`, and writes its observation. */
  protected abstract computeObservations(copies: Copies): void;

  abstract computeReward(observation: ArrayLike<number>): number;

  abstract computeTerminated(observation: ArrayLike<number>, reward: number): boolean;

  /** By default, only the time limit cuts an episode short. */
  computeTruncated?(observation: ArrayLike<number>, reward: number): boolean;

  protected stepCopies(copies: Copies): void {
    const { reward, terminated, truncated } = this.buffers;
    this.computeObservations(copies);
    for (const i of copies) {
      const earned = (reward[i] = this.computeReward(this.rows[i]));
      terminated[i] = Number(this.computeTerminated(this.rows[i], earned));
      truncated[i] = Number(this.computeTruncated?.(this.rows[i], earned) ?? false);
    }
  }
}

/** A view of each copy's row. */
export function rowsOf(values: Float32Array, numEnvs: number): Float32Array[] {
  const size = values.length / numEnvs;
  return Array.from({ length: numEnvs }, (_, i) => values.subarray(i * size, (i + 1) * size));
}
