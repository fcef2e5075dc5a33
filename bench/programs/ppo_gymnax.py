"""PPO on gymnax's Pendulum, with the whole run in one compiled call. It normalises only the advantages."""

import json
import math
from time import perf_counter

import jax
import jax.numpy as jnp
import optax
from jax_parts import Copies, Tree, forward, perceptron
from measure import given, seconds_since_start

STEPS, COPIES, GAMMA = given["stepsPerBatch"], given["copies"], given["gamma"]
FRAMES = STEPS * COPIES
envs = Copies("Pendulum-v1", COPIES)
optimizer = optax.flatten(optax.chain(optax.clip_by_global_norm(0.5), optax.adam(given["learningRate"], eps=1e-5)))


def output(layers: Tree, observation: Tree) -> Tree:
    return forward(layers, observation, jax.nn.relu)[..., 0]


def collect(weights: Tree, carry: Tree, key: Tree) -> Tree:
    def step(carry: Tree, inputs: Tree) -> Tree:
        (observation, state), (key, noise) = carry, inputs
        action = output(weights["actor"], observation) + jnp.exp(weights["log_std"]) * noise
        following, state, reward, _, truncated, info = envs.step(key, state, action)
        return (following, state), (observation, action, reward, truncated, info["final_observation"])

    for_steps, for_noise = jax.random.split(key)
    noise = jax.random.normal(for_noise, (STEPS, COPIES))
    carry, stored = jax.lax.scan(step, carry, (jax.random.split(for_steps, STEPS), noise))
    observation, action, reward, truncated, following = stored

    def accumulate(later: Tree, inputs: Tree) -> Tree:
        advantage = inputs[0] + GAMMA * given["lambda"] * jnp.where(inputs[1], 0, later)
        return advantage, advantage

    # Pendulum never terminates, so every step bootstraps.
    value = output(weights["critic"], observation)
    error = reward + GAMMA * output(weights["critic"], following) - value
    _, advantage = jax.lax.scan(accumulate, jnp.zeros(COPIES), (error, truncated), reverse=True)
    rows = observation, action, -0.5 * noise**2 - weights["log_std"], advantage, advantage + value
    return carry, jax.tree.map(lambda column: column.reshape(FRAMES, *column.shape[2:]), rows)


def loss(weights: Tree, rows: Tree) -> Tree:
    observation, action, old_log_prob, advantage, target = rows
    noise = (action - output(weights["actor"], observation)) * jnp.exp(-weights["log_std"])
    ratio = jnp.exp(-0.5 * noise**2 - weights["log_std"] - old_log_prob)
    advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
    gain = jnp.minimum(ratio * advantage, jnp.clip(ratio, 0.8, 1.2) * advantage)
    return 0.5 * ((output(weights["critic"], observation) - target) ** 2).mean() - gain.mean()


def descend(learner: Tree, rows: Tree) -> Tree:
    weights, moments = learner
    updates, moments = optimizer.update(jax.grad(loss)(weights, rows), moments)
    return (optax.apply_updates(weights, updates), moments), None


def iterate(run: Tree, key: Tree) -> Tree:
    learner, carry = run
    keys = jax.random.split(key, 1 + given["epochs"])
    carry, rows = collect(learner[0], carry, keys[0])
    order = jax.vmap(lambda own: jax.random.permutation(own, FRAMES))(keys[1:]).reshape(-1, given["minibatchSize"])
    learner, _ = jax.lax.scan(descend, learner, jax.tree.map(lambda column: column[order], rows))
    return (learner, carry), None


def train(key: Tree) -> Tree:
    keys = jax.random.split(key, 4)
    sizes = [3, *given["hidden"], 1]
    actor, critic = perceptron(keys[0], sizes, 0.01), perceptron(keys[1], sizes, 1)
    weights = {"actor": actor, "critic": critic, "log_std": jnp.zeros(())}
    run = (weights, optimizer.init(weights)), envs.reset(keys[2])
    ((weights, _), _), _ = jax.lax.scan(iterate, run, jax.random.split(keys[3], math.ceil(given["steps"] / FRAMES)))
    return weights["actor"]


def evaluate(actor: Tree, key: Tree) -> Tree:
    test = Copies("Pendulum-v1", given["episodes"])

    def step(carry: Tree, _: None) -> Tree:
        observation, state, reward, *_rest = test.step(key, carry[1], output(actor, carry[0]))
        return (observation, state), reward

    return jax.lax.scan(step, test.reset(key), length=test.params.max_steps_in_episode)[1].sum(0).mean()


seed = jax.random.key(given["seed"])
compiled = jax.jit(train).lower(seed).compile()
start_up = seconds_since_start()
start = perf_counter()
trained = jax.block_until_ready(compiled(seed))
seconds = perf_counter() - start

mean_return = float(jax.jit(evaluate)(trained, jax.random.key(1000 + given["seed"])))
print(json.dumps({"seconds": seconds, "startUp": start_up, "meanReturn": mean_return}))
