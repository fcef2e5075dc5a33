"""Records one scripted game through Gymnasium's and dm_env's own interfaces, for test/adapters."""

from typing import Any

import dm_env
import gymnasium as gym
import numpy as np
from dm_env import specs
from gymnasium import spaces
from gymnasium.utils.step_api_compatibility import convert_to_done_step_api
from recording import keep

GOAL = 3
LIMIT = 3
# Episodes that end by termination, by truncation, and by both at once.
ACTIONS = [[2, 0], [1, 0], [0, 1], [0, 1], [0, 1], [1, 1], [1, 2], [1, 2], [2, 0]]


class Climb(gym.Env[Any, Any]):
    """Each action adds itself to the height and pays half of that. The task ends at a height of 3."""

    def __init__(self) -> None:
        self.observation_space = spaces.Discrete(5)
        self.action_space = spaces.Discrete(3)
        self.height = 0

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[int, dict[str, Any]]:
        self.height = 0
        return 0, {}

    def step(self, action: int) -> tuple[int, float, bool, bool, dict[str, Any]]:
        self.height += int(action)
        return self.height, int(action) / 2, self.height >= GOAL, False, {"left": GOAL - self.height}


def limited() -> gym.Env[Any, Any]:
    return gym.wrappers.TimeLimit(Climb(), LIMIT)


def plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def single() -> dict[str, Any]:
    env = limited()
    env.reset()
    five, four, time_steps = [], [], [dm_env.restart(0)]
    for action, _ in ACTIONS:
        result = env.step(action)
        observation, reward, terminated, truncated, _info = result
        five.append(plain(result))
        four.append(plain(convert_to_done_step_api(result)))
        ending = dm_env.termination if terminated else dm_env.truncation if truncated else dm_env.transition
        time_steps.append(ending(reward, observation))
        if terminated or truncated:
            time_steps.append(dm_env.restart(env.reset()[0]))
    return {"five": five, "four": four, "timeSteps": [step._asdict() for step in time_steps]}


def vector() -> list[Any]:
    env = gym.vector.SyncVectorEnv([limited, limited], autoreset_mode=gym.vector.AutoresetMode.SAME_STEP)
    env.reset()
    return [plain(env.step(np.array(actions))) for actions in ACTIONS]


def fields(space: Any) -> Any:
    """The attributes of a space or a spec, under their own names."""
    if isinstance(space, dict):
        return {key: fields(item) for key, item in space.items()}
    if isinstance(space, tuple):
        return [fields(item) for item in space]
    if hasattr(space, "spaces"):
        return {"spaces": fields(space.spaces)}
    names = ["n", "start", "nvec", "low", "high", "minimum", "maximum", "num_values", "shape"]
    return {name: plain(getattr(space, name)) for name in names if hasattr(space, name)} | {"dtype": str(space.dtype)}


SPACES = {
    "Box": spaces.Box(-1, 2, (2, 2)),
    "Discrete": spaces.Discrete(3),
    "MultiDiscrete": spaces.MultiDiscrete([3, 2]),
    "MultiBinary": spaces.MultiBinary(3),
    "Dict": spaces.Dict({"n": spaces.Discrete(2), "shape": spaces.Box(0, 255, (1,), np.uint8)}),
    "Tuple": spaces.Tuple([spaces.Discrete(3, start=-1), spaces.MultiBinary(2)]),
    "Array": specs.Array((2,), np.float64),
    "BoundedArray": specs.BoundedArray((2,), np.int64, 0, [4, 5]),
    "DiscreteArray": specs.DiscreteArray(4),
    "dict": {"low": specs.Array((), np.float32)},
}

keep("adapters/climb", {"actions": ACTIONS, **single(), "vector": vector(), "spaces": fields(SPACES)})
