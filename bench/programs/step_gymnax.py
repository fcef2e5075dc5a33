"""gymnax's CartPole, with a batch of steps in one compiled call that stores nothing."""

import jax
from jax_parts import Copies, Tree, batches
from measure import Work, given, print_rates


def set_up(copies: int) -> Work:
    envs = Copies("CartPole-v1", copies)

    def step(carry: Tree, key: Tree, action: Tree) -> Tree:
        return envs.step(key, carry[1], action)[:2], None

    return batches(envs, step, lambda key, shape: jax.random.bernoulli(key, shape=shape).astype("int32"))


print_rates(given["copies"], set_up)
