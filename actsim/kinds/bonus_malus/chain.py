"""The exact law of a scale: a Markov chain for each risk level, mixed over the levels.

Below, `laws` is always (levels, classes): the law of the class at each risk level.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.analytic import markov
from actsim.analytic.quadrature import gamma_nodes
from actsim.core.arrays import Floats, product
from actsim.kinds.bonus_malus.scale import Scale
from actsim.kinds.bonus_malus.spec import MOST_YEARS, BonusMalusJob, DiscreteLevels, GammaLevels
from actsim.laws.frequency.base import Frequency
from actsim.laws.frequency.panjer import Panjer, Poisson
from actsim.laws.law import shares

FINEST = 5  # of the quadratures over a gamma level
SETTLED = 1e-8  # the change in a stationary share at which a finer one is not tried
MANY_CLASSES = 50
LOG_STEP = 1e-5  # of the central difference for the efficiency


class History(NamedTuple):
    occupancy: Floats  # (years + 1, classes): the share of each class in each year
    last_laws: Floats  # (levels, classes), in the last year


@dataclass(frozen=True)
class Chain:
    job: BonusMalusJob
    levels: Floats  # the risk levels, or the nodes of a quadrature over them
    weights: Floats  # of the levels
    chances: Floats  # (levels, counts): of each column of the scale's moves
    long_run: markov.LongRun
    error: float = 0.0  # of the quadrature, in any stationary share

    @classmethod
    def of(cls, job: BonusMalusJob) -> "Chain":
        levels = job.heterogeneity
        if isinstance(levels, GammaLevels):
            return cls._over_gamma(job, levels.shape)
        if isinstance(levels, DiscreteLevels):
            weights = np.array(shares(levels.weights))
            held = weights > 0
            return cls._over(job, np.array(levels.values)[held], weights[held])
        return cls._over(job, levels=np.ones(1), weights=np.ones(1))

    @classmethod
    def _over(cls, job: BonusMalusJob, levels: Floats, weights: Floats) -> "Chain":
        frequencies = [job.frequency]
        if job.heterogeneity:
            frequencies = [job.frequency.scaled(level) for level in levels]
        chances = _chances(job.scale, frequencies)
        long_run = markov.long_run(job.scale.moves, chances, job.scale.first_year)
        return cls(job, levels, weights, chances, long_run)

    @classmethod
    def _over_gamma(cls, job: BonusMalusJob, shape: float) -> "Chain":
        """By ever finer quadratures, until two agree."""
        chain = cls._over(job, *gamma_nodes(shape, 0))
        for fineness in range(1, FINEST + 1):
            coarser = chain
            chain = cls._over(job, *gamma_nodes(shape, fineness))
            error = float(np.max(np.abs(chain.stationary - coarser.stationary)))
            if error < SETTLED:
                break
        return replace(chain, error=error)

    def mixed(self, by_level: Floats) -> Floats:
        """The mean over the risk levels."""
        return product(self.weights, by_level)

    @property
    def stationary(self) -> Floats:
        """The long-run share of each class."""
        return self.mixed(self.long_run.laws)

    def relativities(self, laws: Floats) -> Floats:
        """E[level | class] = E[level P(class | level)] / P(class); NaN for an empty class.

        This is the premium scale with the least squared error (Norberg, 1976).
        """
        with np.errstate(invalid="ignore"):
            return self.mixed(self.levels[:, None] * laws) / self.mixed(laws)

    def level_variances(self, laws: Floats) -> Floats:
        """Var[level | class]."""
        gaps = self.levels[:, None] - self.relativities(laws)
        with np.errstate(invalid="ignore"):
            return self.mixed(laws * gaps * gaps) / self.mixed(laws)

    def _yearly_laws(self, last_year: int) -> Iterator[Floats]:
        scale = self.job.scale
        return islice(markov.evolve(scale.moves, self.chances, scale.first_year), last_year + 1)

    def history(self) -> History:
        occupancy = []
        for laws in self._yearly_laws(self.job.years):
            occupancy.append(self.mixed(laws))
        return History(np.array(occupancy), last_laws=laws)

    def distance(self, class_shares: Floats) -> Floats:
        """Total variation from the stationary law: half the sum of |share - stationary share|.

        It is the largest gap in the share of any set of classes.
        """
        return np.abs(class_shares - self.stationary).sum(axis=-1) / 2

    def settling(self) -> pd.DataFrame:
        """The first year within each distance of the stationary law; NaN if none is found."""
        levels = self.job.heterogeneity
        if isinstance(levels, GammaLevels) and self.error and self.job.scale.classes > MANY_CLASSES:
            # Thousands of years may be needed. One more or less is not worth a fine quadrature.
            return self._over(self.job, *gamma_nodes(levels.shape, 1)).settling()
        tolerances = np.array(self.job.tables.total_variation)
        years = np.full(len(tolerances), math.nan)
        for year, laws in enumerate(self._yearly_laws(MOST_YEARS)):
            within = self.distance(self.mixed(laws)) <= tolerances
            years[within & np.isnan(years)] = year
            if within.all():
                break
        return pd.DataFrame({"total_variation": tolerances, "years": years})


def _chances(scale: Scale, frequencies: Sequence[Frequency]) -> Floats:
    """For each law, the chance of each column of the scale's moves."""
    return np.array([law.outcomes(scale.moves.shape[1]) for law in frequencies])


def efficiency(job: BonusMalusJob) -> pd.DataFrame:
    """d log P(f) / d log f, where P(f) is the long-run mean premium at claim frequency f.

    From Loimaranta (1972). At 1, premiums answer in full to a change in risk.
    """
    frequencies = np.array(job.tables.frequencies)
    higher = _long_run_premiums(job, frequencies * math.exp(LOG_STEP))
    lower = _long_run_premiums(job, frequencies * math.exp(-LOG_STEP))
    return pd.DataFrame(
        {
            "frequency": frequencies,
            "mean_premium": _long_run_premiums(job, frequencies),
            "efficiency": np.log(higher / lower) / (2 * LOG_STEP),
        }
    )


def _long_run_premiums(job: BonusMalusJob, frequencies: Floats) -> Floats:
    scale = job.scale
    chances = _chances(scale, [_with_mean(job.frequency, mean) for mean in frequencies])
    long_run = markov.long_run(scale.moves, chances, scale.first_year)
    return product(long_run.laws, np.array(scale.premiums))


def _with_mean(law: Frequency, mean: float) -> Frequency:
    """A plain negative binomial law keeps its shape. Any other gives way to Poisson's."""
    if isinstance(law, Panjer) and law.at_zero is None:
        _mean, dispersion = law.parent
        if dispersion > 0:
            return law.scaled(mean / law.cumulants.mean)
    return Poisson.parse({"mean": mean})
