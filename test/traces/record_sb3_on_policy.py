"""Records two updates of Stable-Baselines3's own PPO and A2C, for test/agents/ppo-a2c-sb3.test.ts."""

from typing import Any

import gymnasium as gym
import numpy as np
import torch
from gymnasium import spaces
from recording import CHECKING, committed, keep
from stable_baselines3 import A2C, PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import DummyVecEnv

NAME = "sb3/on-policy"
STEPS, COPIES, INPUTS, HIDDEN = 6, 2, 2, 3
ACTIONS: dict[str, spaces.Space[Any]] = {
    "discrete": spaces.Discrete(3),
    "multiDiscrete": spaces.MultiDiscrete([3, 2]),
    "box": spaces.Box(-1, 1, (2,)),
}


class Noise(gym.Env[Any, Any]):
    """Observations and rewards are random. Episodes are terminated after 2 steps and truncated after 3, in turn."""

    def __init__(self, action: str) -> None:
        self.observation_space = spaces.Box(-2, 2, (INPUTS,))
        self.action_space = ACTIONS[action]
        self.steps = 0

    def draw(self) -> Any:
        return (self.np_random.integers(-8, 9, INPUTS) / 4).astype(np.float32)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        return self.draw(), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self.steps += 1
        return self.draw(), float(self.draw()[0]), self.steps % 5 == 2, self.steps % 5 == 0, {}


class Trunk(BaseFeaturesExtractor):
    def __init__(self, space: spaces.Space[Any]) -> None:
        super().__init__(space, HIDDEN)
        self.layer = torch.nn.Linear(INPUTS, HIDDEN)

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return torch.tanh(self.layer(observations))


class Transitions(BaseCallback):
    """Keeps each step before the collector folds a time limit's bootstrap into its reward."""

    def __init__(self) -> None:
        super().__init__()
        self.columns: dict[str, list[Any]] = {}

    def _on_step(self) -> bool:
        seen = self.locals
        truncated = np.array([info["TimeLimit.truncated"] for info in seen["infos"]])
        successors = zip(seen["infos"], seen["new_obs"], strict=True)
        step = {
            "observation": seen["obs_tensor"],
            "action": seen["actions"],
            "log_prob": seen["log_probs"],
            "next.observation": np.array([info.get("terminal_observation", new) for info, new in successors]),
            "next.reward": seen["rewards"],
            "next.terminated": seen["dones"] & ~truncated,
            "next.truncated": truncated,
        }
        for key, values in step.items():
            self.columns.setdefault(key, []).extend(numbers(values))
        return True


def numbers(values: Any) -> list[float]:
    return [round(float(value), 7) for value in values.flatten().tolist()]


def dense(*layers: Any) -> list[float]:
    """The layers side by side as one, in tfjs's order: the [inputs, outputs] kernel, then the bias."""
    return numbers(torch.cat([one.weight for one in layers]).T) + numbers(torch.cat([one.bias for one in layers]))


def weights(policy: Any, shared: bool) -> dict[str, list[float]]:
    if shared:
        actor = critic = dense(policy.features_extractor.layer) + dense(policy.action_net, policy.value_net)
    else:
        actor = dense(policy.mlp_extractor.policy_net[0]) + dense(policy.action_net)
        critic = dense(policy.mlp_extractor.value_net[0]) + dense(policy.value_net)
    return {"actor": actor, "critic": critic, "logStd": numbers(getattr(policy, "log_std", torch.zeros(0)))}


def record(algorithm: str, action: str, shared: bool = False, standardized: bool = False) -> dict[str, Any]:
    body: dict[str, Any] = {"net_arch": [], "features_extractor_class": Trunk} if shared else {"net_arch": [HIDDEN]}
    options: dict[str, Any] = {
        "policy_kwargs": {**body, "ortho_init": False, "log_std_init": -0.5},
        "n_steps": STEPS,
        "gamma": 0.9,
        "ent_coef": 0.05,
        "normalize_advantage": standardized,
        "seed": 0,
        "device": "cpu",
    }
    env = DummyVecEnv([lambda: Noise(action)] * COPIES)
    model = (
        PPO("MlpPolicy", env, learning_rate=0.1, n_epochs=2, batch_size=STEPS * COPIES, **options)
        if algorithm == "PPO"
        else A2C("MlpPolicy", env, **options)
    )
    model.set_logger(Logger(None, []))
    start = weights(model.policy, shared)
    updates = []
    for _ in range(1 if standardized else 2):
        transitions = Transitions()
        model.learn(STEPS * COPIES, callback=transitions, reset_num_timesteps=False)
        log = {key.removeprefix("train/"): round(float(value), 7) for key, value in model.logger.name_to_value.items()}
        updates.append({"batch": transitions.columns, "log": log, "weights": weights(model.policy, shared)})
    return {"algorithm": algorithm, "action": action, "sharedTrunk": shared, "weights": start, "updates": updates}


def near(old: Any, new: Any) -> bool:
    """Sums of float32 differ between processors, by more than `keep` allows."""
    if isinstance(old, dict):
        return old.keys() == new.keys() and all(near(old[key], new[key]) for key in old)
    if isinstance(old, list):
        return len(old) == len(new) and all(map(near, old, new))
    return bool(abs(old - new) < 2e-5 if isinstance(old, float) else old == new)


trace = {
    "cases": [
        record(algorithm, action, shared)
        for algorithm in ("PPO", "A2C")
        for action, shared in [*((action, False) for action in ACTIONS), ("multiDiscrete", True)]
    ],
    "standardized": record("A2C", "discrete", standardized=True),
}
keep(NAME, committed(NAME) if CHECKING and near(committed(NAME), trace) else trace)
