import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { type Entry, Pixels, type TensorDict, envSpec, make, stepMdp } from "lockstep-rl";
import { resume, train } from "lockstep-rl/node";
import { describe, expect, it, vi } from "vitest";
import { evaluateRun } from "../../src/training/evaluation.js";
import { GYMNASIUM, expectSameAsDirect } from "../support/direct.js";
import { python } from "../support/python.js";
import { scratchFolder } from "../support/scratch.js";

const ODD = fileURLToPath(new URL("odd_envs.py", import.meta.url));
const faulty = (fault: string, options = {}) => make(`py:${ODD}:Faulty`, { params: { fault }, ...options });

describe("trajectories equal direct ones", () => {
  it.each([
    ["CartPole-v1", 60],
    ["Blackjack-v1", 20],
    ["LunarLander-v3", 150],
    ["Hopper-v5", 60],
  ])("in %s", async (id, steps) => {
    expect(
      await expectSameAsDirect(`py:${id}`, GYMNASIUM(`__import__("gymnasium").make("${id}")`), steps),
    ).toBeGreaterThan(2);
  });

  it("with parameters, and a time limit", async () => {
    const code = GYMNASIUM('__import__("gymnasium").make("Pendulum-v1", g=3.5, max_episode_steps=4)');
    expect(await expectSameAsDirect("py:Pendulum-v1", code, 9, { params: { g: 3.5, max_episode_steps: 4 } })).toBe(6);
  });

  it("in dm_env", async () => {
    const code = `
import runpy
def start(seed):
    env = runpy.run_path(${JSON.stringify(ODD)})["Countdown"](seed)
    return env, env.reset().observation
restart = lambda env: env.reset().observation
def step(env, action):
    now = env.step(action)
    return now.observation, now.reward, now.last() and now.discount == 0, now.last() and now.discount == 1
`;
    expect(await expectSameAsDirect(`py:${ODD}:Countdown`, code, 20)).toBeGreaterThan(10);
  });
});

it("gives a copy the same data in any batch and any number of processes, and other data for another seed", async () => {
  using three = await make("py:CartPole-v1", { numEnvs: 3, seed: 5, workers: 3 });
  using two = await make(envSpec(three), { numEnvs: 2 });
  const batch = three.rollout(40);
  expect(two.rollout(40).equals(batch.slice(0, 2, 1))).toBe(true);
  const firsts = [5, 6].flatMap((seed) => [...three.reset(undefined, { seed }).get("observation").index(0, 1).data]);
  expect(firsts.slice(0, 3)).toEqual([...batch.get("observation").index(0).index(0, 1).data]);
  expect(new Set(firsts).size).toBe(6);
});

it.each(["discrete", "multi", "binary", "nested", "text", "sequence", "stack", "graph", "oneOf"])(
  "carries a %s space there and back",
  async (space) => {
    using env = await make(`py:${ODD}:Echo`, { numEnvs: 2, params: { space, infoKeys: [] } });
    const batch = env.rollout(8, (td) => td.set("action", td.get<Entry>("observation")));
    expect([...batch.get("next.reward").data]).toEqual(new Array(16).fill(1));
    expect(env.observationSpec.contains(batch.get<Entry>("observation"))).toBe(true);
  },
);

it("keeps numeric info, passes a reset's options, and finds an id that a file registers", async () => {
  using env = await make(`py:${ODD}:Registered-v0`);
  expect([env.id, env.maxSteps]).toEqual(["py:odd_envs.py:Registered-v0", 3]);
  expect(env.reset(undefined, { options: { start: 9 } }).get("observation").data[1]).toBe(9);
  const info = env.rollout(2).get<TensorDict>("next.info");
  expect(Object.fromEntries(info.leaves().map(([[key], { data }]) => [key, [...data]]))).toEqual({
    pair: [1, 2, 1, 2],
    count: [5, 5],
    odd: [1.5, NaN],
  });
});

it("takes Taxi's mask from its info", async () => {
  const id = python(
    'import gymnasium, json; print(json.dumps([id for id in gymnasium.registry if id.startswith("Taxi")][-1]))',
  ) as string;
  using env = await make(`py:${id}`, { numEnvs: 4 });
  const batch = env.rollout(50);
  // Only a closed choice costs 10.
  expect(batch.get("next.reward").data).not.toContain(-10);
  expect(batch.get("action_mask").data).toContain(0);
});

it("renders Python's own frames, also as pixels", async () => {
  using env = await make("py:CartPole-v1", { numEnvs: 2, transforms: [new Pixels({ width: 60, height: 40 })] });
  const pixels = env.reset(undefined, { options: { seeds: [1, 2] } }).get("pixels");
  const theirs = python(`
import gymnasium, os
os.environ["SDL_VIDEODRIVER"] = "dummy"
env = gymnasium.make("CartPole-v1", render_mode="rgb_array")
env.reset(seed=2)
print(env.render().sum(axis=(0, 2)).tolist())`);
  const { data, shape } = env.render({ mode: "rgb_array", copy: 1 });
  const columns = new Array<number>(shape[1]).fill(0);
  data.forEach((value, at) => (columns[Math.floor(at / 3) % shape[1]] += value));
  expect(columns).toEqual(theirs);
  expect(Math.min(...pixels.index(1).data)).toBeLessThan(50);
});

