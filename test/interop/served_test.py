"""Lockstep's environments under each library's own checks. served.test.ts runs this."""

import gc
import unittest
from pathlib import Path
from typing import Any

import gymnasium
import lockstep_rl
import numpy as np
import pytest
from dm_env import test_utils
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test, seed_test

GAME = str(Path(__file__).with_name("faulty-game.ts"))
RELAY = str(Path(__file__).parents[1] / "support/relay.ts")
SAFE = {"params": {"isSafe": True}}


@pytest.mark.parametrize(
    ("source", "options"),
    [("CartPole-v1", {}), ("Pendulum-v1", {}), ("Catch-v0", {}), ("FrozenLake-v1", {}), (GAME, SAFE)],
)
def test_check_env(source: str, options: dict[str, Any]) -> None:
    with lockstep_rl.make(source, None if options else "rgb_array", **options) as env:
        check_env(env)


def test_steps_as_gymnasium_does() -> None:
    with lockstep_rl.make("CartPole-v1", "ansi", params={"gravity": 5}, transforms=["StepCounter"], max_steps=3) as env:
        theirs: Any = gymnasium.make("CartPole-v1").unwrapped
        theirs.reset()
        theirs.state, theirs.gravity = env.reset(seed=1)[0].astype(float), 5
        for step in (1, 2, 3):
            observation, reward, terminated, truncated, info = env.step(1)
            np.testing.assert_allclose(observation, theirs.step(1)[0], atol=1e-6)
            assert (reward, terminated, truncated, info) == (1, False, step == 3, {"step_count": step})
        assert isinstance(env.render(), str)
        with pytest.raises(ValueError, match="has finished its episode"):
            env.step(1)


@pytest.mark.parametrize(
    ("mode", "rewards", "cuts"), [("NextStep", [1, 1, 0, 1], [0, 1, 0, 0]), ("SameStep", [1, 1, 1, 1], [0, 1, 0, 1])]
)
def test_vector_resets(mode: str, rewards: list[int], cuts: list[int]) -> None:
    env = lockstep_rl.make_vec(GAME, 3, autoreset_mode=mode, max_steps=2, params={"isSafe": True})
    assert env.reset(seed=0)[0] in env.observation_space
    actions = {"fault": np.zeros(3, np.int64), "push": np.array([[0, 0.5], [0, 0], [0, -1]])}
    steps = [env.step(actions) for _ in range(4)]
    assert ([step[1][2] for step in steps], [step[3][2] for step in steps]) == (rewards, cuts)
    assert steps[0][4]["push"].tolist() == [0.5, 0, -1]
    assert ("final_obs" in steps[1][4]) == (mode == "SameStep")
    env.close()


def test_vector_under_a_wrapper_and_a_partial_reset() -> None:
    inner = lockstep_rl.make_vec("CartPole-v1", 4, max_steps=5)
    env = gymnasium.wrappers.vector.RecordEpisodeStatistics(inner)
    first = env.reset(seed=3)[0]
    steps = [env.step(np.array([0, 1, 0, 1])) for _ in range(11)]
    assert [step[4]["episode"]["r"].tolist() for step in steps if "episode" in step[4]] == [[5] * 4] * 2
    again = inner.reset(seed=3, options={"reset_mask": np.array([True, False, False, True])})[0]
    np.testing.assert_array_equal(again, [first[0], *steps[-1][0][1:3], first[3]])
    env.close()


@pytest.mark.parametrize("source", ["TicTacToe-v0", "ConnectFour-v0", "Navigation-v0", RELAY])
def test_api(source: str) -> None:
    api_test(lockstep_rl.make_aec(source), num_cycles=200)


@pytest.mark.parametrize("source", ["Navigation-v0", RELAY])
def test_parallel_api(source: str) -> None:
    parallel_api_test(lockstep_rl.make_parallel(source), num_cycles=100)


def test_seeds() -> None:
    seed_test(lambda: lockstep_rl.make_aec("Navigation-v0"), num_cycles=20)
    parallel_seed_test(lambda: lockstep_rl.make_parallel("Navigation-v0"), num_cycles=20)


def test_the_loser_hears_of_the_winning_move() -> None:
    env = lockstep_rl.make_aec("TicTacToe-v0")
    env.reset()
    moves, heard = iter([0, 3, 1, 4, 2]), {}
    for agent in env.agent_iter():
        _, heard[agent], terminated, _, _ = env.last()
        env.step(None if terminated else next(moves))
    assert heard == {"player_1": 1, "player_2": -1}


class TestCatch(test_utils.EnvironmentTestMixin, unittest.TestCase):
    def make_object_under_test(self) -> Any:
        return lockstep_rl.make_dm_env("Catch-v0")


class TestNested(test_utils.EnvironmentTestMixin, unittest.TestCase):
    def make_object_under_test(self) -> Any:
        return lockstep_rl.make_dm_env(GAME, **SAFE)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (1, r"step\(\) threw for copy 0: on purpose"),
        (2, "ended with code 3"),
        (3, "has not answered for 1 s"),
        (2**32 + 1, "must be a whole number from 0 to 3"),
        (0.5, "must be a whole number"),
    ],
)
def test_faults(fault: float, message: str) -> None:
    env = lockstep_rl.make(GAME, timeout=1)
    env.reset()
    assert env.step({"fault": 0, "push": [0, 0]})[0]["at"] == 1
    with pytest.raises(lockstep_rl.LockstepError, match=message):
        env.step({"fault": fault, "push": [0, 0]})
    process = env.client.process
    del env
    gc.collect()
    assert process.poll() is not None


def test_refusals() -> None:
    with pytest.raises(ValueError, match='Did you mean "CartPole-v1"'):
        lockstep_rl.make("Cartpole-v1")
    with pytest.raises(ValueError, match="Use make_parallel or make_aec"):
        lockstep_rl.make("TicTacToe-v0")
    with pytest.raises(ValueError, match="Use make_aec"):
        lockstep_rl.make_parallel("TicTacToe-v0")
    with pytest.raises(ValueError, match="has one agent"):
        lockstep_rl.make_aec("CartPole-v1")
    with pytest.raises(ValueError, match="Install Node"):
        lockstep_rl.make("CartPole-v1", command=["/no/node"])
