"""Ranks and standard errors of tail statistics."""

import math
from typing import NamedTuple

from scipy import special


def quantile_rank(level: float, n: int) -> int:
    """ceil(level n), rounded as NumPy's `inverted_cdf` rounds it."""
    return max(math.ceil(n * level - 1) + 1, 1)


def _binomial_quantile(chance: float, n: int, p: float) -> int:
    low, high = 0, n
    while low < high:
        middle = (low + high) // 2
        if special.betaincc(middle + 1, n - middle, p) >= chance:
            high = middle
        else:
            low = middle + 1
    return low


def interval_ranks(level: float, n: int) -> tuple[int, int]:
    """Ranks that enclose the true quantile at least 95% of the time, whatever the law.

    A rank of 0 or n + 1 means that the sample gives no bound on that side.
    """
    return _binomial_quantile(0.025, n, level), _binomial_quantile(0.975, n, level) + 1


def is_lopsided(lower: float, value: float, upper: float) -> bool:
    """Whether an interval reaches over twice as far to one side as to the other, so that ± cannot stand for it."""
    return max(upper - value, value - lower) > 2 * min(upper - value, value - lower) + 1e-12 * abs(
        value
    )


class Excess(NamedTuple):
    """Sums of (value - threshold)^r, for r from 0 to 3, over the values above a threshold, out of n."""

    n: int
    beyond: float
    s1: float
    s2: float
    s3: float

    @property
    def probability(self) -> float:
        return self.beyond / self.n

    @property
    def probability_se(self) -> float:
        return share_se(self.probability, self.n)

    @property
    def mean(self) -> float:
        return self.s1 / self.n

    @property
    def variance(self) -> float:
        return max(self.s2 / self.n - self.mean * self.mean, 0.0)

    @property
    def mean_se(self) -> float:
        return math.sqrt(self.variance / (self.n - 1)) if self.n > 1 else math.nan

    @property
    def lopsidedness(self) -> float:
        """The skewness of `mean` as an estimator. A normal interval needs it small."""
        third = (self.s3 - 3 * self.mean * self.s2) / self.n + 2 * self.mean * self.mean * self.mean
        return third / self.variance / math.sqrt(self.variance * self.n) if self.variance else 0.0


def share_se(share: float, n: int) -> float:
    return math.sqrt(share * (1 - share) / n)
