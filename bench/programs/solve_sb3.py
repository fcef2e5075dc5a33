"""Trains, evaluates and saves Stable-Baselines3's PPO with its zoo's CartPole-v1 settings."""

import json
from tempfile import TemporaryDirectory

import torch
from measure import given, seconds_since_start
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy

torch.distributions.Distribution.set_default_validate_args(False)

env = make_vec_env("CartPole-v1", 8, seed=given["seed"])
model = PPO(
    "MlpPolicy",
    env,
    n_steps=32,
    batch_size=256,
    n_epochs=20,
    gamma=0.98,
    gae_lambda=0.8,
    learning_rate=lambda remaining: 1e-3 * remaining,
    clip_range=lambda remaining: 0.2 * remaining,
    seed=given["seed"],
    device="cpu",
).learn(given["steps"])
mean_return, _ = evaluate_policy(model, env, 16, deterministic=True)
with TemporaryDirectory() as folder:
    model.save(f"{folder}/policy")
print(json.dumps({"seconds": seconds_since_start(), "meanReturn": float(mean_return)}))
