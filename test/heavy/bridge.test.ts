import { join } from "node:path";
import { make } from "lockstep-rl";
import { train } from "lockstep-rl/node";
import { expect, it } from "vitest";
import { GYMNASIUM, expectSameAsDirect } from "../support/direct.js";
import { python, pythonAt, venvPython } from "../support/python.js";
import { scratchFolder } from "../support/scratch.js";

const simulators = { python: venvPython("simulators") };

it("gives Atari's direct trajectory", async () => {
  await expectSameAsDirect(
    "py:ALE/Breakout-v5",
    GYMNASIUM('__import__("gymnasium").make("ale_py:ALE/Breakout-v5")'),
    60,
    simulators,
  );
  using env = await make("py:ALE/Breakout-v5", simulators);
  const batch = env.rollout(1);
  expect(batch.get("next.info.lives").data[0]).toBe(5);
  expect(env.render({ mode: "rgb_array" }).data).toEqual(batch.get("next.observation").data);
});

it("gives dm_control's direct trajectory, whose time limit is a truncation", async () => {
  const code = `
from dm_control import suite
def start(seed):
    env = suite.load("cartpole", "swingup", task_kwargs={"random": seed, "time_limit": 0.1})
    return env, env.reset().observation
restart = lambda env: env.reset().observation
def step(env, action):
    now = env.step(np.array(action))
    return now.observation, now.reward, False, now.last()
`;
  const options = { ...simulators, params: { time_limit: 0.1 } };
  expect(await expectSameAsDirect("py:dm_control:cartpole/swingup", code, 25, options)).toBe(6);
  await expect(make("py:dm_control:cartpole/swing", simulators)).rejects.toThrow(/It has .*cartpole\/swingup/);
});

/** Early versions give float64 where their space says float32. */
const oldGym = (seeding: string): string => `
import gym
def start(seed):
    env = gym.make("CartPole-v0")
    ${seeding}
restart = lambda env: np.float32(env.reset())
def step(env, action):
    observation, reward, done, info = env.step(action)
    is_cut = info.get("TimeLimit.truncated", False)
    return np.float32(observation), reward, done and not is_cut, is_cut
`;

it.each([
  ["0.17", oldGym("env.seed(seed); return env, np.float32(env.reset())")],
  ["0.23", oldGym("return env, env.reset(seed=seed)")],
  ["0.26", GYMNASIUM('__import__("gym").make("CartPole-v0")')],
])("gives Gym %s's direct trajectory, and tells its time limit from an end", async (version, code) => {
  const options = { python: venvPython(`gym-${version}`) };
  expect(await expectSameAsDirect("py:gym:CartPole-v0", code, 60, options)).toBeGreaterThan(2);
  using env = await make("py:MountainCar-v0", options);
  const next = env.rollout(200).get("next");
  expect([next.get("truncated").data.indexOf(1), next.get("terminated").data.indexOf(1)]).toEqual([199, -1]);
});

it("works both ways on Python 3.9 with Gymnasium 0.29", async () => {
  const oldest = venvPython("oldest");
  const code = GYMNASIUM('__import__("gymnasium").make("CartPole-v1")');
  expect(await expectSameAsDirect("py:CartPole-v1", code, 60, { python: oldest })).toBeGreaterThan(2);
  const served = `
import lockstep_rl
from gymnasium.utils.env_checker import check_env
env = lockstep_rl.make("CliffWalking-v1")
check_env(env)
print(env.reset()[0])`;
  expect(pythonAt(oldest, served)).toBe(36);
});

it("trains PPO to 200 on LunarLander", async () => {
  const options = { python: venvPython("interop"), out: join(scratchFolder(), "run") };
  expect((await train("py:LunarLander-v3", options)).meanReturn).toBeGreaterThan(200);
}, 900_000);

it("serves a CartPole that Stable-Baselines3 solves", () => {
  const meanReturn = python(`
import lockstep_rl, torch
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
torch.set_num_threads(1)
model = PPO("MlpPolicy", lockstep_rl.make("CartPole-v1"), seed=0).learn(50_000)
print(evaluate_policy(model, lockstep_rl.make("CartPole-v1", seed=1), n_eval_episodes=20, warn=False)[0])`);
  expect(meanReturn).toBeGreaterThanOrEqual(475);
}, 900_000);
