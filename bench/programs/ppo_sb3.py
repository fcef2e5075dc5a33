"""The PPO of Stable-Baselines3 or SBX, with its copies in this process."""

import json

import gymnasium as gym
import torch
from measure import given
from sb3_learning import learn, library, relu
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize


def pendulums(copies: int) -> DummyVecEnv:
    return DummyVecEnv([lambda: gym.make("Pendulum-v1", disable_env_checker=True)] * copies)


torch.set_num_threads(1)
torch.distributions.Distribution.set_default_validate_args(False)

env = pendulums(given["copies"])
test = pendulums(given["episodes"])
test.seed(1000 + given["seed"] * given["episodes"])
if given["normalize"]:
    env = VecNormalize(env, gamma=given["gamma"])
    test = VecNormalize(test, training=False, norm_reward=False)
    test.obs_rms = env.obs_rms

model = library.PPO(
    "MlpPolicy",
    env,
    n_steps=given["stepsPerBatch"],
    batch_size=given["minibatchSize"],
    n_epochs=given["epochs"],
    gamma=given["gamma"],
    gae_lambda=given["lambda"],
    learning_rate=given["learningRate"],
    policy_kwargs={"net_arch": given["hidden"], "activation_fn": relu},
    seed=given["seed"],
    device="cpu",
)
times = learn(model)

mean_return, _ = evaluate_policy(model, test, given["episodes"], deterministic=True, warn=False)
print(json.dumps({**times, "meanReturn": float(mean_return)}))
