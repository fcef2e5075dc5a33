"""TorchRL's ParallelEnv on an environment that does nothing. Forked processes share torch's memory."""

from collections.abc import Callable

import torch
from measure import Work, given, print_step_times
from tensordict import TensorDict, TensorDictBase
from torchrl.data import Categorical, Composite, Unbounded
from torchrl.envs import EnvBase, ParallelEnv

MEGABYTES_EACH = 100


class Trivial(EnvBase):
    def __init__(self) -> None:
        super().__init__()
        self.observation_spec = Composite(observation=Unbounded((4,)))
        self.action_spec = Categorical(2)
        self.reward_spec = Unbounded((1,))
        no = torch.zeros(1, dtype=torch.bool)
        self.first = {"observation": torch.zeros(4), "done": no, "terminated": no}
        self.later = {**self.first, "reward": torch.ones(1)}

    def _reset(self, _td: TensorDictBase | None) -> TensorDict:
        return TensorDict(self.first)

    def _step(self, _td: TensorDictBase) -> TensorDict:
        return TensorDict(self.later)

    def _set_seed(self, _seed: int | None) -> None:
        """Nothing is random."""


def set_up(copies: int) -> tuple[Work, Callable[[], object]]:
    env = ParallelEnv(copies, Trivial, mp_start_method="fork")
    td = env.reset()
    action = env.action_spec.rand()

    def work() -> int:
        nonlocal td
        steps: int = given["steps"]
        for _ in range(steps):
            td = env.step_mdp(env.step(td.set("action", action)))
        return steps

    return work, env.close


if __name__ == "__main__":
    torch.set_grad_enabled(False)
    print_step_times(given["copies"], MEGABYTES_EACH, set_up)
