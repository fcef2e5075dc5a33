"""Five of TorchRL's transforms on a batched torch CartPole, with random actions."""

import torch
from measure import Work, given, print_rates
from tensordict import TensorDict
from torch_cartpole import CartPole
from torchrl.collectors import Collector
from torchrl.envs import CatFrames, Compose, ObservationNorm, RewardScaling, RewardSum, StepCounter, TransformedEnv


def act(data: TensorDict) -> TensorDict:
    return data.set("action", torch.randint(2, data.batch_size))


def set_up(copies: int) -> Work:
    transforms = Compose(
        ObservationNorm(given["loc"], given["scale"], in_keys=["observation"], out_keys=["frames"]),
        CatFrames(given["frames"], dim=-1, in_keys=["frames"]),
        RewardScaling(given["loc"], given["scale"]),
        StepCounter(max_steps=given["maxSteps"]),
        RewardSum(),
    )
    env = TransformedEnv(CartPole(copies), transforms)
    env.set_seed(given["seed"])
    frames: int = copies * given["stepsPerBatch"]
    return collect(env, frames) if given["collector"] else loop(env, frames)


def collect(env: TransformedEnv, frames: int) -> Work:
    batches = iter(Collector(env, act, frames_per_batch=frames, return_same_td=True, track_traj_ids=False))

    def work() -> int:
        next(batches)
        return frames

    return work


def loop(env: TransformedEnv, frames: int) -> Work:
    data = env.reset()

    def work() -> int:
        nonlocal data
        for _ in range(given["stepsPerBatch"]):
            _, data = env.step_and_maybe_reset(act(data))
        return frames

    return work


torch.set_num_threads(1)
with torch.no_grad():
    print_rates(given["copies"], set_up)
