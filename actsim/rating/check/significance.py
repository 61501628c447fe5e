"""The chance, if a law is right, of a gap between it and its data as wide as the one seen."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from actsim.core.arrays import Floats

POWERS = (1, 2, 3)  # of a score, whose means fix its first three cumulants
UPPER_TAIL = 0.95
FEWEST_IN_TAIL = 3
NUMERICAL_ERROR = 1e-5  # the share of a computed mean that is not held against a law
LEAST_SKEWNESS = 1e-3  # below which the normal law serves
LEAST_CHANCE = 1e-300


class Comparison(NamedTuple):
    figure: str
    observed: float
    modelled: float
    p_value: float


class ScoreSum(NamedTuple):
    """The cumulants of a score's sum over independent rows, if the law is right."""

    mean: float
    variance: float
    third_cumulant: float

    @classmethod
    def of(cls, rows: Floats, moments: Floats) -> Self:
        """The sum over `rows` of each kind. `moments` has E score^power, as (POWERS, kinds)."""
        m1, m2, m3 = moments
        return cls(
            mean=float(rows @ m1),
            variance=max(rows @ (m2 - m1 * m1), 0),
            third_cumulant=float(rows @ (m3 - 3 * m1 * m2 + 2 * m1**3)),
        )

    def p_value(self, observed: float) -> float:
        """Twice the chance of a gap of s standard deviations on the side observed.

        That chance is the normal law's, or on the long side the translated gamma law's if it is
        greater: P(G > a + s sqrt(a)), where G is gamma with the shape a = 4 / skewness^2.
        """
        gap = abs(observed - self.mean) - NUMERICAL_ERROR * abs(self.mean)
        if gap <= 0:
            return 1.0
        if self.variance == 0:
            return 0.0
        deviations = gap / math.sqrt(self.variance)
        side = np.sign(observed - self.mean)
        skewness = self.third_cumulant / self.variance**1.5 * side
        chance = special.ndtr(-deviations)
        if skewness > LEAST_SKEWNESS:
            shape = 4 / skewness**2
            chance = max(chance, special.gammaincc(shape, shape + deviations * math.sqrt(shape)))
        return float(min(2 * chance, 1))


def tail_start(values: Floats, weights: Floats) -> float:
    """A value that about 5% of the rows reach: at least three of them, but no more than half."""
    falling = np.argsort(values, kind="stable")[::-1]
    reaching = np.cumsum(weights[falling])
    rows = reaching[-1]
    wanted = min(max((1 - UPPER_TAIL) * rows, FEWEST_IN_TAIL), rows / 2)
    return float(values[falling][np.searchsorted(reaching, wanted)])


def compare_tail(label: str, *, observed: float, expected: float, rows: float) -> Comparison:
    """The share of rows in the tail, by a two-sided binomial test.

    The incomplete beta function gives the binomial's tails for counts that need not be whole.
    Unlike rows vary less than a binomial count does (Hoeffding, 1956), so the test is cautious.
    """
    share = min(max(expected / rows, 0), 1)
    at_least = special.betainc(observed, rows - observed + 1, share) if observed > 0 else 1
    at_most = special.betainc(rows - observed, observed + 1, 1 - share) if observed < rows else 1
    p_value = float(min(2 * at_least, 2 * at_most, 1))
    return Comparison(label, observed / rows, share, p_value)


def compare_largest(largest: float, values: Floats, none_above: Floats) -> Comparison:
    """The largest row, beside the law's median for it, and the chance of one so large.

    `none_above` is the chance that no row passes each of the rising `values`.
    """
    median = math.nan
    if none_above[-1] >= 0.5:
        median = float(values[np.argmax(none_above >= 0.5)])
    all_smaller = none_above[values < largest][-1]
    return Comparison("largest", largest, median, float(1 - all_smaller))
