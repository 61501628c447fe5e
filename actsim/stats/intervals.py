"""Ranks and standard errors of tail statistics."""

import math
from functools import lru_cache
from typing import NamedTuple

from scipy import special


def quantile_rank(level: float, n: int) -> int:
    """A quantile's rank from 1: ceil(level n), rounded as NumPy's `inverted_cdf` does."""
    return max(math.ceil(n * level - 1) + 1, 1)


def _binomial_quantile(chance: float, n: int, p: float) -> int:
    """The least k with P(K <= k) >= chance, where K is binomial(n, p)."""

    def cdf(k: int) -> float:
        return special.betaincc(k + 1, n - k, p)

    # SciPy solves for a real k, to a tolerance. The distribution function settles the whole number.
    root = special.bdtrik(chance, n, p)
    k = min(math.ceil(root), n) if root > 0 else 0
    while k > 0 and cdf(k - 1) >= chance:
        k -= 1
    while k < n and cdf(k) < chance:
        k += 1
    return k


@lru_cache(1024)
def interval_ranks(level: float, n: int, independent: int | None = None) -> tuple[int, int]:
    """Ranks that enclose the true quantile at least 95% of the time, whatever the law.

    The number K of values below the quantile is binomial(n, level), and the values of ranks r and
    s enclose it when r <= K < s (David and Nagaraja, 2003). At most 2.5% is left on each side.
    A rank of 0 or n + 1 means that the sample gives no bound on that side. If the n values
    only repeat so many `independent` ones, the ranks are as far out as among those.
    """
    if independent and independent < n:
        lower, upper = interval_ranks(level, independent)
        return math.ceil(lower * n / independent), math.ceil(upper * n / independent)
    return _binomial_quantile(0.025, n, level), _binomial_quantile(0.975, n, level) + 1


def is_asymmetric(lower: float, value: float, upper: float) -> bool:
    """Whether an interval reaches over twice as far to one side, so that ± cannot stand for it."""
    arms = (upper - value, value - lower)
    rounding = 1e-12 * abs(value)
    return max(arms) > 2 * min(arms) + rounding


def share_se(share: float, n: float) -> float:
    """The standard error of a share p of n trials: sqrt(p (1 - p) / n)."""
    return math.sqrt(share * (1 - share) / n)


class Excess(NamedTuple):
    """The excess Y = max(X - d, 0) of a sample of X over a threshold d.

    Its moments are taken over all n values, those with no excess too, and have divisor n.
    """

    n: int
    beyond: float  # the number of values above d
    total: float  # the sum of Y
    sum_of_squares: float
    sum_of_cubes: float

    @classmethod
    def of(cls, n: int, sums: list[float]) -> "Excess":
        """The excess from the sums of Y^0 to Y^3 over the values above d."""
        beyond, total, sum_of_squares, sum_of_cubes = sums
        return cls(n, beyond, total, sum_of_squares, sum_of_cubes)

    @property
    def probability(self) -> float:
        """P(X > d)."""
        return self.beyond / self.n

    @property
    def probability_se(self) -> float:
        return share_se(self.probability, self.n)

    @property
    def mean(self) -> float:
        """E Y, the stop-loss premium. With d the quantile at level p, TVaR is d + E Y / (1 - p)."""
        return self.total / self.n

    @property
    def mean_square(self) -> float:
        """E Y^2."""
        return self.sum_of_squares / self.n

    @property
    def variance(self) -> float:
        return max(self.mean_square - self.mean * self.mean, 0.0)

    @property
    def third_central_moment(self) -> float:
        """E Y^3 - 3 E Y E Y^2 + 2 (E Y)^3."""
        mean = self.mean
        leading_terms = (self.sum_of_cubes - 3 * mean * self.sum_of_squares) / self.n
        return leading_terms + 2 * mean * mean * mean

    @property
    def mean_se(self) -> float:
        """The standard error of the mean: sqrt(variance / (n - 1))."""
        if self.n <= 1:
            return math.nan
        return math.sqrt(self.variance / (self.n - 1))

    @property
    def skewness_of_mean(self) -> float:
        """The skewness of Y over sqrt(n). A normal interval for `mean` needs it small."""
        if not self.variance:
            return 0.0
        return self.third_central_moment / self.variance / math.sqrt(self.variance * self.n)
