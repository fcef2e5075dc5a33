"""Lockstep's environments for Python. Each function starts `lockstep serve`, and needs only its own library.

`source` is an id or a file, as in `lockstep train`. The options are those of `lockstep_rl.client.Client`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .errors import InputError, LockstepError

if TYPE_CHECKING:
    from .as_dm_env import DmEnv
    from .as_gymnasium import Env, VectorEnv
    from .as_pettingzoo import AECEnv, ParallelEnv

__all__ = ["InputError", "LockstepError", "make", "make_aec", "make_dm_env", "make_parallel", "make_vec"]


def make(source: str, render_mode: str | None = None, **options: Any) -> Env:
    """A `gymnasium.Env`."""
    from .as_gymnasium import Env

    return Env(source, render_mode, **options)


def make_vec(source: str, num_envs: int, render_mode: str | None = None, **options: Any) -> VectorEnv:
    """A `gymnasium.vector.VectorEnv`. It also takes Gymnasium's `autoreset_mode`."""
    from .as_gymnasium import VectorEnv

    return VectorEnv(source, num_envs, render_mode, **options)


def make_parallel(source: str, render_mode: str | None = None, **options: Any) -> ParallelEnv:
    """A `pettingzoo.ParallelEnv`, for agents that act at once."""
    from .as_pettingzoo import ParallelEnv

    return ParallelEnv(source, render_mode, **options)


def make_aec(source: str, render_mode: str | None = None, **options: Any) -> AECEnv:
    """A `pettingzoo.AECEnv`, for any game of several agents."""
    from .as_pettingzoo import AECEnv

    return AECEnv(source, render_mode, **options)


def make_dm_env(source: str, **options: Any) -> DmEnv:
    """A `dm_env.Environment`."""
    from .as_dm_env import DmEnv

    return DmEnv(source, **options)
