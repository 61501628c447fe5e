"""A sum of claims S over classes of contracts, described by its transform.

If a claim has the transform 1 + w, and the count of one contract has the generating function P,
a class of e contracts has P(1 + w)^e. Independent classes multiply. The same rule serves for the
Fourier and Laplace transforms, and for the chance that no claim is of some sort.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actsim.analytic import shock
from actsim.analytic.shock import LOG_OF_ZERO
from actsim.core.arrays import Array, Floats, product
from actsim.laws.frequency.base import Frequency
from actsim.laws.frequency.panjer import Panjer
from actsim.laws.frequency.parent import Parent
from actsim.laws.moments import Cumulants
from actsim.laws.severity.distribution import Distribution

UNLIKELY = 60  # minus the log of a probability that stays negligible even when tilting magnifies it
UNLIKELY_ON_A_GRID = 50  # what is left of that for the law as a grid widens it
MOST_KNOTS = 4000  # of a claim law, in a bound on its Laplace transform

ClaimTransform = Callable[[Distribution], Array]  # w: a claim's transform less one, at some points


@dataclass(frozen=True)
class Contracts:
    """A class of `exposure` independent contracts that are alike."""

    frequency: Frequency  # of one contract
    claim: Distribution
    exposure: float = 1

    @property
    def expected_claims(self) -> float:
        return self.exposure * self.frequency.cumulants.mean

    @property
    def cumulants(self) -> Cumulants:
        """The cumulants of the class's loss, with no shock."""
        return self.frequency.cumulants.times(self.exposure).compound(self.claim.cumulants)

    @property
    def dispersion(self) -> float:
        """The d for which the class's count has variance mean (1 + d mean). A shock needs it."""
        assert isinstance(self.frequency, Panjer)
        _, of_one_contract = self.frequency.parent
        return of_one_contract / (self.exposure or 1)

    @property
    def is_poisson(self) -> bool:
        if not isinstance(self.frequency, Panjer) or self.frequency.at_zero is not None:
            return False
        _, dispersion = self.frequency.parent
        return dispersion == 0


