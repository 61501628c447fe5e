"""A sum of claims over classes of contracts, described by its transform."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actsim.analytic import shock
from actsim.core.arrays import Array, Floats, product
from actsim.laws.frequency.base import Frequency
from actsim.laws.frequency.panjer import Panjer, panjer_cumulants
from actsim.laws.moments import Cumulants
from actsim.laws.severity.distribution import Distribution

UNLIKELY = 60  # minus the log of a probability that stays negligible even when tilting magnifies it
UNLIKELY_ON_A_GRID = 50  # what is left of that for the law as a grid widens it


@dataclass(frozen=True)
class Contracts:
    frequency: Frequency
    claim: Distribution
    exposure: float = 1

    @property
    def expected_claims(self) -> float:
        return self.exposure * self.frequency.cumulants.mean

    @property
    def dispersion(self) -> float:
        """Of the class's total count, whose variance is mean (1 + dispersion mean). Only a shock asks for it."""
        assert isinstance(self.frequency, Panjer)
        return self.frequency.parent[1] / (self.exposure or 1)

    @property
    def is_poisson(self) -> bool:
        law = self.frequency
        return isinstance(law, Panjer) and law.at_zero is None and law.parent[1] == 0


@dataclass(frozen=True)
class Compound:
    """Independent classes, or Poisson and negative binomial classes whose means share a gamma factor of mean 1."""

    classes: tuple[Contracts, ...]
    shock_shape: float | None = None

    @property
    def is_poisson(self) -> bool:
        return all(c.is_poisson for c in self.classes)

    @cached_property
    def cumulants(self) -> Cumulants:
        shape = self.shock_shape
        if shape and not self.is_poisson:
            factors, weights = shock.moment_nodes(shape)
            return Cumulants.mixed(
                [self._cumulants_given(factor) for factor in factors.tolist()], weights.tolist()
            )
        parts = [
            c.frequency.cumulants.times(c.exposure).compound(c.claim.cumulants)
            for c in self.classes
        ]
        total = Cumulants.total(parts)
        if shape:
            return Cumulants(1, 1 / shape, 2 / shape**2, 6 / shape**3).compound(total)
        return total

    def _cumulants_given(self, factor: float) -> Cumulants:
        """In a year with this shock. The r-th moment is a polynomial of degree r in it."""
        counts = [panjer_cumulants(factor * c.expected_claims, c.dispersion) for c in self.classes]
        return Cumulants.total(
            [n.compound(c.claim.cumulants) for n, c in zip(counts, self.classes, strict=True)]
        )

    @cached_property
    def expected_claims(self) -> float:
        """Not counting those on which nothing is paid."""
        return float(sum(c.expected_claims * c.claim.chance_of_payment for c in self.classes))

    @property
    def work(self) -> int:
        """Roughly what `log_transform` costs, in passes over a grid."""
        each = 1
        if (
            self.shock_shape and not self.is_poisson
        ):  # With many claims and a mild shock, few frequencies count.
            each = 8 if min(self.shock_shape, self.expected_claims) > 100 else 64
        return each * sum(c.frequency.pgf_terms for c in self.classes)

    def log_transform(self, of_claim: Callable[[Distribution], Array]) -> Array:
        """The log of a transform of the sum, given that transform less one for each claim law."""
        if self.shock_shape:
            return shock.log_mean_transform(self._shock_terms(of_claim), self.shock_shape)
        total: Array = np.zeros(1)
        with np.errstate(divide="ignore", invalid="ignore"):
            for c in self.classes:
                log = c.frequency.log_pgf(of_claim(c.claim))
                total = total + c.exposure * np.where(np.real(log) < -1e200, -1e200, log)
        return total

    def _shock_terms(self, of_claim: Callable[[Distribution], Array]) -> list[shock.Term]:
        """The Poisson classes make one term together."""
        terms = [
            shock.Term(c.expected_claims * of_claim(c.claim), c.dispersion)
            for c in self.classes
            if c.dispersion
        ]
        if poisson := [c for c in self.classes if not c.dispersion]:
            terms.append(
                shock.Term(
                    np.asarray(sum(c.expected_claims * of_claim(c.claim) for c in poisson)), 0.0
                )
            )
        return terms

    @cached_property
    def chance_of_loss(self) -> float:
        """P(S > 0)."""
        if not self.expected_claims:
            return 0.0
        return -math.expm1(self.log_transform(lambda claim: -claim.sf(np.zeros(1)))[0])

    @cached_property
    def floor(self) -> float:
        """An amount that the sum is all but sure to pass. A grid can start there."""
        if self.expected_claims < 10 * UNLIKELY:
            return 0.0
        floor = self._chernoff(UNLIKELY, 0.0)
        return (
            floor if floor > 1e-3 * self._chernoff(1, 0.0) else 0.0
        )  # A start so near zero would gain nothing.

    def keeps_above_floor(self, step: float) -> bool:
        """Whether the sum still stays above its floor once each claim is spread onto a grid with this step."""
        fine = step <= self.floor / self.expected_claims / 2
        return fine or self._chernoff(UNLIKELY_ON_A_GRID, step) >= self.floor

    def _chernoff(self, unlikely: float, step: float) -> float:
        """The largest x for which P(S <= x) <= exp(t x) E[exp(-t S)] is exp(-unlikely), over a range of rates t."""
        mean = self.cumulants.mean
        scale = (
            mean
            if math.isfinite(mean)
            else max(float(np.median(c.claim.knots)) for c in self.classes)
        )
        rates = np.geomspace(10, 1e10 if math.isfinite(mean) else 1e40, 150) / scale

        def laplace_less_one(claim: Distribution) -> Floats:
            """An upper bound: each claim is spread to the knots on either side of it, keeping its mean."""
            knots = np.append(claim.knots[:: len(claim.knots) // 4000 + 1], claim.knots[-1])
            knots = np.unique(np.append(0, np.ceil(knots / step) * step) if step else knots)
            widths = np.diff(knots)
            decay = (
                np.exp(-rates[:, None] * knots[:-1]) * np.expm1(-rates[:, None] * widths) / widths
            )
            return np.clip(product(decay, np.diff(claim.limited_mean(knots))), -1, 0)

        logs = self.log_transform(laplace_less_one)
        return float(np.max(np.where(logs > -1e100, (-unlikely - logs) / rates, 0), initial=0))

    def added_variance(self, step: float) -> float:
        """What a grid with this step adds to the variance of the sum."""
        return float(sum(c.expected_claims * c.claim.rounding_variance(step) for c in self.classes))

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
