"""Records TorchRL's value estimators and MultiStep on one batch, for test/objectives/returns.test.ts."""

from typing import Any

import torch
from recording import keep
from tensordict import TensorDict
from torchrl.data.postprocs import MultiStep
from torchrl.objectives.value import functional as rl

COPIES, STEPS = 3, 16
GAMMA, LAMBDA, MAX_RHO, MAX_TRACE, N = 0.875, 0.75, 1.5, 0.9, 3


def noise() -> Any:
    return torch.randint(-16, 17, (COPIES, STEPS, 1)).double() / 8


def time_major(values: Any) -> Any:
    return values.double().transpose(0, 1).reshape(-1).tolist()


torch.manual_seed(0)
torch.set_default_dtype(torch.float64)
terminated, truncated = (torch.zeros(COPIES, STEPS, 1, dtype=torch.bool) for _ in range(2))
terminated[0, [3, 4]] = terminated[1, [9, 15]] = True
truncated[0, [10, 15]] = truncated[1, [0, 9]] = True
done = terminated | truncated
rewards, values, log_probs, old_log_probs = noise(), noise(), noise() / 2 - 1, noise() / 2 - 1
next_values = torch.where(done, noise(), values.roll(-1, 1))
ends = {"done": done, "terminated": terminated}

gae = rl.generalized_advantage_estimate(GAMMA, LAMBDA, values, next_values, rewards, **ends)
vtrace = rl.vtrace_advantage_estimate(
    GAMMA, log_probs, old_log_probs, values, next_values, rewards, **ends, rho_thresh=MAX_RHO, c_thresh=MAX_TRACE
)
# The values serve as observations.
stored = {"observation": values, "next": {"observation": next_values, "reward": rewards, **ends}}
windows = MultiStep(gamma=GAMMA, n_steps=N)(TensorDict(stored, [COPIES, STEPS]))

arrays = {
    "rewards": rewards,
    "values": values,
    "nextValues": next_values,
    "terminated": terminated,
    "truncated": truncated,
    "logProbs": log_probs,
    "oldLogProbs": old_log_probs,
}
options = {"numEnvs": COPIES, "gamma": GAMMA, "lambda": LAMBDA, "maxRho": MAX_RHO, "maxTrace": MAX_TRACE, "n": N}
keep(
    "torchrl/returns",
    {
        "input": {**{name: time_major(array) for name, array in arrays.items()}, **options},
        "td0": time_major(rl.td0_return_estimate(GAMMA, next_values, rewards, **ends)),
        "tdLambda": time_major(rl.td_lambda_return_estimate(GAMMA, LAMBDA, next_values, rewards, **ends)),
        "gae": {"advantages": time_major(gae[0]), "targets": time_major(gae[1])},
        "vtrace": {"advantages": time_major(vtrace[0]), "targets": time_major(vtrace[1])},
        "multiStep": {
            "reward": time_major(windows["next", "reward"]),
            "observation": time_major(windows["next", "observation"]),
            "gamma": time_major(windows["gamma"]),
            "steps": time_major(windows["steps_to_next_obs"]),
        },
    },
)
