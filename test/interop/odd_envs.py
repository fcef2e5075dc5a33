"""Environments with every kind of space, and with every kind of fault."""

import ctypes
import os
import sys
import time
from typing import Any

import dm_env
import gymnasium
import numpy as np
import pettingzoo
from dm_env import specs
from gymnasium import spaces
from gymnasium.utils.env_checker import data_equivalence


def space_named(name: str) -> spaces.Space[Any]:
    small = spaces.Box(-3, 3, (2,), np.int16)
    known: dict[str, spaces.Space[Any]] = {
        "discrete": spaces.Discrete(3, start=-1),
        "multi": spaces.MultiDiscrete(np.array([[2, 3], [4, 5]]), start=np.array([[1, 1], [-2, 0]])),
        "binary": spaces.MultiBinary([2, 2]),
        "nested": spaces.Dict(
            {"a.b": spaces.Tuple((small, spaces.MultiBinary(2))), "7": spaces.Box(0, 1, (), np.float64)}
        ),
        "text": spaces.Text(3, charset="cab"),
        "sequence": spaces.Sequence(small),
        "stack": spaces.Sequence(spaces.Discrete(3), stack=True),
        "graph": spaces.Graph(spaces.Box(0, 1, (2,)), spaces.Discrete(3)),
        "oneOf": spaces.OneOf([spaces.Discrete(2), small]),
    }
    return known[name]


class Echo(gymnasium.Env[Any, Any]):
    """Shows a sample, and pays 1 if it gets that back as the action."""

    def __init__(self, space: str) -> None:
        self.observation_space = self.action_space = space_named(space)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        self.observation_space.seed(seed)
        return self.draw(), {}

    def draw(self) -> Any:
        is_graph = isinstance(self.observation_space, spaces.Graph)
        self.shown = self.observation_space.sample(**({"num_nodes": 4} if is_graph else {}))
        return self.shown

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if isinstance(self.action_space, (spaces.Discrete, spaces.OneOf)):
            is_same = str(np.hstack([*np.atleast_1d(np.array(action, object))])) == str(
                np.hstack([*np.atleast_1d(np.array(self.shown, object))])
            )
        else:
            is_same = data_equivalence(action, self.shown, exact=True)
        reward = float(is_same and action in self.action_space)
        return self.draw(), reward, False, False, {}


class Faulty(gymnasium.Env[Any, Any]):
    """Shows its process's id, and does `fault` at its second step."""

    def __init__(self, fault: str = "") -> None:
        self.observation_space = spaces.Box(0, 2**62, (2,), np.int64)
        self.action_space = spaces.Discrete(2)
        self.fault = fault

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        self.steps = 0
        return np.array([os.getpid(), (options or {}).get("start", 0)]), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self.steps += 1
        fault = self.fault if self.steps == 2 else ""
        if fault == "print":
            print("from Python")
            os.write(1, b"\0lockstep wire 1\0 from C\n")
            assert sys.stdin.read() == ""
        if fault == "raise":
            raise ZeroDivisionError("on purpose")
        if fault == "exit":
            os._exit(3)
        if fault == "sleep":
            time.sleep(600)
        if fault == "block":
            # This call keeps the interpreter's lock, so no other thread runs.
            ctypes.PyDLL(None).sleep(600)
        observation = {"wide": np.array([0, 2**31]), "short": np.array([1])}.get(
            fault, np.array([os.getpid(), self.steps])
        )
        info = {"name": "text", "pair": np.array([1, 2]), "count": 2**53 + 1 if fault == "info" else 5}
        return observation, 0, False, False, {**info, "odd": 1.5} if self.steps % 2 else info


gymnasium.register("Registered-v0", lambda **options: Faulty(**options), max_episode_steps=3)


class Countdown(dm_env.Environment):
    """Counts down from the last digit of its seed. Action 1 ends it for good, and reaching 0 cuts it short."""

    def __init__(self, seed: int = 0) -> None:
        self.start = 1 + seed % 10

    def reset(self) -> Any:
        self.left = self.start
        return dm_env.restart({"left": np.int32(self.left)})

    def step(self, action: Any) -> Any:
        self.left -= 1
        make = dm_env.termination if action == 1 else dm_env.transition if self.left else dm_env.truncation
        return make(0.5, {"left": np.int32(self.left)})

    def observation_spec(self) -> Any:
        return {"left": specs.BoundedArray((), np.int32, 0, 10)}

    def action_spec(self) -> Any:
        return specs.DiscreteArray(4)


class Shifts(pettingzoo.ParallelEnv):
    """`early` ends at step 2. `late` joins at step 1, and is cut off at step 4. Each step pays its number."""

    def __init__(self) -> None:
        self.metadata: dict[str, Any] = {}
        self.possible_agents = ["early", "late"]

    def observation_space(self, agent: str) -> Any:
        return spaces.Discrete(9)

    def action_space(self, agent: str) -> Any:
        return spaces.Discrete(2)

    def reset(self, seed: int | None = None, options: Any = None) -> Any:
        self.agents, self.t = ["early"], 0
        return {"early": 0}, {"early": {"speed": 1.5}}

    def step(self, actions: dict[str, int]) -> Any:
        assert list(actions) == self.agents
        self.t += 1
        present = ["early", "late"] if self.t <= 2 else ["late"]
        ends, cuts = ({name: name == who and self.t == t for name in present} for who, t in (("early", 2), ("late", 4)))
        self.agents = [name for name in present if not ends[name] and not cuts[name]]
        return (
            dict.fromkeys(present, self.t),
            dict.fromkeys(present, self.t),
            ends,
            cuts,
            {n: {"speed": 2} for n in present},
        )
