"""Records the real CARL's choice of contexts, its bounds and its steps into originals/carl.json.

A step is [state before, action, observation, reward, terminated].
"""

import warnings
from typing import Any

import numpy as np
from recording import keep

warnings.simplefilter("ignore")
from carl.envs.gymnasium import classic_control as carl  # noqa: E402

CASES = {
    "CartPole-v1": (carl.CARLCartPole, [{"gravity": 4.0}, {"length": 1.5, "force_mag": 20.0}, {"masspole": 0.6}]),
    "Pendulum-v1": (carl.CARLPendulum, [{"g": 3.0}, {"m": 2.0, "l": 0.5}, {"dt": 0.1}]),
    "Acrobot-v1": (carl.CARLAcrobot, [{"LINK_LENGTH_1": 2.0}, {"LINK_MASS_2": 3.0, "LINK_MOI": 0.5}, {}]),
    "MountainCar-v0": (carl.CARLMountainCar, [{"force": 0.003}, {"gravity": 0.001}, {}]),
    "MountainCarContinuous-v0": (carl.CARLMountainCarContinuous, [{"power": 0.004}, {}]),
}


def play(env: Any, seed: int) -> dict[str, object]:
    observation, info = env.reset(seed=seed)
    core = env.env.unwrapped
    was_stale = hasattr(core, "total_mass") and core.polemass_length != core.masspole * core.length
    if hasattr(core, "total_mass"):
        # CARL leaves these as the constructor derived them, whatever the context.
        core.total_mass, core.polemass_length = core.masspole + core.masscart, core.masspole * core.length
    env.action_space.seed(seed)
    steps = []
    for _ in range(5):
        state, action = np.asarray(core.state, float).tolist(), env.action_space.sample()
        observation, reward, terminated, _, _ = env.step(action)
        steps.append([state, action.tolist(), observation["obs"].tolist(), float(reward), bool(terminated)])
        if terminated:
            break
    context = {name: float(value) for name, value in observation["context"].items()}
    return {"contextId": int(info["context_id"]), "context": context, "wasStale": bool(was_stale), "steps": steps}


def record(kind: Any, contexts: Any) -> dict[str, object]:
    varying = sorted({name for context in contexts for name in context})
    # CARL's selector gets the contexts as they were given, so a missing feature would keep its last value.
    defaults = {name: kind.get_default_context()[name] for name in varying}
    env = kind(contexts={k: defaults | context for k, context in enumerate(contexts)}, obs_context_features=varying)
    features = kind.get_context_features()
    bounds = {name: [str(float(features[name].lower)), str(float(features[name].upper))] for name in varying}
    return {"contexts": contexts, "bounds": bounds, "episodes": [play(env, seed) for seed in range(5)]}


if __name__ == "__main__":
    keep("originals/carl", {name: record(*case) for name, case in CASES.items()})
