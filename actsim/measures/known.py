"""What calculation can tell of a series: its exact figures, and how to judge its sample."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from actsim.analytic.aggregate import LossLaw, Paid, tvar
from actsim.analytic.spread import standard_deviation
from actsim.laws.moments import Cumulants
from actsim.stats.intervals import Excess
from actsim.stats.moments import Moments

SHORTFALL = 3.5  # standard errors below the exact mean, from which a sample has missed large losses
VERY_SKEW = 2.0  # from this skewness on, the noise in a sample's moments is that of its tail
UNKNOWN = Cumulants(math.nan, math.nan, math.nan, math.nan)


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


@dataclass(frozen=True)
class Known:
    """Each figure is NaN if there is no law, or if it is asked for at NaN."""

    law: LossLaw | None = None
    tail_index: float = math.inf  # moments of this order and above are infinite
    stated: Cumulants = UNKNOWN  # those that are known with no law, such as the mean
    ceiling: float = math.inf  # no value can be above it
    missed: Callable[[float], Missed] = Missed  # given the sample's largest value

    @cached_property
    def cumulants(self) -> Cumulants:
        of_law = self.law.cumulants if self.law else UNKNOWN
        pairs = zip(self.stated, of_law, strict=True)
        return Cumulants(*(float(own if math.isnan(given) else given) for given, own in pairs))

    @cached_property
    def sd(self) -> float:
        if math.isnan(self.cumulants.variance) and isinstance(self.law, Paid):
            return standard_deviation(self.law)
        return self.cumulants.sd

    def quantile(self, level: float) -> float:
        return self.law.quantile(level) if self.law else math.nan

    def tvar(self, level: float) -> float:
        return tvar(self.law, level) if self.law else math.nan

    def sf(self, amount: float) -> float:
        if self.law is None or math.isnan(amount):
            return math.nan
        return 1.0 if amount < 0 else self.law.sf(amount)

    def stop_loss(self, retention: float) -> float:
        if self.law is None or math.isnan(retention):
            return math.nan
        return self.law.stop_loss(retention)

    def is_highest(self, value: float) -> bool:
        """Whether the series cannot pass this value, as opposed to not having done so yet."""
        if value >= self.ceiling * (1 - 1e-9) or self.cumulants.mean == 0:
            return True
        return self.sf(value * (1 + 1e-9)) == 0

    def is_always(self, value: float) -> bool:
        """Whether the law has no spread: it cannot pass this value, nor average less."""
        averages_less = self.cumulants.mean < value * (1 - 1e-7)
        return self.cumulants.variance == 0 or (self.is_highest(value) and not averages_less)

    @property
    def least_skewness(self) -> float:
        """The law's skewness; or if that is unknown, the least for an amount with its mean and sd.

        That is cv - 1 / cv, which only a law on 0 and one other amount has.
        """
        if not math.isnan(skewness := self.cumulants.skewness):
            return abs(skewness) if math.isfinite(skewness) else 0.0
        cv = self.sd / (self.cumulants.mean or math.nan)
        return cv - 1 / cv if 1 < cv < math.inf else 0.0

    def least_skewness_of_excess(self, seen: Moments, excess: Excess) -> float:
        """What the law shows of the skewness of the mean of (S - d)+, however even a sample looks.

        It is at least that of the mean of S, since a convex function skews further (van Zwet,
        1964). Where the excesses make up a fifth of a very skew sample's third moment, their own
        second and third moments are also set right by what the law's differ from the sample's.
        """
        law = self.cumulants
        of_mean = 0.0 if law.third < 0 else self.least_skewness / math.sqrt(seen.n)
        third = excess.third_central_moment + law.third - seen.third_central_moment
        variance = max(excess.variance + law.variance - seen.variance, excess.variance / 4)
        is_decisive = 5 * excess.third_central_moment > seen.third_central_moment
        if is_decisive and seen.skewness > VERY_SKEW and math.isfinite(third) and variance > 0:
            return max(of_mean, third / variance / math.sqrt(variance * seen.n))
        return of_mean

    def unseen_third_moment(self, seen: Moments, largest: float, threshold: float) -> float:
        """What the losses that a sample missed would add to E(S - threshold)+^3.

        It goes by the law's third moment, once the sample's is short of it by more than noise: by
        a sixth, and by 4 sqrt(6 / n) sd^3, which is four errors for a normal law. Where that moment
        is unknown, it goes by the single claims that lie beyond the whole sample.
        """
        third = self.cumulants.third
        if self.tail_index <= 3:  # The figure is marked for that alone.
            return 0.0
        if math.isnan(third):
            return self.missed(largest).third_moment_over(threshold)
        noise = 4 * math.sqrt(6 / seen.n) * seen.variance**1.5
        return max(
            third - seen.third_central_moment - max(0.2 * seen.third_central_moment, noise), 0
        )

    def is_fallen_short_of(self, seen: Moments) -> bool:
        """Whether a sample is far below the exact mean, where there is no law to check it by."""
        return self.law is None and self.cumulants.mean - seen.mean > SHORTFALL * seen.mean_se > 0


NOTHING = Known()


def with_mean(mean: float) -> Cumulants:
    return UNKNOWN._replace(mean=mean)
