from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import specs
from .client import map_tree, open_solo
from .errors import require
from .specs import Spec

if TYPE_CHECKING:
    import dm_env
else:
    dm_env = require("dm_env")


def spec_of(name: str, spec: Spec) -> Any:
    arrays = require("dm_env.specs")
    if spec["kind"] == "composite":
        return {key: spec_of(key, field) for key, field in spec["fields"]}
    if spec["kind"] in ("discrete", "oneHot"):
        return arrays.DiscreteArray(spec["n"], np.int64, name)
    own, shape, low, high = specs.as_box(spec)
    dtype = "int64" if spec["kind"] == "multiDiscrete" else own.replace("bool", "int8")
    if np.isinf(low).all() and np.isinf(high).all():
        return arrays.Array(shape, dtype, name)
    return arrays.BoundedArray(shape, dtype, low, high, name)


class DmEnv(dm_env.Environment):
    """An episode that is cut short ends with discount 1, and one that has terminated with 0."""

    def __init__(self, source: str, **options: Any) -> None:
        self.client, self.observation, self.action = open_solo(source, 1, options)
        self.is_running = False

    def reset(self) -> dm_env.TimeStep:
        self.client.reset(None, None, None)
        self.is_running = True
        return dm_env.restart(self.observe())

    def step(self, action: Any) -> dm_env.TimeStep:
        if not self.is_running:
            return self.reset()
        self.action.write(self.client.inputs["action"], 0, action)
        self.client.step()
        outputs = self.client.outputs
        self.is_running = not outputs["done"][0]
        kind = dm_env.StepType.MID if self.is_running else dm_env.StepType.LAST
        return dm_env.TimeStep(kind, outputs["reward"].item(0), float(not outputs["terminated"][0]), self.observe())

    def observe(self) -> Any:
        return map_tree(self.observation.read(self.client.outputs["observation"], 0), np.asarray)

    def observation_spec(self) -> Any:
        return spec_of("observation", self.observation.spec)

    def action_spec(self) -> Any:
        return spec_of("action", self.action.spec)

    def close(self) -> None:
        self.client.close()
