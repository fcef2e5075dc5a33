"""TorchRL's collector on a batched torch CartPole."""

import torch
from measure import Work, given, print_rates
from tensordict.nn import TensorDictModule
from torch_cartpole import CartPole
from torchrl.collectors import Collector
from torchrl.envs import Compose, SignTransform, StepCounter, TransformedEnv
from torchrl.modules import MLP


class Actor(torch.nn.Module):
    """Samples straight from the logits, which is quicker than a ProbabilisticActor and validates nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.net = MLP(4, 2, num_cells=given["hidden"], activation_class=torch.nn.Tanh)

    def forward(self, observation: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        logits = self.net(observation)
        odds = logits[:, 1] - logits[:, 0]
        right = torch.rand_like(odds) < odds.sigmoid()
        return right.long(), torch.nn.functional.logsigmoid(torch.where(right, odds, -odds))


def set_up(copies: int) -> Work:
    env = TransformedEnv(CartPole(copies), Compose(SignTransform(in_keys=["reward"]), StepCounter(max_steps=500)))
    env.set_seed(given["seed"])
    frames: int = copies * given["stepsPerBatch"]
    policy = TensorDictModule(Actor(), in_keys=["observation"], out_keys=["action", "action_log_prob"])
    compiled = {"dynamic": False} if given["compile"] else None
    batches = iter(Collector(env, policy, frames_per_batch=frames, return_same_td=True, compile_policy=compiled))

    def work() -> int:
        next(batches)
        return frames

    return work


torch.set_num_threads(1)
with torch.no_grad():
    print_rates(given["copies"], set_up)
