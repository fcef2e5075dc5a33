"""Records classic-control episodes from the real Gymnasium into gymnasium/<id>.json; --check only compares.

A step is [action, state after, observation, reward, terminated, truncated]. States are exact; observations are
the shortest decimals that give the same float32.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import gymnasium as gym
import numpy as np
from recording import CHECKING, committed, keep

State = list[float]
# Chooses from the state and a uniform number in [0, 1).
Controller = Callable[[State, float], float]


@dataclass(frozen=True)
class Scenario:
    """An episode, and the branch of the rules that it exists to meet."""

    name: str
    control: Controller
    meets: Callable[[list[State]], bool]
    start: State | None = None
    steps: int = 1000
    params: dict[str, float] = field(default_factory=dict)


def at_random(choices: int) -> Controller:
    return lambda _, u: int(u * choices)


def within(limit: float) -> Controller:
    """Random multiples of limit / 16, which float32 holds exactly."""
    return lambda _, u: (int(u * 33) - 16) * limit / 16


def always(action: float) -> Controller:
    return lambda _state, _u: action


def along(velocity: int, backward: float, forward: float) -> Controller:
    """Pushes the way that the given velocity points, which pumps energy in."""
    return lambda s, _: forward if s[velocity] > 0 else backward


def balance(speed: float) -> Controller:
    """Keeps the pole up while the cart moves at about this speed."""
    return lambda s, _: int(0.1 * (s[1] - speed) + 3 * s[2] + 0.5 * s[3] > 0)


def lasts(steps: int) -> Callable[[list[State]], bool]:
    return lambda states: len(states) == steps + 1


def reaches(index: int, value: float) -> Callable[[list[State]], bool]:
    return lambda states: any(math.isclose(s[index], value, rel_tol=1e-6) for s in states[1:])


def wraps(index: int, direction: int) -> Callable[[list[State]], bool]:
    return lambda states: any((a[index] - b[index]) * direction > math.pi for a, b in pairwise(states))


def swung_up(states: list[State]) -> bool:
    return -math.cos(states[-1][0]) - math.cos(states[-1][0] + states[-1][1]) > 1


def mountain(left: float, right: float, wander: Controller, limit: int, params: dict[str, float]) -> list[Scenario]:
    return [
        Scenario("time limit", wander, lasts(limit)),
        Scenario("goal", along(1, left, right), lambda s: s[-1][0] >= 0.45),
        Scenario("left wall", always(left), reaches(0, -1.2), [-1.0, -0.05], 12),
        Scenario("right wall", always(right), reaches(0, 0.6), [0.59, 0.05]),
        Scenario("top speed forwards", always(right), reaches(1, 0.07), [-0.9, 0.065], 12),
        Scenario("top speed backwards", always(left), reaches(1, -0.07), [-0.1, -0.065], 12),
        Scenario("rolling back past the goal", always(left), lasts(5), [0.58, -0.01], 5),
        Scenario("changed physics", along(1, left, right), lambda s: 0 < s[-1][0] < 0.1, [-0.9, 0.01], params=params),
    ]


CARTPOLE = {"gravity": 5.0, "masscart": 1.5, "masspole": 0.3, "length": 0.8, "force_mag": 7.0, "tau": 0.03}
PENDULUM = {"g": 7.0, "m": 1.5, "l": 0.8, "dt": 0.04}
ACROBOT = {
    "LINK_LENGTH_1": 1.2,
    "LINK_MASS_1": 0.8,
    "LINK_MASS_2": 1.3,
    "LINK_COM_POS_1": 0.6,
    "LINK_COM_POS_2": 0.4,
    "LINK_MOI": 0.9,
    "dt": 0.1,
}

SCENARIOS = {
    "CartPole-v1": [
        Scenario("random", at_random(2), lambda s: abs(s[-1][2]) > 0.2),
        Scenario("pole falls right", always(0), lambda s: s[-1][2] > 0.2),
        Scenario("pole falls left", always(1), lambda s: s[-1][2] < -0.2),
        Scenario("cart leaves right", balance(1), lambda s: s[-1][0] > 2.4, [2.0, 1.0, 0.01, 0.0]),
        Scenario("cart leaves left", balance(-1), lambda s: s[-1][0] < -2.4, [-2.0, -1.0, -0.01, 0.0]),
        Scenario("time limit", balance(0), lasts(500)),
        Scenario("changed physics", at_random(2), lambda s: abs(s[-1][2]) > 0.2, params=CARTPOLE),
    ],
    "Pendulum-v1": [
        Scenario("time limit", within(2), lasts(200)),
        Scenario("spins forwards", always(2.0), lambda s: reaches(1, 8)(s) and s[-1][0] > 10, [0.1, 1.0], 60),
        Scenario("spins backwards", always(-2.0), lambda s: reaches(1, -8)(s) and s[-1][0] < -10, [-0.1, -1.0], 60),
        Scenario("changed physics", within(2), lasts(30), steps=30, params=PENDULUM),
    ],
    "Acrobot-v1": [
        Scenario("time limit", at_random(3), lasts(500)),
        Scenario("goal", along(3, 0, 2), swung_up),
        Scenario("first joint wraps forwards", always(2), wraps(0, 1), [3.0, 3.0, 2.0, 0.0], 3),
        Scenario("first joint wraps backwards", always(0), wraps(0, -1), [-3.0, -3.0, -2.0, 0.0], 3),
        Scenario("second joint wraps forwards", always(2), wraps(1, 1), [0.0, 3.0, 0.0, 3.0], 3),
        Scenario("second joint wraps backwards", always(0), wraps(1, -1), [0.0, -3.0, 0.0, -3.0], 3),
        Scenario("first top speed forwards", always(2), reaches(2, 4 * math.pi), [0.0, 0.0, 6.0, 20.0], 1),
        Scenario("first top speed backwards", always(0), reaches(2, -4 * math.pi), [0.0, 0.0, -6.0, -20.0], 1),
        Scenario("second top speed forwards", always(2), reaches(3, 9 * math.pi), [0.0, 0.0, 0.0, 28.0], 1),
        Scenario("second top speed backwards", always(0), reaches(3, -9 * math.pi), [0.0, 0.0, 0.0, -28.0], 1),
        Scenario("changed physics", at_random(3), lasts(30), steps=30, params=ACROBOT),
    ],
    "MountainCar-v0": mountain(0, 2, at_random(3), 200, {"force": 0.002, "gravity": 0.002, "goal_position": 0.0}),
    "MountainCarContinuous-v0": mountain(-1.0, 1.0, within(1), 999, {"power": 0.003, "goal_position": 0.0}),
}


def short(values: Any) -> list[float | None]:
    return [float(str(value)) if np.isfinite(value) else None for value in values]


def describe(space: gym.Space[Any]) -> dict[str, object]:
    if isinstance(space, gym.spaces.Discrete):
        return {"n": int(space.n)}
    assert isinstance(space, gym.spaces.Box)
    return {"low": short(space.low), "high": short(space.high)}


def state_of(core: Any) -> State:
    return [float(value) for value in core.state]


def play(env_id: str, seed: int, scenario: Scenario) -> dict[str, object]:
    env = gym.make(env_id)
    core: Any = env.unwrapped
    for name, value in scenario.params.items():
        assert hasattr(core, name), f"{env_id} has no {name}"
        setattr(core, name, value)
    if env_id == "CartPole-v1":
        # Gymnasium derives these once, in its constructor.
        core.total_mass = core.masspole + core.masscart
        core.polemass_length = core.masspole * core.length
    env.reset(seed=seed)
    if scenario.start is not None:
        core.state = np.array(scenario.start)

    known = committed(f"gymnasium/{env_id}")["episodes"][seed]["steps"] if CHECKING else []
    rng = np.random.default_rng(seed)
    discrete = isinstance(env.action_space, gym.spaces.Discrete)
    states = [state_of(core)]
    steps: list[object] = []
    for t in range(scenario.steps):
        choice = scenario.control(state_of(core), rng.random())
        action = choice if discrete else [choice]
        observation, reward, terminated, truncated, _ = env.step(choice if discrete else np.array(action, np.float32))
        states.append(state_of(core))
        steps.append([action, states[-1], short(observation), float(reward), terminated, truncated])
        if terminated or truncated:
            break
        if t < len(known):
            # These systems are unstable: without this, a last-bit difference between processors would grow.
            core.state = np.array(known[t][1], dtype=np.asarray(core.state).dtype)

    assert scenario.meets(states), f'{env_id}: "{scenario.name}" misses its branch, and ends at {states[-1]}'
    params = {"params": scenario.params} if scenario.params else {}
    return {"name": scenario.name, **params, "start": states[0], "steps": steps}


def record(env_id: str) -> dict[str, object]:
    env = gym.make(env_id)
    starts = []
    for i in range(10_000):
        env.reset(seed=0 if i == 0 else None)
        starts.append(state_of(env.unwrapped))
    return {
        "gymnasium": gym.__version__,
        "maxSteps": gym.spec(env_id).max_episode_steps,
        "rewardThreshold": gym.spec(env_id).reward_threshold,
        "observationSpace": describe(env.observation_space),
        "actionSpace": describe(env.action_space),
        "starts": {name: getattr(np, name)(starts, axis=0).tolist() for name in ("min", "max", "mean", "std")},
        "episodes": [play(env_id, seed, scenario) for seed, scenario in enumerate(SCENARIOS[env_id])],
    }


if __name__ == "__main__":
    for env_id in SCENARIOS:
        keep(f"gymnasium/{env_id}", record(env_id))
