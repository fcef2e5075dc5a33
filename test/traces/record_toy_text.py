"""Records the real Gymnasium's transition tables of FrozenLake and CliffWalking into gymnasium/toy-text.json.

For each state and action, an outcome is [probability, next state, reward, terminated].
"""

from typing import Any

import gymnasium as gym
from recording import keep

CASES: list[tuple[str, dict[str, Any], dict[str, Any]]] = [
    ("FrozenLake-v1", {}, {}),
    ("FrozenLake-v1", {"is_slippery": False}, {"isSlippery": False}),
    ("FrozenLake8x8-v1", {}, {}),
    (
        "FrozenLake-v1",
        {"desc": ["SFH", "FSG"], "success_rate": 0.75, "reward_schedule": (5, -2, -1)},
        {"desc": ["SFH", "FSG"], "successRate": 0.75, "rewardSchedule": [5, -2, -1]},
    ),
    ("CliffWalking-v1", {}, {}),
    ("CliffWalking-v1", {"is_slippery": True}, {"isSlippery": True}),
]


def record(env_id: str, theirs: dict[str, Any], ours: dict[str, Any]) -> dict[str, object]:
    core: Any = gym.make(env_id, **theirs).unwrapped
    table = [
        [[[float(p), int(to), float(reward), bool(ends)] for p, to, reward, ends in row[a]] for a in range(4)]
        for row in core.P.values()
    ]
    spec = gym.spec(env_id)
    limits = {"maxSteps": spec.max_episode_steps, "rewardThreshold": spec.reward_threshold}
    return {"id": env_id, "params": ours, **limits, "starts": core.initial_state_distrib.tolist(), "table": table}


if __name__ == "__main__":
    keep("gymnasium/toy-text", [record(*case) for case in CASES])
