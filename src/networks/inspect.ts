import type { LayersModel, layers } from "@tensorflow/tfjs-layers";
import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { isRecurrent } from "./recurrent/compile.js";
import { isDisposed } from "./weights.js";

/** The properties in which models, wrappers and recurrent layers keep the layers inside them. */
const INNER_LAYERS = ["layers", "layer", "forwardLayer", "backwardLayer", "cell", "cells"];

/** For each layer that is random while training, the settings that say how much. */
const NOISE_SETTINGS: Partial<Record<string, string[]>> = {
  AlphaDropout: ["rate"],
  Dropout: ["rate"],
  GaussianDropout: ["rate"],
  GaussianNoise: ["stddev"],
  SpatialDropout1D: ["rate"],
};

/** Every layer of a model once, at any depth. */
export function allLayers(outer: layers.Layer, found = new Set<layers.Layer>()): Set<layers.Layer> {
  for (const inner of INNER_LAYERS.flatMap((key): unknown => Reflect.get(outer, key))) {
    if (isLayer(inner) && !found.has(inner)) allLayers(inner, found.add(inner));
  }
  return found;
}

/** Refuses a model that neither executor could run as its author meant. */
export function checkModel(model: LayersModel): void {
  if (!isLayer(model) || !Array.isArray(model.inputs) || !Array.isArray(model.outputs)) {
    throw new InputError(
      `A network needs a TensorFlow.js layers model, from tf.sequential, tf.model or mlp, but got ${show(model)}.`,
    );
  }
  const where = `Model "${model.name}"`;
  const { inputs, outputs } = model;
  if (inputs.length !== 1 || outputs.length !== 1) {
    const remedy = outputs.length === 0 ? "Add layers to it." : "Concatenate them, or use one model for each output.";
    throw new InputError(
      `${where} must have one input and one output, but has ${inputs.length} and ${outputs.length}. ${remedy}`,
    );
  }
  if (isDisposed(model)) throw new InputError(`${where} has been disposed. Build or load it again.`);
  for (const { shape } of [inputs[0], outputs[0]]) {
    if (shape.slice(isRecurrent(model) ? 2 : 1).every((length) => length !== null && length > 0)) continue;
    throw new InputError(
      `${where} must have rows of a fixed size, but has the shape ${show(shape)}. Give every length.`,
    );
  }
  for (const layer of allLayers(model)) {
    const fault = faultOf(layer);
    if (fault) throw new InputError(`${where}: layer "${layer.name}" (${layer.getClassName()}) ${fault}`);
  }
}

function faultOf(layer: layers.Layer): string | undefined {
  const setting = (name: string): unknown => Reflect.get(layer, name);
  const noise = [...(NOISE_SETTINGS[layer.getClassName()] ?? []), "dropout", "recurrentDropout"].find(
    (name) => typeof setting(name) !== "object" && Boolean(setting(name)),
  );
  if (noise) {
    return `is random while training ("${noise}" is ${show(setting(noise))}), but an agent must learn from the same function that it acts with. Remove the layer, or set that to 0.`;
  }
  if (setting("_stateful") === true)
    return "is stateful, but rows must not depend on earlier calls. Set stateful to false.";
  if (setting("activityRegularizer")) return "has an activity regulariser, which TensorFlow.js ignores. Remove it.";
  return undefined;
}

/** Tells by shape, not by class: a user's model may come from another copy of tfjs. */
function isLayer(value: unknown): value is layers.Layer {
  return typeof value === "object" && value !== null && "getClassName" in value && "inboundNodes" in value;
}
