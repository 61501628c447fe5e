import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from actsim.analytic.markov.chains import Chains


@given(
    seed=st.integers(0, 10**6), states=st.integers(1, 25), outcomes=st.integers(1, 3), lapse=st.sampled_from([0, 0.2])
)
def test_the_long_run_of_any_chain_is_that_of_matrix_powers(seed, states, outcomes, lapse):
    """A chain that stays put half the time has the same time average, and no cycles."""
    rng = np.random.default_rng(seed)
    moves = np.clip(np.arange(states)[:, None] + rng.integers(-4, 5, (states, outcomes)), 0, states - 1)
    chances = rng.dirichlet(np.full(outcomes, 5), 2).T
    start, entrants = rng.dirichlet(np.ones(states)), np.eye(states)[-1]
    found = Chains(moves, chances, start, lapse, entrants).long_run().laws
    for risk in range(2):
        matrix = sum(chance * np.eye(states)[moves[:, n]] for n, chance in enumerate(chances[:, risk]))
        power = (np.eye(states) + (1 - lapse) * matrix + lapse * entrants) / 2
        for _ in range(60):
            power = power @ power
            power /= power.sum(axis=1, keepdims=True)
        assert found[:, risk] == pytest.approx(start @ power, abs=1e-10)


@pytest.mark.parametrize("up", [1e-12, 0.3, 1 - 1e-12])
def test_tiny_shares_keep_their_digits(up):
    """A walk between two walls has geometric shares, which here span thousands of decades."""
    moves = np.clip(np.arange(300)[:, None] + [-1, 1], 0, 299)
    start = np.eye(300)[150]
    found = Chains(moves, np.array([[1 - up], [up]]), start, 0, start).long_run().laws[:, 0]
    logs = np.arange(300) * np.log(up / (1 - up))
    expected = np.exp(logs - np.logaddexp.reduce(logs))
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-190)
