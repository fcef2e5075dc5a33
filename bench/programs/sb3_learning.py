"""Stable-Baselines3, or SBX, which has the same interface on JAX."""

from importlib import import_module
from time import perf_counter
from typing import Any

from measure import given, seconds_since_start

is_sbx: bool = given.get("sbx", False)
library = import_module("sbx" if is_sbx else "stable_baselines3")
relu = import_module("flax.linen").relu if is_sbx else import_module("torch.nn").ReLU


def learn(model: Any) -> dict[str, float]:
    """Trains, and gives the seconds that this took. What JAX spends on compiling counts as start-up."""
    compiling: list[tuple[float, float]] = []

    def note(event: str, start: float, end: float, **_: object) -> None:
        if event.startswith("/jax/core/compile/"):
            compiling.append((start, end))

    if is_sbx:
        import_module("jax.monitoring").register_event_time_span_listener(note)
    start_up = seconds_since_start()
    start = perf_counter()
    model.learn(given["steps"])
    seconds = perf_counter() - start
    return {"seconds": seconds - _covered(compiling), "startUp": start_up + _covered(compiling)}


def _covered(spans: list[tuple[float, float]]) -> float:
    """The length of the spans' union: one function is traced while another is."""
    total = reached = 0.0
    for start, end in sorted(spans):
        total += max(0, end - max(start, reached))
        reached = max(reached, end)
    return total
