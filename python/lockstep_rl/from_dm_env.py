from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .errors import InputError


class FromDmEnv:
    """A dm_env environment in Gymnasium's shape. Its info is the discount."""

    spec = None

    def __init__(self, env: Any, rebuild: Callable[[int], Any] | None) -> None:
        """`rebuild` makes it anew from a seed, as the interface has no other way to take one."""
        self.env, self.rebuild, self.unwrapped = env, rebuild, self
        self.observation_space, self.action_space = env.observation_spec(), env.action_spec()
        self.render_mode = "rgb_array" if hasattr(env, "physics") else None
        self.metadata = {"render_fps": 1 / env.control_timestep()} if hasattr(env, "control_timestep") else {}

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        if options:
            raise InputError(f"a dm_env environment takes no options at a reset, but got {options!r}.")
        if seed is not None and self.rebuild:
            self.env.close()
            self.env = self.rebuild(seed)
        return self.env.reset().observation, {"discount": 1.0}

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        step = self.env.step(action)
        discount = float(step.discount)
        is_over = bool(step.last())
        return (
            step.observation,
            step.reward,
            is_over and discount == 0,
            is_over and discount != 0,
            {"discount": discount},
        )

    def render(self) -> Any:
        return self.env.physics.render(camera_id=0 if self.env.physics.model.ncam else -1)

    def close(self) -> None:
        self.env.close()
