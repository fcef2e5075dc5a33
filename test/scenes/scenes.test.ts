import { fileURLToPath } from "node:url";
import {
  Collector,
  type Env,
  type EnvSource,
  type MakeOptions,
  PPO,
  Pixels,
  TensorDict,
  checkEnv,
  evaluate,
  make,
  spec,
  tensor,
} from "lockstep-rl";
import { defineScene } from "lockstep-rl/scenes";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { loadLibrary } from "../../src/scenes/mujoco/library.js";
import { bitsOf } from "../support/bits.js";
import { stepWith } from "../support/stepping.js";
import ball, { xml } from "./games/ball.js";

async function open(source: EnvSource, options?: MakeOptions): Promise<Env> {
  const env = await make(source, options);
  onTestFinished(() => env.close());
  return env;
}

/** Position and velocity after `n` steps of full force: the acceleration is 2. */
const pushed = (n: number): number[] => [(2 * 0.01 ** 2 * n * (n + 1)) / 2, 2 * 0.01 * n];

describe("a scene", () => {
  it("with no hooks shows the joints and takes the controls", async () => {
    const env = await open(defineScene({ xml }));
    expect(env.actionSpec).toEqual(spec.box({ low: -1, high: 1, shape: [1] }));
    expect(env.reset().get<TensorDict>("observation").keys()).toEqual(["qpos", "qvel"]);
    const { observation, ...outcome } = stepWith(env, [1]);
    expect(observation).toBeCloseToAll(pushed(1), 1e-8);
    expect(outcome).toEqual({ reward: 0, terminated: false, truncated: false });
  });

  it("sums the rewards of skipped frames, and stops at the frame that ends the episode", async () => {
    const env = await open(
      defineScene({ xml, frameSkip: 4, reward: ({ qvel }) => qvel[0], terminated: ({ time }) => time > 0.055 }),
    );
    env.reset();
    expect(stepWith(env, [1]).reward).toBeCloseTo(0.02 * (1 + 2 + 3 + 4));
    const last = stepWith(env, [1]);
    expect([last.reward, ...last.observation]).toBeCloseToAll([0.02 * (5 + 6), ...pushed(6)], 1e-7);
    expect(last.terminated).toBe(true);
  });

  it("counts actions for its step limit, and gives each copy its own frame skip", async () => {
    const env = await open(defineScene({ xml, maxSteps: 2 }), { numEnvs: 2, params: { frameSkip: [1, 5] } });
    const batch = env.rollout(2, (td) => td.set("action", tensor([[1], [1]])));
    expect(batch.get("next.truncated").toArray()).toEqual([
      [false, false],
      [true, true],
    ]);
    expect(batch.get("next.observation.qvel").data).toBeCloseToAll([1, 5, 2, 10].map((n) => pushed(n)[1]));
  });

  it("shows bodies and sensors as they are after the step, where MuJoCo leaves those from before it", async () => {
    const env = await open(
      defineScene({
        xml,
        keyframe: "far",
        action: spec.discrete(2),
        act(physics, action) {
          physics.ctrl[0] = action;
        },
        observe: (physics) => [
          physics.joint("x").qpos[0],
          physics.body("ball").position[0],
          physics.sensor("where")[0],
        ],
      }),
    );
    env.reset();
    expect(stepWith(env, 1).observation).toEqual(Array(3).fill(Math.fround(3 + pushed(1)[0])));
  });

  it("runs a model that has no actuator", async () => {
    const falling = "<mujoco><worldbody><body><freejoint/><geom size='1'/></body></worldbody></mujoco>";
    const batch = (await open(defineScene({ xml: falling }))).rollout(1);
    expect(batch.get("next.observation.qvel").data).toBeCloseToAll([0, 0, -9.81 * 0.002, 0, 0, 0], 1e-7);
  });

  it("passes the checks of seeding, partial resets, snapshots and pictures", async () => {
    expect((await checkEnv(ball, { steps: 60 })).filter(({ severity }) => severity === "error")).toEqual([]);
  });

  it("gives the same bits in workers", async () => {
    const file = fileURLToPath(new URL("games/ball.ts", import.meta.url));
    const play = async (workers: number) => {
      const transforms = [new Pixels({ width: 16, height: 16 })];
      return bitsOf((await open(file, { numEnvs: 3, seed: 1, workers, transforms })).rollout(20));
    };
    expect(await play(2)).toEqual(await play(0));
  });

  it("draws its shapes where they are", async () => {
    const camera = { target: [0, 0, 1], distance: 3, elevation: 0 } as const;
    const transforms = [new Pixels({ width: 41, height: 41 })];
    const redAt = async (x: number): Promise<number> => {
      const reset = ({ qpos }: { qpos: Float64Array }) => void (qpos[0] = x);
      const { data } = (await open(defineScene({ xml, camera, reset }), { transforms })).reset().get("pixels");
      const row = Array.from({ length: 41 }, (_, column) => column);
      const red = row.filter((column) => data[3 * (20 * 41 + column)] > 2 * data[3 * (20 * 41 + column) + 1]);
      return red.reduce((sum, column) => sum + column) / red.length;
    };
    expect(await redAt(0)).toBe(20);
    expect(await redAt(0.6)).toBeGreaterThan(26);
  });

  it("leaves no WebAssembly memory behind, also when a hook fails", async () => {
    const { api } = await loadLibrary();
    const probe = (): number => {
      // An allocator that is given everything back hands out the same place again.
      using model = api.MjModel.from_xml_string(xml);
      using data = new api.MjData(model);
      return (data.qpos as Float64Array).byteOffset;
    };
    const cycle = async (): Promise<void> => {
      const env = await make(ball, { numEnvs: 4, transforms: [new Pixels({ width: 4, height: 4 })] });
      env.rollout(50);
      env.close();
      await expect(make(defineScene({ xml, observe: (physics) => physics.sensor("none") }))).rejects.toThrow("sensor");
      await expect(make(defineScene({ xml: "<mujoco><oops/></mujoco>" }))).rejects.toThrow("oops");
    };
    for (let k = 0; k < 5; k++) await cycle();
    const before = probe();
    for (let k = 0; k < 100; k++) await cycle();
    expect(Math.abs(probe() - before)).toBeLessThan(100_000);
  });
});

