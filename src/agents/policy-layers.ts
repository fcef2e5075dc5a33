import { Squash } from "../networks/greedy-heads.js";
import type { Head } from "../networks/distribution.js";
import type { Network } from "../networks/network.js";
import { Normal } from "../networks/normal.js";
import { TanhNormal } from "../networks/tanh-normal.js";
import { FEATURE_LIMIT, type Features } from "./features.js";

/** A layer in Keras's JSON, with its weights by their full names. */
export interface SavedLayer {
  topology: object;
  weights: { name: string; shape: number[]; values: ArrayLike<number> }[];
}

/** The layers from rows of raw features to a network's inputs. If those are sequences, [null, size], so are the rows. */
export function inputLayers(features: Features, inputShape: readonly (number | null)[]): SavedLayer[] {
  const time = inputShape[0] === null ? [null] : [];
  return [
    layer("InputLayer", "features", { batch_input_shape: [null, ...time, features.size], dtype: "float32" }),
    ...normalizationLayers(features),
    ...(time.length > 0 ? [] : [layer("Reshape", "inputs", { target_shape: inputShape })]),
  ];
}

/** The layers from a network's outputs to scores or, for a box, to the greedy action in the environment's units. */
export function outputLayers(head: Head, { outputSize, stateSize }: Network): SavedLayer[] {
  const squashed = head instanceof Squash || head instanceof TanhNormal;
  const units = squashed || head instanceof Normal ? head.units : undefined;
  const kept = units?.centre.length ?? head.size;
  return [
    ...(stateSize > 0 ? [] : [layer("Reshape", "outputs", { target_shape: [outputSize] })]),
    ...(kept < outputSize ? [firstColumns(kept, outputSize)] : []),
    ...(squashed ? [layer("Activation", "squash", { activation: "tanh" })] : []),
    ...(units ? [affineLayer("action", { scale: units.radius, offset: units.centre })] : []),
  ];
}

function layer(className: string, name: string, config: object): SavedLayer {
  return { topology: { class_name: className, config: { name: `lockstep_${name}`, ...config } }, weights: [] };
}

function firstColumns(kept: number, among: number): SavedLayer {
  const values = new Float32Array(among * kept);
  for (let k = 0; k < kept; k++) values[k * kept + k] = 1;
  return {
    ...layer("Dense", "first", { units: kept, use_bias: false, trainable: false }),
    weights: [{ name: "lockstep_first/kernel", shape: [among, kept], values }],
  };
}

/** (x - shift) × scale + offset for each column: batch normalisation with a variance of 1. */
function affineLayer(
  name: string,
  { shift, scale, offset }: { shift?: Float64Array; scale: Float64Array; offset?: Float64Array },
): SavedLayer {
  const none = scale.map(() => 0);
  const weights = {
    gamma: scale,
    beta: offset ?? none,
    moving_mean: shift ?? none,
    moving_variance: scale.map(() => 1),
  };
  return {
    ...layer("BatchNormalization", name, { epsilon: 0, trainable: false }),
    weights: Object.entries(weights).map(([key, values]) => ({
      name: `lockstep_${name}/${key}`,
      shape: [values.length],
      values,
    })),
  };
}

/** tfjs has no layer that clips, but clip(x, -L, L) = min(relu(x + L), 2L) - L. Flags and one-hot codes pass through. */
function normalizationLayers({ blocks, shape, shift, scale }: Features): SavedLayer[] {
  if (shape.length > 1) return [affineLayer("normalize", { shift, scale })];
  if (!blocks.some(({ moments }) => moments)) return [];
  return [
    affineLayer("normalize", { shift, scale, offset: scale.map(() => FEATURE_LIMIT) }),
    layer("ReLU", "clip", { max_value: 2 * FEATURE_LIMIT }),
    layer("Rescaling", "centre", { scale: 1, offset: -FEATURE_LIMIT }),
  ];
}
