import { describe, expect, it } from "vitest";
import { fromArtifacts, toArtifacts } from "../../src/networks/artifacts.js";
import { createNetwork } from "../../src/networks/create.js";
import { mlp } from "../../src/networks/mlp.js";
import { core, outputsOf, random, tf } from "./reference.js";

describe("artifacts", () => {
  it("carry trained weights through JSON, to Lockstep and to plain tfjs", async () => {
    const network = await createNetwork(await mlp({ inputs: 3, outputs: 2, hidden: [5] }));
    network.parameters.values.set(random(network.parameters.values.length));
    const { weightData, ...rest } = await toArtifacts(network.model());
    const artifacts = { ...(JSON.parse(JSON.stringify(rest)) as typeof rest), weightData };
    const inputs = random(6);

    const loaded = await createNetwork(await fromArtifacts(artifacts));
    expect(loaded.executor).toBe("compiled");
    expect(outputsOf(loaded, inputs)).toEqual(outputsOf(network, inputs));
    const plain = await tf.loadLayersModel(core.io.fromMemory(artifacts));
    const [predicted] = [plain.predict(core.tensor(inputs, [2, 3]))].flat();
    expect(predicted.dataSync()).toBeCloseToAll(outputsOf(network, inputs));
  });

  it("leave no tensors behind", async () => {
    const start = core.memory().numTensors;
    const model = await mlp({ inputs: 3, outputs: 2 });
    (await createNetwork(await fromArtifacts(await toArtifacts(model)))).dispose();
    model.dispose();
    expect(core.memory().numTensors).toBe(start);
  });

  it("are refused if a part is missing, cut or from another model", async () => {
    const artifacts = await toArtifacts(await mlp({ inputs: 3, outputs: 2, hidden: [] }));
    const { modelTopology } = await toArtifacts(await mlp({ inputs: 4, outputs: 2 }));
    await expect(fromArtifacts({ ...artifacts, weightData: new ArrayBuffer(28) })).rejects.toThrow(
      /32 bytes, but have 28/,
    );
    await expect(fromArtifacts({ ...artifacts, weightData: undefined })).rejects.toThrow(/no weights/);
    await expect(fromArtifacts({ ...artifacts, modelTopology: undefined })).rejects.toThrow(/no topology/);
    await expect(fromArtifacts({ ...artifacts, modelTopology })).rejects.toThrow(/from the same save/);
  });
});
