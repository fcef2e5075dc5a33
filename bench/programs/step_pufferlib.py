"""PufferLib's Cartpole, which is written in C. It computes in float32, and ends an episode after 200 steps."""

import contextlib
import tempfile

import numpy as np
from measure import Work, given, print_rates
from random_steps import random_steps

# Importing PufferLib leaves a link in the working folder.
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    from pufferlib.ocean.cartpole.cartpole import Cartpole


def set_up(copies: int) -> Work:
    env = Cartpole(num_envs=copies, report_interval=1_000_000, seed=given["seed"])
    env.reset(seed=given["seed"])
    return random_steps(env.step, copies, np.float32)


print_rates(given["copies"], set_up)
