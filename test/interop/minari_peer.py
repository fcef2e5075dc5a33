"""Writes datasets with the real Minari and h5py, or reads one, and prints the steps as JSON."""

import json
import sys
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import h5py
import minari
import numpy as np
from gymnasium import spaces
from minari.data_collector import EpisodeBuffer


class Rooms(gym.Env[Any, Any]):
    """Every kind of space that Minari stores."""

    def __init__(self) -> None:
        self.observation_space = spaces.Dict(
            pair=spaces.Tuple((spaces.Discrete(3, start=-1), spaces.Box(-np.inf, np.inf, (2, 2), np.float64))),
            items=spaces.MultiDiscrete([2, 5]),
            lamps=spaces.MultiBinary(3),
            count=spaces.Box(0, 9, (1,), np.int64),
            mission=spaces.Text(5),
            view=spaces.Box(0, 255, (32, 48, 3), np.uint8),
        )
        self.action_space = spaces.Discrete(4)
        self.observation_space.seed(0)
        self.time = 0

    def observe(self) -> dict[str, Any]:
        ramp = np.add.outer(np.add.outer(np.arange(32), np.arange(48)), [0, 40, 20 * self.time])
        return {**self.observation_space.sample(), "view": ramp.astype(np.uint8)}

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        self.time = 0
        return self.observe(), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self.time += 1
        return self.observe(), self.time / 2, bool(action == 0), self.time == 5, {}


def stacked(values: list[Any]) -> Any:
    if isinstance(values[0], dict):
        return {name: stacked([value[name] for value in values]) for name in values[0]}
    if isinstance(values[0], tuple):
        return tuple(stacked(list(members)) for members in zip(*values, strict=True))
    return values


def record(env: gym.Env[Any, Any], name: str) -> None:
    """Minari's DataCollector would need JAX, only to stack the steps."""
    env.action_space.seed(0)
    episodes = []
    for seed in range(6):
        states = [env.reset(seed=seed)[0]]
        steps: list[tuple[Any, ...]] = []
        while not steps or not any(steps[-1][2:]):
            action = env.action_space.sample()
            state, *outcome, _ = env.step(action)
            states.append(state)
            steps.append((action, *outcome))
        names = ["actions", "rewards", "terminations", "truncations"]
        columns: dict[str, Any] = {name: [step[k] for step in steps] for k, name in enumerate(names)}
        episodes.append(EpisodeBuffer(observations=stacked(states), infos={}, **columns))
    minari.create_dataset_from_buffers(name, episodes, env=env)


def leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | tuple):
        for name, member in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(f"{key}.{name}", member)
    elif isinstance(value, np.ndarray):
        yield key, value


def steps_of(name: str) -> dict[str, list[float]]:
    dataset = minari.load_dataset(name)
    assert name in minari.list_local_datasets()
    steps: dict[str, list[float]] = {}
    for episode in dataset.iterate_episodes():
        assert episode.terminations.dtype == episode.truncations.dtype == bool
        assert all(dataset.action_space.contains(action) for action in episode.actions)
        states = list(leaves("observation", episode.observations))
        columns = [(key, rows[:-1]) for key, rows in states] + [(f"next.{key}", rows[1:]) for key, rows in states]
        columns += [("action", episode.actions), ("next.reward", episode.rewards)]
        columns += [("next.terminated", episode.terminations), ("next.truncated", episode.truncations)]
        for key, rows in columns:
            steps.setdefault(key, []).extend(rows.astype(float).ravel().tolist())
    assert len(steps["next.reward"]) == dataset.total_steps
    return steps


def write_flat(path: str, rows: int) -> None:
    """As D4RL's files are: compressed, with boolean flags and a group of extras."""
    time = np.arange(rows)
    states = np.repeat(time[:, None], 20, 1).astype(np.float32)
    arrays = {"observations": states, "actions": states[:, :2], "rewards": time / 2, "infos/qpos": states}
    with h5py.File(path, "w") as file:
        for name, values in (arrays | {"terminals": time % 1000 == 499, "timeouts": time % 1000 == 999}).items():
            file.create_dataset(name, data=values, compression="gzip")


if __name__ == "__main__":
    order, name = sys.argv[1:]
    if order == "flat":
        write_flat(name, 200_000)
    elif order != "read":
        record(Rooms() if order == "rooms" else gym.make(order), name)
    print(json.dumps({} if order == "flat" else steps_of(name)))
