"""Records TorchRL's transforms of rewards, actions and episodes, for test/transforms/episodes-torchrl.test.ts."""

from typing import Any

import torch
from recording import keep
from scripted import Scripted, record
from tensordict import TensorDict
from torchrl.data import Composite, Unbounded
from torchrl.envs import transforms as rl


def primer(spec: Any, key: str, default: Any) -> Any:
    return rl.TensorDictPrimer(Composite({key: spec}, shape=[3]), default_value=default, expand_specs=False)


def cell(t: int, i: int) -> list[int]:
    return [(t + i) % 3, (2 * t + i) % 3]


def discretized(sampling: str) -> dict[str, Any]:
    strategy = rl.ActionDiscretizer.SamplingStrategy[sampling.upper()]
    return record(Scripted(action="box"), rl.ActionDiscretizer(3, sampling=strategy), actions=cell)


class Idle(Scripted):
    """TorchRL's no-ops are the environment's random actions. Here these are all 0."""

    def rand_action(self, tensordict: Any = None) -> Any:
        return tensordict.set("action", torch.zeros(1, dtype=torch.int64))


def reward_to_go() -> dict[str, Any]:
    """The rollout, with the sums beside its rewards. Its last episodes are unfinished."""
    trace = record(Scripted())
    rollout = trace["rollout"]

    def copies_first(key: str) -> Any:
        return torch.tensor(rollout[key]["data"]).reshape(rollout[key]["shape"]).transpose(0, 1).contiguous()

    stored = TensorDict({"next": {"reward": copies_first("next.reward"), "done": copies_first("next.done").bool()}})
    stored.batch_size = stored["next", "reward"].shape[:2]
    sums = rl.Reward2GoTransform(gamma=0.5).inv(stored)["next", "reward"]
    rollout["next.to_go"] = {**rollout["next.reward"], "data": sums.transpose(0, 1).reshape(-1).tolist()}
    return trace


def projection() -> dict[str, Any]:
    """One-hot actions both ways. Only those that the environment has go in, as the others are replaced at random."""
    transform = rl.DiscreteActionProjection(num_actions_effective=3, max_actions=5)
    choices = torch.tensor([2, 0, 1, 2])
    narrow, wide = (torch.nn.functional.one_hot(choices, n) for n in (3, 5))
    return {
        "stored": narrow.tolist(),
        "widened": transform(TensorDict({"action": narrow}, [4]))["action"].tolist(),
        "given": wide.tolist(),
        "received": transform.inv(TensorDict({"action": wide}, [4]))["action"].tolist(),
    }


def masked() -> dict[str, Any]:
    """The actions that TorchRL ever samples under each row of a mask."""
    mask = torch.tensor([[1, 0, 0, 1], [0, 1, 0, 0], [1, 1, 1, 0]]).bool()
    shown = primer(Unbounded((3, 4), dtype=torch.bool), "action_mask", lambda: mask.clone())
    env = rl.TransformedEnv(Scripted(), rl.Compose(shown, rl.ActionMask()))
    torch.manual_seed(0)
    actions = env.rollout(100, break_when_any_done=False)["action"]
    return {"mask": mask.tolist(), "sampled": [row.unique().tolist() for row in actions]}


keep(
    "torchrl/episodes",
    {
        "RewardSign": record(Scripted(), rl.SignTransform(in_keys=["reward"])),
        "RewardSum": record(Scripted(), rl.RewardSum()),
        "RewardScaling": record(Scripted(), rl.RewardScaling(loc=0.5, scale=0.1)),
        "RewardClipping": record(Scripted(), rl.RewardClipping(clamp_min=-1.0, clamp_max=0.75)),
        "RewardToGo": reward_to_go(),
        "StepCounter": record(Scripted(), rl.StepCounter(max_steps=3)),
        "InitTracker": record(Scripted(), rl.InitTracker()),
        "Primer": record(Scripted(), primer(Unbounded((3, 2)), "hidden", 0.5)),
        # One copy each: TorchRL's frame skip steps on past an end, and its no-ops refuse batches.
        "FrameSkip": record(Scripted(lengths=[30]), rl.FrameSkipTransform(3)),
        "NoopReset": record(Idle(lengths=[5]), rl.NoopResetEnv(2, random=False)),
        "RescaleAction": record(
            Scripted(action="box"), rl.ActionScaling(), actions=lambda t, i: [(t + i) % 5 / 2 - 1, 1 - t / 4]
        ),
        "ClipActions": record(
            Scripted(action="box"),
            # Its bounds are scalars, so the first element only falls short of the spec and the second only exceeds it.
            rl.ClipTransform(in_keys=[], in_keys_inv=["action"], low=-1.0, high=4.0),
            actions=lambda t, i: [(t + i) % 7 / 2 - 2, (t + 2 * i) % 7 * 1.0],
        ),
        **{f"ActionDiscretizer {sampling}": discretized(sampling) for sampling in ("median", "low", "high")},
    },
)
keep("torchrl/choices", {"projection": projection(), "mask": masked()})
