"""The first four moments of a law, and how they combine."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Cumulants(NamedTuple):
    """The cumulants k1 to k4. One that does not exist is infinite.

    With m the mean, k3 = E(X - m)^3 and k4 = E(X - m)^4 - 3 k2^2.
    """

    mean: float
    variance: float
    third: float
    fourth: float

    @classmethod
    def from_raw(cls, raw: Sequence[float], origin: float = 0.0) -> "Cumulants":
        """The cumulants from the moments m1 to m4, the means of (X - origin)^r.

        k2 = m2 - m1^2
        k3 = m3 - 3 m1 m2 + 2 m1^3
        k4 = m4 - 4 m1 m3 + 6 m1^2 m2 - 3 m1^4 - 3 k2^2
        """
        m1, m2, m3, m4 = raw
        variance = max(m2 - m1 * m1, 0.0)
        third = m3 - m1 * (3 * m2 - 2 * m1 * m1)
        fourth = m4 - m1 * (4 * m3 - m1 * (6 * m2 - 3 * m1 * m1)) - 3 * variance * variance
        return cls(origin + m1, variance, third, fourth)._infinite_like(raw)

    def _infinite_like(self, moments: Sequence[float]) -> "Cumulants":
        """These cumulants, infinite at each order where `moments` is: not inf - inf."""
        pairs = zip(self, moments, strict=True)
        return Cumulants(*(own if math.isfinite(moment) else math.inf for own, moment in pairs))

    def _moments_about(self, origin: float) -> tuple[float, float, float, float]:
        """The means of (X - origin)^r, for r from 1 to 4."""
        k1, k2, k3, k4 = self
        d = k1 - origin
        m2 = k2 + d**2
        m3 = k3 + 3 * k2 * d + d**3
        m4 = k4 + 3 * k2**2 + 4 * k3 * d + 6 * k2 * d**2 + d**4
        return d, m2, m3, m4

    @classmethod
    def mixed(cls, parts: Sequence["Cumulants"], weights: Sequence[float]) -> "Cumulants":
        """A mixture's cumulants: its moments about a point are the weighted means of its parts'."""
        weighted = list(zip(parts, weights, strict=True))
        mean = sum(weight * part.mean for part, weight in weighted)
        raw = [0.0] * 4
        for part, weight in weighted:
            for r, moment in enumerate(part._moments_about(mean)):
                raw[r] += weight * moment
        return cls.from_raw(raw, mean)

    @classmethod
    def total(cls, parts: Sequence["Cumulants"]) -> "Cumulants":
        """The cumulants of a sum of independent terms, which add."""
        return cls(*(sum(part[r] for part in parts) for r in range(4)))

    def times(self, copies: float) -> "Cumulants":
        """The cumulants of the sum of so many independent copies."""
        return Cumulants(*(copies * cumulant for cumulant in self))

    def compound(self, term: "Cumulants") -> "Cumulants":
        """The cumulants of X1 + ... + XN, where N has these and each X those of `term`.

        The cumulant generating functions compose, K_S(t) = K_N(K_X(t)). These are the first four
        derivatives at 0, by the chain rule.
        """
        n1, n2, n3, n4 = self
        x1, x2, x3, x4 = term
        if n1 == 0:
            return Cumulants(0.0, 0.0, 0.0, 0.0)
        square = x1 * x1
        total = Cumulants(
            mean=n1 * x1,
            variance=n1 * x2 + n2 * square,
            third=n1 * x3 + 3 * n2 * x1 * x2 + n3 * square * x1,
            fourth=(
                n1 * x4
                + n2 * (4 * x1 * x3 + 3 * x2 * x2)
                + 6 * n3 * square * x2
                + n4 * square * square
            ),
        )
        return total._infinite_like(term)

    @property
    def sd(self) -> float:
        return math.sqrt(self.variance)

    @property
    def skewness(self) -> float:
        """k3 / k2^1.5."""
        return self.third / self.variance / self.sd if self.variance else math.nan

    @property
    def kurtosis(self) -> float:
        """3 + k4 / k2^2, which is 3 for a normal law."""
        return 3 + self.fourth / self.variance / self.variance if self.variance else math.nan
