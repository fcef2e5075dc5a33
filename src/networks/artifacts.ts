import type { io } from "@tensorflow/tfjs-core";
import type { LayersModel } from "@tensorflow/tfjs-layers";
import { InputError, messageOf } from "../checks/errors.js";
import { loadTfjs } from "./tfjs.js";

/** A model's topology and a copy of its weights in tfjs's own format. `weightData` is a single ArrayBuffer. */
export async function toArtifacts(model: LayersModel): Promise<io.ModelArtifacts> {
  const { core } = await loadTfjs();
  let saved: io.ModelArtifacts = {};
  await model.save({
    save: (artifacts) => {
      saved = artifacts;
      return Promise.resolve({ modelArtifactsInfo: core.io.getModelArtifactsInfoForJSON(artifacts) });
    },
  });
  return saved;
}

/** The model that {@link toArtifacts}, or tfjs itself, saved. */
export async function fromArtifacts(artifacts: io.ModelArtifacts): Promise<LayersModel> {
  const { core, layers } = await loadTfjs();
  try {
    checkWeights(artifacts);
    return await layers.loadLayersModel(core.io.fromMemory(artifacts));
  } catch (error) {
    const reason = messageOf(error).split("\n")[0].replace(/\.$/, "");
    throw new InputError(
      `The saved model cannot be loaded (${reason}). Check that its topology and weights are whole and from the same save.`,
      { cause: error },
    );
  }
}

/** tfjs fills in for weights that are missing or cut short, without a word. */
function checkWeights({ modelTopology, weightSpecs, weightData }: io.ModelArtifacts): void {
  if (!modelTopology) throw new Error("it has no topology");
  if (!weightSpecs || !weightData) throw new Error("it has no weights");
  const bytesPerValue: Partial<Record<string, number>> = { bool: 1, uint8: 1, uint16: 2, float16: 2 };
  const expected = weightSpecs.reduce(
    (sum, { shape, dtype, quantization }) =>
      sum + shape.reduce((bytes, length) => bytes * length, bytesPerValue[quantization?.dtype ?? dtype] ?? 4),
    0,
  );
  const found = [weightData].flat().reduce((sum, buffer) => sum + buffer.byteLength, 0);
  if (found !== expected) throw new Error(`its weights must have ${expected} bytes, but have ${found}`);
}
