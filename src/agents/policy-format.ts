import type { io } from "@tensorflow/tfjs-core";
import * as z from "zod";
import { InputError, messageOf } from "../checks/errors.js";
import { count, parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import { fromArtifacts, toArtifacts } from "../networks/artifacts.js";
import { createNetwork } from "../networks/create.js";
import type { Spec } from "../specs/composite.js";
import { fromJSON } from "../specs/json.js";
import { Features } from "./features.js";
import { restoreHead, saveHead, savedHead } from "./heads.js";
import { NetworkPolicy } from "./network-policy.js";
import { inputLayers, outputLayers } from "./policy-layers.js";

/** A policy as a TensorFlow.js layers model: the contents of `model.json` and `weights.bin`. */
export interface PolicyFiles {
  model: string;
  weights: Uint8Array;
}

export const WEIGHTS_FILE = "weights.bin";
const FORMAT_VERSION = 1;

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

const versionSchema = z.object({ userDefinedMetadata: z.object({ lockstep: z.object({ formatVersion: count }) }) });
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
    userDefinedMetadata: { lockstep: { formatVersion: FORMAT_VERSION, ...metadata } },
  };
  return { model: JSON.stringify(json), weights };
}

/** The policy that {@link encodePolicy} was given: it acts the same, bit for bit. */
export async function decodePolicy({ model, weights }: PolicyFiles): Promise<NetworkPolicy> {
  const { modelTopology, weightsManifest, userDefinedMetadata } = parseModel(model);
  const saved = userDefinedMetadata.lockstep;
  if (checksumOf(weights) !== saved.checksum) {
    throw damaged(`${WEIGHTS_FILE} (${weights.length} bytes) is cut short, changed, or from another save`);
  }
  const features = restoreFeatures(fromJSON(saved.observationSpec), saved.moments);
  const actionSpec = fromJSON(saved.actionSpec);
  const head = await restoreHead(saved.head, actionSpec);
  if (!head) throw damaged("the head in model.json does not fit its action");
  const inner = await fromArtifacts({
    modelTopology: modelTopology.config.layers[saved.network.layer],
    weightSpecs: weightsManifest[0].weights.slice(0, saved.network.weights),
    weightData: new Uint8Array(weights.subarray(0, saved.network.bytes)).buffer,
  });
  const network = await createNetwork(inner, saved.network.executor === "tfjs" ? { executor: "tfjs" } : {});
  if (network.inputSize !== features.size || network.outputSize < head.size) {
    network.dispose();
    throw damaged("the network in model.json does not fit its specs");
  }
  return new NetworkPolicy(features, network, head, actionSpec);
}

function parseModel(text: string): z.output<typeof modelSchema> {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw damaged(`model.json is not valid JSON (${messageOf(error)})`);
  }
  const version = versionSchema.safeParse(json).data?.userDefinedMetadata.lockstep.formatVersion;
  if (version === undefined) {
    throw new InputError("model.json is not a Lockstep policy: it has no specs. Save one with savePolicy.");
  }
  if (version > FORMAT_VERSION) {
    throw new InputError(
      `The policy has format version ${version}, but this Lockstep reads up to ${FORMAT_VERSION}. Update lockstep-rl.`,
    );
  }
  return parseOptions("The policy is damaged: model.json", modelSchema, json);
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

function damaged(reason: string): InputError {
  return new InputError(`The policy is damaged: ${reason}. Copy both of its files again, or save it again.`);
}

/** 32-bit FNV-1a. Web Crypto's digests are missing from pages that are not served over HTTPS. */
function checksumOf(bytes: Uint8Array): number {
  return bytes.reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193), 0x811c9dc5) >>> 0;
}
