import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { TensorDict, make, tensor } from "lockstep-rl";
import { expect, it, onTestFinished } from "vitest";
import { bitsOf } from "../support/bits.js";
import { venvPython } from "../support/python.js";
import { scratchFolder } from "../support/scratch.js";
import { stepWith } from "../support/stepping.js";
import { sceneIn } from "./genesis-scene.js";

const python = venvPython("genesis");
/** Genesis compiles its kernels for each scene. */
const timeout = 900_000;

it("the same hooks give the same episodes in Genesis as in MuJoCo", { timeout }, async () => {
  const options = { numEnvs: 3, seed: 0 };
  const env = await make(fileURLToPath(new URL("genesis-scene.ts", import.meta.url)), { ...options, python });
  onTestFinished(() => env.close());
  const [ours, expected] = [env, await make(sceneIn("mujoco"), options)].map((one) => one.rollout(12));
  for (const [key, { data }] of expected.leaves()) expect(ours.get(key).data).toBeCloseToAll(data, 1e-5);

  env.reset();
  const snapshot = env.snapshot();
  const push = (last: number) => env.step(new TensorDict({ action: tensor([[-1], [-1], [last]]) }, [3])).get("next");
  const first = push(-1);
  env.restore(snapshot);
  expect(bitsOf(push(-1))).toEqual(bitsOf(first));

  env.restore(snapshot);
  const blown = push(1e30);
  expect(blown.get("truncated").data[2]).toBe(1);
  expect(blown.get("observation").data.every(Number.isFinite)).toBe(true);
  expect(bitsOf(blown.slice(0, 2))).toEqual(bitsOf(first.slice(0, 2)));
});

it("a scene that is built in Python falls as it should", { timeout }, async () => {
  const folder = scratchFolder();
  writeFileSync(
    join(folder, "drop.py"),
    `import genesis as gs
def scene():
    scene = gs.Scene(sim_options=gs.options.SimOptions(dt=0.01))
    scene.add_entity(gs.morphs.Plane())
    scene.add_entity(gs.morphs.Sphere(pos=(0, 0, 1), radius=0.1))
    return scene`,
  );
  writeFileSync(
    join(folder, "drop.ts"),
    `import { defineScene } from "lockstep-rl/scenes";
     export default defineScene({ engine: "genesis", file: "./drop.py", frameSkip: 20, observe: (p) => [p.qpos[2]] });`,
  );
  const env = await make(join(folder, "drop.ts"), { python });
  onTestFinished(() => env.close());
  env.reset();
  const heights = Array.from({ length: 8 }, () => stepWith(env, []).observation[0]);
  expect(heights[0]).toBeCloseTo(1 - (9.81 * 0.01 ** 2 * 20 * 21) / 2, 4);
  expect(heights[7]).toBeCloseTo(0.1, 2);
});
