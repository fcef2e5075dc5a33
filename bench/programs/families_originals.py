"""MDP Playground or CARL, which have no batched form: a bare loop over the copies, which stores nothing."""

import contextlib
import io
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from measure import Work, given, print_rates

warnings.simplefilter("ignore")


def toy() -> Callable[[], Any]:
    from mdp_playground.envs.rl_toy_env import RLToyEnv

    sizes = {"state_space_type": "discrete", "action_space_size": 8, "terminal_state_density": 0.25}
    return lambda: RLToyEnv(**sizes, sequence_length=2, delay=1, seed=0)


def contexts() -> Callable[[], Any]:
    from carl.envs.gymnasium.classic_control import CARLCartPole

    lengths = {k: {"length": length} for k, length in enumerate(given["lengths"])}
    return lambda: CARLCartPole(contexts=lengths, obs_context_features=["length"], obs_context_as_dict=False)


def set_up(copies: int) -> Work:
    create = toy() if given["family"] == "toy" else contexts()
    # MDP Playground prints its tables as it is built.
    with contextlib.redirect_stdout(io.StringIO()):
        envs = [create() for _ in range(copies)]
    for env in envs:
        env.reset()
    rng = np.random.default_rng(given["seed"])

    def work() -> int:
        for env, action in zip(envs, rng.integers(envs[0].action_space.n, size=copies).tolist(), strict=True):
            if env.step(action)[2]:
                env.reset()
        return copies

    return work


print_rates(given["copies"], set_up)
