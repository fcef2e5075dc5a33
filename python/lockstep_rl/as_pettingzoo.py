from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import specs
from .as_gymnasium import space_of
from .client import Client, codec_for, info_of, map_tree
from .errors import InputError, require

if TYPE_CHECKING:
    import pettingzoo
else:
    pettingzoo = require("pettingzoo")


class Seat:
    """One agent of a game whose agents each have a group of their own."""

    def __init__(self, client: Client, group: dict[str, Any]) -> None:
        name = group["name"]
        self.rows, self.actions = (map_tree(side[name], lambda a: a[:, 0]) for side in (client.outputs, client.inputs))
        self.observation = codec_for(f"{name}.observation", group["observation"])
        self.action = codec_for(f"{name}.action", group["action"])
        shown = self.observation.spec
        if "action_mask" in self.rows:
            mask = specs.box("bool", self.rows["action_mask"].shape[1:], 0, 1)
            shown = specs.composite({"observation": shown, "action_mask": mask})
        self.observation_space, self.action_space = space_of(shown), space_of(self.action.spec)

    def observe(self) -> Any:
        observation = self.observation.read(self.rows["observation"], 0)
        if "action_mask" not in self.rows:
            return observation
        return {"observation": observation, "action_mask": self.rows["action_mask"][0].astype(np.int8)}

    def __getitem__(self, key: str) -> Any:
        return self.rows[key].item(0)


class Game:
    """What both of PettingZoo's interfaces have."""

    def __init__(self, source: str, render_mode: str | None = None, **options: Any) -> None:
        try:
            self.client = client = Client(source, group_map="one-each", **options)
        except InputError as error:
            if '"groupMap" is for several agents' not in str(error):
                raise
            raise InputError(f"{source} has one agent. Use make, make_vec or make_dm_env.") from None
        self.seats = {group["name"]: Seat(client, group) for group in client.about["groups"]}
        self.possible_agents = list(self.seats)
        self.agents: list[str] = []
        self.metadata = {**client.metadata(render_mode), "is_parallelizable": not client.about["turnBased"]}
        self.render_mode = render_mode
        state = specs.fields_of(client.about["outputs"]).get("state")
        self.state_codec = state and codec_for("state", state)
        if state:
            self.state_space = space_of(state)

    def observation_space(self, agent: str) -> Any:
        return self.seats[agent].observation_space

    def action_space(self, agent: str) -> Any:
        return self.seats[agent].action_space

    def state(self) -> Any:
        if not self.state_codec:
            raise NotImplementedError(f"{self.metadata['name']} has no global state.")
        return self.state_codec.read(self.client.outputs["state"], 0)

    def render(self) -> Any:
        return self.client.render(self.render_mode)

    def close(self) -> None:
        self.client.close()

    def live(self) -> list[str]:
        return [name for name, seat in self.seats.items() if not seat["done"]]

    def infos_of(self, names: list[str], has_stepped: bool) -> dict[str, dict[str, Any]]:
        """The game's own info, and each agent's."""
        outputs = self.client.outputs
        shared = {"info": outputs.get("info", {})}
        own = {
            name: {key: rows for key, rows in self.seats[name].rows.items() if key != "action_mask"} for name in names
        }
        return {name: {**info_of(shared, 0, has_stepped), **info_of(own[name], 0, has_stepped)} for name in names}

    def outcomes(self, names: list[str]) -> tuple[dict[str, Any], ...]:
        return tuple({name: self.seats[name][key] for name in names} for key in ("reward", "terminated", "truncated"))


class ParallelEnv(Game, pettingzoo.ParallelEnv):
    def __init__(self, source: str, render_mode: str | None = None, **options: Any) -> None:
        super().__init__(source, render_mode, **options)
        if self.client.about["turnBased"]:
            raise self.client.refusal("its agents take turns. Use make_aec.")

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        self.client.reset(None, seed, options)
        self.agents = self.live()
        return {name: self.seats[name].observe() for name in self.agents}, self.infos_of(self.agents, False)

    def step(self, actions: dict[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
        for name, seat in self.seats.items():
            if seat["mask"] and name not in actions:
                raise InputError(f"{self.metadata['name']}: {name!r} acts now, but the actions have none for it.")
            if seat["mask"]:
                seat.action.write(seat.actions["action"], 0, actions[name])
        self.client.step()
        names = list(dict.fromkeys(self.agents + self.live()))
        self.agents = self.live()
        rewards, terminations, truncations = self.outcomes(names)
        observations = {name: self.seats[name].observe() for name in names}
        return observations, rewards, terminations, truncations, self.infos_of(names, True)


class AECEnv(Game, pettingzoo.AECEnv):
    """Agents that act at once are asked one by one, and the game moves after the last."""

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self.client.reset(None, seed, options)
        self.agents = self.live()
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.take_outcomes(False)
        self.go_on()

    def observe(self, agent: str) -> Any:
        return self.seats[agent].observe()

    def step(self, action: Any) -> None:
        agent = self.agent_selection
        if self.terminations[agent] or self.truncations[agent]:
            if action is not None:
                raise InputError(f"{self.metadata['name']}: {agent!r} has ended, so its action must be None.")
            self.agents.remove(agent)
            for table in (self.rewards, self._cumulative_rewards, self.terminations, self.truncations, self.infos):
                del table[agent]
            self._clear_rewards()
        else:
            seat = self.seats[agent]
            seat.action.write(seat.actions["action"], 0, action)
            if self.waiting == [agent]:
                self.client.step()
                self._cumulative_rewards[agent] = 0
                self.take_outcomes(True)
            else:
                self._cumulative_rewards[agent] = 0
                self.waiting.remove(agent)
                self._clear_rewards()
        self.go_on()

    def take_outcomes(self, has_stepped: bool) -> None:
        self.agents = list(dict.fromkeys(self.agents + self.live()))
        self.rewards, self.terminations, self.truncations = self.outcomes(self.agents)
        self.infos = self.infos_of(self.agents, has_stepped)
        for name, reward in self.rewards.items():
            self._cumulative_rewards[name] = self._cumulative_rewards.get(name, 0) + reward
        self.waiting: list[str] = [name for name, seat in self.seats.items() if seat["mask"]]

    def go_on(self) -> None:
        """Agents that have ended leave first. A step in which nobody acts passes by itself."""
        while self.agents:
            ended = [name for name in self.agents if self.terminations[name] or self.truncations[name]]
            if ended or self.waiting:
                self.agent_selection = (ended or self.waiting)[0]
                return
            self.client.step()
            self.take_outcomes(True)
