import { parseOptions } from "../../checks/options.js";
import { spec } from "../../specs/spec.js";
import { pathOf } from "../../tensordict/key.js";
import { type KeyOptions, keyOptions, keyPairs } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { Transform } from "../transform.js";

/** Replaces the reward by its sign: -1, 0 or 1. */
export class RewardSign extends Transform<KeyOptions> {
  constructor(options?: KeyOptions) {
    super(parseOptions("RewardSign", keyOptions, options));
  }

  bind({ outputs }: Layer): TransformHooks[] {
    return keyPairs(outputs, this.options, "reward").map(([inKey, outKey]) => {
      const { data: reward, spec: from } = outputs.read(inKey);
      const { shape, size } = from;
      const sign = outputs.write(outKey, spec.box({ low: -1, high: 1, shape }));
      return {
        update(copies) {
          for (const i of copies) for (let at = i * size; at < (i + 1) * size; at++) sign[at] = Math.sign(reward[at]);
        },
      };
    });
  }
}

/** Adds `episode_reward`: the sum of the rewards of the episode so far. Another in key `x` gives `episode_x`. */
export class RewardSum extends Transform<KeyOptions> {
  constructor(options?: KeyOptions) {
    super(parseOptions("RewardSum", keyOptions, options));
  }

  bind(layer: Layer): TransformHooks[] {
    const { inKeys = ["reward"] } = this.options;
    const outKeys = this.options.outKeys ?? inKeys.map((key) => [`episode_${pathOf(key).join("_")}`]);
    return keyPairs(layer.outputs, { inKeys, outKeys }, "reward").map(([inKey, outKey], k) => {
      const { data: reward, spec: from } = layer.outputs.read(inKey);
      const { shape, size } = from;
      // A float32 total would stop growing once it dwarfs the rewards.
      const total = layer.allocate(`total${k}`, shape);
      const shown = layer.outputs.write(outKey, spec.box({ shape }));
      return {
        afterStep(copies) {
          for (const i of copies)
            for (let at = i * size; at < (i + 1) * size; at++) shown[at] = total[at] += reward[at];
        },
        afterReset(copies) {
          for (const i of copies) for (let at = i * size; at < (i + 1) * size; at++) shown[at] = total[at] = 0;
        },
      };
    });
  }
}
