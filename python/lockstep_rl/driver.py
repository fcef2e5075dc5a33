"""What the host needs of the copies of an environment, whatever its library."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from . import specs
from .errors import InputError
from .spaces import Translator
from .specs import Spec, Tree
from .versions import best_mode

# Beyond this, float64 skips whole numbers.
LARGEST_EXACT = 2**53
MOST_INFO_ELEMENTS = 1024


class Driver(Protocol):
    # As Lockstep's description, without the id.
    description: dict[str, Any]
    # Under "root" and, for each agent, under "agents".
    inputs: Tree
    outputs: Tree

    def reset(self, copy: int, seed: int | None, options: dict[str, Any] | None) -> None: ...
    def step(self, copy: int) -> None: ...
    def render(self, copy: int) -> Any: ...
    def close(self) -> None: ...


@dataclass(frozen=True)
class Settings:
    """The parameters that are the bridge's own. All others go to the environment."""

    info_keys: Sequence[str] | None = None
    max_length: int = 64
    categorical_actions: bool = True
    return_state: bool = False
    turn_based: bool | None = None
    max_agents: int | None = None

    @classmethod
    def take_from(cls, params: dict[str, Any]) -> Settings:
        kinds: dict[str, type] = {"infoKeys": list, "maxLength": int, "maxAgents": int}
        kinds |= dict.fromkeys(["categoricalActions", "returnState", "turnBased"], bool)
        given = {name: params.pop(name) for name in kinds if name in params}
        if isinstance(given.get("infoKeys"), str):
            given["infoKeys"] = [given["infoKeys"]]
        for name, value in given.items():
            if type(value) is not kinds[name] or (type(value) is int and value < 1):
                expected = {list: "a list of names", int: "a whole number from 1", bool: "true or false"}[kinds[name]]
                raise InputError(f'the parameter "{name}" must be {expected}, but is {value!r}.')
        return cls(**{"".join(f"_{c.lower()}" if c.isupper() else c for c in name): given[name] for name in given})

    @property
    def observations(self) -> Translator:
        return Translator(self.max_length)

    @property
    def actions(self) -> Translator:
        return Translator(self.max_length, one_hot=not self.categorical_actions)


class InfoKeys:
    """The numeric entries of `info` that are kept, in float64. One that a step leaves out is NaN."""

    def __init__(self, sample: Mapping[Any, Any], wanted: Sequence[str] | None) -> None:
        shapes = {key: np.shape(value) for key, value in sample.items() if isinstance(key, str) and is_numeric(value)}
        shapes.pop("action_mask", None)
        self.shapes = shapes if wanted is None else {key: shapes.get(key, ()) for key in wanted}
        fields = {key: specs.box("float64", shape) for key, shape in self.shapes.items()}
        self.spec: Spec | None = specs.composite(fields) if fields else None

    def write(self, rows: Tree, copy: int, info: Mapping[Any, Any]) -> None:
        for key, shape in self.shapes.items():
            value = info.get(key)
            if value is None:
                value = np.nan
            elif not isinstance(value, float) or shape:
                check_exact(key, value, shape)
            rows[key][copy] = value


def is_numeric(value: Any) -> bool:
    if isinstance(value, (np.ndarray, np.generic)):
        return value.dtype.kind in "biuf" and 0 < value.size <= MOST_INFO_ELEMENTS
    return isinstance(value, (int, float))


def check_exact(key: str, value: Any, shape: tuple[int, ...]) -> None:
    if not is_numeric(value) or np.shape(value) != shape:
        raise InputError(f'info["{key}"] must be numbers of shape {list(shape)}, but is {value!r}. Set "infoKeys".')
    is_whole = isinstance(value, int) or np.asarray(value).dtype.kind in "iu"
    if is_whole and np.any((value > LARGEST_EXACT) | (value < -LARGEST_EXACT)):
        raise InputError(f'info["{key}"] is {value!r}, which float64 cannot hold. Leave it out of "infoKeys".')


def mode_of(env: Any) -> str | None:
    """The mode that it renders in, or can."""
    own = getattr(env, "render_mode", None)
    return best_mode([own] if own else getattr(env, "metadata", {}).get("render_modes", []))


def frame_of(env: Any) -> Any:
    """A mode is set only now, as some environments step far slower with one: LunarLander then simulates its exhaust."""
    if getattr(env.unwrapped, "render_mode", "") is None:
        env.unwrapped.render_mode = mode_of(env.unwrapped)
    return env.render()


def display_of(env: Any) -> dict[str, Any] | bool:
    if mode_of(env) is None:
        return False
    fps = getattr(env, "metadata", {}).get("render_fps")
    return {"fps": min(max(float(fps), 0.01), 1000)} if fps else {}
