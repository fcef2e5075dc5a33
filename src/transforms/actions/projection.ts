import { InputError } from "../../checks/errors.js";
import { count, parseOptions } from "../../checks/options.js";
import { DiscreteSpec } from "../../specs/discrete.js";
import { OneHotSpec } from "../../specs/one-hot.js";
import { spec } from "../../specs/spec.js";
import { type Path, formatKey } from "../../tensordict/key.js";
import { type Tensor, describe, zeros } from "../../tensordict/tensor.js";
import type { TensorDict } from "../../tensordict/tensordict.js";
import { type KeyOptions, keyOptions, keyPairs } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { checkBatch, storedSide } from "../stored.js";
import { Transform } from "../transform.js";
import { type Kind, takeActions } from "./action-keys.js";
import { MaskedChoices, hotAt, setHot } from "./choices.js";

export interface DiscreteActionProjectionOptions extends KeyOptions {
  /** The number of choices that a policy sees. */
  maxActions: number;
}

const schema = keyOptions.extend({ maxActions: count });

const ONE_CHOICE: Kind<DiscreteSpec | OneHotSpec> = {
  name: "discrete or one-hot",
  fits: (given) => given instanceof DiscreteSpec || given instanceof OneHotSpec,
};

/** Takes one of `maxActions` choices, and replaces those that the environment lacks by a random one that it allows. */
export class DiscreteActionProjection extends Transform<DiscreteActionProjectionOptions> {
  constructor(options: DiscreteActionProjectionOptions) {
    super(parseOptions("DiscreteActionProjection", schema, options));
  }

  bind(layer: Layer): TransformHooks[] {
    const { inputs, outputs, random } = layer;
    const { maxActions: wide } = this.options;
    return takeActions(inputs, this.options, ONE_CHOICE).map(({ spec: inner, data: action, inKey, outKey }) => {
      const n = this.checkRoom(inKey, inner.n);
      const hot = inner instanceof OneHotSpec;
      const given = inputs.write<"bool" | "int32">(outKey, hot ? spec.oneHot(wide) : spec.discrete(wide));
      const masked = MaskedChoices.before(layer);
      const beforeStep: TransformHooks["beforeStep"] = (copies) => {
        for (const i of copies) {
          const wanted = hot ? hotAt(given, i, wide) : given[i];
          const choice = wanted < n || masked ? wanted : random.integer(i, n);
          if (hot) setHot(action, i, n, choice);
          else action[i] = choice;
          if (choice >= n) masked?.correct(i, random);
        }
      };
      if (!masked) return { beforeStep };
      const { data: narrow } = outputs.read("action_mask");
      const mask = outputs.write("action_mask", spec.box({ dtype: "bool", shape: [wide] }));
      return {
        beforeStep,
        update(copies) {
          for (const i of copies) for (let k = 0; k < n; k++) mask[i * wide + k] = narrow[i * n + k];
        },
      };
    });
  }

  /** Maps stored actions into the wide space: numbers stay, and one-hot actions and masks are padded with zeros. */
  override apply(batch: TensorDict): TensorDict {
    checkBatch(this.name, batch);
    const rank = batch.batchSize.length;
    const all = keyPairs(storedSide(this.name, batch), this.options, "action").map(([inKey, outKey]) => {
      const leaf = batch.get(inKey);
      const fits = leaf.shape.length === rank ? leaf.dtype === "int32" : isOneHot(leaf, rank);
      return { inKey, outKey, leaf, fits };
    });
    const actions = all.filter(({ fits }) => fits);
    const unfit = all.find(({ fits }) => !fits);
    if (unfit && (actions.length === 0 || this.options.inKeys || this.options.outKeys)) {
      throw new InputError(
        `${this.name}: ${formatKey(unfit.inKey)} must be ${ONE_CHOICE.name}, but is ${describe(unfit.leaf)}.`,
      );
    }
    const result = batch.exclude(...actions.map(({ inKey }) => inKey));
    for (const { inKey, outKey, leaf } of actions) {
      if (leaf.shape.length === rank) for (const choice of leaf.data) this.checkRoom(inKey, choice + 1);
      result.set(outKey, leaf.shape.length === rank ? leaf : this.widen(inKey, leaf));
    }
    if (actions[0].inKey.length > 1) return result;
    for (const path of [["action_mask"], ["next", "action_mask"]])
      if (batch.has(path)) result.set(path, this.widen(path, batch.get(path)));
    return result;
  }

  private widen(path: Path, { data, shape, dtype }: Tensor): Tensor {
    const { maxActions: wide } = this.options;
    const n = this.checkRoom(path, shape[shape.length - 1]);
    const result = zeros([...shape.slice(0, -1), wide], dtype);
    for (let at = 0; at < data.length; at++) result.data[Math.floor(at / n) * wide + (at % n)] = data[at];
    return result;
  }

  private checkRoom(path: Path, n: number): number {
    const { maxActions } = this.options;
    if (n <= maxActions) return n;
    throw new InputError(
      `${this.name}: "maxActions" must be at least the ${n} choices of ${formatKey(path)}, but is ${maxActions}.`,
    );
  }
}

function isOneHot({ shape, dtype }: Tensor, rank: number): boolean {
  return shape.length === rank + 1 && dtype === "bool";
}
