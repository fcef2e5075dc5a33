"""Records episodes of the real MDP Playground, with the tables that it generated, into originals/toy-mdp.json."""

import contextlib
import io
import re
import warnings
from typing import Any

import numpy as np
from mdp_playground.envs.rl_toy_env import RLToyEnv
from recording import keep

Config = dict[str, Any]

DISCRETE = {"state_space_type": "discrete", "action_space_size": 8, "terminal_state_density": 0.25}
POINT = {
    "state_space_type": "continuous",
    "state_space_dim": 2,
    "state_space_max": 5,
    "action_space_max": 1,
    "reward_function": "move_to_a_point",
    "target_point": [0.5, -1.0],
}
LINE = {
    "state_space_type": "continuous",
    "state_space_dim": 3,
    "action_space_max": 1,
    "reward_function": "move_along_a_line",
    "sequence_length": 4,
}
GRID = {"state_space_type": "grid", "grid_shape": (5, 4), "reward_function": "move_to_a_point", "target_point": [3, 2]}
PAYMENT = {"reward_scale": 2.5, "reward_shift": -0.25, "term_state_reward": 3.0}
TABLES = np.random.RandomState(0)
CUSTOM = {
    "state_space_type": "discrete",
    "use_custom_mdp": True,
    "state_space_size": 5,
    "action_space_size": 3,
    "transition_function": TABLES.randint(5, size=(5, 3)),
    "reward_function": TABLES.randint(-8, 8, size=(5, 3)) / 4,
    "init_state_dist": np.array([0.5, 0.25, 0.25, 0, 0]),
    "terminal_states": [4],
}

CASES: dict[str, Config] = {
    "plain": DISCRETE,
    "delay": {**DISCRETE, "delay": 3, **PAYMENT},
    "sequences": {**DISCRETE, "sequence_length": 3, "delay": 1},
    "repeats": {**DISCRETE, "sequence_length": 2, "repeats_in_sequences": True, "reward_density": 0.4},
    "diameter": {**DISCRETE, "action_space_size": 4, "diameter": 3, "sequence_length": 4, "reward_density": 0.3},
    "loosely connected": {**DISCRETE, "maximally_connected": False, "reward_density": 0.5},
    "every n steps": {
        **DISCRETE,
        "sequence_length": 3,
        "delay": 2,
        "reward_every_n_steps": True,
        "reward_density": 0.5,
    },
    "distribution": {**DISCRETE, "sequence_length": 2, "reward_dist": [0.1, 1.0]},
    "irrelevant": {**DISCRETE, "action_space_size": [6, 4], "irrelevant_features": True},
    "denser": {**DISCRETE, "sequence_length": 3, "make_denser": True},
    "custom": {**CUSTOM, "delay": 2, **PAYMENT},
    "point": {**POINT, "target_radius": 1.5, **PAYMENT},
    "denser point": {**POINT, "make_denser": True, "delay": 2, "action_loss_weight": 0.1},
    "third order": {**POINT, "make_denser": True, "transition_dynamics_order": 3, "inertia": 2.0, "time_unit": 0.5},
    "terminal cubes": {**POINT, "make_denser": True, "terminal_states": [[2, 2], [-3, 0]], "term_state_edge": 3.0},
    "irrelevant dimensions": {
        **POINT,
        "state_space_dim": 4,
        "irrelevant_features": True,
        "relevant_indices": [3, 1],
        "make_denser": True,
    },
    "line": LINE,
    "delayed line": {**LINE, "delay": 2, "transition_dynamics_order": 2},
    "grid": {**GRID, "terminal_states": [[1, 1], [4, 0]], **PAYMENT},
    "denser grid": {**GRID, "make_denser": True},
}


def camel(name: str) -> str:
    return re.sub(r"_(.)", lambda found: found[1].upper(), name)


def plain(value: Any) -> Any:
    return camel(value) if isinstance(value, str) else np.asarray(value).tolist()


def tables(env: Any) -> Config:
    """What the original drew, under the names of our parameters."""
    config = env.config
    drawn = {
        "transitionFunction": env.transition_matrix.astype(int).tolist(),
        "terminalStates": sorted(plain(config["terminal_states"])),
        "initStateDist": plain(config["relevant_init_state_dist"]),
        "rewardableSequences": [
            {"states": plain(states), "reward": float(reward)} for states, reward in env.rewardable_sequences.items()
        ],
    }
    if env.irrelevant_features:
        drawn["irrelevantTransitionFunction"] = config["transition_function_irrelevant"].astype(int).tolist()
    return drawn


def choose(env: Any, rng: np.random.RandomState) -> Any:
    if env.config["state_space_type"] == "grid":
        return np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]][rng.randint(5)])
    if env.config["state_space_type"] == "continuous":
        return (rng.randint(-16, 17, env.state_space_dim) / 16).astype(np.float32)
    state = np.ravel(env.curr_state)[0]
    # Most steps avoid the end, or few sequences would be completed.
    row = env.transition_matrix[state]
    safe = [action for action, to in enumerate(row) if not env.is_terminal_state(to)]
    action = rng.choice(safe) if safe and rng.rand() < 0.9 else rng.randint(len(row))
    return (action, rng.randint(env.action_space_size[1])) if env.irrelevant_features else action


def record(config: Config) -> Config:
    env = RLToyEnv(**config, seed=1)
    rng = np.random.RandomState(2)
    episodes: list[dict[str, Any]] = []
    while len(episodes) < 6:
        start = plain(env.reset())
        steps = []
        for _ in range(25):
            action = choose(env, rng)
            observation, reward, done, _ = env.step(action)
            steps.append([plain(action), plain(observation), float(reward), bool(done)])
            if done:
                break
        episodes.append({"start": start, "steps": steps})
    is_generated = config["state_space_type"] == "discrete" and not env.use_custom_mdp
    params = {camel(name): plain(value) for name, value in config.items()}
    return {"params": params, **({"tables": tables(env)} if is_generated else {}), "episodes": episodes}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with contextlib.redirect_stdout(io.StringIO()):
        trace = {name: record(config) for name, config in CASES.items()}
    keep("originals/toy-mdp", trace)
