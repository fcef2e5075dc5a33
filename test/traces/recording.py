"""What the recorders share: writing a trace, or holding the committed one to what the peer gives today."""

import json
import math
import sys
from pathlib import Path
from typing import Any

CHECKING = "--check" in sys.argv[1:]


def committed(name: str) -> Any:
    """The trace in the repository, where `name` is its path under this folder without `.json`."""
    return json.loads(_path(name).read_text(encoding="utf-8"))


def keep(name: str, trace: object) -> None:
    """Writes the trace or, with --check, fails unless the committed one agrees with it."""
    text = json.dumps(trace, separators=(",", ":"), allow_nan=False)
    if CHECKING:
        _compare(name, committed(name), json.loads(text))
    else:
        _path(name).parent.mkdir(exist_ok=True)
        _path(name).write_text(text + "\n", encoding="utf-8")
    print(f"{name}: {'agrees' if CHECKING else 'written'}")


def _path(name: str) -> Path:
    return Path(__file__).parent / f"{name}.json"


def _compare(where: str, old: object, new: object) -> None:
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        for key in old:
            _compare(f"{where}.{key}", old[key], new[key])
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for i, pair in enumerate(zip(old, new, strict=True)):
            _compare(f"{where}[{i}]", *pair)
    elif not (old == new or _close(old, new)):
        sys.exit(f"{where}: the committed trace has {old!r:.200}, but the peer gives {new!r:.200}.")


def _close(old: object, new: object) -> bool:
    # Sines differ in the last bit between processors, and that can tip a float32 rounding.
    return isinstance(old, float) and isinstance(new, float) and math.isclose(old, new, rel_tol=2e-7, abs_tol=1e-9)
