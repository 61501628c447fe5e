"""Central moments that merge without loss of digits (Pébay, 2008)."""

import math
from dataclasses import dataclass

import numpy as np

from actsim.core.arrays import Array, Floats, Integers

IN_CACHE = 2**13  # values


@dataclass
class Moments:
    """The first four moments of a sample, with divisor n.

    The formulas write Mr for the sum of (value - mean)^r.
    """

    n: int = 0
    mean: float = 0.0
    sum_of_squares: float = 0.0  # M2
    sum_of_cubes: float = 0.0  # M3
    sum_of_fourth_powers: float = 0.0  # M4

    @classmethod
    def of_sums(cls, n: int, t1: float, t2: float, t3: float) -> "Moments":
        """The moments from the sums of the first three powers of n values; the fourth is NaN."""
        d = t1 / n
        return cls(n, d, max(t2 - d * t1, 0.0), t3 - d * (3 * t2 - 2 * d * t1), math.nan)

    def add(self, values: Floats) -> None:
        self.merge(self.of_more(values))

    def of_more(self, values: Floats) -> "Moments":
        """The moments of further values alone, whose mean is likely to be near this one.

        With Tr the sum of (value - origin)^r, and d = T1 / n, the mean is origin + d and

            M2 = T2 - d T1
            M3 = T3 - 3 d T2 + 2 d^2 T1
            M4 = T4 - 4 d T3 + 6 d^2 T2 - 3 d^3 T1.
        """
        from actsim.stats.kernel import power_sums

        n = len(values)
        if not n:
            return Moments()
        values = np.ascontiguousarray(values, np.float64)
        origin = self.mean if self.n else float(values[0])
        t1, t2, t3, t4 = power_sums(values, origin)
        # An origin over one standard deviation from the mean would cost digits.
        if t1 * t1 > 0.5 * n * t2:
            origin += t1 / n
            t1, t2, t3, t4 = power_sums(values, origin)
        d = t1 / n
        return Moments(
            n=n,
            mean=origin + d,
            sum_of_squares=max(t2 - d * t1, 0.0),
            sum_of_cubes=t3 - d * (3 * t2 - 2 * d * t1),
            sum_of_fourth_powers=t4 - d * (4 * t3 - d * (6 * t2 - 3 * d * t1)),
        )

    def merge(self, later: "Moments") -> None:
        """Pool two samples, with sums Ar and Br, shares p and q of n, and means d apart.

        M2 = A2 + B2 + n p q d^2
        M3 = A3 + B3 + n p q d^3 (p - q) + 3 d (p B2 - q A2)
        M4 = A4 + B4 + n p q d^4 (1 - 3 p q) + 6 d^2 (p^2 B2 + q^2 A2) + 4 d (p B3 - q A3)
        """
        if not later.n:
            return
        n = self.n + later.n
        p = self.n / n
        q = later.n / n
        d = later.mean - self.mean
        a2 = self.sum_of_squares
        a3 = self.sum_of_cubes
        b2 = later.sum_of_squares
        b3 = later.sum_of_cubes
        b4 = later.sum_of_fourth_powers
        between = d * d * n * p * q

        self.n = n
        self.mean += q * d
        self.sum_of_squares += b2 + between
        self.sum_of_cubes += b3 + between * d * (p - q) + 3 * d * (p * b2 - q * a2)
        self.sum_of_fourth_powers += b4 + between * d * d * (1 - 3 * p * q)
        cross_terms = 6 * d * d * (p * p * b2 + q * q * a2) + 4 * d * (p * b3 - q * a3)
        self.sum_of_fourth_powers += cross_terms

    @property
    def variance(self) -> float:
        return self.sum_of_squares / self.n

    @property
    def sd(self) -> float:
        return math.sqrt(self.variance)

    @property
    def third_central_moment(self) -> float:
        return self.sum_of_cubes / self.n

    @property
    def fourth_central_moment(self) -> float:
        return self.sum_of_fourth_powers / self.n

    @property
    def is_constant(self) -> bool:
        return self.sum_of_squares == 0

    @property
    def skewness(self) -> float:
        """The third central moment over sd^3."""
        if self.is_constant:
            return math.nan
        return self.sum_of_cubes / self.sum_of_squares / self.sd

    @property
    def kurtosis(self) -> float:
        """The fourth central moment over sd^4; 3 for a normal law."""
        if self.is_constant:
            return math.nan
        return self.fourth_central_moment / self.variance / self.variance

    @property
    def mean_se(self) -> float:
        """The standard error of the mean: sqrt(variance / (n - 1))."""
        if self.n <= 1:
            return math.nan
        return math.sqrt(self.variance / (self.n - 1))

    @property
    def skewness_of_mean(self) -> float:
        """The skewness over sqrt(n). A normal interval for the mean needs it small."""
        return 0.0 if self.is_constant else self.skewness / math.sqrt(self.n)

    @property
    def sd_se(self) -> float:
        """The standard error of the sd: sd sqrt((kurtosis - 1) / (4 n)), by the delta method."""
        if self.is_constant:
            return self.mean_se
        return self.sd * math.sqrt(max(self.kurtosis - 1, 0) / (4 * self.n))

    def row(self) -> dict[str, float]:
        """The moments as the tables name them."""
        return {
            "n": self.n,
            "mean": self.mean,
            "mean_se": self.mean_se,
            "sd": self.sd,
            "sd_se": self.sd_se,
            "m3": self.third_central_moment,
            "m4": self.fourth_central_moment,
            "skewness": self.skewness,
            "kurtosis": self.kurtosis,
        }


@dataclass
class Comoment:
    """The sum of (x - mean of x) (y - mean of y) over a sample of pairs."""

    n: int = 0
    mean_x: float = 0.0
    mean_y: float = 0.0
    sum_of_products: float = 0.0

    def add(self, x: Floats, y: Floats) -> None:
        if len(x):
            mean_x = float(x.mean())
            mean_y = float(y.mean())
            products = 0.0
            for first in range(0, len(x), IN_CACHE):
                part = slice(first, first + IN_CACHE)
                products += float(np.einsum("i,i", x[part] - mean_x, y[part] - mean_y))
            self.merge(Comoment(len(x), mean_x, mean_y, products))

    def merge(self, later: "Comoment") -> None:
        """Pool two samples: C = A + B + n p q dx dy, for shares p and q, means dx and dy apart."""
        if not later.n:
            return
        q = later.n / (self.n + later.n)
        dx = later.mean_x - self.mean_x
        dy = later.mean_y - self.mean_y
        self.sum_of_products += later.sum_of_products + self.n * q * dx * dy
        self.n += later.n
        self.mean_x += q * dx
        self.mean_y += q * dy

    @property
    def covariance_of_means(self) -> float:
        return self.sum_of_products / self.n / (self.n - 1) if self.n > 1 else math.nan


@dataclass
class Extent:
    """For each row of n values: how many are not zero, and the largest."""

    n: int
    hits: Integers
    largest: Floats

    def add(self, values: Array) -> None:
        """Add values of the shape (rows, n)."""
        hits = np.array([np.count_nonzero(row) for row in values.astype(bool, copy=False)])
        largest = hits > 0 if values.dtype == bool else values.max(axis=1, initial=0)
        self.merge(Extent(values.shape[1], hits, largest))

    def merge(self, later: "Extent") -> None:
        self.n += later.n
        self.hits = self.hits + later.hits
        self.largest = np.maximum(self.largest, later.largest)
