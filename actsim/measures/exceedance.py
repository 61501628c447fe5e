"""The loss at a return period T, of a year's total (AEP) or of its largest occurrence (OEP).

Ours is the quantile at 1 - 1 / T: the least loss that N / T of N years pass at most. Oasis and RMS
take the k-th largest year at N / k years, which is one rank higher, and go in a straight line
between two such periods.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from actsim.analytic.maximum import Maximum
from actsim.measures.estimates import Estimate
from actsim.measures.known import Known
from actsim.measures.series import Series

Rank = Literal["quantile", "vendor"]
_HAIR = 1e-7  # of a chance: more than a calculated law's rounding, and less than a rank


def level_of(period: float) -> float:
    """A hair below 1 - 1 / T, so that rounding cannot add a rank."""
    return (1 - 1 / period) * (1 - 2.0**-51)


def vendor_weights(period: float, years: int) -> dict[float, float]:
    """The levels whose quantiles make up the vendors' loss at a return period, with their weights.

    The k-th largest of N years is the quantile a hair above 1 - k / N.
    """

    def level(k: int) -> float:
        return 1 - k / years * (1 - _HAIR)

    rank = max(round(years / period, 6), 1)
    higher, lower = math.floor(rank), math.ceil(rank)  # in loss
    if higher == lower:
        return {level(higher): 1.0}
    along = (period - years / lower) / (years / higher - years / lower)
    return {level(lower): 1 - along, level(higher): along}


def at_vendors_rank(loss: Series, period: float, years: int, table_years: int | None) -> Estimate:
    """The loss, with an interval that holds those of the ranks on either side.

    Only a year table has ranks to choose between, so any other exact figure is the quantile.
    """
    usual = loss.quantile(level_of(period))
    exact = usual.exact
    if table_years:
        weights = vendor_weights(period, table_years)
        exact = sum(weight * loss.known.quantile(level) for level, weight in weights.items())
    if loss.sample.is_calculation:
        return Estimate.of(exact)
    weights = vendor_weights(period, years)
    found = [loss.sample.quantile(loss.values, level) for level in weights]
    value = float(np.dot(list(weights.values()), [each.value for each in found]))
    (term,) = usual.slopes
    arms = (value - found[0].lower, found[-1].upper - value)
    return Estimate(value, exact, {replace(term, arms=arms): 1.0})


@dataclass(frozen=True)
class KnownLargest(Known):
    """What is known of a year's largest occurrence. The figures at `levels` are found together."""

    maximum: Maximum = field(default_factory=lambda: Maximum(None))
    levels: tuple[float, ...] = ()

    @cached_property
    def _quantiles(self) -> dict[float, float]:
        found = self.maximum.quantiles(list(self.levels))
        return dict(zip(self.levels, found.tolist(), strict=True))

    @cached_property
    def _tvars(self) -> dict[float, float]:
        found = self.maximum.tvars(list(self.levels), np.array(list(self._quantiles.values())))
        return dict(zip(self.levels, found.tolist(), strict=True))

    def quantile(self, level: float) -> float:
        if level in self._quantiles:
            return self._quantiles[level]
        return float(self.maximum.quantiles([level])[0])

    def tvar(self, level: float) -> float:
        return self._tvars[level]

    def sf(self, amount: float) -> float:
        return float(self.maximum.sf(np.array([amount]))[0])
