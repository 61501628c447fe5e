"""A sum of claims over classes of contracts, described by its transform."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from actsim.arrays import Array, Floats, product
from actsim.laws.distribution import Distribution
from actsim.laws.frequency import Frequency
from actsim.laws.moments import Cumulants

UNLIKELY = 60  # minus the log of a probability that stays negligible even when tilting magnifies it


@dataclass(frozen=True)
class Contracts:
    frequency: Frequency
    claim: Distribution
    exposure: float = 1


@dataclass(frozen=True)
class Compound:
    """Independent classes, or Poisson classes whose means share a gamma factor of mean 1."""

    classes: tuple[Contracts, ...]
    shock_shape: float | None = None

    @cached_property
    def cumulants(self) -> Cumulants:
        parts = [c.frequency.cumulants.times(c.exposure).compound(c.claim.cumulants) for c in self.classes]
        total = Cumulants.total(parts)
        if shape := self.shock_shape:
            return Cumulants(1, 1 / shape, 2 / shape**2, 6 / shape**3).compound(total)
        return total

    @property
    def expected_claims(self) -> float:
        """Not counting those on which nothing is paid."""
        paid = [c.exposure * c.frequency.cumulants.mean * c.claim.sf(np.zeros(1))[0] for c in self.classes]
        return float(sum(paid))

    def log_transform(self, of_claim: Callable[[Distribution], Array]) -> Array:
        """The log of a transform of the sum, given that transform less one for each claim law."""
        total: Array = np.zeros(1)
        with np.errstate(divide="ignore", invalid="ignore"):
            for c in self.classes:
                log = c.frequency.log_pgf(of_claim(c.claim))
                total = total + c.exposure * np.where(np.real(log) < -1e200, -1e200, log)
        return -self.shock_shape * special.log1p(-total / self.shock_shape) if self.shock_shape else total

    @cached_property
    def chance_of_loss(self) -> float:
        """P(S > 0)."""
        return -math.expm1(self.log_transform(lambda claim: -claim.sf(np.zeros(1)))[0])

    @cached_property
    def floor(self) -> float:
        """An amount that the sum is all but sure to pass, by Chernoff's bound. A grid can start there."""
        if self.expected_claims < 10 * UNLIKELY:
            return 0.0
        mean = self.cumulants.mean
        scale = mean if math.isfinite(mean) else max(float(np.median(c.claim.knots)) for c in self.classes)
        rates = np.geomspace(10, 1e10 if math.isfinite(mean) else 1e40, 150) / scale

        def laplace_less_one(claim: Distribution) -> Floats:
            """An upper bound: each claim is spread to the knots on either side of it, keeping its mean."""
            knots = np.unique(np.append(claim.knots[:: len(claim.knots) // 4000 + 1], claim.knots[-1]))
            widths = np.diff(knots)
            decay = np.exp(-rates[:, None] * knots[:-1]) * np.expm1(-rates[:, None] * widths) / widths
            return np.clip(product(decay, np.diff(claim.limited_mean(knots))), -1, 0)

        logs = self.log_transform(laplace_less_one)
        return float(np.max(np.where(logs > -1e100, (-UNLIKELY - logs) / rates, 0), initial=0))

    @cached_property
    def atoms(self) -> Floats:
        return np.unique(np.concatenate([c.claim.atoms[0] for c in self.classes]))

    @cached_property
    def unit(self) -> float | None:
        """An amount of which all atoms are multiples, so that a grid can pass through them."""
        if len(self.atoms) <= 1:
            return float(self.atoms[0]) if len(self.atoms) else None
        for scale in (*10.0 ** np.arange(7), 1 / self.atoms[0]):
            whole = np.round(self.atoms * scale)
            if whole[-1] < 2**53 and np.allclose(whole, self.atoms * scale, rtol=1e-12, atol=0):
                return float(np.gcd.reduce(whole.astype(np.int64)) / scale)
        return None
