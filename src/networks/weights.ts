import type { LayerVariable, LayersModel } from "@tensorflow/tfjs-layers";
import { InputError } from "../checks/errors.js";
import { FrozenWeights } from "./frozen-weights.js";
import type { TfjsCore } from "./tfjs.js";

/** The networks that hold each weight of a model. */
const holders = new WeakMap<LayerVariable, Set<ModelWeights>>();

/** Carries a model's trainable weights to and from one flat array, and frees the model after its last network. */
export class ModelWeights {
  readonly trainable: readonly LayerVariable[];
  readonly count: number;
  readonly frozen: FrozenWeights;
  private readonly starts = new Map<LayerVariable, number>();

  constructor(
    private readonly core: TfjsCore,
    readonly model: LayersModel,
  ) {
    this.trainable = [...new Set(model.trainableWeights)].filter((weight) => weight.trainable);
    let count = 0;
    for (const weight of this.trainable) {
      if ([...(holders.get(weight) ?? [])].some((holder) => holder.model !== model)) {
        throw new InputError(
          `Model "${model.name}" shares the weight "${weight.originalName}" with another network's model, but each ` +
            "network would train a copy of its own. Give each model its own layers.",
        );
      }
      this.starts.set(weight, count);
      count += weight.read().size;
    }
    this.count = count;
    this.frozen = new FrozenWeights([...new Set(model.weights)].filter((weight) => !this.starts.has(weight)));
    for (const weight of model.weights) holders.set(weight, (holders.get(weight) ?? new Set()).add(this));
  }

  /** Where a weight starts in the flat array, or undefined if it is frozen. */
  startOf(weight: LayerVariable): number | undefined {
    return this.starts.get(weight);
  }

  /** Copies the model's weights into `values`. */
  read(values: Float32Array): void {
    for (const [weight, start] of this.starts) values.set(weight.read().dataSync(), start);
  }

  /** Copies `values` into the model, which applies its constraints to them. */
  write(values: Float32Array): void {
    this.core.tidy(() => {
      for (const [weight, start] of this.starts) {
        const { size, shape } = weight.read();
        weight.write(this.core.tensor(values.slice(start, start + size), shape));
      }
    });
  }

  /** Gives the model back to its owner as it is. Returns whether this was the last hold on it. */
  letGo(): boolean {
    const sets = this.model.weights.flatMap((weight) => holders.get(weight) ?? []);
    const held = sets.filter((set) => set.delete(this));
    return held.length > 0 && !sets.some((set) => [...set].some((holder) => holder.model === this.model));
  }

  /** Frees the model, unless another network holds it. */
  release(): void {
    if (this.letGo() && !isDisposed(this.model)) this.model.dispose();
  }
}

/** Whether a model's weights have been freed. */
export function isDisposed(model: LayersModel): boolean {
  try {
    for (const weight of model.weights) weight.read();
    return false;
  } catch {
    return true;
  }
}
