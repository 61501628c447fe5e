"""Poisson, binomial, negative binomial and geometric counts."""

import math
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field
from scipy import special

from actsim.core.arrays import Array, Floats
from actsim.core.spec import Amount, BadKey, Count, Positive, Probability
from actsim.laws.frequency import rows as counts
from actsim.laws.frequency.base import AnyFrequency, Frequency, at_least, log_of_sum
from actsim.laws.moments import Cumulants

LARGEST_MEAN = 1e7
LARGEST_COUNT = 2**31 - 1


def panjer_cumulants(mean: float, dispersion: float) -> Cumulants:
    """Of the (a, b, 0) law whose variance is mean (1 + dispersion mean)."""
    odds = mean * dispersion
    variance = max(mean * (1 + odds), 0.0)
    return Cumulants(
        mean, variance, variance * (1 + 2 * odds), variance * (1 + 6 * odds * (1 + odds))
    )


class Panjer(Frequency):
    """The (a, b, 0) family, p(n) = (a + b / n) p(n - 1), with its zero-truncated and zero-modified forms.

    One number tells the members apart: the variance is mean (1 + dispersion mean). The parameters are those
    of the parent law, before its mass at zero is changed.
    """

    zero_truncated: bool | None = None
    zero_probability: Annotated[Probability, Field(lt=1)] | None = None

    @property
    def parent(self) -> tuple[float, float]:
        """The mean and the dispersion: 0 for Poisson, 1 / shape for negative binomial, -1 / trials."""
        raise NotImplementedError

    @property
    def at_zero(self) -> float | None:
        return 0.0 if self.zero_truncated else self.zero_probability

    @property
    def recursion(self) -> tuple[float, float]:
        mean, dispersion = self.parent
        odds = mean * dispersion
        return odds / (1 + odds), (mean - odds) / (1 + odds)

    def check(self) -> None:
        if self.zero_truncated and self.zero_probability is not None:
            raise BadKey(
                "zero_probability", "cannot go with zero_truncated, which sets it to 0; keep one"
            )
        if self.parent[0] > LARGEST_MEAN:
            raise BadKey("mean", f"is above the limit of {LARGEST_MEAN:,.0f} claims a path")
        if self.parent[0] == 0 and self.at_zero is not None:
            raise BadKey("mean", "must be above 0 where the mass at zero is changed")
        if self._support()[1] > LARGEST_COUNT:
            raise ValueError(f"one path could have over {LARGEST_COUNT:,} claims; raise the shape")

    def _support(self) -> tuple[int, int]:
        """Counts outside these are too rare for any uniform to reach."""
        mean, dispersion = self.parent
        odds = mean * dispersion
        reach = 12 * math.sqrt(max(mean * (1 + odds), 0))
        high = mean + reach + 50 * (1 + max(odds, 0))
        high = min(high, round(-1 / dispersion)) if dispersion < 0 else high
        return max(int(mean - reach - 50), int(self.at_zero is not None)), int(high)

    def _parent_log_pgf(self, w: Array) -> Array:
        mean, dispersion = self.parent
        if dispersion == 0:
            return mean * w
        log = special.log1p(at_least(-dispersion * mean * w, -1))
        return (
            log.real / -dispersion + 1j * (log.imag / -dispersion)
            if np.iscomplexobj(w)
            else log / -dispersion
        )

    @property
    def log_none(self) -> float:
        """log P(N = 0) in the parent law."""
        return float(self._parent_log_pgf(np.array(-1.0)))

    @property
    def boost(self) -> float:
        """What the parent's masses above zero are multiplied by."""
        return 1.0 if self.at_zero is None else (1 - self.at_zero) / -math.expm1(self.log_none)

    def log_pgf(self, w: Array) -> Array:
        if self.at_zero is None:
            return self._parent_log_pgf(w)
        return log_of_sum(
            [self._parent_log_pgf(w), self.log_none, 0.0], [self.boost, -self.boost, self.at_zero]
        )

    def masses(self, size: int) -> Floats:
        mean, dispersion = self.parent
        n = np.arange(size)
        if mean * dispersion <= -1 + 1e-15:
            return (n == round(mean)).astype(float)
        a, b = self.recursion
        with np.errstate(divide="ignore"):
            steps = np.log(
                np.maximum(a + b / n[1:], 0) * (n[1:] <= self._support()[1] if a < 0 else 1)
            )
        masses = self.boost * np.exp(np.cumsum(np.append(self.log_none, steps)))
        masses[0] = masses[0] if self.at_zero is None else self.at_zero
        return masses

    @cached_property
    def rows(self) -> Floats:
        mean, dispersion = self.parent
        if mean == 0 or mean * dispersion <= -1 + 1e-15:
            rows = counts.rows_of(np.array([round(mean)]), np.ones(1))
        else:
            low, high = self._support()
            rows = (
                self._narrow(low, high) if high - low < counts.MOST_ROWS else self._wide(low, high)
            )
        if self.at_zero:
            zero = counts.rows_of(np.zeros(1), np.ones(1))
            return counts.mixed_rows([zero, rows], [self.at_zero, 1 - self.at_zero])
        return rows

    def _narrow(self, low: int, high: int) -> Floats:
        """Run the recursion both ways from the mode, so that nothing underflows whatever the mean."""
        a, b = self.recursion
        mode = min(max(int(b / (1 - a)), low), high)
        up = np.cumprod(a + b / np.arange(mode + 1, high + 1))
        down = np.cumprod(1 / (a + b / np.arange(mode, low, -1)))
        return counts.rows_of(np.arange(low, high + 1), np.concatenate([down[::-1], [1.0], up]))

    def _wide(self, low: int, high: int) -> Floats:
        from scipy import stats

        mean, dispersion = self.parent
        if dispersion > 0:
            law = stats.nbinom(1 / dispersion, 1 / (1 + mean * dispersion))
        else:
            law = (
                stats.binom(round(-1 / dispersion), -mean * dispersion)
                if dispersion
                else stats.poisson(mean)
            )
        width = (high - low) // counts.MOST_ROWS + 1
        first = np.arange(low, high + 1, width, dtype=float)
        kept = law.sf(low - 1)
        edges = np.maximum.accumulate(np.maximum(1 - law.sf(first + width - 1) / kept, 0))
        return counts.wide_rows(first, width, edges, law.pmf(first) / kept, *self.recursion)

    @cached_property
    def cumulants(self) -> Cumulants:
        if self.at_zero is not None and counts.is_narrow(self.rows):
            return self._tabulated_cumulants()
        parent = panjer_cumulants(*self.parent)
        if self.at_zero is None:
            return parent
        return Cumulants.mixed([parent, Cumulants(0, 0, 0, 0)], [self.boost, 1 - self.boost])

    def _plain(self, mean: float, dispersion: float) -> "Panjer":
        if dispersion < 0:
            if (p := -mean * dispersion) > 1 + 1e-12:
                raise ValueError(
                    f"a risk level takes the binomial p to {p:.4g}, above 1; use a poisson law"
                )
            return Binomial.parse({"trials": round(-1 / dispersion), "p": min(p, 1.0)})
        if dispersion and mean:
            return NegativeBinomial.parse({"mean": mean, "shape": 1 / dispersion})
        return Poisson.parse({"mean": mean})

    def scaled(self, level: float) -> "Panjer":
        if self.at_zero is not None:
            raise ValueError("a risk level cannot scale a law whose mass at zero is changed")
        return self._plain(level * self.parent[0], self.parent[1])

    def summed(self, exposure: float) -> "Panjer | None":
        """The law of the claims of `exposure` contracts, if it is still in the family."""
        mean, dispersion = self.parent
        if exposure == 1:
            return self
        if self.at_zero is not None or (dispersion < 0 and not float(exposure).is_integer()):
            return None
        return self._plain(mean * exposure, dispersion / exposure)

    def rows_for(self, exposure: float) -> Floats:
        return law.rows if (law := self.summed(exposure)) else super().rows_for(exposure)


