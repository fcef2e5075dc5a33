"""Timing for the Python peers, just as measure.ts does it."""

import json
import sys
from collections.abc import Callable
from time import perf_counter
from typing import Any

WARM_UP_SECONDS = 0.7
TIMED_SECONDS = 0.7

# What the benchmark tells this program.
given: dict[str, Any] = json.loads(sys.argv[1])

# Does some work, and says how many frames that was.
Work = Callable[[], int]


def print_rates(copies: list[int], set_up: Callable[[int], Work]) -> None:
    """Prints the frames a second for each number of copies."""
    rates = {}
    for count in copies:
        work = set_up(count)
        work()  # Any compiling happens here, and does not use up the warm-up.
        _rate(work, WARM_UP_SECONDS)
        rates[count] = round(_rate(work, TIMED_SECONDS))
    print(json.dumps(rates))


def _rate(work: Work, seconds: float) -> float:
    start = perf_counter()
    frames = 0
    while perf_counter() - start < seconds:
        frames += work()
    return frames / (perf_counter() - start)
