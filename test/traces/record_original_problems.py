"""Records COI's type guards and separable step, SciPy's Nelder-Mead and pycma's costs into originals/problems.json."""

import statistics
from typing import Any

import cma
import gymnasium as gym
import numpy as np
from cernml import coi
from recording import CHECKING, keep
from scipy.optimize import minimize, rosen

BOX = gym.spaces.Box(-1, 1, (1,))


class Single(coi.SingleOptimizable):
    optimization_space = BOX

    def get_initial_params(self, **_: Any) -> Any:
        return np.zeros(1)

    def compute_single_objective(self, params: Any) -> float:
        return float(params[0])


class Function(coi.FunctionOptimizable):
    def get_optimization_space(self, _time: float) -> Any:
        return BOX

    def get_initial_params(self, _time: float, **_: Any) -> Any:
        return np.zeros(1)

    def compute_function_objective(self, _time: float, params: Any) -> float:
        return float(params[0])


class Plain(gym.Env[Any, Any]):
    observation_space = action_space = BOX


class Slider(coi.SeparableEnv):
    """The action moves a point. It ends near 1, and is cut short below -1."""

    observation_space = action_space = BOX
    position = 0.0

    def compute_observation(self, action: Any, _info: Any) -> Any:
        self.position += float(action[0])
        return np.array([self.position])

    def compute_reward(self, obs: Any, _goal: None, _info: Any) -> float:
        return -abs(float(obs[0]) - 1)

    def compute_terminated(self, _obs: Any, reward: float, _info: Any) -> bool:
        return reward > -0.2

    def compute_truncated(self, obs: Any, _reward: float, _info: Any) -> bool:
        return bool(obs[0] < -1)


class Both(Slider, Single):
    pass


class Goal(coi.GoalEnv):
    observation_space = gym.spaces.Dict({"observation": BOX, "achieved_goal": BOX, "desired_goal": BOX})
    action_space = BOX

    def compute_reward(self, *_: Any) -> float:
        return 0

    compute_terminated = compute_truncated = compute_reward


GUARDS = {
    "isProblem": coi.is_problem,
    "isSingleOptimizable": coi.is_single_optimizable,
    "isFunctionOptimizable": coi.is_function_optimizable,
    "isOptEnv": lambda thing: isinstance(thing, coi.OptEnv),
    "isSeparableEnv": coi.is_separable_env,
    "isGoalEnv": coi.is_goal_env,
}
THINGS = {"single": Single, "function": Function, "env": Plain, "separable": Slider, "both": Both, "goal": Goal}


def slide(actions: list[float]) -> list[object]:
    env = Slider()
    return [[action, *env.step([action])[1:4]] for action in actions]


def simplex(start: list[float]) -> dict[str, object]:
    values: list[float] = []

    def objective(x: Any) -> float:
        values.append(float(rosen(x)))
        return values[-1]

    corners = np.vstack([start, start + 0.5 * np.eye(len(start))])
    minimize(objective, start, method="Nelder-Mead", options={"initial_simplex": corners, "maxfev": 120})
    return {"start": start, "values": values}


def cost(objective: Any) -> float:
    """The median evaluations that bring 8 parameters from 0.5 to an objective below 1e-9, in hundreds."""
    options = {"CMA_active": False, "ftarget": 1e-9, "verbose": -9}
    runs = [cma.CMAEvolutionStrategy([0.5] * 8, 0.3, {**options, "seed": seed}) for seed in range(1, 10)]
    return round(statistics.median(run.optimize(objective).countevals for run in runs), -2)  # type: ignore[no-any-return]


if __name__ == "__main__":
    guards = {name: [key for key, guard in GUARDS.items() if guard(kind())] for name, kind in THINGS.items()}
    steps = [slide([0.5, -0.25, 0.625]), slide([-0.75, -0.5])]
    keep(
        "originals/problems",
        {"guards": guards, "slider": steps, "simplex": [simplex([-1.2, 1]), simplex([3, -1, 0.1, 2])]},
    )
    # The last bits of a long search differ between processors, so these are not held to the committed ones.
    if not CHECKING:
        keep(
            "originals/cma-es",
            {"sphere": cost(cma.ff.sphere), "ellipsoid": cost(cma.ff.elli), "rosenbrock": cost(rosen)},
        )
