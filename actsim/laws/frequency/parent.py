"""The formulas of the (a, b, 0) family, in terms of a mean and a dispersion."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from actsim.core.arrays import Array, Floats
from actsim.laws.frequency.base import floored_if_real
from actsim.laws.frequency.rows import MOST_ROWS, certain_rows, rows_of, wide_rows
from actsim.laws.moments import Cumulants


class Recursion(NamedTuple):
    """p(n) = (a + b / n) p(n - 1) (Panjer, 1981)."""

    a: float
    b: float


class Parent(NamedTuple):
    """An (a, b, 0) law, before any change to its mass at zero.

    Its variance is mean (1 + dispersion mean). The dispersion tells the members apart: it is 0 for
    a Poisson law, 1 / shape for a negative binomial law and -1 / trials for a binomial law.
    """

    mean: float
    dispersion: float

    @property
    def beta(self) -> float:
        """variance / mean - 1: the negative binomial's beta, and -p for a binomial law."""
        return self.mean * self.dispersion

    @property
    def variance(self) -> float:
        return max(self.mean * (1 + self.beta), 0.0)

    @property
    def trials(self) -> int:
        """The number of trials, if the law is binomial."""
        return round(-1 / self.dispersion)

    @property
    def every_trial_claims(self) -> bool:
        """Whether the law is binomial with p = 1, which has no recursion."""
        return self.beta <= -1 + 1e-15

    @property
    def recursion(self) -> Recursion:
        beta = self.beta
        return Recursion(a=beta / (1 + beta), b=(self.mean - beta) / (1 + beta))

    @property
    def cumulants(self) -> Cumulants:
        beta = self.beta
        variance = self.variance
        third = variance * (1 + 2 * beta)
        fourth = variance * (1 + 6 * beta * (1 + beta))
        return Cumulants(self.mean, variance, third, fourth)

    def log_pgf(self, w: Array) -> Array:
        """log E[(1 + w)^N] = -log(1 - beta w) / dispersion, or mean w for a Poisson law."""
        mean, dispersion = self
        if dispersion == 0:
            return mean * w
        log = special.log1p(floored_if_real(-dispersion * mean * w, -1))
        if np.iscomplexobj(w):  # A complex division would turn a log of -inf into nan.
            return log.real / -dispersion + 1j * (log.imag / -dispersion)
        return log / -dispersion

    @property
    def log_no_claims(self) -> float:
        """log P(N = 0)."""
        return float(self.log_pgf(np.array(-1.0)))

    @property
    def lowest_count(self) -> int:
        """The count below which masses are too small for any uniform to reach."""
        return max(int(self.mean - 12 * math.sqrt(self.variance) - 50), 0)

    @property
    def highest_count(self) -> int:
        """The count above which masses are too small for any uniform to reach."""
        highest = self.mean + 12 * math.sqrt(self.variance) + 50 * (1 + max(self.beta, 0))
        if self.dispersion < 0:
            highest = min(highest, self.trials)
        return int(highest)

    def masses(self, size: int) -> Floats:
        """P(N = 0), ..., P(N = size - 1), by the recursion in logarithms."""
        a, b = self.recursion
        counts = np.arange(1, size)
        ratios = np.maximum(a + b / counts, 0)
        if a < 0:  # Rounding must not leave a mass beyond the number of trials.
            ratios[counts > self.highest_count] = 0
        with np.errstate(divide="ignore"):
            log_ratios = np.log(ratios)
        return np.exp(np.cumsum(np.append(self.log_no_claims, log_ratios)))

    def rows(self, *, at_least: int) -> Floats:
        """The table of N, given that it is `at_least` 0 or 1."""
        if self.mean == 0 or self.every_trial_claims:
            return certain_rows(round(self.mean))
        low = max(self.lowest_count, at_least)
        high = self.highest_count
        if high - low < MOST_ROWS:
            return self._narrow_rows(low, high)
        return self._wide_rows(low, high)

    def _narrow_rows(self, low: int, high: int) -> Floats:
        """A row for each count, by the recursion both ways from the mode: nothing underflows."""
        a, b = self.recursion
        mode = min(max(int(b / (1 - a)), low), high)
        above = np.cumprod(a + b / np.arange(mode + 1, high + 1))
        below = np.cumprod(1 / (a + b / np.arange(mode, low, -1)))
        return rows_of(np.arange(low, high + 1), np.concatenate([below[::-1], [1.0], above]))

    def _wide_rows(self, low: int, high: int) -> Floats:
        from scipy import stats

        if self.dispersion > 0:
            law = stats.nbinom(1 / self.dispersion, 1 / (1 + self.beta))
        elif self.dispersion < 0:
            law = stats.binom(self.trials, -self.beta)
        else:
            law = stats.poisson(self.mean)
        width = (high - low) // MOST_ROWS + 1
        first = np.arange(low, high + 1, width, dtype=float)
        kept = law.sf(low - 1)
        edges = np.maximum(1 - law.sf(first + width - 1) / kept, 0)
        a, b = self.recursion
        return wide_rows(
            first=first,
            width=width,
            edges=np.maximum.accumulate(edges),
            masses=law.pmf(first) / kept,
            a=a,
            b=b,
        )
