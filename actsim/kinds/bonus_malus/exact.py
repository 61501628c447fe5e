"""The exact law of a scale: a Markov chain for each risk level, mixed over the levels."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from actsim.analytic import markov
from actsim.analytic.quadrature import gamma_nodes
from actsim.core.arrays import Floats, product
from actsim.kinds.bonus_malus.spec import MOST_YEARS, BonusMalusJob, DiscreteLevels, GammaLevels
from actsim.laws.frequency.base import Frequency
from actsim.laws.frequency.panjer import Panjer, Poisson
from actsim.laws.law import shares

FINEST = 5


@dataclass(frozen=True)
class Chain:
    job: BonusMalusJob
    levels: Floats
    weights: Floats
    chances: Floats  # of each column of the scale's moves, for each level
    long_run: markov.LongRun
    error: float = 0.0  # of the quadrature, in any stationary share

    @classmethod
    def _over(cls, job: BonusMalusJob, levels: Floats, weights: Floats) -> "Chain":
        laws = (
            [job.frequency.scaled(level) for level in levels]
            if job.heterogeneity
            else [job.frequency]
        )
        chances = np.array([law.outcomes(job.scale.moves.shape[1]) for law in laws])
        return cls(
            job,
            levels,
            weights,
            chances,
            markov.long_run(job.scale.moves, chances, job.scale.first_year),
        )

    @classmethod
    def of(cls, job: BonusMalusJob) -> "Chain":
        levels = job.heterogeneity
        if isinstance(levels, DiscreteLevels):
            values, weights = np.array(levels.values), np.array(shares(levels.weights))
            return cls._over(job, values[weights > 0], weights[weights > 0])
        if not isinstance(levels, GammaLevels):
            return cls._over(job, np.ones(1), np.ones(1))
        chain = cls._over(job, *gamma_nodes(levels.shape, 0))
        for fineness in range(1, FINEST + 1):
            coarse, chain = chain, cls._over(job, *gamma_nodes(levels.shape, fineness))
            if (error := float(np.max(np.abs(chain.stationary - coarse.stationary)))) < 1e-8:
                break
        return cls(job, chain.levels, chain.weights, chain.chances, chain.long_run, error)

    def mixed(self, by_level: Floats) -> Floats:
        return product(self.weights, by_level)

    @property
    def stationary(self) -> Floats:
        return self.mixed(self.long_run.laws)

    def relativities(self, laws: Floats) -> Floats:
        """E[risk level | class], which is Norberg's optimal premium scale under squared error."""
        with np.errstate(invalid="ignore"):
            return self.mixed(self.levels[:, None] * laws) / (self.mixed(laws))

    def years(self) -> Iterator[Floats]:
        return markov.evolve(self.job.scale.moves, self.chances, self.job.scale.first_year)

    def level_variances(self, laws: Floats) -> Floats:
        """Var[risk level | class]."""
        gaps = self.levels[:, None] - self.relativities(laws)
        with np.errstate(invalid="ignore"):
            return self.mixed(laws * gaps * gaps) / (self.mixed(laws))

    def history(self) -> tuple[Floats, Floats]:
        """The share of each class in each year, and the law of the last year at each level."""
        occupancy = []
        for laws in islice(self.years(), self.job.years + 1):
            occupancy.append(self.mixed(laws))
        return np.array(occupancy), laws

    def distance(self, law: Floats) -> Floats:
        """Total variation from the stationary law: the largest gap in the share of any set of classes."""
        return np.abs(law - self.stationary).sum(axis=-1) / 2

    def settling(self) -> pd.DataFrame:
        """The first year within each distance of the stationary law."""
        if (
            isinstance(self.job.heterogeneity, GammaLevels)
            and self.error
            and self.job.scale.classes > 50
        ):
            # Thousands of years may be needed, and a year more or less is not worth so fine a quadrature.
            return self._over(self.job, *gamma_nodes(self.job.heterogeneity.shape, 1)).settling()
        tolerances = np.array(self.job.tables.total_variation)
        years = np.full(len(tolerances), math.nan)
        for year, laws in enumerate(islice(self.years(), MOST_YEARS + 1)):
            years[np.isnan(years) & (self.distance(self.mixed(laws)) <= tolerances)] = year
            if not np.isnan(years[0]):
                break
        return pd.DataFrame({"total_variation": tolerances, "years": years})


def efficiency(job: BonusMalusJob) -> pd.DataFrame:
    """Loimaranta's d log(stationary premium) / d log(frequency), for one policyholder of each frequency."""
    frequencies, own = np.array(job.tables.frequencies), job.frequency
    keeps_shape = isinstance(own, Panjer) and own.at_zero is None and own.parent[1] > 0

    def law_with(mean: float) -> Frequency:
        return (
            own.scaled(mean / own.cumulants.mean) if keeps_shape else Poisson.parse({"mean": mean})
        )

    def premiums(means: Floats) -> Floats:
        chances = np.array([law_with(mean).outcomes(job.scale.moves.shape[1]) for mean in means])
        return product(
            markov.long_run(job.scale.moves, chances, job.scale.first_year).laws,
            np.array(job.scale.premiums),
        )

    step = 1e-5
    slope = np.log(
        premiums(frequencies * math.exp(step)) / premiums(frequencies * math.exp(-step))
    ) / (2 * step)
    return pd.DataFrame(
        {"frequency": frequencies, "mean_premium": premiums(frequencies), "efficiency": slope}
    )
