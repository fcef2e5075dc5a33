"""Gymnasium's numpy CartPole, with a batch's actions drawn in one call."""

import gymnasium as gym
import numpy as np
from measure import Work, given, print_rates


def set_up(copies: int) -> Work:
    env = gym.make_vec("CartPole-v1", copies, vectorization_mode="vector_entry_point")
    env.reset(seed=given["seed"])
    rng = np.random.default_rng(given["seed"])

    def work() -> int:
        actions = rng.integers(2, size=(given["stepsPerBatch"], copies))
        for action in actions:
            env.step(action)
        return len(actions) * copies

    return work


print_rates(given["copies"], set_up)
