"""The exact law of a scale: a Markov chain for each risk, mixed over the risks.

Below, `laws` is always (states, risks): the law of the state for each risk.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.analytic.markov import chains as markov
from actsim.core.arrays import Floats, product
from actsim.kinds.bonus_malus.calculation.book import Book
from actsim.kinds.bonus_malus.calculation.risks import Risks
from actsim.kinds.bonus_malus.spec import MOST_YEARS, BonusMalusJob, GammaLevels
from actsim.laws.frequency.base import Frequency

FINEST = 5  # of the quadratures over a gamma level
SETTLED = 1e-8  # the change in a stationary share at which a finer one is not tried
MANY_STATES = 50
UNHEARD_OF = 1e-30  # the chance of so many claims that they need not be told from still more
LEAST_CHANCE = 1e-300


class History(NamedTuple):
    occupancy: Floats  # (years + 1, classes): the share of each class in each year
    last_year: Book


def chains_for(job: BonusMalusJob, frequencies: Sequence[Frequency]) -> markov.Chains:
    """The job's scale and lapses, under each of these laws of the claims."""
    scale = job.scale
    states = scale.states
    chances = np.array([law.outcomes(states.moves.shape[1]) for law in frequencies]).T
    at_least = np.cumsum(chances[::-1], axis=0)[::-1]
    likely = min(int(np.sum(at_least.max(axis=1) > UNHEARD_OF)), len(chances) - 1)
    chances = np.vstack([chances[:likely], at_least[likely]])
    moves = np.column_stack([states.moves[:, :likely], states.moves[:, -1]])

    def by_state(class_shares: Floats) -> Floats:
        return np.bincount(states.first_states, class_shares, minlength=len(moves))

    return markov.Chains(
        moves,
        chances,
        start=by_state(scale.first_year),
        lapse=job.lapse or 0.0,
        entrants=by_state(scale.entrants),
    )


@dataclass
class Chain:
    job: BonusMalusJob
    risks: Risks
    error: float = 0.0  # of the quadrature, in any stationary share

    @classmethod
    def of(cls, job: BonusMalusJob) -> "Chain":
        """A job's chain. A gamma level takes ever finer quadratures, until two agree."""
        chain = cls(job, Risks.of(job))
        if not isinstance(job.heterogeneity, GammaLevels):
            return chain
        for fineness in range(1, FINEST + 1):
            coarser = chain
            chain = cls(job, Risks.of(job, fineness))
            chain.error = float(np.max(np.abs(chain.stationary - coarser.stationary)))
            if chain.error < SETTLED:
                break
        return chain

    @cached_property
    def _chains(self) -> markov.Chains:
        chains = chains_for(self.job, self.risks.laws)
        if isinstance(self.job.heterogeneity, GammaLevels):
            # A chance that has only underflowed must not give its risk a graph of its own.
            has_claims = np.array([law.cumulants.mean > 0 for law in self.risks.laws])
            chains = replace(chains, chances=np.maximum(chains.chances, LEAST_CHANCE * has_claims))
        return chains

    @cached_property
    def long_run(self) -> markov.LongRun:
        return self._chains.long_run()

    @cached_property
    def _weights(self) -> Floats:
        """The share of each risk in the whole book."""
        return product(self.job.segment_shares, self.risks.weights)

    @property
    def mean_level(self) -> float:
        by_segment = np.sum(self.risks.weights * self.risks.levels, axis=1)
        return float(np.sum(self.job.segment_shares * by_segment))

    def _class_shares(self, laws: Floats) -> Floats:
        scale = self.job.scale
        return np.bincount(scale.states.class_of, product(laws, self._weights), scale.classes)

    def _book(self, laws: Floats) -> Book:
        """The book in these laws: sums of w T^j P(class

        risk), for weights w and levels T.
        """
        by_class = np.zeros((self.job.scale.classes, laws.shape[1]))
        np.add.at(by_class, self.job.scale.states.class_of, laws)
        weights = self.job.segment_shares[:, None] * self.risks.weights
        levels = self.risks.levels
        return Book(
            shares=product(weights, by_class.T),
            levels=product(weights * levels, by_class.T),
            squares=product(weights * levels**2, by_class.T),
        )

    @cached_property
    def stationary(self) -> Floats:
        """The long-run share of each class."""
        return self._class_shares(self.long_run.laws)

    @cached_property
    def stationary_book(self) -> Book:
        return self._book(self.long_run.laws)

    def _yearly_laws(self, last_year: int) -> Iterator[Floats]:
        return islice(self._chains.evolve(), last_year + 1)

    def history(self) -> History:
        occupancy = []
        for laws in self._yearly_laws(self.job.years):
            occupancy.append(self._class_shares(laws))
        return History(np.array(occupancy), last_year=self._book(laws))

    def distance(self, class_shares: Floats) -> Floats:
        """Total variation from the stationary law: half the sum of |share - stationary share|.

        It is the largest gap in the share of any set of classes.
        """
        return np.abs(class_shares - self.stationary).sum(axis=-1) / 2

    def settling(self) -> pd.DataFrame:
        """The first year within each distance of the stationary law; NaN if none is found."""
        if self.error and self._chains.states > MANY_STATES:
            # Thousands of years may be needed. One more or less is not worth a fine quadrature.
            return Chain(self.job, Risks.of(self.job, fineness=1)).settling()
        tolerances = np.array(self.job.tables.total_variation)
        years = np.full(len(tolerances), math.nan)
        for year, laws in enumerate(self._yearly_laws(MOST_YEARS)):
            distance = self.distance(self._class_shares(laws))
            within = distance <= tolerances
            years[within & np.isnan(years)] = year
            if within.all() or math.isnan(distance):
                break
        return pd.DataFrame({"total_variation": tolerances, "years": years})
