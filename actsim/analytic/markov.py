"""Markov chains on one table of moves, for many risks at once.

moves     (states, outcomes)       the state after each outcome of a year, from each state
chances   (risks, outcomes)        the chance of each outcome, for each risk
start     (states,)                the law of the first state
laws      (risks, states)          a law of the state, for each risk
matrices  (risks, states, states)  the chance of going from one state to another
graph     (states, states)         whether that chance is above zero
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from actsim.core.arrays import Array, Floats, Integers

MOST_ENTRIES = 2**21  # of the transition matrices that are held at once


def evolve(moves: Integers, chances: Floats, start: Floats) -> Iterator[Floats]:
    """The laws after 0, 1, 2, ... steps. A step is one sparse product, which equals the loop

    for each risk, state and outcome:
        new[risk, moves[state, outcome]] += laws[risk, state] * chances[risk, outcome]
    """
    risks = len(chances)
    states = len(moves)
    # The risks' chains lie side by side, as one chain of risks x states.
    offsets = states * np.arange(risks)[:, None, None]
    weights, targets, sources = np.broadcast_arrays(
        chances[:, None], offsets + moves, offsets + np.arange(states)[:, None]
    )
    size = risks * states
    step = sparse.csr_array(
        (weights.ravel(), (targets.ravel(), sources.ravel())), shape=(size, size)
    )
    laws = np.tile(start, risks)
    while True:
        yield laws.reshape(risks, states)
        laws = step @ laws


@dataclass(frozen=True)
class LongRun:
    laws: Floats  # the long-run share of time in each state; NaN for a risk where it underflows
    period: int  # above 1, the law keeps cycling round those shares
    closed_sets: int  # above 1, the shares depend on the start


def long_run(moves: Integers, chances: Floats, start: Floats) -> LongRun:
    """The true time average from `start`, whether or not the chain is irreducible or aperiodic.

    It is the sum, over the closed sets of states, of the chance of ending in the set times the
    set's own stationary law.
    """
    states = len(moves)
    laws = np.zeros((len(chances), states))
    period = 1
    most_closed_sets = 1
    # Risks for which the same outcomes are possible have the same graph.
    patterns, pattern_of_risk = np.unique(chances > 0, axis=0, return_inverse=True)
    for number, possible in enumerate(patterns):
        graph = _matrices(moves, possible[None].astype(float))[0] > 0
        closed_sets = _closed_sets(graph)
        most_closed_sets = max(most_closed_sets, len(closed_sets))
        transient = np.setdiff1d(np.arange(states), np.concatenate(closed_sets))
        risks = np.flatnonzero(pattern_of_risk.ravel() == number)
        batches = len(risks) * states**2 // MOST_ENTRIES + 1
        for batch in np.array_split(risks, batches):
            matrices = _matrices(moves, chances[batch])
            entry_laws = _entry_laws(matrices, start, transient)
            for closed in closed_sets:
                chance_of_set = entry_laws[:, closed].sum(axis=1, keepdims=True)
                if not chance_of_set.any():
                    continue
                within_set = _stationary(matrices[:, closed][:, :, closed])
                laws[np.ix_(batch, closed)] = chance_of_set * within_set
                period = int(np.lcm(period, _period(graph[np.ix_(closed, closed)])))
    adds_up = np.isclose(laws.sum(axis=1), 1, rtol=1e-9)
    laws[~adds_up] = np.nan  # Some moves are too unlikely for floating point.
    return LongRun(laws, period, most_closed_sets)


def _matrices(moves: Integers, chances: Floats) -> Floats:
    states = len(moves)
    matrices = np.zeros((len(chances), states, states))
    for outcome, targets in enumerate(moves.T):
        matrices[:, np.arange(states), targets] += chances[:, outcome, None]
    return matrices


def _closed_sets(graph: Array) -> list[Integers]:
    """The sets of states that all lead to each other, and to no state outside."""
    count, labels = csgraph.connected_components(graph, connection="strong")
    components = [labels == label for label in range(count)]
    return [np.flatnonzero(inside) for inside in components if not graph[inside][:, ~inside].any()]


def _period(graph: Array) -> int:
    """Of a closed set: the gcd of depth(i) + 1 - depth(j) over its moves from i to j.

    The depth of a state is the fewest steps that lead to it from the first.
    """
    depth = csgraph.shortest_path(sparse.csr_array(graph), unweighted=True, indices=0).astype(int)
    sources, targets = np.nonzero(graph)
    return int(np.gcd.reduce(depth[sources] + 1 - depth[targets]))


def _entry_laws(matrices: Floats, start: Floats, transient: Integers) -> Floats:
    """The laws of the first state that is not transient.

    The start is one more row of each matrix. Each transient state k is then bypassed in turn:
    p[i, j] += p[i, k] p[k, j] / (the chance of leaving k).
    """
    start_rows = np.tile(start, (len(matrices), 1, 1))
    flows = np.concatenate([matrices, start_rows], axis=1)
    for state in transient:
        flows[:, state, state] = 0
        with np.errstate(invalid="ignore"):
            onward = flows[:, state] / flows[:, state].sum(axis=1, keepdims=True)
        flows += flows[:, :, state, None] * onward[:, None]
        flows[:, :, state] = 0
    return flows[:, -1]


def _stationary(matrices: Floats) -> Floats:
    """The stationary laws of irreducible chains (Grassmann, Taksar and Heyman, 1985).

    It never subtracts, so tiny shares keep their digits. For each risk it equals the loops

        for k from the last state down to 1:
            leaving[k] = sum(p[k, j] for j < k)
            p[i, j] += p[i, k] p[k, j] / leaving[k], for all i, j < k
        share[0] = 1
        for k from 1 up:
            share[k] = sum(share[i] p[i, k] for i < k) / leaving[k]

    with the shares scaled to add up to 1.
    """
    risks, states, _ = matrices.shape
    flows = matrices.copy()
    leaving = np.ones((risks, states))
    for k in range(states - 1, 0, -1):
        leaving[:, k] = flows[:, k, :k].sum(axis=1)
        sources = np.flatnonzero(flows[:, :k, k].any(axis=0))
        targets = np.flatnonzero(flows[:, k, :k].any(axis=0))
        onward = flows[:, k, targets] / np.maximum(leaving[:, k, None], 1e-300)
        flows[:, sources[:, None], targets] += flows[:, sources, k, None] * onward[:, None]
    shares = np.zeros((risks, states))
    shares[:, 0] = 1
    for k in range(1, states):
        shares[:, k] = np.sum(shares[:, :k] * flows[:, :k, k], axis=1)
        shares[:, :k] *= leaving[:, k, None]  # To divide share k by it could overflow.
        with np.errstate(invalid="ignore"):
            shares /= shares.sum(axis=1, keepdims=True)
    return shares
