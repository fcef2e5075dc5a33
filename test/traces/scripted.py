"""A small batched TorchRL environment with no randomness, whose copies end at different times.

test/support/scripted.ts has its twin, and replays what `record` returns. Every value is exact in float32.
"""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from tensordict import TensorDict
from torchrl.data import Bounded, Categorical, Composite, Unbounded
from torchrl.envs import Compose, EnvBase, TransformedEnv

# A leaf's shape, by the kind of observation.
SHAPES: dict[str, dict[tuple[str, ...], tuple[int, ...]]] = {
    "vector": {("observation",): (3,)},
    "nested": {("observation", "grid"): (2, 1, 3), ("observation", "arm", "angle"): (2,), ("observation", "b"): (1,)},
    "image": {("observation",): (5, 7, 3)},
}
# Gives the action of copy i at step t.
Actions = Callable[[int, int], Any]


class Scripted(EnvBase):
    """Copy i's episodes last lengths[i] steps and one more, by turns. Odd copies are truncated, even ones terminate.

    The action is one of 4 ("discrete"), or two numbers from [-1, 0] to [1, 4] ("box").
    """

    def __init__(self, observation: str = "vector", action: str = "discrete", lengths: Sequence[int] = (3, 5, 2)):
        n = len(lengths)
        super().__init__(batch_size=[n])
        self.setup = {"observation": observation, "action": action, "lengths": list(lengths)}
        self.image, self.shapes, self.lengths = observation == "image", SHAPES[observation], lengths
        self.episode, self.time = [-1] * n, [0] * n
        # For each copy, the numbers of every action that reached it, end to end.
        self.received: list[list[float]] = [[] for _ in range(n)]
        low, high, dtype = (0, 255, torch.uint8) if self.image else (-2, 2, torch.float32)
        specs = Composite(shape=[n])
        for key, shape in self.shapes.items():
            specs[key] = Bounded(low, high, (n, *shape), dtype=dtype)
        self.observation_spec = specs
        box = Bounded(torch.tensor([-1.0, 0.0]).repeat(n, 1), torch.tensor([1.0, 4.0]).repeat(n, 1), (n, 2))
        self.action_spec = box if action == "box" else Categorical(4, (n,))
        self.reward_spec = Unbounded((n, 1))
        flags = {key: Categorical(2, (n, 1), dtype=torch.bool) for key in ("done", "terminated", "truncated")}
        self.done_spec = Composite(flags, shape=[n])

    def _reset(self, tensordict: Any, **_: Any) -> Any:
        for i in self._picked(tensordict, "_reset"):
            self.episode[i] += 1
            self.time[i] = 0
        return self._observe().update(self.full_done_spec.zero())

    def _step(self, tensordict: Any) -> Any:
        result = self.full_done_spec.zero().update(self.full_reward_spec.zero())
        for i in self._picked(tensordict, "_step"):
            action = tensordict["action"][i].reshape(-1).tolist()
            self.received[i] += action
            self.time[i] += 1
            result["reward"][i] = (self._mix(i, 5) % 13 - 6) / 2 + sum(action) / 4
            if self.time[i] >= self.lengths[i] + self.episode[i] % 2:
                result["done"][i] = result["truncated" if i % 2 else "terminated"][i] = True
        return result.update(self._observe())

    def _set_seed(self, seed: int | None) -> None:
        """There is nothing to seed."""

    def _picked(self, tensordict: Any, key: str) -> list[int]:
        mask = None if tensordict is None else tensordict.get(key, None)
        return [i for i in range(len(self.lengths)) if mask is None or mask[i].any()]

    def _mix(self, i: int, k: int) -> int:
        return 7 * i + 29 * self.episode[i] + (self.time[i] + 3 * k + 2) ** 2 + 11 * k

    def _observe(self) -> Any:
        result, first = TensorDict(batch_size=self.batch_size), 0
        for key, shape in self.shapes.items():
            size = torch.Size(shape).numel()
            mixed = torch.tensor([[self._mix(i, first + k) for k in range(size)] for i in range(len(self.lengths))])
            values = (mixed % 256).to(torch.uint8) if self.image else (mixed % 17 - 8) / 4
            result[key] = values.reshape(-1, *shape)
            first += size
        return result


def record(env: Scripted, *transforms: Any, steps: int = 9, actions: Actions | None = None) -> dict[str, Any]:
    """A rollout through the transforms, time first. By default the actions suit the environment's own spec."""
    outer = TransformedEnv(env, Compose(*transforms))
    choose = actions or (_box_action if env.setup["action"] == "box" else lambda t, i: (t * t + t // 2 + i) % 4)
    times = iter(range(steps))

    def policy(td: Any) -> Any:
        t = next(times)
        return td.set("action", torch.tensor([choose(t, i) for i in range(len(env.lengths))]))

    # Setting up may have reset or stepped the environment.
    _ = outer.specs
    env.episode = [-1] * len(env.lengths)
    env.received = [[] for _ in env.lengths]
    rollout = outer.rollout(steps, policy, break_when_any_done=False)
    leaves = {key if isinstance(key, str) else ".".join(key): leaf for key, leaf in rollout.items(True, True)}
    # Lockstep has the end flags under "next" only.
    kept = sorted(leaves.keys() - {"done", "terminated", "truncated"})
    return {"setup": env.setup, "received": env.received, "rollout": {key: _spell(leaves[key]) for key in kept}}


def _box_action(t: int, i: int) -> list[float]:
    return [((3 * t + i) % 9 - 4) / 4, (5 * t + 2 * i) % 9 / 2]


def _spell(leaf: Any) -> dict[str, Any]:
    """Floats get 7 digits, which keeps traces small."""
    values = leaf.transpose(0, 1).reshape(-1).tolist()
    data = [float(f"{value:.7g}") if leaf.is_floating_point() else int(value) for value in values]
    shape = [leaf.shape[1], leaf.shape[0], *leaf.shape[2:]]
    return {"dtype": str(leaf.dtype).removeprefix("torch."), "shape": shape, "data": data}
