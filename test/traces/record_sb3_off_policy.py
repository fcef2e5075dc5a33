"""Records the losses and weights of Stable-Baselines3's DQN, SAC and TD3 over a few gradient steps on fixed rows."""

from collections.abc import Iterator
from typing import Any
from unittest import mock

import gymnasium as gym
import numpy as np
import torch
from recording import keep
from stable_baselines3 import DQN, SAC, TD3
from stable_baselines3.common.logger import Logger

ROWS, STEPS = 8, 4
SETTINGS = {"learning_rate": 0.01, "gamma": 0.9, "batch_size": ROWS, "buffer_size": ROWS, "seed": 0}
BOX = gym.spaces.Box(np.array([-2, 0], np.float32), np.array([2, 10], np.float32))


class Spaces(gym.Env[Any, Any]):
    def __init__(self, action_space: gym.Space[Any]) -> None:
        self.observation_space = gym.spaces.Box(-np.inf, np.inf, (3,))
        self.action_space = action_space


def options() -> dict[str, Any]:
    return {**SETTINGS, "policy_kwargs": {"net_arch": [6, 5]}}


def flat(*modules: Any) -> list[float]:
    """The weights of the linear layers in order: each kernel as [inputs, outputs], and then its bias."""
    layers = [layer for module in modules for layer in module.modules() if isinstance(layer, torch.nn.Linear)]
    return [round(x, 7) for layer in layers for x in [*layer.weight.T.flatten().tolist(), *layer.bias.tolist()]]


def sac_actor(actor: Any) -> list[float]:
    both = torch.nn.Linear(actor.mu.in_features, 2 * actor.mu.out_features)
    both.weight.data = torch.cat([actor.mu.weight, actor.log_std.weight])
    both.bias.data = torch.cat([actor.mu.bias, actor.log_std.bias])
    return flat(actor.latent_pi, both)


def weights(model: Any) -> dict[str, list[float]]:
    if isinstance(model, DQN):
        return {"network": flat(model.q_net), "target": flat(model.q_net_target)}
    critics = {
        f"{name}{k + 1}": flat(network)
        for name, pair in {"critic": model.critic, "criticTarget": model.critic_target}.items()
        for k, network in enumerate(pair.q_networks)
    }
    if isinstance(model, SAC):
        return {"actor": sac_actor(model.actor), "logAlpha": [round(model.log_ent_coef.item(), 7)], **critics}
    return {"actor": flat(model.actor), "actorTarget": flat(model.actor_target), **critics}


def fill(model: Any, rng: np.random.Generator) -> dict[str, Any]:
    """Rows of which some terminate and some meet a time limit, with errors on both sides of Huber's bend."""
    observation, following = rng.normal(size=(2, ROWS, 3)).round(3)
    reward = rng.normal(scale=1.5, size=ROWS).round(3)
    terminated, truncated = np.arange(ROWS) % 4 == 1, np.arange(ROWS) % 4 == 2
    discrete = isinstance(model, DQN)
    action = rng.integers(3, size=ROWS) if discrete else rng.uniform(BOX.low, BOX.high, (ROWS, 2)).round(3)
    for i in range(ROWS):
        stored = np.array(action[i]) if discrete else model.policy.scale_action(action[i])
        done, info = terminated[i] | truncated[i], {"TimeLimit.truncated": truncated[i]}
        model.replay_buffer.add(observation[i], following[i], stored, reward[i], done, [info])
    model.replay_buffer.sample = lambda *_, **__: model.replay_buffer._get_samples(np.arange(ROWS))
    ends = {"observation": following, "reward": reward, "terminated": terminated, "truncated": truncated}
    return {
        "observation": observation.tolist(),
        "action": action.tolist(),
        "next": {key: value.tolist() for key, value in ends.items()},
    }


def record(name: str, model: Any) -> None:
    rng = np.random.default_rng(0)
    # Far out, tanh rounds to 1 in float32 and SAC's density there is only that of an added 1e-6. Small weights stay in.
    scale = 0.2 if isinstance(model, SAC) else 0.4
    for parameter in model.policy.parameters():
        parameter.data = torch.tensor(rng.normal(scale=scale, size=parameter.shape).round(3), dtype=torch.float32)
    model.set_logger(Logger(None, []))
    trace: dict[str, Any] = {"rows": fill(model, rng), "before": weights(model), "steps": []}
    for _ in range(STEPS):
        now, following = rng.normal(size=(2, ROWS, 2)).round(3)
        draws: Iterator[Any] = iter(torch.tensor(np.array([now, following]), dtype=torch.float32))
        with (
            mock.patch("torch.distributions.normal._standard_normal", lambda *_, d=draws, **__: next(d)),
            mock.patch("torch.Tensor.normal_", lambda _, mean, std, z=following: mean + std * torch.tensor(z).float()),
        ):
            model.logger.name_to_value.clear()
            model.train(gradient_steps=1, batch_size=ROWS)
        logged = {key.removeprefix("train/"): float(value) for key, value in model.logger.name_to_value.items()}
        losses = {key: round(value, 6) for key, value in logged.items() if key.endswith("loss")}
        trace["steps"].append({"noise": now.tolist(), "nextNoise": following.tolist(), "losses": losses})
    keep(f"sb3/{name}", {**trace, "after": weights(model)})


torch.set_num_threads(1)
record("dqn", DQN("MlpPolicy", Spaces(gym.spaces.Discrete(3)), max_grad_norm=0.3, **options()))
record("sac", SAC("MlpPolicy", Spaces(BOX), tau=0.1, ent_coef="auto_0.5", **options()))
record("td3", TD3("MlpPolicy", Spaces(BOX), tau=0.1, target_policy_noise=0.4, **options()))
