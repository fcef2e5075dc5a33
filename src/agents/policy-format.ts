import type { io } from "@tensorflow/tfjs-core";
import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import { fromArtifacts, toArtifacts } from "../networks/artifacts.js";
import { createNetwork } from "../networks/create.js";
import {
  POLICY_VERSION,
  type PolicyFiles,
  WEIGHTS_FILE,
  checksumOf,
  checksumOfModel,
  damaged,
  openPolicy,
} from "../player/files.js";
import type { Spec } from "../specs/composite.js";
import { fromJSON } from "../specs/json.js";
import { Features } from "./features.js";
import { restoreHead, saveHead, savedHead } from "./heads.js";
import { NetworkPolicy } from "./network-policy.js";
import { inputLayers, outputLayers } from "./policy-layers.js";

/** What the layers around the network hold only in float32, or not at all. */
const metadataSchema = z.object({
  observationSpec: z.unknown(),
  actionSpec: z.unknown(),
  /** One for each block of features that is normalised. */
  moments: z.array(
    z.object({ count: z.number().min(0), mean: z.array(z.number()), variance: z.array(z.number().min(0)) }),
  ),
  head: savedHead,
  /** The network's place among the layers. Its weights come first in the file. */
  network: z.object({
    layer: z.int().min(0),
    weights: z.int().min(0),
    bytes: z.int().min(0),
    executor: z.enum(["compiled", "tfjs"]),
  }),
  checksum: z.int(),
});
type Metadata = z.output<typeof metadataSchema>;

const modelSchema = z.object({
  modelTopology: z.object({ config: z.object({ layers: z.array(z.looseObject({})) }) }),
  weightsManifest: z.tuple([z.object({ weights: z.array(z.custom<io.WeightsManifestEntry>()) })]),
  userDefinedMetadata: z.object({ lockstep: metadataSchema }),
});

/**
 * Turns a policy into the files of a tfjs model. That model takes rows of raw features (an observation's tensors side
 * by side, discrete ones one-hot), and gives logits, action values or, for a box, the unclipped action in the environment's units.
 * That of a recurrent policy takes whole episodes, [episodes, steps, features], and gives the same for every step.
 */
export async function encodePolicy(policy: NetworkPolicy): Promise<PolicyFiles> {
  if (!(policy instanceof NetworkPolicy)) {
    throw new InputError(`Only an agent's policy can be saved, as in agent.policy, but got ${show(policy)}.`);
  }
  const { features, network } = policy;
  const head = saveHead(policy.head);
  if (!head)
    throw new InputError("A policy with a head of your own cannot be saved. Save policy.network.model() with tfjs.");
  const model = network.model();
  const before = inputLayers(features, model.inputs[0].shape.slice(1));
  const after = outputLayers(policy.head, network);
  const exact = {
    observationSpec: policy.observationSpec,
    actionSpec: policy.actionSpec,
    moments: features.moments.map(({ count, mean, variance }) => ({
      count,
      mean: [...mean],
      variance: [...variance],
    })),
    head,
  };
  const added = [...before, ...after].flatMap(({ weights }) => weights);
  const addedData = Float32Array.from(added.flatMap(({ values }) => Array.from(values)));

  const { modelTopology, weightSpecs = [], weightData, generatedBy } = await toArtifacts(model);
  const networkData = new Uint8Array(weightData as ArrayBuffer);
  const weights = new Uint8Array(networkData.length + addedData.byteLength);
  weights.set(networkData);
  weights.set(new Uint8Array(addedData.buffer), networkData.length);
  const metadata: Metadata = {
    ...exact,
    network: {
      layer: before.length,
      weights: weightSpecs.length,
      bytes: networkData.length,
      executor: network.executor,
    },
    checksum: checksumOf(weights),
  };
  const layers = [...before, { topology: modelTopology }, ...after].map(({ topology }) => topology);
  const addedSpecs = added.map(({ name, shape }) => ({ name, shape, dtype: "float32" }));
  const json = {
    format: "layers-model",
    generatedBy,
    modelTopology: { class_name: "Sequential", config: { name: "lockstep_policy", layers } },
    weightsManifest: [{ paths: [WEIGHTS_FILE], weights: [...weightSpecs, ...addedSpecs] }],
    userDefinedMetadata: { lockstep: { formatVersion: POLICY_VERSION, ...metadata } },
  };
  Object.assign(json.userDefinedMetadata.lockstep, {
    modelChecksum: checksumOfModel(JSON.parse(JSON.stringify(json))),
  });
  return { model: JSON.stringify(json), weights };
}

/** The policy that {@link encodePolicy} was given: it acts the same, bit for bit. */
export async function decodePolicy(files: PolicyFiles): Promise<NetworkPolicy> {
  const json = parseOptions("The policy is damaged: model.json", modelSchema, openPolicy(files));
  const { modelTopology, weightsManifest } = json;
  const saved = json.userDefinedMetadata.lockstep;
  const features = restoreFeatures(fromJSON(saved.observationSpec), saved.moments);
  const actionSpec = fromJSON(saved.actionSpec);
  const head = await restoreHead(saved.head, actionSpec);
  if (!head) throw damaged("the head in model.json does not fit its action");
  const inner = await fromArtifacts({
    modelTopology: modelTopology.config.layers[saved.network.layer],
    weightSpecs: weightsManifest[0].weights.slice(0, saved.network.weights),
    weightData: new Uint8Array(files.weights.subarray(0, saved.network.bytes)).buffer,
  });
  const network = await createNetwork(inner, saved.network.executor === "tfjs" ? { executor: "tfjs" } : {});
  if (network.inputSize !== features.size || network.outputSize < head.size) {
    network.dispose();
    throw damaged("the network in model.json does not fit its specs");
  }
  return new NetworkPolicy(features, network, head, actionSpec);
}

function restoreFeatures(spec: Spec, saved: Metadata["moments"]): Features {
  const features = new Features(spec, saved.length > 0);
  const all = features.moments;
  const fits =
    all.length === saved.length &&
    all.every(({ size }, k) => saved[k].mean.length === size && saved[k].variance.length === size);
  if (!fits) throw damaged("the statistics in model.json do not fit its observation");
  all.forEach((moments, k) => {
    moments.mean.set(saved[k].mean);
    moments.variance.set(saved[k].variance);
    moments.count = saved[k].count;
  });
  features.refresh();
  return features;
}
