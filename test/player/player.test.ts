import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import * as tf from "@tensorflow/tfjs-layers";
import { build } from "esbuild";
import { PPO, encodePolicy, make } from "lockstep-rl";
import { encodeOnnx } from "lockstep-rl/onnx";
import { Player, fetchPlayer } from "lockstep-rl/player";
import { expect, it, onTestFinished } from "vitest";
import { plainReader } from "../../src/specs/plain.js";
import { POLICY_KINDS, played } from "../support/policies.js";

it.each(POLICY_KINDS)("acts as the policy does: %s", async (kind) => {
  const { policy, steps } = await played(kind);
  const player = new Player(await encodePolicy(policy));
  for (const copy of [0, 1, 2, 3]) {
    const state = player.initialState();
    for (const step of steps) {
      const read = (key: string) => (step.has(key) ? plainReader(step.get(key))(copy) : undefined);
      const action = player.act(read("observation"), { state, actionMask: read("action_mask") as boolean[] });
      const expected = read("action");
      if (step.get("action").dtype === "float32") expect(action).toBeCloseToAll(expected as number[], 1e-4);
      else expect(action).toEqual(expected);
      expect(state).toBeCloseToAll((read("next.recurrent_state") ?? []) as number[], 1e-4);
    }
  }
});

it("refuses what a typed array would silently take", async () => {
  const player = new Player(await encodePolicy((await played("dense, discrete and masked")).policy));
  for (const observation of [[1, 2], [1, 2, 3, 4], [1, NaN, 3], [1, "2", 3], 1, undefined, [[1], [2], [3]]])
    expect(() => player.act(observation)).toThrow('"observation" must be finite numbers, in the shape [3]');
  expect(() => player.act([0, 0, 0], { actionMask: [1, 1] })).toThrow("must have 5 flags");
  expect(() => player.act([0, 0, 0], { actionMask: [0, 0, 0, 0, 0] })).toThrow("allows nothing");
  const recurrent = new Player(await encodePolicy((await played("GRU")).policy));
  expect(() => recurrent.act([0, 0, 0])).toThrow("initialState()");
});

it("names a layer that it lacks, as the export does", async () => {
  const actor = tf.sequential({
    layers: [tf.layers.dense({ inputShape: [4], units: 2, activation: "selu", name: "odd" })],
  });
  const { policy } = await PPO.create(await make("CartPole-v1"), { actor });
  const files = await encodePolicy(policy);
  expect(() => new Player(files)).toThrow('cannot be played: its layer "odd" (Dense) has the activation "selu"');
  await expect(encodeOnnx(policy)).rejects.toThrow('cannot be exported: its layer "odd"');
});

it("fetches a policy's folder", async () => {
  const { policy } = await played("squashed");
  const { model, weights } = await encodePolicy(policy);
  const files = new Map<unknown, unknown>(
    Object.entries({ "/policy/model.json": model, "/policy/weights.bin": weights }),
  );
  const server = createServer(({ url }, response) =>
    response.writeHead(files.has(url) ? 200 : 404).end(files.get(url)),
  );
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  const site = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const player = await fetchPlayer(`${site}/policy/`);
  expect(player.act([0, 100, 0])).toBeCloseToAll(policy.act([0, 100, 0]) as number[], 1e-4);
  await expect(fetchPlayer(`${site}/gone`)).rejects.toThrow("status 404");
});

it("bundles to under 30 KB gzipped, with no other package", async () => {
  const entryPoints = [fileURLToPath(new URL("../../dist/player/index.js", import.meta.url))];
  const { outputFiles, metafile } = await build({
    entryPoints,
    bundle: true,
    format: "esm",
    write: false,
    metafile: true,
  });
  expect(Object.keys(metafile.inputs).filter((file) => file.includes("node_modules"))).toEqual([]);
  expect(gzipSync(outputFiles[0].contents).length).toBeLessThan(30_000);
});
