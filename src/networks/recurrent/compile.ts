import type { LayersModel, SymbolicTensor, layers } from "@tensorflow/tfjs-layers";
import { InputError } from "../../checks/errors.js";
import { show } from "../../checks/words.js";
import { CELL_ACTIVATIONS, type CellActivation } from "../../kernels/cell-kernels.js";
import { ACTIVATIONS, NONE } from "../../kernels/kernels.js";
import { LAYER_STAGES, activationOf } from "../layer-stages.js";
import type { ModelWeights } from "../weights.js";
import { GruCell, LstmCell } from "./cells.js";
import type { SequenceLayer } from "./recurrent-stage.js";

const CELLS = { GRU: GruCell, LSTM: LstmCell };
const LAYERS = ["Dense", "Activation", "ReLU", "LayerNormalization", ...Object.keys(CELLS)];

/** Whether a model takes sequences of any length, [null, features], and has a layer with a state. */
export function isRecurrent({ inputs: [{ shape }], layers }: LayersModel): boolean {
  return shape.length === 3 && shape[1] === null && layers.some((layer) => "returnSequences" in layer);
}

/** The layers of a recurrent model in turn. No other executor can reset a state, so what the kernels lack is refused. */
export function compileRecurrent(weights: ModelWeights): SequenceLayer[] {
  const { name, inputs, outputs } = weights.model;
  const refusal = (layer: layers.Layer, fault: string): InputError =>
    new InputError(`Recurrent model "${name}": layer "${layer.name}" (${layer.getClassName()}) ${fault}`);
  const parts: SequenceLayer[] = [];
  for (let output = outputs[0]; output !== inputs[0]; output = output.inputs[0]) {
    const part = output.inputs.length === 1 ? partOf(output, weights) : "has several inputs. Make the model a chain.";
    if (typeof part === "string") throw refusal(output.sourceLayer, part);
    parts.unshift(part);
  }
  if (inputs[0].dtype !== "float32") throw refusal(inputs[0].sourceLayer, `takes ${inputs[0].dtype}. Use float32.`);
  return parts;
}

/** What computes `output`, or else the fault and its remedy. */
function partOf(output: SymbolicTensor, weights: ModelWeights): SequenceLayer | string {
  const layer = output.sourceLayer;
  const kind = Object.hasOwn(layer.constructor, "className") ? layer.getClassName() : "";
  if (!LAYERS.includes(kind)) return `has no kernel for sequences. Use these, unwrapped: ${LAYERS.join(", ")}.`;
  const starts = layer.weights.map((weight) => weights.startOf(weight) ?? NONE);
  if (starts.includes(NONE)) return "is frozen. Make it trainable.";
  if (layer.weights.some(({ constraint }) => Boolean(constraint))) return "has a constraint. Remove it.";
  const config = layer.getConfig();
  const regulariser = Object.keys(config).find((key) => key.endsWith("Regularizer") && Boolean(config[key]));
  if (regulariser) return `has a ${regulariser}. Remove it.`;
  const inputs = output.inputs[0].shape.at(-1) ?? 0;
  const units = output.shape.at(-1) ?? 0;

  if (kind !== "GRU" && kind !== "LSTM") {
    const activation = activationOf(kind, config);
    if (typeof activation === "string") return `${activation}. Use one of ${Object.keys(ACTIVATIONS).join(", ")}.`;
    // A row is one step of a sequence.
    const stages =
      LAYER_STAGES[kind]?.({ config, inputs: [[1, inputs]], output: [1, units], starts, activation }) ?? [];
    return typeof stages === "string" ? `${stages}. Change that.` : stages[0];
  }
  if (config.returnSequences !== true) return "gives only its last step. Set returnSequences to true.";
  if (config.goBackwards === true) return "reads the future first. Set goBackwards to false.";
  const [activation, gate] = ["activation", "recurrentActivation"].map((setting) => cellActivation(config, setting));
  if (typeof activation === "string") return activation;
  if (typeof gate === "string") return gate;
  const [kernel, recurrentKernel, bias = NONE] = starts;
  return { kind: CELLS[kind], inputs, units, outputSize: units, gate, activation, kernel, recurrentKernel, bias };
}

function cellActivation(config: Record<string, unknown>, setting: string): CellActivation | string {
  const name = config[setting] === "hard_sigmoid" ? "hardSigmoid" : config[setting];
  return (
    Object.entries(CELL_ACTIVATIONS).find(([known]) => known === name)?.[1] ??
    `has the ${setting} ${show(name)}. Use one of ${Object.keys(CELL_ACTIVATIONS).join(", ")}.`
  );
}
