import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as tf from "@tensorflow/tfjs-layers";
import {
  MemoryStorage,
  Pixels,
  ReplayBuffer,
  TensorDict,
  ToTensorImage,
  envSpec,
  make,
  spec,
  tensor,
  zeros,
} from "lockstep-rl";
import { train } from "lockstep-rl/node";
import { VisionEmbedding, type VisionEmbeddingOptions } from "lockstep-rl/vision";
import { expect, it } from "vitest";
import { toArtifacts } from "../../src/networks/artifacts.js";
import { loadTfjs } from "../../src/networks/tfjs.js";
import { lockstepIn } from "../support/command.js";
import { scratchFolder } from "../support/scratch.js";

await loadTfjs();
/** Its embedding is the picture that it is given. */
const model = tf.sequential({ layers: [tf.layers.flatten({ inputShape: [2, 2, 3] })] });
const plain = { model, mean: 0, std: 1 };
const pictures = () => new Pixels({ width: 8, height: 6 });

async function savedModel(config: object): Promise<string> {
  const folder = scratchFolder();
  const { modelTopology } = await toArtifacts(model);
  writeFileSync(join(folder, "model.json"), JSON.stringify({ modelTopology, weightsManifest: [] }));
  writeFileSync(join(folder, "preprocessor_config.json"), JSON.stringify(config));
  return folder;
}

/** 2 by 4, with red 0, 51, 102 and 153 from left to right, green 255 and blue 0. */
const strip = tensor(Array(2).fill([0, 51, 102, 153].map((red) => [red, 255, 0])) as number[][][], { dtype: "uint8" });
const embed = (options: VisionEmbeddingOptions, pixels = strip) =>
  new VisionEmbedding(options).apply(new TensorDict({ pixels }));

it("crops and normalises as the model's config says, in its own thread", async () => {
  const config = { size: { shortest_edge: 2 }, crop_size: 2, image_mean: [0.2, 0.5, 0.5], image_std: [0.1, 0.5, 0.25] };
  const result = embed({ model: await savedModel(config) });
  expect(result.keys()).toEqual(["observation"]);
  expect(result.get("observation").data).toBeCloseToAll([0, 1, -2, 2, 1, -2, 0, 1, -2, 2, 1, -2]);
});

it("takes any batch shape, floats with their channels first, and grey", () => {
  const expected = embed(plain).get("observation").data;
  const batch = new TensorDict({ pixels: strip }).expand([2, 3]).clone();
  const floats = new ToTensorImage({ channels: "first" }).apply(batch);
  const { data, shape } = new VisionEmbedding({ ...plain, channels: "first" }).apply(floats).get("observation");
  expect(shape).toEqual([2, 3, 12]);
  expect(data.slice(-12)).toBeCloseToAll(expected, 0.5 / 255);
  const grey = tensor(
    [
      [0, 51],
      [102, 255],
    ],
    { dtype: "uint8" },
  );
  expect(embed(plain, grey).get("observation").data).toBeCloseToAll(
    [0, 0.2, 0.4, 1].flatMap((level) => [level, level, level]),
  );
});

it("changes the specs, and gives replay samples what it gives live", async () => {
  const options = { ...plain, outKeys: ["embedding"], dropPixels: false };
  const env = await make("CartPole-v1", {
    numEnvs: 2,
    seed: 0,
    transforms: [pictures(), new VisionEmbedding(options)],
  });
  expect(env.outputSpec.get("embedding")).toEqual(spec.box({ shape: [12] }));
  const live = env.rollout(30);
  const buffer = new ReplayBuffer({
    storage: new MemoryStorage({ capacity: 60 }),
    transforms: [new VisionEmbedding(options)],
  });
  buffer.extend(live.exclude("embedding", "next.embedding"));
  const sample = buffer.sample(20);
  const rows = live.reshape([-1]).index(sample.get("replay.index"));
  for (const key of ["embedding", "next.embedding"]) expect(sample.get(key).data).toEqual(rows.get(key).data);
});

it("is named in a run, which evaluates from another folder", async () => {
  const transforms = [pictures(), new VisionEmbedding({ model: await savedModel({ do_normalize: false }) })];
  expect(envSpec(await make("CartPole-v1", { transforms })).transforms[1].name).toBe("VisionEmbedding");
  const { run, meanReturn } = await train("CartPole-v1", {
    transforms,
    steps: 64,
    numEnvs: 2,
    out: join(scratchFolder(), "run"),
  });
  expect(JSON.parse(lockstepIn(scratchFolder(), "eval", run, "--json").stdout)).toMatchObject({ meanReturn });
});

it("loads nothing until it is used, and then names the file and the reason", async () => {
  const lazy = new VisionEmbedding({ model: "nowhere" });
  expect(() => lazy.apply(new TensorDict({ pixels: strip }))).toThrow(/no model at .*nowhere/);
  expect(() => embed({ model })).toThrow('Set "mean" and "std"');
  expect(() => embed({ ...plain, resize: 3 })).toThrow("the model takes 2 by 2");
  expect(() => embed(plain, zeros([2, 2, 3]).maskedFill(tensor(true), 200) as never)).toThrow(
    "from 0 to 1, and one is 200",
  );
  const folder = await savedModel({ do_normalize: false });
  writeFileSync(join(folder, "model.json"), "[]");
  expect(() => embed({ model: folder })).toThrow(/model\.json.*no tfjs model/);
  writeFileSync(join(folder, "preprocessor_config.json"), '{ "resample": 1 }');
  expect(() => embed({ model: folder })).toThrow(/preprocessor_config\.json: "resample" must be 2/);
});
