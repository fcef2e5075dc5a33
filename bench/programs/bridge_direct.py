"""Gymnasium's SyncVectorEnv, or a bare loop over copies of simple spread. Neither stores anything."""

import gymnasium
import numpy as np
from measure import Work, given, print_rates

rng = np.random.default_rng(given["seed"])


def vector(copies: int) -> Work:
    envs = gymnasium.make_vec(given["source"].removeprefix("py:"), copies, "sync")
    envs.reset(seed=given["seed"])
    choices = int(getattr(envs.single_action_space, "n", 0))

    def work() -> int:
        for actions in rng.integers(choices, size=(given["stepsPerBatch"], copies)):
            envs.step(actions)
        return int(given["stepsPerBatch"]) * copies

    return work


def spread(copies: int) -> Work:
    from mpe2 import simple_spread_v4

    envs = [simple_spread_v4.parallel_env() for _ in range(copies)]
    for env in envs:
        env.reset()

    def work() -> int:
        for env, actions in zip(envs, rng.integers(5, size=(copies, 3)).tolist(), strict=True):
            env.step(dict(zip(env.agents, actions, strict=True)))
            if not env.agents:
                env.reset()
        return copies

    return work


print_rates(given["copies"], vector if given["source"].startswith("py:") else spread)
