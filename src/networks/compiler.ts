import type { SymbolicTensor, layers } from "@tensorflow/tfjs-layers";
import { show } from "../checks/words.js";
import type { Shape } from "../tensordict/shape.js";
import { LAYER_STAGES, activationOf } from "./layer-stages.js";
import type { Step } from "./program.js";
import type { ModelWeights } from "./weights.js";

/** A model as stages, or the reason, naming a layer, why the kernels cannot run it exactly. */
export type Compilation = { stages: Step[] } | { obstacle: string };

/** Turns a model's layers into stages, in an order in which they can run. */
export function compile(weights: ModelWeights): Compilation {
  const [input, output] = [weights.model.inputs[0], weights.model.outputs[0]];
  if (input.dtype !== "float32") return blame(input.sourceLayer, `takes ${input.dtype} values`);
  const tensors = [...tensorsUpTo(output, new Set([input]))].slice(1);
  const graph = new Graph(weights, input, tensors);
  for (const tensor of tensors) {
    const obstacle = graph.append(tensor);
    if (obstacle !== undefined) return blame(tensor.sourceLayer, obstacle);
  }
  return { stages: graph.steps };
}

/** The number of values in one row of a tensor. */
export function rowSize({ shape }: SymbolicTensor): number {
  return shape.slice(1).reduce<number>((size, length) => size * (length ?? NaN), 1);
}

function blame(layer: layers.Layer, obstacle: string): Compilation {
  return { obstacle: `layer "${layer.name}" (${layer.getClassName()}) ${obstacle}` };
}

/** Adds to `found` every tensor that `last` is made from, each after its own inputs. */
function tensorsUpTo(last: SymbolicTensor, found: Set<SymbolicTensor>): Set<SymbolicTensor> {
  if (found.has(last)) return found;
  for (const input of last.inputs) tensorsUpTo(input, found);
  return found.add(last);
}

/** A subclass inherits its parent's class name, but may compute anything. */
function kindOf(layer: layers.Layer): string {
  return Object.hasOwn(layer.constructor, "className") ? layer.getClassName() : "";
}

function rowShape({ shape }: SymbolicTensor): Shape {
  return shape.slice(1).map((length) => length ?? NaN);
}

/** Gathers steps. Their values are numbered: 0 is the input, and each new one is the output of a layer. */
class Graph {
  readonly steps: Step[] = [];
  private readonly values = new Map<SymbolicTensor, number>();
  private readonly readers = new Map<SymbolicTensor, number>();

  constructor(
    private readonly weights: ModelWeights,
    input: SymbolicTensor,
    tensors: readonly SymbolicTensor[],
  ) {
    this.values.set(input, 0);
    for (const read of tensors.flatMap(({ inputs }) => inputs))
      this.readers.set(read, (this.readers.get(read) ?? 0) + 1);
  }

  /** Adds the steps that compute `output`, or says what stands in the way. */
  append(output: SymbolicTensor): string | undefined {
    const { steps, values, weights } = this;
    const layer = output.sourceLayer;
    const kind = kindOf(layer);
    const translate = LAYER_STAGES[kind];
    if (!translate && kind !== "Flatten" && kind !== "Reshape") return "has no kernel";
    const config = layer.getConfig();
    if (config.dataFormat === "channelsFirst") return kind === "Flatten" ? "reorders channels" : "has channels first";
    if (!rowShape(output).every((length) => length > 0)) return `gives the shape ${show(output.shape)}`;
    const sources = output.inputs.map((input) => values.get(input) ?? 0);
    if (!translate) return void values.set(output, sources[0]);

    const trained = layer.weights.filter((weight) => weights.startOf(weight) !== undefined).length;
    if (trained > 0 && trained < layer.weights.length) return "is partly frozen";
    if (layer.weights.some((weight) => Boolean(weight.constraint))) return "has a constraint";
    if (layer.losses.length > 0) return "has a regulariser";
    const activation = activationOf(kind, config);
    if (typeof activation === "string") return activation;

    if ((kind === "Activation" || kind === "ReLU") && this.isReadOnce(output.inputs[0])) {
      const at = steps.findIndex(({ to }) => to === sources[0]);
      const stage = at < 0 ? undefined : steps[at].stage.fuse?.(activation);
      if (stage) {
        steps[at] = { ...steps[at], stage };
        return void values.set(output, sources[0]);
      }
    }
    const starts = layer.weights.map((weight) => weights.startOf(weight) ?? weights.frozen.startOf(weight));
    const inputs = output.inputs.map(rowShape);
    const stages = translate({ config, inputs, output: rowShape(output), starts, activation });
    if (typeof stages === "string") return stages;
    const to = steps.length === 0 ? 1 : steps[steps.length - 1].to + 1;
    steps.push(...stages.map((stage, i) => ({ stage, from: sources[i], to, trains: trained > 0 })));
    return void values.set(output, to);
  }

  /** Whether one layer alone reads the values of a tensor, under this or any other shape. */
  private isReadOnce(tensor: SymbolicTensor): boolean {
    const value = this.values.get(tensor);
    return [...this.values].every(([other, held]) => held !== value || this.readers.get(other) === 1);
  }
}
