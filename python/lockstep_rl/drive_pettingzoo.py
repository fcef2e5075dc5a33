"""PettingZoo's environments, whose agents act at once or in turn."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from . import specs
from .codecs import Numbers
from .drive_gym import number_of
from .driver import InfoKeys, Settings, display_of, frame_of
from .errors import InputError


class Agent:
    """One agent's codecs, and its rows of all copies."""

    def __init__(self, env: Any, key: Any, settings: Settings) -> None:
        space = env.observation_space(key)
        members = getattr(space, "spaces", None)
        self.has_mask = isinstance(members, Mapping) and "action_mask" in members
        self.is_wrapped = self.has_mask and set(space.spaces) == {"action_mask", "observation"}
        if self.has_mask:
            rest = {name: member for name, member in space.spaces.items() if name != "action_mask"}
            space = rest["observation"] if self.is_wrapped else rest
        self.observation = settings.observations.codec(f"{key}.observation", space)
        self.action = settings.actions.codec(f"{key}.action", env.action_space(key))
        self.mask: Numbers | None = None

    def allocate(self, count: int, is_masked: bool, info: InfoKeys) -> None:
        shown = {"observation": self.observation.spec, "mask": specs.FLAG, **specs.SIGNALS}
        size = specs.mask_size(self.action.spec)
        if is_masked and size:
            self.mask = Numbers("action_mask", specs.box("bool", [size]), [size], bool)
            shown["action_mask"] = self.mask.spec
        if info.spec:
            shown["info"] = info.spec
        self.info = info
        self.rows = specs.allocate(specs.composite(shown), count)
        self.actions = specs.allocate(self.action.spec, count)

    def show(self, copy: int, observation: Any, info: Mapping[str, Any], terminated: bool, truncated: bool) -> None:
        rows = self.rows
        rows["terminated"][copy], rows["truncated"][copy] = terminated, truncated
        if self.info.spec:
            self.info.write(rows["info"], copy, info)
        if observation is None:
            return
        self.observation.write(
            rows["observation"], copy, observation["observation"] if self.is_wrapped else observation
        )
        mask = observation["action_mask"] if self.has_mask else info.get("action_mask")
        if self.mask and mask is None:
            rows["action_mask"][copy] = True
        elif self.mask:
            self.mask.write(rows["action_mask"], copy, mask)


class PettingZooDriver:
    def __init__(self, envs: list[Any], settings: Settings, is_turn_based: bool) -> None:
        self.envs, self.is_turn_based = envs, is_turn_based
        first = envs[0]
        if not hasattr(first, "possible_agents"):
            raise InputError('it must list all agents that may take part, in "possible_agents".')
        self.agents = {key: Agent(first, key, settings) for key in first.possible_agents}
        result = first.reset(seed=0)
        infos = list((first.infos if is_turn_based else result[1]).values())
        infos = [info for info in infos if isinstance(info, Mapping)]
        is_masked = any(agent.has_mask for agent in self.agents.values()) or any("action_mask" in one for one in infos)
        info = InfoKeys({key: value for one in infos for key, value in one.items()}, settings.info_keys)
        for agent in self.agents.values():
            agent.allocate(len(envs), is_masked, info)
        named = {str(key): agent for key, agent in self.agents.items()}
        self.description: dict[str, Any] = {
            "agents": {
                name: {"observation": one.observation.spec, "action": one.action.spec} for name, one in named.items()
            },
            "masked": any(agent.mask for agent in named.values()),
            "turnBased": is_turn_based,
            "doneOn": "all" if is_turn_based else "any",
            "display": display_of(first.unwrapped),
            **({"agentInfo": info.spec} if info.spec else {}),
        }
        self.inputs = {"agents": {name: {"action": agent.actions} for name, agent in named.items()}}
        self.outputs: dict[str, Any] = {"agents": {name: agent.rows for name, agent in named.items()}}
        self.state = None
        if settings.return_state:
            if not hasattr(first, "state_space"):
                raise InputError('it has no "state_space", so leave out "returnState".')
            self.state = settings.observations.codec("state", first.state_space)
            self.description["state"] = self.state.spec
            self.outputs["root"] = {"state": specs.allocate(self.state.spec, len(envs))}

    def reset(self, copy: int, seed: int | None, options: dict[str, Any] | None) -> None:
        env = self.envs[copy]
        result = env.reset(seed=seed, options=options)
        observations, infos = (
            ({key: env.observe(key) for key in env.agents}, env.infos) if self.is_turn_based else result
        )
        for key, agent in self.agents.items():
            for _, rows in specs.leaves(agent.rows):
                rows[copy] = 0
            # One that has yet to join counts as ended.
            agent.show(copy, observations.get(key), infos.get(key, {}), key not in env.agents, False)
        self.conclude(copy)

    def step(self, copy: int) -> None:
        env = self.envs[copy]
        actions = {
            key: one.action.read(one.actions, copy) for key, one in self.agents.items() if one.rows["mask"][copy]
        }
        if self.is_turn_based:
            env.step(actions[env.agent_selection])
            observations = {key: env.observe(key) for key in env.agents}
            rewards, terminations, truncations, infos = env.rewards, env.terminations, env.truncations, env.infos
        else:
            observations, rewards, terminations, truncations, infos = env.step(actions)
        for key, agent in self.agents.items():
            agent.rows["reward"][copy] = number_of(rewards.get(key, 0))
            if key in terminations:
                agent.show(copy, observations.get(key), infos.get(key, {}), terminations[key], truncations[key])
            elif not agent.rows["truncated"][copy]:
                agent.rows["terminated"][copy] = True
        self.conclude(copy)

    def conclude(self, copy: int) -> None:
        env = self.envs[copy]
        if self.state:
            self.state.write(self.outputs["root"]["state"], copy, env.state())
        # An agent that has ended leaves by a turn with no action.
        while self.is_turn_based and env.agents and self.has_ended(env, env.agent_selection):
            env.step(None)
        acting = [env.agent_selection] if self.is_turn_based and env.agents else env.agents
        for key, agent in self.agents.items():
            agent.rows["mask"][copy] = key in acting

    @staticmethod
    def has_ended(env: Any, key: Any) -> bool:
        return bool(env.terminations[key] or env.truncations[key])

    def render(self, copy: int) -> Any:
        return frame_of(self.envs[copy])

    def close(self) -> None:
        for env in self.envs:
            env.close()
