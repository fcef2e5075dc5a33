"""TorchRL's prioritised buffer, with its C++ trees, over rows of the form of CartPole's."""

import json
from time import process_time

import torch
from measure import TIMED_SECONDS, given
from tensordict import TensorDict
from torchrl.data import LazyTensorStorage, PrioritizedSampler, ReplayBuffer

torch.set_num_threads(1)
torch.manual_seed(given["seed"])
rows = given["rows"]
sampler = PrioritizedSampler(rows, alpha=given["alpha"], beta=given["beta"], eps=given["epsilon"])
replay = ReplayBuffer(storage=LazyTensorStorage(rows), sampler=sampler)
if given["packed"]:
    replay.extend(torch.rand(rows, 12))
else:
    flags = {name: torch.rand(rows) < 0.05 for name in ("terminated", "truncated")}
    following = {"observation": torch.rand(rows, 4), "reward": torch.ones(rows), **flags}
    columns = {"observation": torch.rand(rows, 4), "action": torch.randint(2, (rows,)), "next": following}
    replay.extend(TensorDict(columns, [rows]))


def rate(size: int) -> float:
    priorities = list(torch.rand(64, size))
    start = process_time()
    samples = 0
    while process_time() - start < TIMED_SECONDS:
        for values in priorities:
            _, info = replay.sample(size, return_info=True)
            replay.update_priority(info["index"], values)
        samples += len(priorities)
    return samples / (process_time() - start)


figures = {}
with torch.no_grad():
    for size in given["batchSizes"]:
        rate(size)
        figures[f"rate{size}"] = round(rate(size))
print(json.dumps(figures))
