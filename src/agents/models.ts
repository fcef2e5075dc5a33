import type { LayersModel } from "@tensorflow/tfjs-layers";
import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { createNetwork } from "../networks/create.js";
import { type MlpOptions, mlp } from "../networks/mlp.js";
import type { Network } from "../networks/network.js";

/** A tfjs model, or a function that builds one from the sizes of a row of its inputs and of its outputs. */
export type ModelSource =
  LayersModel | ((sizes: { inputs: number; outputs: number }) => LayersModel | Promise<LayersModel>);

export const modelSource = z.custom<ModelSource>(
  (value) => typeof value === "function" || (typeof value === "object" && value !== null),
  {
    error: "must be a tfjs layers model, or a function that returns one",
  },
);

/** The network of a user's model if there is one, and otherwise that of a perceptron with these options. */
export async function networkFor(
  where: string,
  source: ModelSource | undefined,
  options: MlpOptions,
): Promise<Network> {
  const { inputs, outputs } = options;
  const model = typeof source === "function" ? await source({ inputs, outputs }) : (source ?? (await mlp(options)));
  const network = await createNetwork(model);
  if (network.inputSize === inputs && network.outputSize === outputs) return network;
  throw new InputError(
    `${where} must take ${inputs} inputs and give ${outputs} outputs, but takes ${network.inputSize} and gives ` +
      `${network.outputSize}. Pass a function, ({ inputs, outputs }) => model, to be told the sizes.`,
  );
}
