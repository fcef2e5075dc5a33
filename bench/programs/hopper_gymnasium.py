"""Gymnasium's Hopper-v5 in a SyncVectorEnv, on native MuJoCo."""

import gymnasium
import numpy as np
from measure import Work, given, print_rates

rng = np.random.default_rng(given["seed"])


def set_up(copies: int) -> Work:
    # As in Lockstep, a reset takes no step of its own.
    same_step = {"autoreset_mode": gymnasium.vector.AutoresetMode.SAME_STEP}
    envs = gymnasium.make_vec("Hopper-v5", copies, "sync", vector_kwargs=same_step)
    envs.reset(seed=given["seed"])

    def work() -> int:
        for actions in rng.uniform(-1, 1, (given["stepsPerBatch"], copies, 3)).astype(np.float32):
            envs.step(actions)
        return int(given["stepsPerBatch"]) * copies

    return work


print_rates(given["copies"], set_up)
