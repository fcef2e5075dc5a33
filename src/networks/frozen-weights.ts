import type { LayerVariable } from "@tensorflow/tfjs-layers";
import type { Offset } from "../kernels/kernels.js";

/** A model's weights that do not train, end to end. Unlike the parameters, they stay the model's own. */
export class FrozenWeights {
  readonly count: number;
  private readonly starts: number[] = [];

  constructor(private readonly weights: readonly LayerVariable[]) {
    this.count = weights.reduce((start, weight) => {
      this.starts.push(start);
      return start + weight.read().size;
    }, 0);
  }

  startOf(weight: LayerVariable): number {
    return this.starts[this.weights.indexOf(weight)];
  }

  /** Returns the function that brings a copy of the weights up to date. It copies only those that have been replaced. */
  bind(floats: Float32Array, at: Offset): () => void {
    const { weights, starts } = this;
    const copied = weights.map((): object | undefined => undefined);
    return () => {
      for (let i = 0; i < weights.length; i++) {
        const tensor = weights[i].read();
        if (tensor.dataId !== copied[i]) floats.set(tensor.dataSync(), at + starts[i]);
        copied[i] = tensor.dataId;
      }
    };
  }
}