@dataclass(frozen=True)
class Compound:
    """Independent classes, or Poisson and negative binomial classes under one shock.

    The shock is a gamma factor on all their mean counts, of mean 1 and variance 1 / `shock_shape`.
    """

    classes: tuple[Contracts, ...]
    shock_shape: float | None = None
    name: str = ""  # sums that have the same name have the same law

    @property
    def is_poisson(self) -> bool:
        return all(each.is_poisson for each in self.classes)

    @cached_property
    def cumulants(self) -> Cumulants:
        """The cumulants of S. Under a shock T, Poisson classes give the compound K_T(K_S(t)).

        For other classes the r-th moment is a polynomial of degree r in T, so a few values of T
        give its mean exactly.
        """
        shape = self.shock_shape
        if shape and not self.is_poisson:
            factors, weights = shock.moment_nodes(shape)
            given = [self._cumulants_given(factor) for factor in factors.tolist()]
            return Cumulants.mixed(given, weights.tolist())
        independent = Cumulants.total([each.cumulants for each in self.classes])
        if shape:
            gamma = Cumulants(mean=1, variance=1 / shape, third=2 / shape**2, fourth=6 / shape**3)
            return gamma.compound(independent)
        return independent

    def _cumulants_given(self, factor: float) -> Cumulants:
        """The cumulants of S in a year whose shock is this factor."""
        parts = []
        for each in self.classes:
            count = Parent(factor * each.expected_claims, each.dispersion).cumulants
            parts.append(count.compound(each.claim.cumulants))
        return Cumulants.total(parts)

    @cached_property
    def expected_payments(self) -> float:
        """The expected number of claims on which something is paid."""
        by_class = (each.expected_claims * each.claim.chance_of_payment for each in self.classes)
        return float(sum(by_class))

    @property
    def work(self) -> int:
        """Roughly what `log_transform` costs, in passes over a grid."""
        terms = sum(each.frequency.pgf_terms for each in self.classes)
        if not self.shock_shape or self.is_poisson:
            return terms
        if min(self.shock_shape, self.expected_payments) > 100:
            return 8 * terms  # With many claims and a mild shock, few harmonics count.
        return 64 * terms

    def log_transform(self, of_claim: ClaimTransform) -> Array:
        """The log of a transform of S: with no shock, the sum over classes of e log P(1 + w).

        `of_claim` gives w for each claim law, as a real or complex array of shape (points,).
        """
        if self.shock_shape:
            return shock.log_mean_transform(self._shock_terms(of_claim), self.shock_shape)
        total: Array = np.zeros(1)
        with np.errstate(divide="ignore", invalid="ignore"):
            for each in self.classes:
                log = each.frequency.log_pgf(of_claim(each.claim))
                finite_log = np.where(np.real(log) < LOG_OF_ZERO, LOG_OF_ZERO, log)
                total = total + each.exposure * finite_log
        return total

    def _shock_terms(self, of_claim: ClaimTransform) -> list[shock.Term]:
        """A term for each negative binomial class, and one for the Poisson classes together."""

        def exponent(contracts: Contracts) -> Array:
            return contracts.expected_claims * of_claim(contracts.claim)

        dispersed = [each for each in self.classes if each.dispersion]
        poisson = [each for each in self.classes if not each.dispersion]
        terms = [shock.Term(exponent(each), each.dispersion) for each in dispersed]
        if poisson:
            pooled = np.asarray(sum(exponent(each) for each in poisson))
            terms.append(shock.Term(pooled, dispersion=0.0))
        return terms

    @cached_property
    def chance_of_loss(self) -> float:
        """P(S > 0). The transform at w = -P(claim > 0) is P(S = 0)."""
        if not self.expected_payments:
            return 0.0
        (log_no_loss,) = self.log_transform(lambda claim: -claim.sf(np.zeros(1)))
        return -math.expm1(log_no_loss)

    @cached_property
    def log_chance_of_atoms(self) -> float:
        """The log of the chance that every claim is 0 or an atom, and so S is one too."""
        (log_chance,) = self.log_transform(
            lambda claim: np.array([claim.atoms.masses.sum() - claim.chance_of_payment])
        )
        return float(log_chance)

    @cached_property
    def floor(self) -> float:
        """An amount that S is all but sure to pass. A grid can start there."""
        if self.expected_payments < 10 * UNLIKELY:
            return 0.0
        floor = self._lower_bound(UNLIKELY)
        typical = self._lower_bound(1)
        return floor if floor > 1e-3 * typical else 0.0  # A start near zero would gain nothing.

    def keeps_above_floor(self, step: float) -> bool:
        """Whether S stays above its floor once each claim is spread onto a grid with this step."""
        is_fine = step <= self.floor / self.expected_payments / 2
        return is_fine or self._lower_bound(UNLIKELY_ON_A_GRID, step) >= self.floor

    def _lower_bound(self, unlikely: float, step: float = 0.0) -> float:
        """An x with P(S <= x) <= exp(-unlikely), for claims on a grid with this step, if any.

        For every rate t > 0, P(S <= x) <= exp(t x) E exp(-t S) (Chernoff, 1952). So any
        x = (-unlikely - log E exp(-t S)) / t will do, and we take the largest over a range of t.
        """
        mean = self.cumulants.mean
        if math.isfinite(mean):
            rates = np.geomspace(10, 1e10, 150) / mean
        else:
            claim_size = max(float(np.median(each.claim.knots)) for each in self.classes)
            rates = np.geomspace(10, 1e40, 150) / claim_size
        logs = self.log_transform(lambda claim: _laplace_less_one(claim, rates, step))
        has_not_underflowed = logs > -1e100
        bounds = np.where(has_not_underflowed, (-unlikely - logs) / rates, 0)
        return float(np.max(bounds, initial=0))

    def added_variance(self, step: float) -> float:
        """What a grid with this step adds to the variance of S."""
        return float(
            sum(each.expected_claims * each.claim.rounding_variance(step) for each in self.classes)
        )

    @cached_property
    def atoms(self) -> Floats:
        """The payments that a single claim takes with a probability of their own, rising."""
        by_class = (each.claim.atoms for each in self.classes)
        return np.unique(np.concatenate([amounts for amounts, _ in by_class]))

    @cached_property
    def unit(self) -> float | None:
        """An amount of which all atoms are multiples, so that a grid can pass through them."""
        if len(self.atoms) == 0:
            return None
        smallest = self.atoms[0]
        if len(self.atoms) == 1:
            return float(smallest)
        powers_of_ten = 10.0 ** np.arange(7)
        for scale in (*powers_of_ten, 1 / smallest):
            scaled = self.atoms * scale
            whole = np.round(scaled)
            if whole[-1] < 2**53 and np.allclose(whole, scaled, rtol=1e-12, atol=0):
                return float(np.gcd.reduce(whole.astype(np.int64)) / scale)
        return None


def _laplace_less_one(claim: Distribution, rates: Floats, step: float) -> Floats:
    """An upper bound on E exp(-t X) - 1 for each rate t.

    The claim is spread to the knots on either side of it, keeping its mean, which can only raise
    the mean of a convex function. Then each cell from a to b adds

        (exp(-t b) - exp(-t a)) / (b - a) * (E min(X, b) - E min(X, a)).
    """
    stride = len(claim.knots) // MOST_KNOTS + 1
    knots = np.append(claim.knots[::stride], claim.knots[-1])
    if step:
        knots = np.append(0, np.ceil(knots / step) * step)
    knots = np.unique(knots)
    widths = np.diff(knots)
    t = rates[:, None]
    slopes = np.exp(-t * knots[:-1]) * np.expm1(-t * widths) / widths  # (rates, cells)
    return np.clip(product(slopes, np.diff(claim.limited_mean(knots))), -1, 0)
