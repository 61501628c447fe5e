"""Laws that match the first two or three moments of a sum. Without those moments they answer NaN."""

import math
from dataclasses import dataclass

from scipy import special

from actsim.laws.moments import Cumulants


@dataclass(frozen=True)
class Normal:
    cumulants: Cumulants

    @property
    def _sd(self) -> float:
        return self.cumulants.sd if 0 < self.cumulants.variance < math.inf else math.nan

    def _standard(self, amount: float) -> float:
        return (amount - self.cumulants.mean) / self._sd

    def _bend(self) -> float:
        """The standardised sum is taken to be Z + bend (Z^2 - 1)."""
        return 0.0

    def _normal_at(self, amount: float) -> float:
        y, bend = self._standard(amount), self._bend()
        square = 1 + 4 * bend * (bend + y)
        return 2 * (y + bend) / (1 + math.sqrt(square)) if square >= 0 else math.nan

    def quantile(self, level: float) -> float:
        z, bend = float(special.ndtri(level)), self._bend()
        return (
            self.cumulants.mean + self._sd * (z + bend * (z * z - 1))
            if 1 + 2 * bend * z > 0
            else math.nan
        )

    def sf(self, amount: float) -> float:
        return float(special.ndtr(-self._normal_at(amount)))

    def stop_loss(self, retention: float) -> float:
        z = self._normal_at(retention)
        density = math.exp(-z * z / 2) / math.sqrt(math.tau)
        return self._sd * (
            density * (1 + self._bend() * z) - self._standard(retention) * self.sf(retention)
        )


class NormalPower(Normal):
    def _bend(self) -> float:
        return self.cumulants.skewness / 6 if math.isfinite(self.cumulants.third) else math.nan


@dataclass(frozen=True)
class TranslatedGamma:
    cumulants: Cumulants

    def _fit(self) -> tuple[float, float, float]:
        """The shift, shape and scale."""
        skewness, sd = self.cumulants.skewness, self.cumulants.sd
        if not 0 < skewness < math.inf:
            return math.nan, math.nan, math.nan
        return self.cumulants.mean - 2 * sd / skewness, 4 / skewness**2, sd * skewness / 2

    def quantile(self, level: float) -> float:
        shift, shape, scale = self._fit()
        return shift + scale * float(special.gammaincinv(shape, level))

    def sf(self, amount: float) -> float:
        shift, shape, scale = self._fit()
        return float(special.gammaincc(shape, max((amount - shift) / scale, 0)))

    def stop_loss(self, retention: float) -> float:
        shift, shape, scale = self._fit()
        x = (retention - shift) / scale
        return scale * (
            shape * float(special.gammaincc(shape + 1, max(x, 0))) - x * self.sf(retention)
        )


APPROXIMATIONS: dict[str, type[Normal] | type[TranslatedGamma]] = {
    "normal": Normal,
    "normal-power": NormalPower,
    "translated-gamma": TranslatedGamma,
}
