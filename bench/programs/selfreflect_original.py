"""The original Extended Environments library, from a checkout. It fills its pools as it loads, which is not timed."""

import json
import sys
from time import perf_counter

from measure import given

sys.path.insert(0, given["folder"])
from extended_rl import selfrefl_measure
from extended_rl.agents.Q_learner import Q_learner


def timed() -> dict[str, float]:
    start = perf_counter()
    measure = selfrefl_measure(Q_learner, given["steps"])
    return {"seconds": perf_counter() - start, "measure": measure}


print(json.dumps({**timed(), "again": timed()["seconds"]}))
