"""What the text after "py:" names."""

from __future__ import annotations

import importlib.util
import inspect
import re
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from . import versions
from .drive_gym import GymDriver
from .drive_pettingzoo import PettingZooDriver
from .drive_unity import UnityDriver, launcher
from .driver import Driver, Settings
from .errors import InputError, require
from .from_dm_env import FromDmEnv

ATARI = re.compile(r"^ALE/|NoFrameskip-v\d$")
LIBRARY_FAULTS = {"UnregisteredEnv", "DeprecatedEnv", "DependencyNotInstalled"}

# Takes the parameters, and makes one copy.
Factory = Callable[..., Any]


def open_driver(source: str, params: dict[str, Any], seeds: list[int]) -> Driver:
    settings = Settings.take_from(params)
    if source == "unity" or source.startswith("unity:"):
        return UnityDriver(launcher(source.partition(":")[2] or None, params), seeds, settings)
    factory = find_factory(source, settings)
    first = factory(**params)
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(first).__mro__}
    if ("dm_env", "Environment") in kinds:
        takes_seed = "seed" in inspect.signature(factory).parameters and "seed" not in params
        rebuild = (lambda seed: factory(**params, seed=seed)) if takes_seed else None
        return GymDriver([FromDmEnv(env, rebuild) for env in more_of(first, factory, params, len(seeds))], settings)
    is_gym = ("gym", "Env") in kinds
    envs = more_of(first, factory, params, len(seeds))
    if kinds & {("pettingzoo", "AECEnv"), ("pettingzoo", "ParallelEnv")}:
        return PettingZooDriver(list(map(versions.from_pettingzoo, envs)), settings, ("pettingzoo", "AECEnv") in kinds)
    if is_gym or ("gymnasium", "Env") in kinds:
        return GymDriver(list(map(versions.from_gym, envs)) if is_gym else envs, settings)
    raise InputError(
        f"it must be an environment of Gymnasium, Gym, PettingZoo or dm_env, but is a {type(first).__name__}."
    )


def more_of(first: Any, factory: Factory, params: dict[str, Any], count: int) -> list[Any]:
    envs = [first, *(factory(**params) for _ in range(count - 1))]
    if len(set(map(id, envs))) < count:
        raise InputError("it must be a new environment at each call, but was the same one again.")
    return envs


def find_factory(source: str, settings: Settings) -> Factory:
    module_name, _, name = (source, "", "") if source.endswith(".py") else source.rpartition(":")
    if not module_name and "." in name and not re.search(r"-v\d+$", name):
        module_name, name = name, ""
    if module_name == "dm_control":
        return control_task(name)
    module = load(module_name) if module_name else None
    if module and not name:
        return zoo_factory(module, settings.turn_based)
    if module and module_name != "gym" and callable(getattr(module, name, None)):
        factory: Factory = getattr(module, name)
        return factory
    # A module may have registered its ids with the old Gym.
    is_old = module_name == "gym" or ("gym" in sys.modules and "gymnasium" not in sys.modules)
    is_old = is_old or not (importlib.util.find_spec("gymnasium") or not importlib.util.find_spec("gym"))
    return registered(require("gym" if is_old else "gymnasium"), name)


def load(name: str) -> ModuleType:
    if not name.endswith(".py"):
        return require(name)
    file = Path(name)
    if not file.is_file():
        raise InputError(f"there is no file {name}.")
    sys.path.insert(0, str(file.parent))
    spec = importlib.util.spec_from_file_location(file.stem, file)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(file.stem, module)
    spec.loader.exec_module(module)
    return module


def registered(library: ModuleType, name: str) -> Factory:
    if ATARI.search(name) and library.__name__ == "gymnasium":
        versions.register_atari(library)

    def make(**params: Any) -> Any:
        try:
            return library.make(name, **params)
        except library.error.Error as error:
            if not LIBRARY_FAULTS & {kind.__name__ for kind in type(error).__mro__}:
                raise
            raise InputError(f"{error} (Python is {sys.executable}.)") from error

    return make


def zoo_factory(module: ModuleType, is_turn_based: bool | None) -> Factory:
    names = {None: ["parallel_env", "env"], True: ["env"], False: ["parallel_env"]}[is_turn_based]
    found = [getattr(module, name) for name in names if callable(getattr(module, name, None))]
    if not found:
        raise InputError(f"{module.__name__} has no {' or '.join(names)}(). Name a class or a function, after a colon.")
    factory: Factory = found[0]
    return factory


def control_task(name: str) -> Factory:
    suite = require("dm_control.suite")
    domain, _, task = name.partition("/")
    if (domain, task) not in suite.ALL_TASKS:
        near = [pair for pair in suite.ALL_TASKS if pair[0] == domain] or suite.BENCHMARKING
        raise InputError(f"dm_control has no task {name!r}. It has {', '.join(map('/'.join, near))}.")

    def make(seed: int = 0, **params: Any) -> Any:
        return suite.load(domain, task, task_kwargs={**params, "random": seed})

    return make
