"""Laws that match the first two or three moments of a sum S. Without those they answer NaN.

The formulas are those of Kaas, Goovaerts, Dhaene and Denuit, Modern Actuarial Risk Theory (2008).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from scipy import special

from actsim.laws.moments import Cumulants


@dataclass(frozen=True)
class Normal:
    """The normal approximation: (S - mean) / sd = Z + c (Z^2 - 1), with c = 0."""

    cumulants: Cumulants

    @property
    def _sd(self) -> float:
        return self.cumulants.sd if 0 < self.cumulants.variance < math.inf else math.nan

    @property
    def _skew_coefficient(self) -> float:
        """The coefficient c of Z^2 - 1."""
        return 0.0

    def _standardised(self, amount: float) -> float:
        return (amount - self.cumulants.mean) / self._sd

    def _normal_deviate(self, amount: float) -> float:
        """The root of z + c (z^2 - 1) = y, the standardised amount, in a form that allows c = 0."""
        y = self._standardised(amount)
        c = self._skew_coefficient
        discriminant = 1 + 4 * c * (c + y)
        if discriminant < 0:
            return math.nan
        return 2 * (y + c) / (1 + math.sqrt(discriminant))

    def quantile(self, level: float) -> float:
        z = float(special.ndtri(level))
        c = self._skew_coefficient
        rises_with_z = 1 + 2 * c * z > 0
        if not rises_with_z:
            return math.nan
        return self.cumulants.mean + self._sd * (z + c * (z * z - 1))

    def sf(self, amount: float) -> float:
        return float(special.ndtr(-self._normal_deviate(amount)))

    def stop_loss(self, retention: float) -> float:
        """sd (phi(z) (1 + c z) - y P(S > d)), where the retention d is at y standardised, and z."""
        y = self._standardised(retention)
        z = self._normal_deviate(retention)
        density = math.exp(-z * z / 2) / math.sqrt(math.tau)
        return self._sd * (density * (1 + self._skew_coefficient * z) - y * self.sf(retention))


class NormalPower(Normal):
    """The normal power approximation: c = skewness / 6."""

    @property
    def _skew_coefficient(self) -> float:
        return self.cumulants.skewness / 6 if math.isfinite(self.cumulants.third) else math.nan


class GammaFit(NamedTuple):
    shift: float
    shape: float
    scale: float


@dataclass(frozen=True)
class TranslatedGamma:
    """S = shift + scale G, where G is gamma with scale 1. It needs a positive skewness."""

    cumulants: Cumulants

    def _fit(self) -> GammaFit:
        skewness = self.cumulants.skewness
        sd = self.cumulants.sd
        if not 0 < skewness < math.inf:
            return GammaFit(math.nan, math.nan, math.nan)
        return GammaFit(
            shift=self.cumulants.mean - 2 * sd / skewness,
            shape=4 / skewness**2,
            scale=sd * skewness / 2,
        )

    def quantile(self, level: float) -> float:
        shift, shape, scale = self._fit()
        return shift + scale * float(special.gammaincinv(shape, level))

    def sf(self, amount: float) -> float:
        shift, shape, scale = self._fit()
        return float(special.gammaincc(shape, max((amount - shift) / scale, 0)))

    def stop_loss(self, retention: float) -> float:
        """scale (E[G; G > x] - x P(G > x)), at x = (retention - shift) / scale."""
        shift, shape, scale = self._fit()
        x = (retention - shift) / scale
        partial_mean = shape * float(special.gammaincc(shape + 1, max(x, 0)))
        return scale * (partial_mean - x * self.sf(retention))


APPROXIMATIONS: dict[str, type[Normal] | type[TranslatedGamma]] = {
    "normal": Normal,
    "normal-power": NormalPower,
    "translated-gamma": TranslatedGamma,
}
