"""Gymnasium's numpy CartPole."""

import gymnasium as gym
from measure import Work, given, print_rates
from random_steps import random_steps


def set_up(copies: int) -> Work:
    env = gym.make_vec("CartPole-v1", copies, vectorization_mode="vector_entry_point")
    env.reset(seed=given["seed"])
    return random_steps(env.step, copies)


print_rates(given["copies"], set_up)
