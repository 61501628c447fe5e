"""Markov chains on one table of moves, for many sets of probabilities at once.

`moves[i, k]` is the state after outcome k in state i, and `chances[risk, k]` the chance of that outcome.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from actsim.core.arrays import Floats, Integers


def evolve(moves: Integers, chances: Floats, start: Floats) -> Iterator[Floats]:
    """The law of the state after 0, 1, 2, ... steps, with a row for each risk."""
    risks, states = len(chances), len(moves)
    base = states * np.arange(risks)[:, None, None]
    weights, after, before = np.broadcast_arrays(
        chances[:, None], base + moves, base + np.arange(states)[:, None]
    )
    step = sparse.csr_array(
        (weights.ravel(), (after.ravel(), before.ravel())), shape=(risks * states,) * 2
    )
    laws = np.tile(start, risks)
    while True:
        yield laws.reshape(risks, states)
        laws = step @ laws


@dataclass(frozen=True)
class LongRun:
    laws: Floats  # the long-run share of time in each state, a row for each risk
    period: int  # above 1, the law keeps cycling round those shares
    closed_sets: int  # above 1, the shares depend on the start


def long_run(moves: Integers, chances: Floats, start: Floats) -> LongRun:
    """The true time average from `start`, whether or not the chain is irreducible or aperiodic."""
    laws, period, closed_sets = np.zeros((len(chances), len(moves))), 1, 1
    patterns, pattern_of = np.unique(chances > 0, axis=0, return_inverse=True)
    for number, possible in enumerate(patterns):
        graph = _matrices(moves, possible[None].astype(float))[0] > 0
        closed = _closed_sets(graph)
        closed_sets = max(closed_sets, len(closed))
        risks = np.flatnonzero(pattern_of.ravel() == number)
        for batch in np.array_split(risks, len(risks) * len(moves) ** 2 // 2**21 + 1):
            matrices = _matrices(moves, chances[batch])
            entered = _absorb(
                matrices, start, np.setdiff1d(np.arange(len(moves)), np.concatenate(closed))
            )
            for states in closed:
                if (weight := entered[:, states].sum(axis=1, keepdims=True)).any():
                    laws[np.ix_(batch, states)] = weight * _stationary(
                        matrices[:, states][:, :, states]
                    )
                    period = int(np.lcm(period, _period(graph[np.ix_(states, states)])))
    laws[~np.isclose(laws.sum(axis=1), 1, rtol=1e-9)] = (
        np.nan
    )  # Some moves are too unlikely for floating point.
    return LongRun(laws, period, closed_sets)


def _matrices(moves: Integers, chances: Floats) -> Floats:
    matrices = np.zeros((len(chances), len(moves), len(moves)))
    for outcome, targets in enumerate(moves.T):
        matrices[:, np.arange(len(moves)), targets] += chances[:, outcome, None]
    return matrices


def _closed_sets(graph: Integers) -> list[Integers]:
    count, labels = csgraph.connected_components(graph, connection="strong")
    sets = [labels == label for label in range(count)]
    return [np.flatnonzero(inside) for inside in sets if not graph[inside][:, ~inside].any()]


def _period(graph: Integers) -> int:
    depth = csgraph.shortest_path(sparse.csr_array(graph), unweighted=True, indices=0).astype(int)
    before, after = np.nonzero(graph)
    return int(np.gcd.reduce(depth[before] + 1 - depth[after]))


def _absorb(matrices: Floats, start: Floats, transient: Integers) -> Floats:
    """Where the chain first leaves its transient states, by routing round them one at a time."""
    flows = np.concatenate([matrices, np.tile(start, (len(matrices), 1, 1))], axis=1)
    for state in transient:
        flows[:, state, state] = 0
        with np.errstate(invalid="ignore"):
            onward = flows[:, state] / flows[:, state].sum(axis=1, keepdims=True)
        flows += flows[:, :, state, None] * onward[:, None]
        flows[:, :, state] = 0
    return flows[:, -1]


def _stationary(matrices: Floats) -> Floats:
    """Grassmann, Taksar and Heyman's elimination. It never subtracts, so tiny shares keep their digits."""
    flows, size = matrices.copy(), matrices.shape[1]
    leaving = np.ones((len(flows), size))
    for k in range(size - 1, 0, -1):
        leaving[:, k] = flows[:, k, :k].sum(axis=1)
        sources, targets = (
            np.flatnonzero(flows[:, :k, k].any(axis=0)),
            np.flatnonzero(flows[:, k, :k].any(axis=0)),
        )
        onward = flows[:, k, targets] / np.maximum(leaving[:, k, None], 1e-300)
        flows[:, sources[:, None], targets] += flows[:, sources, k, None] * onward[:, None]
    shares = np.zeros((len(flows), size))
    shares[:, 0] = 1
    for k in range(1, size):
        shares[:, k] = np.sum(shares[:, :k] * flows[:, :k, k], axis=1)
        shares[:, :k] *= leaving[:, k, None]
        with np.errstate(invalid="ignore"):
            shares /= shares.sum(axis=1, keepdims=True)
    return shares