it("ends only the episode that blows up, with a warning and no NaN", async () => {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => undefined);
  onTestFinished(() => warn.mockRestore());
  const unlimited = xml.replace('gear="4" ctrlrange="-1 1"', 'gear="1e9"');
  const env = await open(defineScene({ xml: unlimited, reward: () => 1 }), { numEnvs: 2 });
  env.reset();
  const next = env.step(new TensorDict({ action: tensor([[2e-9], [1e9]]) }, [2])).get("next");
  expect([...next.get("truncated").data, ...next.get("reward").data]).toEqual([0, 1, 1, 0]);
  expect(next.get("observation.qvel").data).toBeCloseToAll([0.01, 0]);
  expect(warn.mock.calls).toEqual([[expect.stringContaining("the simulation of copy 1 blew up")]]);
});

it.each([
  [{ reward: () => NaN }, "reward"],
  [{ reward: () => undefined }, "must return a number"],
  [{ terminated: () => 1 }, "must return true or false"],
  [{ act: ({ ctrl }: { ctrl: Float64Array }) => ctrl.fill(NaN) }, 'must leave "ctrl" finite'],
  [{ observe: () => "text" }, "observe() must give numbers"],
  [{ keyframe: "fra" }, 'no keyframe "fra". Did you mean "far"?'],
  [{ action: spec.discrete(2) }, 'needs "act"'],
  [{ file: "a.xml" }, 'either "file" or "xml"'],
])("names the fault of hook or option %#", async (faulty, message) => {
  const play = async () => (await open(defineScene({ xml, ...(faulty as object) }))).rollout(2);
  await expect(play()).rejects.toThrow(message);
});

it("PPO balances the pendulum", async () => {
  const env = await open("mujoco/InvertedPendulum-v0", { numEnvs: 32, seed: 0 });
  const agent = await PPO.create(env, { seed: 0 });
  for (const batch of new Collector(env, agent.policy, { framesPerBatch: 2048, totalFrames: 100_000 }))
    agent.update(batch);
  const test = await open("mujoco/InvertedPendulum-v0", { numEnvs: 10, seed: 1 });
  expect((await evaluate(test, agent.policy, { episodes: 10 })).meanReturn).toBeGreaterThan(950);
});
