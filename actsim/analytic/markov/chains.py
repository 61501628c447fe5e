"""Markov chains on one table of moves, for many risks at once.

Below, `laws` is always (states, risks): a law of the state, for each risk.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from actsim.analytic.markov.elimination import Edges, stationary
from actsim.core.arrays import Floats, Integers


class LongRun(NamedTuple):
    laws: Floats  # the long-run share of time in each state; NaN for a risk where it underflows
    period: int = 1  # above 1, the law keeps cycling round those shares
    closed_sets: int = 1  # above 1, the shares depend on the start


@dataclass(frozen=True)
class Chains:
    """A chain for each risk. In each step the share `lapse` starts afresh as `entrants`."""

    moves: Integers  # (states, outcomes): the state after each outcome, from each state
    chances: Floats  # (outcomes, risks)
    start: Floats  # (states,): the law of the first state
    lapse: float
    entrants: Floats  # (states,)

    @property
    def states(self) -> int:
        return len(self.moves)

    @property
    def risks(self) -> int:
        return self.chances.shape[1]

    def evolve(self) -> Iterator[Floats]:
        """The laws after 0, 1, 2, ... steps. A step is one sparse product, which equals the loop

        new = lapse * entrants
        for each state and outcome:
            new[moves[state, outcome]] += (1 - lapse) * laws[state] * chances[outcome]
        """
        pairs = self.moves.size  # of a state and an outcome
        arrivals = sparse.csc_array(
            (np.full(pairs, 1 - self.lapse), self.moves.ravel(), np.arange(pairs + 1)),
            shape=(self.states, pairs),
        )
        newcomers = self.lapse * self.entrants[:, None]
        laws = np.repeat(self.start[:, None], self.risks, axis=1)
        by_pair = np.empty((*self.moves.shape, self.risks))
        while True:
            yield laws
            np.multiply(laws[:, None], self.chances, out=by_pair)
            laws = arrivals @ by_pair.reshape(pairs, self.risks) + newcomers

    def long_run(self) -> LongRun:
        """The long-run share of time in each state from `start`, even in a reducible chain."""
        laws = np.zeros((self.states, self.risks))
        period = 1
        closed_sets = 1
        # Risks for which the same outcomes are possible have the same graph.
        patterns, pattern_of_risk = np.unique(self.chances.T > 0, axis=0, return_inverse=True)
        for number, possible in enumerate(patterns):
            risks = np.flatnonzero(pattern_of_risk.ravel() == number)
            chances = np.vstack([self.chances[:, risks], np.ones(len(risks))])  # See `_certain`.
            if self.lapse:
                found = self._with_lapses(self._edges(possible), chances)
            else:
                found = self._closed_book(self._edges(possible), chances)
            laws[:, risks] = found.laws
            period = int(np.lcm(period, found.period))
            closed_sets = max(closed_sets, found.closed_sets)
        adds_up = np.isclose(laws.sum(axis=0), 1, rtol=1e-9)
        laws[:, ~adds_up] = np.nan  # Some moves are too unlikely for floating point.
        return LongRun(laws, period, closed_sets)

    def _edges(self, possible: Integers) -> Edges:
        sources, outcomes = np.nonzero(np.broadcast_to(possible, self.moves.shape))
        staying = np.full(len(sources), 1 - self.lapse)
        return Edges(sources, self.moves[sources, outcomes], outcomes, staying)

    def _certain(self, sources: Integers | int, targets: Integers | int, factors: Floats) -> Edges:
        """Moves of a fixed chance. They take one more outcome, whose chance is 1."""
        return Edges(*np.broadcast_arrays(sources, targets, len(self.chances), factors))

    def _renewed(self, edges: Edges, leaving: Floats, law: Floats, chances: Floats) -> Floats:
        """The stationary laws if each state, with its chance of `leaving`, starts again from `law`.

        Those who leave pass through one more state, the door, which is not counted.
        """
        door = self.states
        everyone = np.arange(self.states)
        parts = (edges, self._certain(everyone, door, leaving), self._certain(door, everyone, law))
        joined = Edges(*map(np.concatenate, zip(*parts, strict=True)))
        joined = Edges(*(column[joined.factors > 0] for column in joined))
        reached = np.sort(csgraph.breadth_first_order(_graph(joined, door + 1), door)[0])
        laws = np.zeros((door + 1, chances.shape[1]))
        laws[reached] = stationary(joined.among(reached), len(reached), chances)
        with np.errstate(invalid="ignore"):
            return laws[:door] / laws[:door].sum(axis=0)

    def _with_lapses(self, edges: Edges, chances: Floats) -> LongRun:
        """The long run with lapses, under which there is one stationary law and no cycle."""
        lapses = np.full(self.states, self.lapse)
        return LongRun(self._renewed(edges, lapses, self.entrants, chances))

    def _closed_book(self, edges: Edges, chances: Floats) -> LongRun:
        """The long run with no lapses: each closed set's law, times the chance of ending in it."""
        closed_sets = _closed_sets(edges, self.states)
        laws = np.zeros((self.states, chances.shape[1]))
        period = 1
        for closed, chance_of_set in zip(
            closed_sets, self._chances_of_sets(edges, closed_sets, chances), strict=True
        ):
            if chance_of_set.any():
                within = edges.among(closed)
                laws[closed] = chance_of_set * stationary(within, len(closed), chances)
                period = int(np.lcm(period, _period(within, len(closed))))
        return LongRun(laws, period, len(closed_sets))

    def _chances_of_sets(
        self, edges: Edges, closed_sets: list[Integers], chances: Floats
    ) -> Floats:
        """The chance of ending in each closed set: its share of arrivals, if all start again."""
        if len(closed_sets) == 1:
            return np.ones((1, chances.shape[1]))
        is_closed = np.isin(np.arange(self.states), np.concatenate(closed_sets))
        on_the_way = edges._replace(factors=np.where(is_closed[edges.sources], 0, edges.factors))
        laws = self._renewed(on_the_way, is_closed.astype(float), self.start, chances)
        arrivals = np.array([laws[closed].sum(axis=0) for closed in closed_sets])
        with np.errstate(invalid="ignore"):
            return arrivals / arrivals.sum(axis=0)


def _graph(edges: Edges, states: int) -> sparse.csr_matrix:
    places = (edges.sources, edges.targets)
    return sparse.csr_matrix((np.ones(len(edges.sources)), places), shape=(states, states))


def _closed_sets(edges: Edges, states: int) -> list[Integers]:
    """The sets of states that all lead to each other, and to no state outside."""
    count, labels = csgraph.connected_components(_graph(edges, states), connection="strong")
    leads_out = labels[edges.sources] != labels[edges.targets]
    closed = np.setdiff1d(np.arange(count), labels[edges.sources[leads_out]])
    return [np.flatnonzero(labels == label) for label in closed]


def _period(edges: Edges, states: int) -> int:
    """A closed set's period: the gcd of depth(i) + 1 - depth(j) over its moves from i to j.

    The depth of a state is the fewest steps that lead to it from the first.
    """
    depth = csgraph.shortest_path(_graph(edges, states), unweighted=True, indices=0).astype(int)
    return int(np.gcd.reduce(depth[edges.sources] + 1 - depth[edges.targets]))
