from __future__ import annotations

import importlib
import shlex
import sys
from types import ModuleType

# Where the name to import is not the name to install.
PACKAGES = {
    "ale_py": "ale-py",
    "Box2D": "gymnasium[box2d]",
    "cv2": "opencv-python",
    "dm_env": "dm-env",
    "genesis": "genesis-world",
    "mlagents_envs": "mlagents-envs",
    "PIL": "pillow",
    "pygame": "pygame-ce",
    "yaml": "pyyaml",
}


class LockstepError(RuntimeError):
    """A fault whose message says all: it needs no traceback."""


class InputError(LockstepError, ValueError):
    """A fault in what the caller gave."""


def install_command(module: str) -> str:
    top = module.partition(".")[0]
    return shlex.join([sys.executable, "-m", "pip", "install", PACKAGES.get(top, top)])


def missing(module: str) -> InputError:
    if "." in module and module.partition(".")[0] in sys.modules:
        return InputError(f"Python has no module {module!r}. Check its name and version.")
    return InputError(f"Python has no module {module!r}. Run: {install_command(module)}")


def require(module: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise missing(error.name or module) from error
