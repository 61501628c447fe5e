"""Central moments that merge without loss of digits (Pébay, 2008)."""

import math
from dataclasses import dataclass

from actsim.core.arrays import Floats


@dataclass
class Moments:
    n: int = 0
    mean: float = 0.0
    s2: float = 0.0  # sums of powers of the distance from the mean
    s3: float = 0.0
    s4: float = 0.0

    def add(self, values: Floats) -> None:
        from actsim.stats.kernel import power_sums

        if not (n := len(values)):
            return
        # Any origin within a few standard deviations will do; a second try is needed only if it was not.
        origin = self.mean if self.n else float(values[0])
        t1, t2, t3, t4 = power_sums(values, origin)
        if t1 * t1 > 0.5 * n * t2:
            origin += t1 / n
            t1, t2, t3, t4 = power_sums(values, origin)
        d = t1 / n
        s3, s4 = t3 - d * (3 * t2 - 2 * d * t1), t4 - d * (4 * t3 - d * (6 * t2 - 3 * d * t1))
        self.merge(Moments(n, origin + d, max(t2 - d * t1, 0.0), s3, s4))

    def merge(self, later: "Moments") -> None:
        if not later.n:
            return
        n = self.n + later.n
        p, q, d = self.n / n, later.n / n, later.mean - self.mean
        cross = d * d * n * p * q
        self.s4 += later.s4 + cross * d * d * (1 - 3 * p * q)
        self.s4 += 6 * d * d * (p * p * later.s2 + q * q * self.s2) + 4 * d * (
            p * later.s3 - q * self.s3
        )
        self.s3 += later.s3 + cross * d * (p - q) + 3 * d * (p * later.s2 - q * self.s2)
        self.s2 += later.s2 + cross
        self.n, self.mean = n, self.mean + q * d

    @property
    def variance(self) -> float:
        return self.s2 / self.n

    @property
    def mean_se(self) -> float:
        return math.sqrt(self.variance / (self.n - 1)) if self.n > 1 else math.nan

    @property
    def skewness(self) -> float:
        return self.s3 / self.s2 / math.sqrt(self.variance) if self.s2 else math.nan

    def row(self) -> dict[str, float]:
        """The moments with divisor n, as the tables name them."""
        sd, m4 = math.sqrt(self.variance), self.s4 / self.n
        kurtosis = m4 / self.variance / self.variance if self.s2 else math.nan
        return {
            "n": self.n,
            "mean": self.mean,
            "mean_se": self.mean_se,
            "sd": sd,
            "sd_se": sd * math.sqrt(max(kurtosis - 1, 0) / (4 * self.n))
            if self.s2
            else self.mean_se,
            "m3": self.s3 / self.n,
            "m4": m4,
            "skewness": self.skewness,
            "kurtosis": kurtosis,
        }
