"""Unity's ML-Agents. A behaviour is a group, and each of its agents takes a free place in it for an episode."""

from __future__ import annotations

import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from . import specs
from .driver import Settings
from .errors import InputError, require

# Agents start again by themselves, so a scene may never end.
MAX_STEPS = 1000


def launcher(file: str | None, options: dict[str, Any]) -> Callable[[int], Any]:
    """Starts the build at `file` with a seed or, without one, waits for Play in the editor."""
    base = require("mlagents_envs.environment").UnityEnvironment
    rpc = require("mlagents_envs.rpc_communicator")

    class Local(rpc.RpcCommunicator):  # type: ignore[name-defined]
        """The package's own listens on every interface, though a player connects only to localhost."""

        def create_server(self) -> None:
            self.check_port(self.port)
            self.server = rpc.grpc.server(ThreadPoolExecutor(10))
            self.unity_to_external = rpc.UnityToExternalServicerImplementation()
            rpc.add_UnityToExternalProtoServicer_to_server(self.unity_to_external, self.server)
            self.server.add_insecure_port(f"localhost:{self.port}")
            self.server.start()
            self.is_open = True

    local = type("UnityEnvironment", (base,), {"_get_communicator": staticmethod(Local)})

    def launch(seed: int) -> Any:
        if file is None:
            return local(**{"seed": seed, **options})
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        return local(file, **{"seed": seed, "base_port": port, "no_graphics": True, **options})

    return launch


class Behavior:
    def __init__(self, name: str, spec: Any, places: int, copies: int) -> None:
        self.name = name
        names = [sensor.name for sensor in spec.observation_specs]
        is_named = all(names) and len(set(names)) == len(names)
        self.sensors = names if is_named else [str(k) for k in range(len(names))]
        boxes = [specs.box("float32", sensor.shape) for sensor in spec.observation_specs]
        observation = boxes[0] if len(boxes) == 1 else specs.composite(dict(zip(self.sensors, boxes)))
        self.branches = [int(n) for n in spec.action_spec.discrete_branches]
        parts = {}
        if spec.action_spec.continuous_size:
            parts["continuous"] = specs.box("float32", [spec.action_spec.continuous_size], -1, 1)
        if self.branches:
            several = {"kind": "multiDiscrete", "sizes": self.branches}
            parts["discrete"] = several if len(self.branches) > 1 else {"kind": "discrete", "n": self.branches[0]}
        self.parts = list(parts)
        action = next(iter(parts.values())) if len(parts) == 1 else specs.composite(parts)
        self.specs = {"observation": observation, "action": action}
        shown = {"observation": observation, "mask": specs.FLAG, **specs.SIGNALS}
        if self.branches:
            shown["action_mask"] = specs.box("bool", [sum(self.branches)])
        self.names = [f"{name}_{place}" for place in range(places)]
        self.rows = [specs.allocate(specs.composite(shown), copies) for _ in range(places)]
        self.actions = [specs.allocate(action, copies) for _ in range(places)]
        # For each copy, the place of each of Unity's agent ids.
        self.places: list[dict[int, int]] = [{} for _ in range(copies)]

    def empty(self, copy: int) -> None:
        self.places[copy].clear()
        for rows in self.rows:
            for _, array in specs.leaves(rows):
                array[copy] = 0
            rows["terminated"][copy] = True

    def show(self, copy: int, place: int, steps: Any, k: int) -> None:
        target = self.rows[place]["observation"]
        for sensor, values in zip(self.sensors, steps.obs):
            (target[sensor] if isinstance(target, dict) else target)[copy] = values[k]

    def take_outcomes(self, copy: int, decisions: Any, ends: Any) -> bool:
        """Pays all agents, and frees the places of those that have ended. Returns whether any has."""
        places = self.places[copy]
        count = len(places)
        for k, agent in enumerate(ends.agent_id):
            if agent in places:
                place = places.pop(agent)
                rows = self.rows[place]
                self.show(copy, place, ends, k)
                rows["reward"][copy] = ends.reward[k] + ends.group_reward[k]
                rows["truncated" if ends.interrupted[k] else "terminated"][copy] = True
        for k, agent in enumerate(decisions.agent_id):
            if agent in places:
                self.show(copy, places[agent], decisions, k)
                self.rows[places[agent]]["reward"][copy] = decisions.reward[k] + decisions.group_reward[k]
        return len(places) < count

    def has_newcomers(self, copy: int, decisions: Any) -> bool:
        return any(agent not in self.places[copy] for agent in decisions.agent_id)

    def ask(self, copy: int, decisions: Any) -> None:
        """Gives newcomers a place, and marks all agents that want a decision."""
        places = self.places[copy]
        for k, agent in enumerate(decisions.agent_id):
            if agent not in places:
                free = [place for place in range(len(self.rows)) if place not in places.values()]
                if not free:
                    raise InputError(f'{self.name!r} has more than {len(self.rows)} agents at once. Raise "maxAgents".')
                places[agent] = free[0]
                self.show(copy, free[0], decisions, k)
            rows = self.rows[places[agent]]
            rows["mask"][copy], rows["terminated"][copy], rows["truncated"][copy] = True, False, False
            if self.branches:
                # Unity marks the choices that are closed.
                closed = decisions.action_mask
                rows["action_mask"][copy] = True if closed is None else ~np.concatenate([one[k] for one in closed])

    def chosen(self, copy: int, decisions: Any) -> dict[str, Any]:
        actions = [self.actions[self.places[copy][agent]] for agent in decisions.agent_id]
        return {
            part: np.array([np.atleast_1d((one[part] if isinstance(one, dict) else one)[copy]) for one in actions])
            for part in self.parts
        }


