from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import specs, versions
from .client import info_of, open_solo
from .codecs import Choice, Codec, Numbers, Parts
from .errors import InputError, require
from .specs import Array, Spec, Tree

if TYPE_CHECKING:
    import gymnasium
else:
    gymnasium = require("gymnasium")


def space_of(spec: Spec) -> gymnasium.Space[Any]:
    spaces, kind = gymnasium.spaces, spec["kind"]
    if kind == "composite":
        return spaces.Dict([(name, space_of(field)) for name, field in spec["fields"]])
    if kind in ("discrete", "oneHot"):
        return spaces.Discrete(spec["n"])
    if kind == "multiDiscrete":
        return spaces.MultiDiscrete(spec["sizes"])
    if kind == "binary":
        return spaces.MultiBinary(spec["n"])
    own, shape, low, high = specs.as_box(spec)
    dtype = np.dtype(own.replace("bool", "int8"))
    return spaces.Box(low.astype(dtype), high.astype(dtype), shape, dtype.type)


class Env(gymnasium.Env[Any, Any]):
    def __init__(self, source: str, render_mode: str | None = None, **options: Any) -> None:
        self.client, self.observation, self.action = open_solo(source, 1, options)
        self.observation_space, self.action_space = space_of(self.observation.spec), space_of(self.action.spec)
        self.metadata, self.render_mode = self.client.metadata(render_mode), render_mode

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        self.client.reset(None, seed, options)
        outputs = self.client.outputs
        return self.observation.read(outputs["observation"], 0), info_of(outputs, 0, False)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self.action.write(self.client.inputs["action"], 0, action)
        self.client.step()
        outputs = self.client.outputs
        reward, terminated, truncated = (outputs[key].item(0) for key in ("reward", "terminated", "truncated"))
        return (
            self.observation.read(outputs["observation"], 0),
            reward,
            terminated,
            truncated,
            info_of(outputs, 0, True),
        )

    def action_masks(self) -> Array:
        """As sb3-contrib's MaskablePPO asks for them."""
        outputs = self.client.outputs
        mask: Array = (
            outputs["action_mask"][0].copy()
            if "action_mask" in outputs
            else np.ones(specs.mask_size(self.action.spec) or 0, bool)
        )
        return mask

    def render(self) -> Any:
        return self.client.render(self.render_mode)

    def close(self) -> None:
        self.client.close()


def read_all(codec: Codec, rows: Tree) -> Any:
    if isinstance(codec, Parts):
        return {key: read_all(part, rows[own]) for key, own, part in codec.parts}
    if isinstance(codec, Numbers):
        return rows.astype(codec.dtype)
    return (rows.argmax(1) if codec.spec["kind"] == "oneHot" else rows).astype(np.int64)


def write_all(codec: Codec, rows: Tree, values: Any) -> None:
    if isinstance(codec, Parts):
        for key, own, part in codec.parts:
            write_all(part, rows[own], values[key])
    elif isinstance(codec, Numbers):
        rows[...] = codec.convert(values, rows.shape[:1])
    elif isinstance(codec, Choice):
        choices = Numbers(codec.name, {"kind": "discrete", "n": codec.n}, (), np.int64).convert(values, rows.shape[:1])
        rows[...] = choices[:, None] == np.arange(codec.n) if codec.one_hot else choices


class VectorEnv(gymnasium.vector.VectorEnv):
    """One `seed` serves all copies, each of which has its own stream. `options["reset_mask"]` resets some."""

    def __init__(
        self,
        source: str,
        num_envs: int,
        render_mode: str | None = None,
        autoreset_mode: Any = "NextStep",
        **options: Any,
    ) -> None:
        self.modes = versions.autoreset_modes()
        self.mode = self.modes(autoreset_mode)
        self.client, self.observation, self.action = open_solo(source, num_envs, options)
        self.num_envs, self.render_mode = num_envs, render_mode
        self.metadata = {**self.client.metadata(render_mode), "autoreset_mode": self.mode}
        self.single_observation_space = space_of(self.observation.spec)
        self.single_action_space = space_of(self.action.spec)
        self.observation_space = gymnasium.vector.utils.batch_space(self.single_observation_space, num_envs)
        self.action_space = gymnasium.vector.utils.batch_space(self.single_action_space, num_envs)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        if seed is not None and np.ndim(seed) > 0:
            raise InputError(f"seed must be one number, from which each copy gets a stream, but is {seed!r}.")
        super().reset(seed=seed)
        hints = dict(options or {})
        mask = np.asarray(hints.pop("reset_mask", np.ones(self.num_envs)), bool)
        if mask.shape != (self.num_envs,):
            raise InputError(f"reset_mask must have shape ({self.num_envs},), but has {mask.shape}.")
        self.client.reset(copies_in(mask), seed, hints)
        return self.observations(), self.infos(np.zeros(self.num_envs, bool))

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        client, outputs = self.client, self.client.outputs
        write_all(self.action, client.inputs["action"], actions)
        moving = ~outputs["done"] if self.mode is self.modes.NEXT_STEP else np.ones(self.num_envs, bool)
        if moving.any():
            client.step(copies_in(moving))
        if not moving.all():
            client.reset(copies_in(~moving), None, None)
        signals = outputs["reward"].astype(np.float64), outputs["terminated"].copy(), outputs["truncated"].copy()
        ended = outputs["done"].copy()
        if self.mode is not self.modes.SAME_STEP or not ended.any():
            return (self.observations(), *signals, self.infos(moving))
        last = np.full(self.num_envs, None, object)
        for copy in np.flatnonzero(ended):
            last[copy] = self.observation.read(outputs["observation"], copy)
        final = {"final_obs": last, "_final_obs": ended, "final_info": self.infos(ended), "_final_info": ended.copy()}
        client.reset(copies_in(ended), None, None)
        return (self.observations(), *signals, {**self.infos(~ended), **final})

    def observations(self) -> Any:
        return read_all(self.observation, self.client.outputs["observation"])

    def infos(self, has_stepped: Array) -> dict[str, Any]:
        """With Gymnasium's mask `_key` beside each key."""
        outputs = self.client.outputs
        info = info_of(outputs, slice(None), bool(has_stepped.any()))
        own = outputs.get("info", {})
        return {**info, **{f"_{key}": has_stepped | (key not in own) for key in info}}

    def render(self) -> tuple[Any, ...]:
        return tuple(self.client.render(self.render_mode, copy) for copy in range(self.num_envs))

    def close_extras(self, **kwargs: Any) -> None:
        self.client.close()


def copies_in(mask: Array) -> list[int] | None:
    return None if mask.all() else np.flatnonzero(mask).tolist()
