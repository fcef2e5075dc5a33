import { parseOptions } from "../checks/options.js";
import type { Copies } from "../envs/copies.js";
import { spec } from "../specs/spec.js";
import { pathOf } from "../tensordict/key.js";
import { type KeyOptions, keyOptions, keyPairs } from "./keys.js";
import type { Hooks, Layer } from "./layer.js";
import { Transform } from "./transform.js";

/** Replaces the reward by its sign: -1, 0 or 1. */
export class RewardSign extends Transform<KeyOptions> {
  constructor(options?: KeyOptions) {
    super(parseOptions("RewardSign", keyOptions, options));
  }

  bind(layer: Layer): Hooks {
    const updates = keyPairs(this.name, this.options.inKeys ?? ["reward"], this.options.outKeys).map(
      ([inKey, outKey]) => {
        const {
          data: reward,
          spec: { shape, size },
        } = layer.read(inKey);
        const sign = layer.write(outKey, spec.box({ low: -1, high: 1, shape }));
        return (copies: Copies) => {
          for (const i of copies) for (let at = i * size; at < (i + 1) * size; at++) sign[at] = Math.sign(reward[at]);
        };
      },
    );
    const update = (copies: Copies): void => {
      for (const one of updates) one(copies);
    };
    return { afterStep: update, afterReset: update };
  }
}

/** Adds `episode_reward`: the sum of the rewards of the episode so far. Another in key `x` gives `episode_x`. */
export class RewardSum extends Transform<KeyOptions> {
  constructor(options?: KeyOptions) {
    super(parseOptions("RewardSum", keyOptions, options));
  }

  bind(layer: Layer): Hooks {
    const inKeys = this.options.inKeys ?? ["reward"];
    const outKeys = this.options.outKeys ?? inKeys.map((key) => [`episode_${pathOf(key).join("_")}`]);
    const sums = keyPairs(this.name, inKeys, outKeys).map(([inKey, outKey], k) => {
      const {
        data: reward,
        spec: { shape, size },
      } = layer.read(inKey);
      // A float32 total would stop growing once it dwarfs the rewards.
      return {
        reward,
        size,
        total: layer.allocate(`total${k}`, shape),
        shown: layer.write(outKey, spec.box({ shape })),
      };
    });
    return {
      afterStep(copies) {
        for (const { reward, size, total, shown } of sums) {
          for (const i of copies)
            for (let at = i * size; at < (i + 1) * size; at++) shown[at] = total[at] += reward[at];
        }
      },
      afterReset(copies) {
        for (const { size, total, shown } of sums) {
          for (const i of copies) for (let at = i * size; at < (i + 1) * size; at++) shown[at] = total[at] = 0;
        }
      },
    };
  }
}
