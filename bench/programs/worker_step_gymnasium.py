"""Gymnasium's AsyncVectorEnv, with shared memory, on an environment that does nothing."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from measure import Work, given, print_step_times

MEGABYTES_EACH = 40


class Trivial(gym.Env[Any, Any]):
    def __init__(self) -> None:
        self.observation_space = gym.spaces.Box(0, 1, (4,), np.float32)
        self.action_space = gym.spaces.Discrete(2)
        self.observation = np.zeros(4, np.float32)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed, options=options)
        return self.observation, {}

    def step(self, _action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        return self.observation, 1.0, False, False, {}


def set_up(copies: int) -> tuple[Work, Callable[[], object]]:
    env = gym.vector.AsyncVectorEnv([Trivial] * copies, shared_memory=True)
    env.reset(seed=given["seed"])
    action = env.action_space.sample()

    def work() -> int:
        steps: int = given["steps"]
        for _ in range(steps):
            env.step(action)
        return steps

    return work, env.close


if __name__ == "__main__":
    print_step_times(given["copies"], MEGABYTES_EACH, set_up)
