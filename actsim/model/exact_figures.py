"""The figures of a calculated law, as the tables show them."""

import math
from dataclasses import dataclass

import numpy as np

from actsim.analytic.aggregate import LossLaw, tvar
from actsim.core.arrays import Floats

MOMENTS = ("mean", "sd", "skewness", "kurtosis")


@dataclass(frozen=True)
class ExactFigures:
    """Each figure is NaN if there is no law, or if it is asked for at NaN."""

    law: LossLaw | None

    def moments(self, prefix: str = "") -> dict[str, float]:
        if self.law is None:
            return {prefix + name: math.nan for name in MOMENTS}
        cumulants = self.law.cumulants
        return {prefix + name: getattr(cumulants, name) for name in MOMENTS}

    def third_cumulant(self) -> float:
        return math.nan if self.law is None else self.law.cumulants.third

    def quantile(self, level: float) -> float:
        if self.law is None or math.isnan(level):
            return math.nan
        return self.law.quantile(level)

    def quantiles(self, levels: list[float]) -> Floats:
        return np.array([self.quantile(level) for level in levels])

    def tvar(self, level: float) -> float:
        if self.law is None or math.isnan(level):
            return math.nan
        return tvar(self.law, level)

    def sf(self, amount: float) -> float:
        if self.law is None or math.isnan(amount):
            return math.nan
        return self.law.sf(amount)

    def stop_loss(self, retention: float) -> float:
        if self.law is None or math.isnan(retention):
            return math.nan
        return self.law.stop_loss(retention)
