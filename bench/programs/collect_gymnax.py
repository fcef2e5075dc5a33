"""A sampled policy on gymnax's CartPole, with a batch in one compiled call that stores every transition."""

import jax
import jax.numpy as jnp
from jax_parts import Copies, Tree, batches, forward, perceptron
from measure import Work, given, print_rates

actor = perceptron(jax.random.key(given["seed"]), [4, *given["hidden"], 2], 0.01)


def set_up(copies: int) -> Work:
    envs = Copies("CartPole-v1", copies)

    def step(carry: Tree, key: Tree, uniform: Tree) -> Tree:
        observation, state = carry
        logits = forward(actor, observation, jnp.tanh)
        odds = logits[:, 1] - logits[:, 0]
        right = uniform < jax.nn.sigmoid(odds)
        action, log_prob = right.astype("int32"), jax.nn.log_sigmoid(jnp.where(right, odds, -odds))
        following, after, reward, terminated, truncated, info = envs.step(key, state, action)
        outcome = info["final_observation"], jnp.sign(reward), terminated, truncated
        return (following, after), (observation, state.time, action, log_prob, outcome)

    return batches(envs, step, jax.random.uniform)


print_rates(given["copies"], set_up)
