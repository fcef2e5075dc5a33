"""Environments of one agent, in Gymnasium's shape."""

from __future__ import annotations

import copy as copying
from typing import Any

import numpy as np

from . import specs
from .codecs import Numbers
from .driver import InfoKeys, Settings, display_of, frame_of
from .errors import InputError


class GymDriver:
    def __init__(self, envs: list[Any], settings: Settings) -> None:
        self.envs = envs
        first = envs[0]
        self.observation = settings.observations.codec("observation", first.observation_space)
        self.action = settings.actions.codec("action", first.action_space)
        size = specs.mask_size(self.action.spec)
        # Only a run shows what `info` holds. The first real reset is seeded, so this one leaves no trace.
        _, info = first.reset(seed=0)
        self.has_mask_method = callable(getattr(first.unwrapped, "action_masks", None))
        is_masked = size is not None and ("action_mask" in info or self.has_mask_method)
        if settings.info_keys is None and hasattr(first.action_space, "sample"):
            info = {**info, **first.step(self.trial_action(first, info if is_masked else None))[4]}
        self.info = InfoKeys(info, settings.info_keys)
        self.description: dict[str, Any] = {
            "observation": self.observation.spec,
            "action": self.action.spec,
            "masked": is_masked,
            "display": display_of(first),
        }
        limit = getattr(first.spec, "max_episode_steps", None)
        if limit:
            self.description["maxSteps"] = limit
        shown = {"observation": self.observation.spec, **specs.SIGNALS}
        if self.info.spec:
            shown["info"] = self.description["info"] = self.info.spec
        self.mask = Numbers("action_mask", specs.box("bool", [size]), [size], bool) if size and is_masked else None
        if self.mask:
            shown["action_mask"] = self.mask.spec
        self.actions = specs.allocate(self.action.spec, len(envs))
        self.rows = specs.allocate(specs.composite(shown), len(envs))
        self.inputs, self.outputs = {"root": {"action": self.actions}}, {"root": self.rows}

    def trial_action(self, env: Any, info: dict[str, Any] | None) -> Any:
        space = copying.deepcopy(env.action_space)
        if info is not None and hasattr(space, "n"):
            return int(np.argmax(self.mask_of(env, info))) + int(getattr(space, "start", 0))
        space.seed(0)
        return space.sample()

    def mask_of(self, env: Any, info: dict[str, Any]) -> Any:
        mask = env.unwrapped.action_masks() if self.has_mask_method else info.get("action_mask")
        return np.concatenate(mask) if isinstance(mask, tuple) and np.ndim(mask[0]) > 0 else mask

    def reset(self, copy: int, seed: int | None, options: dict[str, Any] | None) -> None:
        env, rows = self.envs[copy], self.rows
        observation, info = env.reset(seed=seed, options=options)
        rows["reward"][copy] = rows["terminated"][copy] = rows["truncated"][copy] = 0
        self.observation.write(rows["observation"], copy, observation)
        if self.mask:
            self.mask.write(rows["action_mask"], copy, self.mask_of(env, info))

    def step(self, copy: int) -> None:
        env, rows = self.envs[copy], self.rows
        observation, reward, terminated, truncated, info = env.step(self.action.read(self.actions, copy))
        self.observation.write(rows["observation"], copy, observation)
        rows["reward"][copy] = reward if isinstance(reward, (float, int)) else number_of(reward)
        if terminated or truncated:
            rows["terminated"][copy], rows["truncated"][copy] = terminated, truncated
        if self.info.spec:
            self.info.write(rows["info"], copy, info)
        if self.mask and not (terminated and self.mask_of(env, info) is None):
            self.mask.write(rows["action_mask"], copy, self.mask_of(env, info))

    def render(self, copy: int) -> Any:
        return frame_of(self.envs[copy])

    def close(self) -> None:
        for env in self.envs:
            env.close()


def number_of(reward: Any) -> float:
    value = np.asarray(reward)
    if value.size != 1 or value.dtype.kind not in "biuf":
        raise InputError(f'"reward" must be one number, but is {reward!r}.')
    return float(value.item())
