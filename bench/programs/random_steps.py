"""Random CartPole actions for the peers that take numpy arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np
from measure import Work, given
from numpy.typing import NDArray


def random_steps(step: Callable[[Any], object], copies: int, dtype: type = np.int64) -> Work:
    """Work that takes a batch of steps, whose actions are drawn in one call."""
    rng = np.random.default_rng(given["seed"])

    def work() -> int:
        actions: NDArray[Any] = rng.integers(2, size=(given["stepsPerBatch"], copies)).astype(dtype, copy=False)
        for action in actions:
            step(action)
        return len(actions) * copies

    return work
