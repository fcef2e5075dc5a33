"""The DQN or SAC of Stable-Baselines3 or SBX, on one copy."""

import json

import gymnasium as gym
import torch
from measure import given
from sb3_learning import learn, library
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
model = (library.DQN if given["algo"] == "dqn" else library.SAC)("MlpPolicy", copies(1), **settings)

times = learn(model)

test = copies(given["episodes"])
test.seed(1000 + given["seed"] * given["episodes"])
mean_return, _ = evaluate_policy(model, test, given["episodes"], deterministic=True, warn=False)
print(json.dumps({**times, "meanReturn": float(mean_return)}))
