"""One simulated series of losses S: its rows in the tables, and how far their errors hold."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from actsim.analytic.aggregate import LossLaw
from actsim.core.remarks import FEW_BEYOND, ROUGH, SKEWNESS_LIMIT, TOO_FEW, UNREACHED
from actsim.model.exact_figures import ExactFigures
from actsim.stats.intervals import Excess
from actsim.stats.moments import Moments
from actsim.stats.tail import Quantile, TailSearch

Row = dict[str, Any]
SHORTFALL = 3.5  # standard errors below the exact mean, from which a sample has missed large losses


def missing_moment(tail_index: float) -> str:
    """The first moment that is infinite, in words. Those of order below the tail index exist."""
    for order, name in enumerate(("mean", "variance", "third moment", "fourth moment"), start=1):
        if tail_index <= order:
            return f"infinite {name}"
    return ""


def return_period(level: float) -> float:
    return round(1 / (1 - level), 6)


def rate_error(excess: Excess, loss: Moments, rho: float) -> float:
    """Standard error of the stop-loss rate E(S - d)+ / m, where d = (1 + rho) m.

    The sample mean m sets both the retention and the divisor. By the delta method the rate varies
    as ((S - d)+ - slope S) / m, with slope = (1 + rho) P(S > d) + rate. The covariance of (S - d)+
    with S is E[(S - d)+^2] + (d - m) E(S - d)+.
    """
    if not loss.mean:
        return math.nan
    rate = excess.mean / loss.mean
    slope = (1 + rho) * excess.probability + rate
    covariance = excess.sum_of_squares / excess.n + rho * loss.mean * excess.mean
    variance = excess.variance - 2 * slope * covariance + slope * slope * loss.variance
    return math.sqrt(max(variance, 0) / excess.n) / loss.mean


class Missed(NamedTuple):
    """The claims that would alone take a year past `largest`, the most that the sample has reached.

    With Y the amount by which one does, `moments` has their yearly rate times E Y^r, r from 0 to 3.
    """

    largest: float = 0.0
    moments: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)

    def third_moment_over(self, threshold: float) -> float:
        """What they would add to E(S - threshold)+^3: their rate times E(gap + Y)^3, expanded."""
        gap = max(self.largest - threshold, 0)
        return sum(
            math.comb(3, order) * gap ** (3 - order) * moment
            for order, moment in enumerate(self.moments)
            if moment
        )


class Known(NamedTuple):
    """What calculation can tell of a series. With no law, the rest still judges the sample."""

    law: LossLaw | None
    tail_index: float  # moments of this order and above are infinite
    mean: float
    ceiling: float = math.inf  # no value can be above it
    missed: Missed = Missed()


@dataclass(frozen=True)
class Series:
    """The sums of k contracts, or one view of a portfolio."""

    key: Row  # the columns that name it
    moments: Moments
    search: TailSearch
    known: Known

    @property
    def exact(self) -> ExactFigures:
        return ExactFigures(self.known.law)

    def moments_row(self) -> Row:
        row: Row = {
            **self.key,
            **self.moments.row(),
            **self.exact.moments(prefix="exact_"),
            "exact_mean": self.known.mean,
        }
        if self.known.tail_index <= 4:  # The error of an sd needs the fourth moment.
            row["sd_se"] = math.nan
        row["mean_se"] = self._trusted(row["mean_se"])
        is_certain = self._is_certain()
        if not self.moments.sum_of_squares and not is_certain:
            return row | {"mean_se": math.nan, "sd_se": math.nan, "note": UNREACHED}
        skewness_of_mean = self._skewness(row["exact_skewness"]) / math.sqrt(self.moments.n)
        row["note"] = missing_moment(self.known.tail_index) or self._note(skewness_of_mean)
        return row

    def quantile_rows(self, levels: list[float]) -> Iterator[Row]:
        """The quantile q at level p is the ceil(n p)-th smallest value.

        TVaR = q + E(S - q)+ / (1 - p). To first order the error in q does not move it, so its
        standard error is that of the mean of (S - q)+, over 1 - p (Manistre and Hancock, 2005).
        """
        for level in levels:
            found = self.search.quantile(level)
            excess = found.excess
            if self._is_capped(found):
                tvar_se = 0.0
                note = self._note(skewness_of_estimate=0.0)
            else:
                tvar_se = self._trusted(excess.mean_se / (1 - level), excess)
                note = self._note(self._skewness_of_mean(excess, found.value), excess)
            is_unbounded = math.isnan(found.lower) or math.isnan(found.upper)
            if not note and (is_unbounded or self.moments.n * (1 - level) < FEW_BEYOND):
                note = TOO_FEW
            yield {
                **self.key,
                "level": level,
                "return_period": return_period(level),
                "value": found.value,
                "lower": found.lower,
                "upper": found.upper,
                "exact": self.exact.quantile(level),
                "tvar": found.value + excess.mean / (1 - level),
                "tvar_se": tvar_se,
                "tvar_exact": self.exact.tvar(level),
                "note": note,
            }

    def stop_loss_rows(self, margins: list[float]) -> Iterator[Row]:
        """P(S > d), the premium E(S - d)+, and its rate over the sample mean m; d = (1 + rho) m."""
        mean = self.moments.mean
        for rho, retention in zip(margins, self.search.retentions, strict=True):
            excess = self.search.excesses[retention]
            has_both_sides = FEW_BEYOND <= excess.beyond <= excess.n - 1
            yield {
                **self.key,
                "rho": rho,
                "retention": retention,
                "probability": excess.probability,
                "probability_se": excess.probability_se if has_both_sides else math.nan,
                "probability_exact": self.exact.sf(retention),
                "premium": excess.mean,
                "premium_se": self._trusted(excess.mean_se, excess),
                "exact": self.exact.stop_loss(retention),
                "rate": excess.mean / mean if mean else math.nan,
                "rate_se": self._trusted(rate_error(excess, self.moments, rho), excess),
                "note": self._note(self._skewness_of_mean(excess, retention), excess),
            }

    def _is_highest(self, value: float) -> bool:
        """Whether the series cannot pass this value, as opposed to not having done so yet."""
        if value >= self.known.ceiling * (1 - 1e-9) or self.known.mean == 0:
            return True
        return self.exact.sf(value * (1 + 1e-9)) == 0

    def _is_certain(self) -> bool:
        """Whether the law has no spread: it cannot pass the sample's mean, nor average less."""
        averages_less = self.known.mean < self.moments.mean * (1 - 1e-7)
        return self._is_highest(self.moments.mean) and not averages_less

    def _is_capped(self, found: Quantile) -> bool:
        """Whether a quantile sits firmly on the most that S can be. Its TVaR then has no error."""
        is_passed = found.excess.total > 1e-12 * found.value * found.excess.beyond
        return found.lower == found.upper and not is_passed and self._is_highest(found.value)

    def _trusted(self, error: float, excess: Excess | None = None) -> float:
        """A standard error, or NaN if the variance is infinite or too few values estimate it."""
        if self.known.tail_index <= 2 or _has_few(excess):
            return math.nan
        return error

    def _note(self, skewness_of_estimate: float, excess: Excess | None = None) -> str:
        """Why the error of a mean is missing or rough. It is empty if the error can be trusted."""
        tail_index = self.known.tail_index
        if tail_index <= 2:
            return missing_moment(tail_index)
        if _has_few(excess):
            return TOO_FEW
        if skewness_of_estimate > SKEWNESS_LIMIT or tail_index <= 3 or self._falls_short():
            return ROUGH
        return ""

    def _falls_short(self) -> bool:
        """Whether the sample is far below the exact mean, where there is no law to check it by."""
        if self.known.law is not None:
            return False
        return self.known.mean - self.moments.mean > SHORTFALL * self.moments.mean_se > 0

    def _skewness(self, exact: float) -> float:
        """The size of the skewness of S: the larger of the sample's and the law's, if finite."""
        skewness: float = max(abs(self.moments.skewness), np.nan_to_num(abs(exact), posinf=0))
        if math.isnan(exact):
            skewness += self._unseen_skewness(self.moments.mean, self.moments.variance)
        return skewness

    def _skewness_of_mean(self, excess: Excess, threshold: float) -> float:
        """Of the mean of (S - threshold)+, as an estimator.

        A sample that missed the largest losses looks symmetric, so what it has missed counts too.
        """
        unseen = self._unseen_skewness(threshold, excess.variance)
        return excess.skewness_of_mean + unseen / math.sqrt(excess.n)

    def _unseen_skewness(self, threshold: float, variance: float) -> float:
        """What the losses that the sample missed would add to the skewness of (S - threshold)+.

        It goes by the law's third moment, once the sample's is short of it by more than noise: by
        a sixth, and by 4 sqrt(6 / n) sd^3, which is four errors for a normal law. Where that moment
        is unknown, it goes by the single claims that lie beyond the whole sample.
        """
        third = self.exact.third_cumulant()
        if math.isnan(third):
            unseen = self.known.missed.third_moment_over(threshold)
        else:
            seen = self.moments.sum_of_cubes / self.moments.n
            normal_error = math.sqrt(6 / self.moments.n) * self.moments.variance**1.5
            unseen = max(third - seen - max(0.2 * seen, 4 * normal_error), 0)
        if not variance or not math.isfinite(unseen):
            return 0.0
        return unseen / variance / math.sqrt(variance)


def _has_few(excess: Excess | None) -> bool:
    return excess is not None and excess.beyond < FEW_BEYOND
