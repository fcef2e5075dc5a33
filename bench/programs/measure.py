"""Timing for the Python peers, just as measure.ts does it."""

import json
import re
import sys
from collections.abc import Callable
from pathlib import Path
from time import perf_counter, time
from typing import Any

WARM_UP_SECONDS = 0.7
TIMED_SECONDS = 0.7

# What the benchmark tells this program.
given: dict[str, Any] = json.loads(sys.argv[1])

# Does some work, and says how many frames that was.
Work = Callable[[], int]


def seconds_since_start() -> float:
    """The seconds since this process began."""
    return time() - float(given["launchedAt"]) / 1000


def print_rates(copies: list[int], set_up: Callable[[int], Work]) -> None:
    """Prints the frames a second for each number of copies, and the seconds until the first batch was done."""
    rates: dict[int | str, float] = {}
    for count in copies:
        work = set_up(count)
        work()  # Any compiling happens here, and does not use up the warm-up.
        rates.setdefault("startUp", seconds_since_start())
        _rate(work, WARM_UP_SECONDS)
        rates[count] = round(_rate(work, TIMED_SECONDS))
    print(json.dumps(rates))


def _rate(work: Work, seconds: float) -> float:
    start = perf_counter()
    frames = 0
    while perf_counter() - start < seconds:
        frames += work()
    return frames / (perf_counter() - start)


def print_step_times(
    copies: list[int], megabytes_each: int, set_up: Callable[[int], tuple[Work, Callable[[], object]]]
) -> None:
    """Prints the microseconds a step for each number of copies whose processes fit in memory.

    `set_up` gives work that counts steps, and the function that ends the processes.
    """
    times = {}
    for count in copies:
        if count * megabytes_each > _free_megabytes():
            continue
        work, close = set_up(count)
        try:
            work()
            _rate(work, WARM_UP_SECONDS)
            times[count] = 1e6 / _rate(work, 4 * TIMED_SECONDS)
        finally:
            close()
    print(json.dumps(times))


def _free_megabytes() -> float:
    info = Path("/proc/meminfo")
    found = re.search(r"MemAvailable:\s*(\d+)", info.read_text()) if info.exists() else None
    return int(found[1]) / 1000 if found else float("inf")
