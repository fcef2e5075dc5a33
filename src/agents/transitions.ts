import type { ReplayBuffer } from "../replay/buffer.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import type { Features } from "./features.js";
import type { RewardScaler } from "./reward-scaler.js";

/** The buffers of a gradient step. {@link draw} fills them with new rows. */
export interface Transitions {
  /** The rows as replay gave them. */
  readonly batch: TensorDict;
  readonly features: Float32Array;
  readonly nextFeatures: Float32Array;
  readonly draw: () => void;
  /** Turns the values of the next states into targets, in place: reward + discount × value. */
  readonly bootstrap: (nextValues: Float32Array) => void;
}

/** What is stored of each step. */
export function transitionKeys(others: readonly string[] = []): string[] {
  const outcome = ["observation", "reward", "terminated", "truncated"].map((key) => `next.${key}`);
  return ["observation", "action", ...outcome, ...others];
}

export function bindTransitions(
  where: string,
  { replay, features: encoder, scaler }: { replay: ReplayBuffer; features: Features; scaler: RewardScaler },
  batchSize: number,
  onDraw: () => void,
): Transitions {
  const { batch, draw } = replay.bind(batchSize);
  const [features, nextFeatures] = [0, 1].map(() => new Float32Array(batchSize * encoder.size));
  const encoders = [encoder.bind(batch, features, where), encoder.bind(batch.get("next"), nextFeatures, where)];
  const [rewards, discounts] = ["reward", "discount"].map((key) => batch.get(["next", key], "float32").data);
  return {
    batch,
    features,
    nextFeatures,
    draw() {
      draw();
      for (const encode of encoders) encode();
      onDraw();
    },
    bootstrap(values) {
      const { scale } = scaler;
      for (let i = 0; i < batchSize; i++) values[i] = scale * rewards[i] + discounts[i] * values[i];
    },
  };
}