class UnityDriver:
    def __init__(self, launch: Callable[[int], Any], seeds: list[int], settings: Settings) -> None:
        self.launch = launch
        self.envs: list[Any] = []
        try:
            for seed in seeds:
                self.envs.append(launch(seed))
                self.envs[-1].reset()
        except BaseException:
            self.close()
            raise
        # The seed of each copy that is as it was launched.
        self.untouched: list[int | None] = list(seeds)
        self.is_between = [False] * len(seeds)
        first = self.envs[0]
        self.behaviors = [
            Behavior(name, spec, settings.max_agents or max(1, len(first.get_steps(name)[0])), len(seeds))
            for name, spec in sorted(first.behavior_specs.items())
        ]
        if not self.behaviors:
            raise InputError("no agent asks for a decision after a reset. Give one a Decision Requester.")
        self.description = {
            "agents": {name: one.specs for one in self.behaviors for name in one.names},
            "groupMap": {one.name: one.names for one in self.behaviors},
            "masked": any(one.branches for one in self.behaviors),
            "maxSteps": MAX_STEPS,
            "display": False,
        }
        self.inputs = {"agents": {n: {"action": a} for one in self.behaviors for n, a in zip(one.names, one.actions)}}
        self.outputs = {"agents": {name: rows for one in self.behaviors for name, rows in zip(one.names, one.rows)}}

    def reset(self, copy: int, seed: int | None, options: dict[str, Any] | None) -> None:
        if options:
            raise InputError(f"Unity takes no options at a reset, but got {options!r}.")
        if seed is None or seed != self.untouched[copy]:
            if seed is not None:
                self.envs[copy].close()
                self.envs[copy] = self.launch(seed)
            self.envs[copy].reset()
        self.untouched[copy], self.is_between[copy] = None, False
        for behavior in self.behaviors:
            behavior.empty(copy)
            behavior.ask(copy, self.envs[copy].get_steps(behavior.name)[0])

    def step(self, copy: int) -> None:
        env = self.envs[copy]
        for rows in self.outputs["agents"].values():
            rows["reward"][copy] = rows["mask"][copy] = 0
        # A place cannot show one episode's end and the next one's start at once. Between them is a step in which
        # nobody acts, and Unity stands still.
        self.is_between[copy] = not self.is_between[copy] and self.advance(copy)
        if not self.is_between[copy]:
            for behavior in self.behaviors:
                behavior.ask(copy, env.get_steps(behavior.name)[0])

    def advance(self, copy: int) -> bool:
        """Returns whether episodes have both ended and begun."""
        env = self.envs[copy]
        action_tuple = require("mlagents_envs.base_env").ActionTuple
        for behavior in self.behaviors:
            decisions = env.get_steps(behavior.name)[0]
            if len(decisions):
                env.set_actions(behavior.name, action_tuple(**behavior.chosen(copy, decisions)))
        env.step()
        late = set(env.behavior_specs) - {behavior.name for behavior in self.behaviors}
        if late:
            raise InputError(f"the behaviour {min(late)!r} must have an agent from the start, but came later.")
        has_ended = [one.take_outcomes(copy, *env.get_steps(one.name)) for one in self.behaviors]
        has_begun = [one.has_newcomers(copy, env.get_steps(one.name)[0]) for one in self.behaviors]
        return any(ended and begun for ended, begun in zip(has_ended, has_begun))

    def render(self, copy: int) -> None:
        return None

    def close(self) -> None:
        for env in self.envs:
            env.close()
