"""One simulated series of losses: its rows in the tables, with errors, and how far those can be trusted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from actsim.analytic.aggregate import LossLaw, tvar
from actsim.core.remarks import FEW, FEW_BEYOND, LOPSIDED, ROUGH, UNREACHED
from actsim.stats.intervals import Excess
from actsim.stats.moments import Moments
from actsim.stats.tail import Quantile, TailSearch

Row = dict[str, Any]
SHORTFALL = 3.5  # standard errors below the exact mean, from which a sample is taken to have missed large losses


def ask(law: LossLaw | None, question: str, at: float) -> float:
    if law is None or math.isnan(at):
        return math.nan
    return tvar(law, at) if question == "tvar" else getattr(law, question)(at)


def missing_moment(tail_index: float) -> str:
    names = ("mean", "variance", "third moment", "fourth moment")
    return next(
        (f"infinite {name}" for order, name in enumerate(names, 1) if tail_index <= order), ""
    )


def exact_moments(law: LossLaw | None, prefix: str = "") -> Row:
    names = ("mean", "sd", "skewness", "kurtosis")
    return {prefix + name: getattr(law.cumulants, name) if law else math.nan for name in names}


class Missed(NamedTuple):
    """The claims that would alone take a year past `largest`, the most that the sample has reached.

    With y the amount by which one does, `moments` has their yearly rate times E[y^r], for r from 0 to 3.
    """

    largest: float = 0.0
    moments: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)

    def third_moment_over(self, threshold: float) -> float:
        """What they would add to the mean of (loss - threshold)^3."""
        gap = max(self.largest - threshold, 0)
        return sum(
            math.comb(3, r) * gap ** (3 - r) * moment
            for r, moment in enumerate(self.moments)
            if moment
        )


class Known(NamedTuple):
    """What calculation can tell of a series. With no law, the rest still judges the sample."""

    law: LossLaw | None
    tail_index: float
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

    def moments_row(self) -> Row:
        known, moments = self.known, self.moments
        row: Row = {
            **self.key,
            **moments.row(),
            **exact_moments(known.law, "exact_"),
            "exact_mean": known.mean,
        }
        if known.tail_index <= 4:
            row["sd_se"] = math.nan
        row["mean_se"] = self._error(row["mean_se"])
        is_certain = self._is_highest(moments.mean) and not known.mean < moments.mean * (1 - 1e-7)
        if not moments.s2 and not is_certain:
            return row | {"mean_se": math.nan, "sd_se": math.nan, "note": UNREACHED}
        skewness = max(abs(moments.skewness), np.nan_to_num(abs(row["exact_skewness"]), posinf=0))
        skewness += (
            self._unseen_skewness(moments.mean, moments.variance)
            if math.isnan(row["exact_skewness"])
            else 0
        )
        return row | {
            "note": missing_moment(known.tail_index)
            or self._remark(skewness / math.sqrt(moments.n))
        }

    def _is_highest(self, value: float) -> bool:
        """Whether the series cannot pass this value, as opposed to not having done so yet."""
        if value >= self.known.ceiling * (1 - 1e-9) or self.known.mean == 0:
            return True
        return ask(self.known.law, "sf", value * (1 + 1e-9)) == 0

    def _error(self, error: float, excess: Excess | None = None) -> float:
        return (
            math.nan
            if self.known.tail_index <= 2 or (excess and excess.beyond < FEW_BEYOND)
            else error
        )

    def _remark(self, skewness_of_estimate: float, excess: Excess | None = None) -> str:
        tail_index = self.known.tail_index
        if tail_index <= 2:
            return missing_moment(tail_index)
        if excess and excess.beyond < FEW_BEYOND:
            return FEW
        falls_short = (
            self.known.law is None
            and self.known.mean - self.moments.mean > SHORTFALL * self.moments.mean_se > 0
        )
        return ROUGH if skewness_of_estimate > LOPSIDED or tail_index <= 3 or falls_short else ""

    def _unseen_skewness(self, threshold: float, variance: float) -> float:
        """What the losses that the sample has missed would add to the skewness of the excess over a threshold.

        By the law's third moment, once the sample's is a sixth short of it: less than that is common noise. Where that
        moment is unknown, by the single claims that lie beyond the whole sample.
        """
        third = self.known.law.cumulants.third if self.known.law else math.nan
        if math.isnan(third):
            unseen = self.known.missed.third_moment_over(threshold)
        else:
            unseen = max(third - 1.2 * self.moments.s3 / self.moments.n, 0)
        return (
            unseen / variance / math.sqrt(variance) if variance and math.isfinite(unseen) else 0.0
        )

    def _skewness_of_mean(self, excess: Excess, threshold: float) -> float:
        """A sample that missed the largest losses looks symmetric, so what it has missed counts too."""
        return excess.lopsidedness + self._unseen_skewness(threshold, excess.variance) / math.sqrt(
            excess.n
        )

    def _is_capped(self, found: Quantile) -> bool:
        """Whether a quantile sits firmly on the most that the series can be. Its TVaR then has no error."""
        if (
            found.lower != found.upper
            or found.excess.s1 > 1e-12 * found.value * found.excess.beyond
        ):
            return False
        return self._is_highest(found.value)

    def quantile_rows(self, levels: list[float]) -> Iterator[Row]:
        law = self.known.law
        for level in levels:
            found = self.search.quantile(level)
            excess, capped = found.excess, self._is_capped(found)
            few = (
                math.isnan(found.lower)
                or math.isnan(found.upper)
                or self.moments.n * (1 - level) < FEW_BEYOND
            )
            remark = (
                self._remark(0.0)
                if capped
                else self._remark(self._skewness_of_mean(excess, found.value), excess)
            )
            yield {
                **self.key,
                "level": level,
                "return_period": round(1 / (1 - level), 6),
                "value": found.value,
                "lower": found.lower,
                "upper": found.upper,
                "exact": ask(law, "quantile", level),
                "tvar": found.value + excess.mean / (1 - level),
                "tvar_se": 0.0 if capped else self._error(excess.mean_se / (1 - level), excess),
                "tvar_exact": ask(law, "tvar", level),
                "note": remark or (FEW if few else ""),
            }

    def _rate_error(self, excess: Excess, rho: float) -> float:
        """Standard error of the stop-loss rate E(S - d)+ / m, where d = (1 + rho) m.

        The sample mean m sets both the retention and the divisor. By the delta method the rate varies
        as ((S - d)+ - slope S) / m, with slope = (1 + rho) P(S > d) + rate.
        """
        mean = self.moments.mean
        if not mean:
            return math.nan
        slope = (1 + rho) * excess.probability + excess.mean / mean
        covariance = excess.s2 / excess.n + rho * mean * excess.mean
        variance = excess.variance - 2 * slope * covariance + slope * slope * self.moments.variance
        return math.sqrt(max(variance, 0) / excess.n) / mean

    def stop_loss_rows(self, margins: list[float]) -> Iterator[Row]:
        mean, law = self.moments.mean, self.known.law
        for rho, retention in zip(margins, self.search.retentions, strict=True):
            excess = self.search.excesses[retention]
            on_either_side = min(excess.beyond, excess.n - excess.beyond + FEW_BEYOND - 1)
            yield {
                **self.key,
                "rho": rho,
                "retention": retention,
                "probability": excess.probability,
                "probability_se": excess.probability_se
                if on_either_side >= FEW_BEYOND
                else math.nan,
                "probability_exact": ask(law, "sf", retention),
                "premium": excess.mean,
                "premium_se": self._error(excess.mean_se, excess),
                "exact": ask(law, "stop_loss", retention),
                "rate": excess.mean / mean if mean else math.nan,
                "rate_se": self._error(self._rate_error(excess, rho), excess),
                "note": self._remark(self._skewness_of_mean(excess, retention), excess),
            }
