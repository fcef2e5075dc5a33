"""A CartPole that steps all its copies in a few torch operations: TorchRL's fastest kind of environment."""

import math

import torch
from tensordict import TensorDict
from torchrl.data import Categorical, Composite, Unbounded
from torchrl.envs import EnvBase

GRAVITY, MASS, POLE_MASS, HALF_LENGTH, FORCE, DT = 9.8, 1.1, 0.1, 0.5, 10.0, 0.02
LIMITS = torch.tensor([2.4, math.inf, math.radians(12), math.inf])


class CartPole(EnvBase):
    """The observation is the whole state. The time limit is left to a StepCounter."""

    def __init__(self, copies: int) -> None:
        super().__init__(batch_size=[copies])
        self.observation_spec = Composite(observation=Unbounded((copies, 4)), shape=[copies])
        self.action_spec = Categorical(2, shape=[copies])
        self.reward_spec = Unbounded((copies, 1))
        self.ones = torch.ones(copies, 1)

    def _reset(self, _: TensorDict | None) -> TensorDict:
        # TorchRL keeps only the rows of the copies that have finished.
        return TensorDict({"observation": torch.empty(*self.batch_size, 4).uniform_(-0.05, 0.05)}, self.batch_size)

    def _step(self, data: TensorDict) -> TensorDict:
        state = data["observation"]
        _, speed, angle, spin = state.unbind(1)
        sin, cos = angle.sin(), angle.cos()
        push = data["action"] * (2 * FORCE / MASS) - FORCE / MASS + POLE_MASS * HALF_LENGTH / MASS * spin * spin * sin
        turn = (GRAVITY * sin - cos * push) / (HALF_LENGTH * 4 / 3 - HALF_LENGTH * POLE_MASS / MASS * cos * cos)
        rates = torch.stack([speed, push - POLE_MASS * HALF_LENGTH / MASS * turn * cos, spin, turn], 1)
        state = state.add(rates, alpha=DT)
        fell = (state.abs() > LIMITS).any(1, keepdim=True)
        outcome = {"observation": state, "reward": self.ones, "terminated": fell, "done": fell.clone()}
        return TensorDict(outcome, self.batch_size)

    def _set_seed(self, seed: int) -> None:
        torch.manual_seed(seed)