it("trains, evaluates and resumes", async () => {
  const out = join(scratchFolder(), "run");
  const { meanReturn } = await train("py:CartPole-v1", { steps: 20_000, workers: 2, out });
  // Random play earns about 22.
  expect(meanReturn).toBeGreaterThan(100);
  expect((await evaluateRun(out, {})).meanReturn).toBe(meanReturn);
  expect((await resume(out, { steps: 22_000 })).notices.join()).toMatch(/resumed at step 20,480 with new episodes/);
});

describe("faults", () => {
  function isRunning(pid: number): boolean {
    try {
      return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
    } catch {
      return false;
    }
  }
  const expectGone = (pid: number) => vi.waitFor(() => expect(isRunning(pid)).toBe(false), { timeout: 10_000 });

  it.each<[string, object, RegExp]>([
    [
      "py:CartPole-v1",
      { python: "/no/python" },
      /cannot run Python as "\/no\/python".*apt-get install python3.*LOCKSTEP_PYTHON/,
    ],
    ["py:Cartpole-v1", {}, /Did you mean: `CartPole`/],
    ["py:ALE/Pong-v5", {}, /no module 'ale_py'. Run: \S+ -m pip install ale-py$/],
    ["py:unity:game", {}, /pip install mlagents-envs$/],
    ["py:./absent.py:Game", {}, /there is no file .*absent.py/],
    ["py:CartPole-v1", { params: { mass: 1 } }, /unexpected keyword argument 'mass'/],
    ["py:collections:Counter", {}, /must be an environment of .* but is a Counter/],
  ])("explains %s with %j", (source, options, message) => expect(make(source, options)).rejects.toThrow(message));

  it("gives the command that installs numpy", async () => {
    const folder = scratchFolder();
    execFileSync(process.env.LOCKSTEP_PYTHON ?? "", ["-m", "venv", "--without-pip", folder]);
    await expect(make("py:CartPole-v1", { python: join(folder, "bin/python") })).rejects.toThrow(
      `Run: ${folder}/bin/python -m pip install numpy`,
    );
  });

  it.each([
    [
      "raise",
      /step of copy 0: Python raised ZeroDivisionError: on purpose\nTraceback[^]*odd_envs.py", line \d+, in step/,
    ],
    ["exit", /its Python process exited with code 3/],
    ["sleep", /has not answered for 0.9 s, and was ended/],
    ["block", /has not answered for 0.9 s, and was ended/],
    ["wide", /"observation" must be whole numbers that fit int32.*2147483648/],
    ["short", /"observation" must be numbers of shape \[2\]/],
    ["info", /info\["count"\] is 9007199254740993, which float64 cannot hold/],
  ])("reports %s, and leaves no process", async (fault, message) => {
    const env = await faulty(fault, { workerTimeout: 1 });
    const td = env.reset();
    const [pid] = td.get("observation").data;
    const next = stepMdp(env.step(td.set("action", env.sampleAction())));
    expect(() => env.step(next.set("action", env.sampleAction()))).toThrow(message);
    env.close();
    await expectGone(pid);
  });

  it("is not disturbed by what is printed, in a step or before Python starts", async () => {
    const wrapper = join(scratchFolder(), "python");
    writeFileSync(wrapper, '#!/bin/sh\necho "a banner"\nexec "$LOCKSTEP_PYTHON" "$@"\n', { mode: 0o755 });
    using env = await faulty("print", { python: wrapper });
    expect([...env.rollout(3).get("next.observation").index(1, -1).data]).toEqual([1, 2, 3]);
  });

  it.each(["", "block"])('leaves no orphan if Node is killed, with the fault "%s"', async (fault) => {
    const program = `
      import { writeSync } from "node:fs";
      import { make } from ${JSON.stringify(new URL("../../dist/index.js", import.meta.url).href)};
      const env = await make(${JSON.stringify(`py:${ODD}:Faulty`)}, { params: { fault: "${fault}" } });
      writeSync(1, String(env.reset().get("observation").data[0]));
      for (;;) env.rollout(100);`;
    const node = spawn(process.execPath, ["--input-type=module", "--eval", program], {
      stdio: ["ignore", "pipe", "inherit"],
    });
    const pid = Number(await once(node.stdout, "data"));
    await new Promise((resolve) => setTimeout(resolve, 300));
    expect(isRunning(pid)).toBe(true);
    node.kill("SIGKILL");
    await expectGone(pid);
  });
});
