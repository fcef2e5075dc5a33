"""All that differs between versions of the libraries."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from .errors import InputError, install_command, require

F = TypeVar("F", bound=Callable[..., Any])
Version = tuple[int, ...]


def parse(version: str) -> Version:
    return tuple(int(number) for number in [*re.findall(r"\d+", version.partition("+")[0]), "0", "0"][:3])


def implement_for(module: str, implementations: Mapping[tuple[str | None, str | None], F]) -> F:
    """A function that does what the entry for the installed version does, or the last of several.

    A range includes its first version and not its second. None leaves it open.
    """

    @functools.cache
    def choose() -> Any:
        installed = require(module).__version__
        for (first, end), implementation in reversed(list(implementations.items())):
            if (first is None or parse(first) <= parse(installed)) and (end is None or parse(installed) < parse(end)):
                return implementation
        raise InputError(f"{module} {installed} is too old for this. Run: {install_command(module)} --upgrade")

    return cast(F, lambda *args, **kwargs: choose()(*args, **kwargs))


class OldGym:
    """An environment of Gym before 0.26, in Gymnasium's shape."""

    def __init__(self, env: Any) -> None:
        self.env, self.unwrapped, self.spec = env, self, getattr(env, "spec", None)
        self.action_masks = getattr(env.unwrapped, "action_masks", None)
        self.observation_space, self.action_space = env.observation_space, env.action_space
        # Gym 0.23 renamed these keys.
        modes = env.metadata.get("render_modes", env.metadata.get("render.modes", []))
        self.metadata = {"render_fps": env.metadata.get("render_fps", env.metadata.get("video.frames_per_second"))}
        self.render_mode = best_mode(modes)

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        return reset_old_gym(self.env, seed, {"options": options} if options else {}), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observation, reward, done, info = self.env.step(action)
        is_cut = bool(info.get("TimeLimit.truncated", False))
        return observation, reward, done and not is_cut, done and is_cut, info

    def render(self) -> Any:
        return self.env.render(mode=self.render_mode)

    def close(self) -> None:
        self.env.close()


def best_mode(modes: Any) -> str | None:
    return next((mode for mode in ("rgb_array", "ansi") if mode in modes), None)


def _seed_then_reset(env: Any, seed: int | None, more: dict[str, Any]) -> Any:
    if seed is not None:
        env.seed(seed)
    return env.reset(**more)


def _reset_with_seed(env: Any, seed: int | None, more: dict[str, Any]) -> Any:
    # Environments that were written for earlier versions still ran under these.
    if "seed" not in env.unwrapped.reset.__code__.co_varnames:
        return _seed_then_reset(env, seed, more)
    return env.reset(seed=seed, **more)


def _as_it_is(env: Any) -> Any:
    return env


def _import_ale(library: Any) -> None:
    library.register_envs(require("ale_py"))


def _find_ale(library: Any) -> None:
    """It registers itself as a plugin."""
    require("ale_py")


reset_old_gym = implement_for("gym", {(None, "0.22"): _seed_then_reset, ("0.22", "0.26"): _reset_with_seed})
# These give an environment in the shape of today's Gymnasium or PettingZoo.
from_gym: Callable[[Any], Any] = implement_for("gym", {(None, "0.26"): OldGym, ("0.26", None): _as_it_is})
from_pettingzoo = implement_for("pettingzoo", {("1.23", None): _as_it_is})
register_atari = implement_for("gymnasium", {(None, "1.0"): _find_ale, ("1.0", None): _import_ale})
autoreset_modes: Callable[[], Any] = implement_for(
    "gymnasium", {("1.1", None): lambda: require("gymnasium.vector").AutoresetMode}
)
