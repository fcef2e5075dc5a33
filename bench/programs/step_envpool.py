"""EnvPool's CartPole, with all copies in each step."""

import envpool
import numpy as np
from measure import Work, given, print_rates
from random_steps import random_steps


def set_up(copies: int) -> Work:
    env = envpool.make_gymnasium("CartPole-v1", num_envs=copies, num_threads=given["threads"], seed=given["seed"])
    env.reset()
    return random_steps(env.step, copies, np.int32)


print_rates(given["copies"], set_up)
