"""The first four moments of a law, and how they combine."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Cumulants(NamedTuple):
    """A cumulant that does not exist is infinite."""

    mean: float
    variance: float
    third: float
    fourth: float

    @classmethod
    def from_raw(cls, raw: Sequence[float], origin: float = 0.0) -> "Cumulants":
        """From the means of (X - origin)^r."""
        m1, m2, m3, m4 = raw
        variance = max(m2 - m1 * m1, 0.0)
        third = m3 - m1 * (3 * m2 - 2 * m1 * m1)
        fourth = m4 - m1 * (4 * m3 - m1 * (6 * m2 - 3 * m1 * m1)) - 3 * variance * variance
        return cls._where_finite(raw, origin + m1, variance, third, fourth)

    @classmethod
    def _where_finite(cls, guide: Sequence[float], *values: float) -> "Cumulants":
        return cls(
            *(v if math.isfinite(g) else math.inf for g, v in zip(guide, values, strict=True))
        )

    @classmethod
    def mixed(cls, parts: Sequence["Cumulants"], weights: Sequence[float]) -> "Cumulants":
        mean = sum(w * part.mean for part, w in zip(parts, weights, strict=True))
        raw = [0.0] * 4
        for (own, k2, k3, k4), w in zip(parts, weights, strict=True):
            d = own - mean
            fourth = k4 + 3 * k2**2 + 4 * k3 * d + 6 * k2 * d**2 + d**4
            for r, moment in enumerate((d, k2 + d**2, k3 + 3 * k2 * d + d**3, fourth)):
                raw[r] += w * moment
        return cls.from_raw(raw, mean)

    @classmethod
    def total(cls, parts: Sequence["Cumulants"]) -> "Cumulants":
        """Of a sum of independent terms."""
        return cls(*(sum(part[r] for part in parts) for r in range(4)))

    def times(self, copies: float) -> "Cumulants":
        return Cumulants(*(copies * cumulant for cumulant in self))

    def compound(self, term: "Cumulants") -> "Cumulants":
        """Of a sum whose number of terms has these cumulants."""
        (n1, n2, n3, n4), (x1, x2, x3, x4) = self, term
        if n1 == 0:
            return Cumulants(0.0, 0.0, 0.0, 0.0)
        square = x1 * x1
        return self._where_finite(
            term,
            n1 * x1,
            n1 * x2 + n2 * square,
            n1 * x3 + 3 * n2 * x1 * x2 + n3 * square * x1,
            n1 * x4
            + n2 * (4 * x1 * x3 + 3 * x2 * x2)
            + 6 * n3 * square * x2
            + n4 * square * square,
        )

    @property
    def sd(self) -> float:
        return math.sqrt(self.variance)

    @property
    def skewness(self) -> float:
        return self.third / self.variance / self.sd if self.variance else math.nan

    @property
    def kurtosis(self) -> float:
        return 3 + self.fourth / self.variance / self.variance if self.variance else math.nan
