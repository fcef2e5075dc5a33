import type { SymbolicTensor, layers } from "@tensorflow/tfjs-layers";
import { show } from "../checks/words.js";
import { ACTIVATIONS, type Activation, NONE } from "../kernels/kernels.js";
import { ActivationStage, DenseStage, type Stage } from "./stages.js";
import type { ModelWeights } from "./weights.js";

/** A model as stages, or the reason, naming a layer, why the kernels cannot run it exactly. */
export type Compilation = { stages: Stage[] } | { obstacle: string };

/** Turns a chain of layers into stages. */
export function compile(weights: ModelWeights): Compilation {
  const { inputs, outputs } = weights.model;
  const chain: SymbolicTensor[] = [];
  for (let output = outputs[0]; output !== inputs[0]; output = output.inputs[0]) {
    if (output.inputs.length !== 1) return blame(output.sourceLayer, "joins branches");
    chain.unshift(output);
  }
  if (inputs[0].dtype !== "float32") return blame(inputs[0].sourceLayer, `takes ${inputs[0].dtype} values`);
  const stages: Stage[] = [];
  for (const output of chain) {
    const obstacle = append(stages, output, weights);
    if (obstacle !== undefined) return blame(output.sourceLayer, obstacle);
  }
  return { stages };
}

/** The number of values in one row of a tensor. */
export function rowSize({ shape }: SymbolicTensor): number {
  return shape.slice(1).reduce<number>((size, length) => size * (length ?? NaN), 1);
}

function blame(layer: layers.Layer, obstacle: string): Compilation {
  return { obstacle: `layer "${layer.name}" (${layer.getClassName()}) ${obstacle}` };
}

/** Adds the stage that computes `output`, or says what stands in the way. */
function append(stages: Stage[], output: SymbolicTensor, weights: ModelWeights): string | undefined {
  const layer = output.sourceLayer;
  // A subclass inherits its parent's class name, but may compute anything.
  const kind = Object.hasOwn(layer.constructor, "className") ? layer.getClassName() : undefined;
  const config = layer.getConfig();
  if (kind === "Flatten") return config.dataFormat === "channelsFirst" ? "reorders channels" : undefined;
  if (kind !== "Dense" && kind !== "Activation" && kind !== "ReLU") return "has no kernel";
  if (layer.weights.some((weight) => weights.startOf(weight) === undefined)) return "is frozen";
  if (layer.weights.some((weight) => Boolean(weight.constraint))) return "has a constraint";
  if (layer.losses.length > 0) return "has a regulariser";
  if (typeof config.maxValue === "number") return "has a maxValue";
  const name = kind === "ReLU" ? "relu" : config.activation;
  const activation: Activation | undefined = Object.entries(ACTIVATIONS).find(([known]) => known === name)?.[1];
  if (activation === undefined) return `has the activation ${show(name)}`;

  const previous = stages.at(-1);
  if (kind === "Dense") {
    const [kernel, bias = NONE] = layer.weights.map((weight) => weights.startOf(weight) ?? NONE);
    const [inputs, outputs] = layer.weights[0].read().shape;
    stages.push(new DenseStage({ inputs, outputs, positions: rowSize(output) / outputs, kernel, bias, activation }));
  } else if (previous instanceof DenseStage && previous.dense.activation === ACTIVATIONS.linear) {
    stages[stages.length - 1] = new DenseStage({ ...previous.dense, activation });
  } else {
    stages.push(new ActivationStage(rowSize(output), activation));
  }
  return undefined;
}
