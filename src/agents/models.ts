import type { LayersModel } from "@tensorflow/tfjs-layers";
import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { convNet } from "../networks/conv-net.js";
import { copyNetwork, createNetwork } from "../networks/create.js";
import { type MlpOptions, mlp } from "../networks/mlp.js";
import type { Network } from "../networks/network.js";
import { loadTfjs } from "../networks/tfjs.js";
import { type Shape, sizeOf } from "../tensordict/shape.js";

/** A row of a model's inputs and of its outputs. `inputShape` is [height, width, channels] for an image. */
export interface ModelSizes {
  inputs: number;
  inputShape: number[];
  outputs: number;
}

/** A tfjs model, or a function that builds one. */
export type ModelSource = LayersModel | ((sizes: ModelSizes) => LayersModel | Promise<LayersModel>);

export const modelSource = z.custom<ModelSource>(
  (value) => typeof value === "function" || (typeof value === "object" && value !== null),
  { error: "must be a tfjs layers model, or a function that returns one" },
);

/**
 * What an agent builds where the user gives no model: a `convNet` for an image, and otherwise an `mlp`. With
 * `withValue`, the network has `outputs` + 1 outputs, the value last.
 */
export interface ModelPlan extends Omit<MlpOptions, "inputs"> {
  inputShape: Shape;
  /** Whether the agent can train a network that has a state. */
  recurrent?: boolean;
  threads?: number;
}

/** The network of a user's model if there is one, and otherwise that of the plan. */
export async function networkFor(where: string, source: ModelSource | undefined, plan: ModelPlan): Promise<Network> {
  if (source !== undefined && plan.dueling) {
    throw new InputError(
      `${where} is your own model, which "dueling" cannot change. Leave "dueling" out, and build the model with ` +
        "mlp({ dueling: true }) or convNet({ dueling: true }).",
    );
  }
  const outputs = plan.outputs + (plan.withValue ? 1 : 0);
  const inputs = sizeOf(plan.inputShape);
  const sizes = { inputs, inputShape: [...plan.inputShape], outputs };
  const { threads, ...design } = plan;
  // The user's function needs a back end to make its weights on.
  await loadTfjs();
  const network = await createNetwork(
    typeof source === "function" ? await source(sizes) : (source ?? (await build(design))),
    { threads },
  );
  if (network.stateSize > 0 && !plan.recurrent) {
    throw new InputError(`${where} is recurrent, but this agent learns from single steps. Use RecurrentPPO.`);
  }
  if (network.inputSize === inputs && network.outputSize === outputs) return network;
  const value = plan.withValue ? ", the value last" : "";
  throw new InputError(
    `${where} must take ${inputs} inputs and give ${outputs} outputs${value}, but takes ${network.inputSize} and gives ` +
      `${network.outputSize}. Pass a function, ({ inputs, outputs }) => model, to be told the sizes.`,
  );
}

/** A second network of the same model, whose parameters start equal and then move apart. Frozen weights are shared. */
export function targetFor(network: Network): Promise<Network> {
  return copyNetwork(network);
}

function build({ inputShape, ...options }: Omit<ModelPlan, "threads">): Promise<LayersModel> {
  return inputShape.length === 3
    ? convNet({ inputShape, ...options })
    : mlp({ inputs: sizeOf(inputShape), ...options });
}
