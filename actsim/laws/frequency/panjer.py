"""Poisson, binomial, negative binomial and geometric counts."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.spec import Amount, BadKey, Count, Positive, Probability
from actsim.laws.frequency.base import AnyFrequency, Frequency, log_of_sum
from actsim.laws.frequency.parent import Parent, Recursion
from actsim.laws.frequency.rows import NO_CLAIMS, is_narrow, mixed_rows
from actsim.laws.moments import Cumulants

LARGEST_MEAN = 1e7
LARGEST_COUNT = 2**31 - 1
Exposure = float | Floats


class _InScipy(NamedTuple):
    """A law of `scipy.stats` and its arguments. Freezing it would cost more than a likelihood."""

    name: str
    arguments: tuple[float | Floats, ...]

    @property
    def _family(self) -> Any:
        from scipy import stats

        return getattr(stats, self.name)

    def logpmf(self, counts: Integers) -> Floats:
        return self._family.logpmf(counts, *self.arguments)

    def sf(self, counts: Integers | int) -> Floats:
        return self._family.sf(counts, *self.arguments)


class Panjer(Frequency):
    """The (a, b, 0) family, with its zero-truncated and zero-modified forms.

    The parameters are those of the parent law p, before its mass at zero is changed to q(0). Then
    q(n) = p(n) (1 - q(0)) / (1 - p(0)) for n > 0 (Klugman, Panjer and Willmot, Loss Models).
    """

    zero_truncated: bool | None = None
    zero_probability: Annotated[Probability, Field(lt=1)] | None = None

    @property
    @abstractmethod
    def parent(self) -> Parent:
        """The mean and the dispersion, before the mass at zero is changed."""

    @abstractmethod
    def _in_scipy(self, exposure: Exposure) -> _InScipy:
        """The parent law, with its mean multiplied by the exposure and its shape left alone."""

    @property
    def at_zero(self) -> float | None:
        """q(0), or None if the mass at zero is the parent's."""
        return 0.0 if self.zero_truncated else self.zero_probability

    @property
    def recursion(self) -> Recursion:
        return self.parent.recursion

    @property
    def nonzero_factor(self) -> float:
        """(1 - q(0)) / (1 - p(0)), which multiplies the parent's masses above zero."""
        if self.at_zero is None:
            return 1.0
        return (1 - self.at_zero) / -math.expm1(self.parent.log_no_claims)

    def check(self) -> None:
        if self.zero_truncated and self.zero_probability is not None:
            raise BadKey(
                "zero_probability", "cannot go with zero_truncated, which sets it to 0; keep one"
            )
        parent = self.parent
        if parent.mean > LARGEST_MEAN:
            raise BadKey("mean", f"is above the limit of {LARGEST_MEAN:,.0f} claims a path")
        if parent.mean == 0 and self.at_zero is not None:
            raise BadKey("mean", "must be above 0 where the mass at zero is changed")
        if parent.highest_count > LARGEST_COUNT:
            raise ValueError(f"one path could have over {LARGEST_COUNT:,} claims; raise the shape")

    def log_pgf(self, w: Array) -> Array:
        """log Q(1 + w), where Q(z) = q(0) + nonzero_factor (P(z) - p(0)) for the parent's P."""
        parent = self.parent
        if self.at_zero is None:
            return parent.log_pgf(w)
        factor = self.nonzero_factor
        return log_of_sum(
            logs=[parent.log_pgf(w), parent.log_no_claims, 0.0],
            weights=[factor, -factor, self.at_zero],
        )

    def masses(self, size: int) -> Floats:
        parent = self.parent
        if parent.every_trial_claims:
            return (np.arange(size) == round(parent.mean)).astype(float)
        masses = self.nonzero_factor * parent.masses(size)
        if self.at_zero is not None:
            masses[0] = self.at_zero
        return masses

    @np.errstate(divide="ignore")
    def log_masses(self, counts: Integers, exposure: Exposure = 1.0) -> Floats:
        """log P(N = count), where the exposure multiplies the parent's mean."""
        parent = self._in_scipy(exposure)
        logs = parent.logpmf(counts)
        if self.at_zero is None:
            return logs
        log_factor = np.log((1 - self.at_zero) / parent.sf(0))
        return np.where(counts == 0, np.log(self.at_zero), logs + log_factor)

    @np.errstate(divide="ignore")
    def log_at_least(self, counts: Integers, exposure: Exposure = 1.0) -> Floats:
        """log P(N >= count), where the exposure multiplies the parent's mean."""
        parent = self._in_scipy(exposure)
        logs = np.log(parent.sf(counts - 1))
        if self.at_zero is None:
            return logs
        log_factor = np.log((1 - self.at_zero) / parent.sf(0))
        return np.where(counts == 0, 0.0, logs + log_factor)

    @cached_property
    def rows(self) -> Floats:
        if self.at_zero is None:
            return self.parent.rows(at_least=0)
        above_zero = self.parent.rows(at_least=1)
        if self.at_zero == 0:
            return above_zero
        return mixed_rows([NO_CLAIMS, above_zero], [self.at_zero, 1 - self.at_zero])

    @cached_property
    def cumulants(self) -> Cumulants:
        if self.at_zero is None:
            return self.parent.cumulants
        if is_narrow(self.rows):
            return self._tabulated_cumulants()
        # A mixture of the parent and of no claims, in which the second weight may be negative.
        factor = self.nonzero_factor
        return Cumulants.mixed([self.parent.cumulants, Cumulants(0, 0, 0, 0)], [factor, 1 - factor])

    def scaled(self, level: float) -> "Panjer":
        if self.at_zero is not None:
            raise ValueError("a risk level cannot scale a law whose mass at zero is changed")
        return _law_of(Parent(level * self.parent.mean, self.parent.dispersion))

    def summed(self, exposure: float) -> "Panjer | None":
        """The law of the claims of `exposure` contracts, if it is still in the family.

        The mean is multiplied by the exposure, and so is the shape or the number of trials.
        """
        mean, dispersion = self.parent
        if exposure == 1:
            return self
        has_part_of_a_trial = dispersion < 0 and not float(exposure).is_integer()
        if self.at_zero is not None or has_part_of_a_trial:
            return None
        return _law_of(Parent(mean * exposure, dispersion / exposure))

    def rows_for(self, exposure: float) -> Floats:
        law = self.summed(exposure)
        return super().rows_for(exposure) if law is None else law.rows


