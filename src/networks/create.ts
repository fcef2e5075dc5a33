import type { LayersModel } from "@tensorflow/tfjs-layers";
import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, parseOptions } from "../checks/options.js";
import { CompiledNetwork } from "./compiled-network.js";
import { compile } from "./compiler.js";
import { allLayers, checkModel } from "./inspect.js";
import type { Network } from "./network.js";
import { isRecurrent } from "./recurrent/compile.js";
import { RecurrentNetwork } from "./recurrent/recurrent-network.js";
import { TfjsNetwork } from "./tfjs-network.js";
import { type TfjsCore, loadTfjs } from "./tfjs.js";
import { ModelWeights } from "./weights.js";

/** The option of that name, for networks and agents. */
export const threads = count.max(64).default(1);

const networkOptions = z.strictObject({ executor: z.enum(["compiled", "tfjs"]).optional(), threads });

/**
 * `executor` insists on one executor. Without it, a model is compiled if it can be. A compiled one spreads large passes
 * over `threads` threads, by default 1.
 */
export type NetworkOptions = z.input<typeof networkOptions>;

/**
 * Makes a network of a tfjs model with one input and one output. A model that the kernels cannot run exactly goes to
 * the tfjs executor, with a notice that says why. The network takes the model over: `dispose` frees both.
 */
export async function createNetwork(model: LayersModel, options?: NetworkOptions): Promise<Network> {
  const settings = parseOptions("createNetwork", networkOptions, options);
  checkModel(model);
  return takeOver(model, settings, (notice) => {
    console.warn(notice);
  });
}

/** A second network of the same model and executor, whose parameters start equal. It repeats no notice. */
export async function copyNetwork(network: Network): Promise<Network> {
  const settings = { executor: network.executor, threads: network.parameters.arena.threads };
  const copy = await takeOver(network.model(), settings, () => undefined);
  // Another network of the model may have written to it in the meantime.
  copy.parameters.follow(network.parameters);
  return copy;
}

type Settings = z.output<typeof networkOptions>;
type Notify = (notice: string) => void;

async function takeOver(model: LayersModel, settings: Settings, notify: Notify): Promise<Network> {
  const { core } = await loadTfjs();
  const weights = new ModelWeights(core, model);
  try {
    return await execute(core, weights, settings, notify);
  } catch (error) {
    weights.letGo();
    throw error;
  }
}

async function execute(core: TfjsCore, weights: ModelWeights, settings: Settings, notify: Notify): Promise<Network> {
  const { executor, threads } = settings;
  const { model } = weights;
  if (isRecurrent(model)) return RecurrentNetwork.create(weights, executor, threads);
  const notes: string[] = [];
  let reason = "";
  if (executor !== "tfjs") {
    const compilation = compile(weights);
    if ("stages" in compilation) return CompiledNetwork.create(weights, compilation.stages, threads);
    if (executor === "compiled") {
      throw new InputError(
        `Model "${model.name}" cannot be compiled: ${compilation.obstacle}. Change that, or leave out "executor".`,
      );
    }
    reason = `, which is slower than compiled kernels, because ${compilation.obstacle}`;
  }
  for (const layer of allLayers(model)) {
    if (layer.getClassName() !== "BatchNormalization") continue;
    notes.push(`Layer "${layer.name}" normalises with its stored statistics, which training leaves as they are.`);
  }
  const network = await TfjsNetwork.create(core, weights, (note) => notes.push(note));
  if (reason !== "" || notes.length > 0) {
    notify([`Model "${model.name}" runs on TensorFlow.js${reason}.`, ...notes].join(" "));
  }
  return network;
}