class Poisson(Panjer):
    law: str = "poisson"
    mean: Amount

    @property
    def parent(self) -> tuple[float, float]:
        return self.mean, 0.0


class Geometric(Panjer):
    law: str = "geometric"
    mean: Positive

    @property
    def parent(self) -> tuple[float, float]:
        return self.mean, 1.0


class NegativeBinomial(Panjer):
    law: str = "negative_binomial"
    forms = ("mean shape", "mean sd")
    mean: Positive
    shape: Positive | None = None
    sd: Positive | None = None
    shared: bool | None = (
        None  # whether the gamma factor is the year's, and so one for all contracts of a class
    )

    def check(self) -> None:
        super().check()
        if self.shared and self.at_zero is not None:
            raise BadKey("shared", "cannot go with a changed mass at zero")

    def for_class(self, exposure: float) -> tuple[Frequency, float]:
        """Factors of their own average out over e contracts, to a shape of e x shape. A shared one keeps its shape."""
        if self.shared and exposure:
            return self.scaled(exposure), 1.0
        return self, exposure

    @property
    def parent(self) -> tuple[float, float]:
        if self.sd is None:
            return self.mean, 1 / self.given("shape")[0]
        if self.sd * self.sd <= self.mean:
            raise BadKey(
                "sd", f"must be above the square root of the mean, {math.sqrt(self.mean):.6g}"
            )
        return self.mean, (self.sd * self.sd / self.mean - 1) / self.mean


class Binomial(Panjer):
    law: str = "binomial"
    forms = ("trials p", "trials mean")
    trials: Count
    p: Probability | None = None
    mean: Amount | None = None

    @property
    def parent(self) -> tuple[float, float]:
        mean = self.given("mean")[0] if self.p is None else self.trials * self.p
        if mean > self.trials:
            raise BadKey("mean", f"cannot be above the {self.trials} trials")
        return mean, -1 / self.trials


def _of_one_policy(law: Frequency) -> Frequency:
    if getattr(law, "shared", None):
        raise BadKey(
            "shared",
            "is true, so the law's spread is that of good and bad years, which only a class of a portfolio job can "
            'share among its contracts; use kind = "portfolio", or set shared = false to lose that spread',
        )
    return law


# For jobs whose paths are independent policies.
PolicyFrequency = Annotated[AnyFrequency, AfterValidator(_of_one_policy)]
