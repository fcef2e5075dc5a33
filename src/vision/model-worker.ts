// The thread that holds a model from a file. Loading it, and onnxruntime's every call, are asynchronous.
import { dirname, join } from "node:path";
import type { io } from "@tensorflow/tfjs-core";
import type * as Ort from "onnxruntime-common";
import * as z from "zod";
import { InputError, messageOf } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { loadPeer } from "../checks/peers.js";
import { parseData } from "../files/parse-data.js";
import { readBytes, readText } from "../files/read.js";
import { fromArtifacts } from "../networks/artifacts.js";
import { loadBackend, loadTfjs } from "../networks/tfjs.js";
import { serve } from "../parallel/serve.js";
import { POLICY_MEGABYTES } from "../player/files.js";
import { chooseOutput, inputShapeOf, tfjsEncoder } from "./encoder.js";

type Encode = (values: Float32Array, shape: readonly number[]) => Float32Array | Promise<Float32Array>;
type Opened = { shape: readonly number[]; encode: Encode };

async function openOnnx(file: string, wanted: string | undefined): Promise<Opened> {
  const name = "onnxruntime-node";
  const { default: ort } = await loadPeer<{ default: typeof Ort }>({ name, install: name, purpose: "An ONNX model" });
  const session = await ort.InferenceSession.create(file, { logSeverityLevel: 4 });
  const output = chooseOutput(session.outputNames, wanted);
  return {
    shape: inputShapeOf(session.inputMetadata.map((input) => (input.isTensor ? input.shape : undefined))),
    async encode(values, shape) {
      const results = await session.run({ [session.inputNames[0]]: new ort.Tensor("float32", values, shape) }, [
        output,
      ]);
      const { type, data } = results[output];
      if (type !== "float32") throw new InputError(`its output must be float32, but is ${type}.`);
      return Float32Array.from(data as Float32Array);
    },
  };
}

const layersSchema = z.object({
  format: z
    .literal("layers-model", { error: 'must be "layers-model" (load a graph model yourself, and pass it)' })
    .optional(),
  modelTopology: z.looseObject({}),
  weightsManifest: z.array(
    z.object({ paths: z.array(z.string()), weights: z.array(z.custom<io.WeightsManifestEntry>()) }),
  ),
});

async function openLayers(file: string, output: string | undefined): Promise<Opened> {
  const json = parseData(file, readText(file, 10));
  const { modelTopology, weightsManifest: groups } = parseOptions("it is no tfjs model", layersSchema, json);
  const shards = groups.flatMap(({ paths }) => paths.map((path) => join(dirname(file), path)));
  const weightData = shards.map((shard) => new Uint8Array(readBytes(shard, POLICY_MEGABYTES.weights)).buffer);
  const { core } = await loadTfjs();
  await loadBackend(core, "wasm");
  await core.setBackend("wasm");
  return tfjsEncoder(
    await fromArtifacts({ modelTopology, weightSpecs: groups.flatMap(({ weights }) => weights), weightData }),
    output,
  );
}

let model: Opened | undefined;

/** A model's failure is the file's fault, and a stack within its runtime would help nobody. */
async function blaming<T>(work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw new InputError(messageOf(error).split("\n")[0]);
  }
}

const methods = {
  async open(file: string, output: string | undefined): Promise<readonly number[]> {
    model = await blaming(() => (/\.json$/i.test(file) ? openLayers : openOnnx)(file, output));
    return model.shape;
  },
  encode: (values: Float32Array, shape: readonly number[]) => blaming(() => model?.encode(values, shape) ?? values),
};

export type ModelMethods = typeof methods;

await serve(methods);
