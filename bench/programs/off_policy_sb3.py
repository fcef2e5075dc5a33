"""Stable-Baselines3's DQN or SAC, on one copy."""

import json
from time import perf_counter

import gymnasium as gym
import torch
from measure import given
from stable_baselines3 import DQN, SAC
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv


def copies(count: int) -> DummyVecEnv:
    return DummyVecEnv([lambda: gym.make(given["id"], disable_env_checker=True)] * count)


torch.set_num_threads(1)
torch.distributions.Distribution.set_default_validate_args(False)

settings = {
    "learning_rate": given["learningRate"],
    "batch_size": given["batchSize"],
    "buffer_size": given["bufferSize"],
    "learning_starts": given["learningStarts"],
    "train_freq": given["framesPerBatch"],
    "gradient_steps": round(given["framesPerBatch"] * given["updatesPerStep"]),
    "policy_kwargs": {"net_arch": given["hidden"]},
    "seed": given["seed"],
    "device": "cpu",
}
if given["algo"] == "dqn":
    settings["target_update_interval"] = given["targetInterval"]
    settings["exploration_fraction"] = given["epsilon"]["steps"] / given["steps"]
    settings["exploration_final_eps"] = given["epsilon"]["end"]
model = (DQN if given["algo"] == "dqn" else SAC)("MlpPolicy", copies(1), **settings)

start = perf_counter()
model.learn(given["steps"])
seconds = perf_counter() - start

test = copies(given["episodes"])
test.seed(1000 + given["seed"] * given["episodes"])
mean_return, _ = evaluate_policy(model, test, given["episodes"], deterministic=True, warn=False)
print(json.dumps({"seconds": seconds, "meanReturn": float(mean_return)}))
