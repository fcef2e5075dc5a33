import type { LayerVariable } from "@tensorflow/tfjs-layers";
import { InputError } from "../checks/errors.js";
import type { Distribution, Head } from "../networks/distribution.js";
import type { Exploration } from "../networks/exploration.js";
import type { Network } from "../networks/network.js";
import { formatKey } from "../tensordict/key.js";
import { Tensor, describe, tensor } from "../tensordict/tensor.js";
import { TensorDict, checkTensorDict } from "../tensordict/tensordict.js";
import type { Features } from "./features.js";

interface Owner {
  readonly features: Features;
  readonly network: Network;
  readonly head: Head;
  readonly exploration: readonly Exploration[];
}

type Floats = Float32Array | Float64Array;
type Part = readonly [key: string, live: Floats, set?: (values: Floats) => void];

const WHERE = "policy.setWeights";

/** The key of each exploration module's ε or σ. A schedule may be a function, which only its own thread can read. */
export const LEVELS_KEY = "exploration.levels";
const STEPS_KEY = "exploration.steps";

/** See `NetworkPolicy.getWeights`. */
export function readWeights(policy: Owner): TensorDict {
  const { network, exploration } = policy;
  // This applies the model's constraints, as acting would.
  if (network.executor === "tfjs") network.model();
  const weights = new TensorDict({});
  for (const [key, live] of partsOf(policy)) weights.set(key, tensorOf(live.slice()));
  if (exploration.length === 0) return weights;
  return weights
    .set(STEPS_KEY, tensor(Float64Array.from(exploration, ({ steps }) => steps)))
    .set(LEVELS_KEY, tensor(Float64Array.from(exploration, ({ level }) => level)));
}

/** See `NetworkPolicy.setWeights`. It checks all of `values` before it changes anything. */
export function writeWeights(policy: Owner, values: TensorDict): void {
  const { features, network, exploration } = policy;
  const parts = partsOf(policy);
  const keys = parts.map(([key]) => key);
  const surplus = checkTensorDict(WHERE, values)
    .exclude("exploration", ...keys)
    .leaves();
  const odd = keys.find((key) => !values.has(key)) ?? surplus.map(([path]) => path).at(0);
  if (odd) throw unlike(`only one of the two has ${formatKey(odd)}`);
  for (const [key, live] of parts) {
    const [ours, theirs] = [describe(tensorOf(live)), values.get(key)];
    const got = theirs instanceof Tensor ? describe(theirs) : "a TensorDict";
    if (got !== ours) throw unlike(`${formatKey(key)} must be ${ours}, but is ${got}`);
  }
  const steps = values.has(STEPS_KEY) ? values.get(STEPS_KEY, "float64").data : [];

  for (const [key, live, set] of parts) {
    const data = values.get(key).data as Floats;
    if (set) set(data);
    else live.set(data);
  }
  features.refresh();
  if (steps.length > 0) exploration.forEach((module, k) => (module.steps = steps[Math.min(k, steps.length - 1)]));
  if (network.executor === "tfjs") withoutConstraints(variablesOf(network).all, () => network.model());
}

function partsOf({ features, network, head }: Owner): Part[] {
  const { parameters = [] } = head as Partial<Distribution>;
  return [
    ["network", network.parameters.values],
    ...variablesOf(network).frozen.map((variable, k): Part => {
      const live = variable.read().dataSync<"float32">();
      return [`frozen.${k}`, live, (values) => overwrite(variable, live, values)];
    }),
    ...parameters.map(({ values }, k): Part => [`head.${k}`, values]),
    ...features.moments.flatMap((moments, k): Part[] => [
      [`features.${k}.mean`, moments.mean],
      [`features.${k}.variance`, moments.variance],
      [`features.${k}.count`, Float64Array.of(moments.count), ([count]) => (moments.count = count)],
    ]),
  ];
}

const variables = new WeakMap<Network, Record<"all" | "frozen", LayerVariable[]>>();

/** A model's weights, and those outside the network's parameters, such as the statistics of batch normalisation. */
function variablesOf(network: Network): Record<"all" | "frozen", LayerVariable[]> {
  let found = variables.get(network);
  if (!found) {
    const { weights, trainableWeights } = network.model();
    const all = [...new Set(weights)];
    found = { all, frozen: all.filter((weight) => !(weight.trainable && trainableWeights.includes(weight))) };
    variables.set(network, found);
  }
  return found;
}

function overwrite(variable: LayerVariable, live: Float32Array, values: Floats): void {
  if (live.every((value, at) => Object.is(value, values[at]))) return;
  const buffer = variable.read().bufferSync();
  buffer.values = Float32Array.from(values);
  const replacement = buffer.toTensor();
  withoutConstraints([variable], () => variable.write(replacement));
  replacement.dispose();
}

/** tfjs applies a constraint at each write, and a second application moves weights that already meet it by a few bits. */
function withoutConstraints(weights: readonly LayerVariable[], write: () => unknown): void {
  const constraints = weights.map((weight): unknown => Reflect.get(weight, "constraint"));
  for (const weight of weights) Reflect.set(weight, "constraint", null);
  try {
    write();
  } finally {
    weights.forEach((weight, k) => Reflect.set(weight, "constraint", constraints[k]));
  }
}

function tensorOf(data: Floats): Tensor {
  return new Tensor(data, [data.length], data instanceof Float32Array ? "float32" : "float64");
}

function unlike(how: string): InputError {
  return new InputError(
    `${WHERE}: the weights are of another kind of policy: ${how}. Make both with the same environment and options.`,
  );
}
