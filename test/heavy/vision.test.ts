import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Pixels, type Tensor, TensorDict, createRng, make, spec } from "lockstep-rl";
import { VisionEmbedding } from "lockstep-rl/vision";
import { expect, it } from "vitest";
import { runIn } from "../support/in-project.js";
import { pythonAt, venvPython } from "../support/python.js";
import { scratchFolder } from "../support/scratch.js";

const python = venvPython("vision");
const env = { ...process.env, PYTHONPATH: fileURLToPath(new URL("../../python", import.meta.url)) };

const EMBED = `
import json, sys, numpy as np, torch
from PIL import Image
from transformers import AutoImageProcessor, AutoModel
name, file = sys.argv[1:]
pictures = [Image.fromarray(np.array(picture, np.uint8)) for picture in json.load(open(file))]
with torch.no_grad():
    result = AutoModel.from_pretrained(name)(**AutoImageProcessor.from_pretrained(name)(pictures, return_tensors="pt"))
print(json.dumps((result.last_hidden_state[:, 0] if "vit" in name else result.pooler_output.flatten(1)).tolist()))`;

function cosine(a: ArrayLike<number>, b: ArrayLike<number>): number {
  const dot = (x: ArrayLike<number>, y: ArrayLike<number>) =>
    Array.from(x).reduce((sum, value, k) => sum + value * y[k], 0);
  return dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b));
}

/** Small, wide and tall drawings, and noise, which shows any difference in resizing. */
async function pictures(): Promise<Tensor[]> {
  const drawn = async (id: string, width: number, height: number) =>
    (await make(id, { seed: 0, transforms: [new Pixels({ width, height })] })).reset().get("pixels").index(0);
  return [
    await drawn("Pendulum-v1", 84, 84),
    await drawn("mujoco/Hopper-v0", 640, 480),
    await drawn("CartPole-v1", 201, 333),
    spec.box({ shape: [300, 411, 3], dtype: "uint8" }).sample(createRng(0)),
  ];
}

it.each(["facebook/dinov2-small", "microsoft/resnet-50", "google/vit-base-patch16-224"])(
  "%s gives PyTorch's embeddings",
  async (name) => {
    const folder = scratchFolder();
    const model = join(folder, "model");
    execFileSync(python, ["-m", "lockstep_rl.export_vision", name, model], { env, stdio: "pipe" });
    const all = await pictures();
    writeFileSync(join(folder, "pictures.json"), JSON.stringify(all.map((picture) => picture.toArray())));
    const expected = pythonAt(python, EMBED, name, join(folder, "pictures.json")) as number[][];
    const transform = new VisionEmbedding({ model });
    const cosines = all.map((pixels, k) =>
      cosine(transform.apply(new TensorDict({ pixels })).get("observation").data, expected[k]),
    );
    console.log(name, cosines);
    expect(Math.min(...cosines)).toBeGreaterThan(0.999);
    expect(cosine(expected[0], expected[1])).toBeLessThan(0.9);

    // Live, by its name, and in a process that must end by itself.
    const transforms = JSON.stringify([{ name: "Pixels" }, { name: "VisionEmbedding", options: { model } }]);
    const program = `const env = await lockstep.make("Catch-v0", { numEnvs: 2, transforms: ${transforms} });
      report(env.rollout(2).get("next.observation").shape);`;
    expect((await runIn({ cwd: folder }, program)).result).toEqual([2, 2, expected[0].length]);
  },
  900_000,
);

it("refuses a file that is no ONNX model", () => {
  const model = join(scratchFolder(), "model.onnx");
  writeFileSync(model, "version https://git-lfs.github.com/spec/v1");
  const batch = new TensorDict({ pixels: spec.box({ shape: [8, 8, 3], dtype: "uint8" }).zero() });
  expect(() => new VisionEmbedding({ model, mean: 0, std: 1 }).apply(batch)).toThrow(/model\.onnx.*parsing failed/);
});
