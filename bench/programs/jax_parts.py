"""What the gymnax programs share: batched environments, a perceptron, and a compiled loop over steps."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import gymnax
import jax
import jax.numpy as jnp
from measure import Work, given

# A JAX array, or a nest of them.
Tree = Any


class Copies:
    """Copies of a gymnax environment, which reset by themselves."""

    def __init__(self, name: str, count: int) -> None:
        self.env, self.params = gymnax.make(name)
        self.count = count

    def reset(self, key: Tree) -> Tree:
        return jax.vmap(self.env.reset, (0, None))(jax.random.split(key, self.count), self.params)

    def step(self, key: Tree, state: Tree, action: Tree) -> Tree:
        return jax.vmap(self.env.step, (0, 0, 0, None))(jax.random.split(key, self.count), state, action, self.params)


def perceptron(key: Tree, sizes: list[int], last_gain: float) -> Tree:
    gains = [2**0.5] * (len(sizes) - 2) + [last_gain]
    return [
        (jax.nn.initializers.orthogonal(gain)(own, shape), jnp.zeros(shape[1]))
        for own, shape, gain in zip(jax.random.split(key, len(gains)), pairwise(sizes), gains, strict=True)
    ]


def forward(layers: Tree, x: Tree, activation: Callable[[Tree], Tree]) -> Tree:
    for weights, bias in layers[:-1]:
        x = activation(x @ weights + bias)
    return x @ layers[-1][0] + layers[-1][1]


def batches(envs: Copies, step: Callable[[Tree, Tree, Tree], Tree], draw: Callable[[Tree, Tree], Tree]) -> Work:
    """Work that scans `step(carry, key, noise)` over a batch in one compiled call. `draw` makes all of its noise."""
    length: int = given["stepsPerBatch"]

    def batch(carry: Tree, key: Tree) -> Tree:
        key, for_steps, for_noise = jax.random.split(key, 3)
        inputs = jax.random.split(for_steps, length), draw(for_noise, (length, envs.count))
        carry, stored = jax.lax.scan(lambda carry, own: step(carry, *own), carry, inputs)
        return carry, key, stored

    compiled = jax.jit(batch)
    first, key = jax.random.split(jax.random.key(given["seed"]))
    carry = jax.jit(envs.reset)(first)
    # A weakly typed start would make the second call compile again.
    carry = jax.tree.map(lambda leaf: leaf.astype(leaf.dtype), carry)

    def work() -> int:
        nonlocal carry, key
        carry, key, _ = jax.block_until_ready(compiled(carry, key))
        return length * envs.count

    return work
