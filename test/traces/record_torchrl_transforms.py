"""Records rollouts through the real TorchRL's key and observation transforms; --check only compares."""

from typing import Any

import numpy as np
import torch
import torchrl.envs as rl
from recording import keep
from scripted import Scripted, record

OBS = ["observation"]
GRID, ANGLE, B = ("observation", "grid"), ("observation", "arm", "angle"), ("observation", "b")


def vector(*transforms: Any) -> Any:
    return record(Scripted(), *transforms)


def nested(*transforms: Any) -> Any:
    return record(Scripted("nested"), *transforms, steps=5)


def image(*transforms: Any) -> Any:
    return record(Scripted("image", lengths=(1, 2)), *transforms, steps=2)


def to_tensor() -> Any:
    return rl.ToTensorImage(in_keys=OBS)


def in_bytes(transform: Any) -> Any:
    """TorchRL's image transforms take channels first only."""
    return image(rl.PermuteTransform([-1, -3, -2], OBS), transform, rl.PermuteTransform([-2, -1, -3], OBS))


class Area(rl.Resize):
    """torchvision has no area mode, so this calls torch's."""

    def _apply_transform(self, observation: Any) -> Any:
        flat = observation.reshape(-1, *observation.shape[-3:])
        return torch.nn.functional.interpolate(flat, (self.w, self.h), mode="area").reshape(
            *observation.shape[:-2], self.w, self.h
        )


def from_statistics() -> Any:
    """The statistics are those of a first rollout of 9 steps, on which actions have no bearing."""
    norm = rl.ObservationNorm(in_keys=OBS, standard_normal=True)
    env = rl.TransformedEnv(Scripted(lengths=(9, 9, 9)), norm)
    norm.init_stats(27, reduce_dim=(0, 1), cat_dim=1)
    env.close()
    return vector(rl.ObservationNorm(norm.loc, norm.scale, OBS, standard_normal=True))


keep(
    "torchrl/layout",
    {
        "exclude": nested(rl.ExcludeTransform(GRID)),
        "select": nested(rl.SelectTransform(ANGLE)),
        "rename": nested(rl.RenameTransform([ANGLE], [("joints", "angle")])),
        "rename, copy": vector(rl.RenameTransform(OBS, ["state"], create_copy=True)),
        "cat": nested(rl.CatTensors([B, ANGLE], "joined")),
        "cat, copy": nested(rl.CatTensors([B, ANGLE], "joined", del_keys=False, sort=False)),
        "cat, inner": nested(
            rl.PermuteTransform([-1, -2, -3], [GRID], ["turned"]),
            rl.RenameTransform(["turned"], ["again"], create_copy=True),
            rl.CatTensors(["again", "turned"], "joined", dim=-2),
        ),
        "flatten": nested(rl.FlattenObservation(-3, -2, [GRID])),
        "squeeze": nested(rl.SqueezeTransform(-2, in_keys=[GRID])),
        "unsqueeze": vector(rl.UnsqueezeTransform(-2, in_keys=OBS)),
        "permute": nested(rl.PermuteTransform([-1, -3, -2], [GRID])),
        "dtype": vector(rl.DTypeCastTransform(torch.float32, torch.float64, OBS)),
        "dtype, inverse": record(
            Scripted(action="box"),
            rl.DTypeCastTransform(torch.float32, torch.float64, in_keys=[], in_keys_inv=["action"]),
            actions=lambda t, i: [np.float64(t / 10), np.float64(i / 3)],
        ),
        "device": vector(rl.DeviceCastTransform("cpu")),
        "finite": vector(rl.FiniteTensorDictCheck()),
    },
)
keep(
    "torchrl/observations",
    {
        "norm": vector(rl.ObservationNorm(torch.tensor([1.0, -2.0, 0.5]), 3.0, OBS)),
        "norm, standard": vector(
            rl.ObservationNorm(0.5, torch.tensor([2.0, 0.1, 3.0]), OBS, ["z"], standard_normal=True)
        ),
        "norm, statistics": from_statistics(),
        # The copies end together, because a partial reset makes TorchRL count the other copies again.
        "vecnorm": record(Scripted(lengths=(3, 3, 3)), rl.VecNormV2(OBS, decay=1.0, reduce_batch_dims=True)),
        "clip": vector(rl.ClipTransform(OBS, low=-1.0, high=0.6)),
        "frames": vector(rl.CatFrames(3, -1, OBS)),
        "frames, constant": vector(rl.CatFrames(3, -1, OBS, padding="constant", padding_value=7)),
        "frames, inner": nested(rl.CatFrames(2, -2, [GRID], ["stack"])),
        # The values are made positive, because TorchRL pools the first frames with zeros.
        "pool": vector(rl.ObservationNorm(2.0, 1.0, OBS), rl.TimeMaxPool(OBS, T=3)),
        "tensor": image(to_tensor()),
        "gray": image(to_tensor(), rl.GrayScale(OBS)),
        "gray, bytes": in_bytes(rl.GrayScale(OBS)),
        "crop": image(to_tensor(), rl.Crop(2, 4, top=1, left=3, in_keys=OBS)),
        "crop, bytes": in_bytes(rl.Crop(2, in_keys=OBS)),
        "bilinear": image(to_tensor(), rl.Resize(2, 3, in_keys=OBS)),
        "bilinear, up": image(to_tensor(), rl.GrayScale(OBS), rl.Resize(8, 9, in_keys=OBS)),
        "bilinear, bytes": in_bytes(rl.Resize(3, 4, in_keys=OBS)),
        "nearest": in_bytes(rl.Resize(3, 9, "nearest", OBS)),
        "area": image(to_tensor(), Area(2, 9, in_keys=OBS)),
    },
)
