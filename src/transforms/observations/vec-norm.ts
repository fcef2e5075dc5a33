import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { parseOptions } from "../../checks/options.js";
import type { Copies } from "../../envs/copies.js";
import { BoxSpec } from "../../specs/box.js";
import type { TensorDict } from "../../tensordict/tensordict.js";
import { type KeyOptions, keyOptions } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { type Source, sourcesOf, unfit } from "../layout/rows.js";
import { playBack } from "../playback.js";
import { type Runs, Transform, type TransformConfig } from "../transform.js";
import { floatFor } from "./numbers.js";
import { SharedMoments, type VecNormStatistics, statisticsSchema } from "./statistics.js";

export interface VecNormOptions extends KeyOptions {
  /** Whether to normalise `inKeys`. By default true. */
  observations?: boolean;
  /** Divides the reward by the deviation of the discounted return. */
  rewards?: boolean;
  /** The discount of that return. By default 0.99. */
  gamma?: number;
  /** What each new sample multiplies the weight of earlier steps' samples by. By default 1. */
  decay?: number;
  /** The least deviation to divide by. By default 1e-4. */
  epsilon?: number;
  /** The largest size of a result, or false for none. By default 10. */
  clip?: number | false;
  /** Whether it starts frozen. */
  frozen?: boolean;
  /** Those to start from, by dotted key. */
  statistics?: Record<string, VecNormStatistics>;
}

const schema = keyOptions
  .extend({
    observations: z.boolean().optional(),
    rewards: z.boolean().optional(),
    gamma: z.number().min(0).max(1).optional(),
    decay: z.number().positive().max(1).optional(),
    epsilon: z.number().positive().optional(),
    clip: z
      .union([z.number().positive(), z.literal(false)], { error: "must be a number above 0, or false" })
      .optional(),
    frozen: z.boolean().optional(),
    statistics: z.record(z.string(), statisticsSchema).optional(),
  })
  .refine(({ observations = true, rewards }) => observations || rewards, {
    error: 'must turn on "observations" or "rewards"',
  })
  .refine(({ gamma, rewards }) => gamma === undefined || rewards, {
    error: 'must have "rewards" if they have "gamma"',
  });

/** Normalises by running statistics. They live in this object, so every environment that it joins shares them. */
export class VecNorm extends Transform<VecNormOptions> {
  readonly #shared: Map<string, SharedMoments>;
  #frozen: boolean;

  constructor(options?: VecNormOptions) {
    const { statistics = {}, frozen = false, ...rest } = parseOptions("VecNorm", schema, options);
    super(rest);
    this.#shared = new Map(Object.entries(statistics).map(([key, saved]) => [key, SharedMoments.from(saved)]));
    this.#frozen = frozen;
  }

  override get runs(): Runs {
    return this.#frozen ? "both" : "live";
  }

  get frozen(): boolean {
    return this.#frozen;
  }

  /** A copy of the statistics, by dotted key. Those of the discounted return are under `reward`. */
  get statistics(): Record<string, VecNormStatistics> {
    return Object.fromEntries(Array.from(this.#shared, ([key, shared]) => [key, shared.toJSON()]));
  }

  /** Stops the statistics from moving. */
  freeze(): this {
    this.#frozen = true;
    return this;
  }

  unfreeze(): this {
    this.#frozen = false;
    return this;
  }

  bind(layer: Layer): TransformHooks[] {
    const { gamma = 0.99, decay = 1 } = this.options;
    const fresh = this.#shared.size === 0;
    return this.#sources(layer).map(([source, isReward]) => {
      const key = source.inKey.join(".");
      if (fresh) this.#shared.set(key, new SharedMoments(source.spec.size));
      const returns = isReward ? layer.allocate("return") : undefined;
      const feed = this.#momentsOf(source).feeder(layer, key, returns ?? source.data, decay);
      const learn = (copies: Copies): void => {
        if (!this.#frozen && !layer.evaluating) feed(copies);
      };
      const update = this.#normalizer(source, isReward);
      if (!returns) return { afterStep: learn, afterReset: learn, update };
      const reward = source.data;
      return {
        afterStep(copies) {
          for (const i of copies) returns[i] = gamma * returns[i] + reward[i];
          learn(copies);
        },
        afterReset(copies) {
          for (const i of copies) returns[i] = 0;
        },
        update,
      };
    });
  }

  override apply(batch: TensorDict): TensorDict {
    if (!this.#frozen) {
      throw new InputError(
        `${this.name}: its statistics move with every step, so it cannot tell what a stored batch would have been. ` +
          "Call freeze() to apply them as they are now.",
      );
    }
    const bind = (layer: Layer) => this.#sources(layer).map((entry) => ({ update: this.#normalizer(...entry) }));
    return playBack(this.name, bind, batch);
  }

  override toJSON(): TransformConfig {
    return { name: this.name, options: { ...this.options, frozen: this.#frozen, statistics: this.statistics } };
  }

  #sources({ outputs }: Layer): (readonly [source: Source, isReward: boolean])[] {
    const { observations = true, rewards } = this.options;
    return [
      ...(observations ? sourcesOf(outputs, this.options) : []).map((source) => [source, false] as const),
      ...(rewards ? sourcesOf(outputs, {}, "reward") : []).map((source) => [source, true] as const),
    ];
  }

  #momentsOf(source: Source): SharedMoments {
    const shared = this.#shared.get(source.inKey.join("."));
    if (shared?.moments.size === source.spec.size) return shared;
    const held = Array.from(this.#shared, ([key, { moments }]) => `${key} (${moments.size} elements)`).join(", ");
    throw unfit(
      source,
      `the statistics are of ${held || "nothing yet"}. Use the VecNorm that saw such data, or a new one.`,
    );
  }

  #normalizer(source: Source, isReward: boolean): (copies: Copies) => void {
    const { epsilon = 1e-4, clip = 10 } = this.options;
    const { data, spec, side, outKey } = source;
    const { shape, size } = spec;
    const { mean, variance } = this.#momentsOf(source).moments;
    // Shifting rewards would change which policy is best.
    const centre = isReward ? new Float64Array(size) : mean;
    const gain = new Float64Array(size);
    const high = clip === false ? Infinity : clip;
    const result = side.write(outKey, new BoxSpec({ low: -high, high, shape, dtype: floatFor(spec.dtype) }));
    return (copies) => {
      for (let k = 0; k < size; k++) gain[k] = 1 / Math.max(Math.sqrt(variance[k]), epsilon);
      for (const i of copies) {
        for (let k = 0, at = i * size; k < size; k++, at++) {
          const value = (data[at] - centre[k]) * gain[k];
          result[at] = value > high ? high : value < -high ? -high : value;
        }
      }
    };
  }
}