class Poisson(Panjer):
    """p(n) = exp(-mean) mean^n / n!."""

    law: str = "poisson"
    mean: Amount

    @property
    def parent(self) -> Parent:
        return Parent(self.mean, dispersion=0.0)

    def _in_scipy(self, exposure: Exposure) -> _InScipy:
        return _InScipy("poisson", (self.mean * exposure,))


class Geometric(Panjer):
    """p(n) = mean^n / (1 + mean)^(n + 1): the negative binomial law of shape 1."""

    law: str = "geometric"
    mean: Positive

    @property
    def parent(self) -> Parent:
        return Parent(self.mean, dispersion=1.0)

    def _in_scipy(self, exposure: Exposure) -> _InScipy:
        return _InScipy("nbinom", (1.0, 1 / (1 + self.mean * exposure)))


class NegativeBinomial(Panjer):
    """p(n) = C(shape + n - 1, n) s^shape (1 - s)^n, with s = shape / (shape + mean).

    It is a Poisson law whose mean is multiplied by a gamma factor of mean 1 and this shape. If
    `shared`, that factor is the year's, and so one for all contracts of a class.
    """

    law: str = "negative_binomial"
    forms = ("mean shape", "mean sd")
    mean: Positive
    shape: Positive | None = None
    sd: Positive | None = None
    shared: bool | None = None

    def check(self) -> None:
        super().check()
        if self.shared and self.at_zero is not None:
            raise BadKey("shared", "cannot go with a changed mass at zero")

    def for_class(self, exposure: float) -> tuple[Frequency, float]:
        """A class's law and its copies: one, scaled, if the factor is shared; else `exposure`.

        Own factors average out over e contracts, to e times the shape. A shared one does not.
        """
        if self.shared and exposure:
            return self.scaled(exposure), 1.0
        return self, exposure

    @property
    def parent(self) -> Parent:
        if self.sd is None:
            return Parent(self.mean, dispersion=1 / self.given("shape"))
        variance = self.sd * self.sd
        if variance <= self.mean:
            raise BadKey(
                "sd", f"must be above the square root of the mean, {math.sqrt(self.mean):.6g}"
            )
        return Parent(self.mean, dispersion=(variance / self.mean - 1) / self.mean)

    def _in_scipy(self, exposure: Exposure) -> _InScipy:
        shape = 1 / self.parent.dispersion if self.shape is None else self.shape
        return _InScipy("nbinom", (shape, shape / (shape + self.mean * exposure)))


class Binomial(Panjer):
    """p(n) = C(trials, n) p^n (1 - p)^(trials - n)."""

    law: str = "binomial"
    forms = ("trials p", "trials mean")
    trials: Count
    p: Probability | None = None
    mean: Amount | None = None

    @property
    def parent(self) -> Parent:
        mean = self.given("mean") if self.p is None else self.trials * self.p
        if mean > self.trials:
            raise BadKey("mean", f"cannot be above the {self.trials} trials")
        return Parent(mean, dispersion=-1 / self.trials)

    def _in_scipy(self, exposure: Exposure) -> _InScipy:
        p = self.given("mean") / self.trials if self.p is None else self.p
        return _InScipy("binom", (self.trials, p * exposure))


def _law_of(parent: Parent) -> Panjer:
    """The member of the family that has this mean and dispersion."""
    if parent.dispersion < 0:
        p = -parent.beta
        if p > 1 + 1e-12:
            raise ValueError(
                f"a risk level takes the binomial p to {p:.4g}, above 1; use a poisson law"
            )
        return Binomial.parse({"trials": parent.trials, "p": min(p, 1.0)})
    if parent.dispersion == 0 or parent.mean == 0:
        return Poisson.parse({"mean": parent.mean})
    return NegativeBinomial.parse({"mean": parent.mean, "shape": 1 / parent.dispersion})


def _of_one_policy(law: Frequency) -> Frequency:
    if getattr(law, "shared", None):
        raise BadKey(
            "shared",
            "is true, so the law's spread is that of good and bad years, which only a class of a "
            'portfolio job can share among its contracts; use kind = "portfolio", '
            "or set shared = false to lose that spread",
        )
    return law


# For jobs whose paths are independent policies.
PolicyFrequency = Annotated[AnyFrequency, AfterValidator(_of_one_policy)]
