"""The measures of one series of yearly values S: mean, sd, quantile, TVaR, chance and stop loss.

With m the mean, q the quantile at level p, f the density and d a threshold:

    measure      value                          influence
    mean         E S                            S
    sd           sqrt(E (S - m)^2)              (S - m)^2 / (2 sd)
    quantile     the ceil(n p)-th smallest      [S > q] / f(q)
    TVaR         q + E (S - q)+ / (1 - p)       (S - q)+ / (1 - p)
    chance       P(S > d)                       [S > d]
    stop loss    E (S - d)+                     (S - d)+

The error in q does not move the TVaR, to first order (Manistre and Hancock, 2005). A threshold may
be an estimate itself, and so may a parameter of S, such as a premium. Each measure then gains that
estimate's influence, times its own slope in it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Array, Floats
from actsim.measures.estimates import ZERO, Estimate, Operand, Term
from actsim.measures.known import NOTHING, UNKNOWN, Known
from actsim.measures.sample import Sample
from actsim.model.values import Values
from actsim.stats.intervals import Excess, share_se
from actsim.stats.moments import Moments
from actsim.stats.order import Neighbourhood, Ranked
from actsim.stats.sieve import MARGIN
from actsim.stats.worst_years import TIE

FALLEN_SHORT = 1.0  # the skewness that is put down to an estimate far below its exact value
OPEN_TAIL = 2.0  # E Y^3 / (E Y^2)^1.5 for the excess Y in a normal tail; 2.1 in an exponential
UNCHECKED_TAIL = 2.8  # the same in a heavier tail, for a series with no exact law to check it by


class Parameter(NamedTuple):
    """An estimate that the values were worked out with."""

    estimate: Estimate
    slopes: Values  # the change in each year's value for one more unit of it


def estimate_of(sample: Sample, value: float, exact: float, term: Term) -> Estimate:
    """A figure that has one term. A calculation has only its exact value."""
    if sample.is_calculation:
        return Estimate.of(exact)
    return Estimate(float(value), float(exact), {replace(term, miss=abs(value - exact)): 1.0})


def share(sample: Sample, outcome: Values, exact: float = math.nan) -> Estimate:
    """The share of the paths that have an outcome, whose values are True or False."""
    n, hits, _ = sample.extent(outcome)
    return _binomial(sample, outcome, n, hits, exact)


def _binomial(sample: Sample, outcome: Values, n: float, hits: float, exact: float) -> Estimate:
    """A share s of n has the error sqrt(s (1 - s) / n), and the skewness (1 - 2 s) / (n error)."""
    seen = hits / n
    error = share_se(seen, n)
    skewness = abs(1 - 2 * seen) / (n * error) if error else 0.0
    is_certain = not error and seen == exact
    term = Term(outcome, error, skewness, beyond=hits, is_certain=is_certain)
    return estimate_of(sample, seen, exact, term)


@dataclass(frozen=True)
class Series:
    """Yearly values as a sample has them, with what calculation can tell of their law."""

    sample: Sample
    values: Values
    knowledge: Callable[[], Known] = Known  # It is called only once the passes are over.
    parameters: Sequence[Parameter] = ()
    is_ranked: bool = False  # whether quantiles are asked of it, whose buckets then give its extent

    @cached_property
    def known(self) -> Known:
        return self.knowledge() if self.sample.is_final else NOTHING

    @cached_property
    def moments(self) -> Moments:
        return self.sample.moments(self.values)

    @property
    def ranked(self) -> Ranked:
        """The buckets of a series that `is_ranked`, once the passes are over."""
        ranked = self.sample.ranked(self.values)
        assert ranked is not None
        return ranked

    @cached_property
    def _extent(self) -> list[float]:
        """How many values are not zero, and the largest."""
        if self.is_ranked:
            return self.sample.read_ranks(self.values, _extent_of, size=2).tolist()
        return list(self.sample.extent(self.values)[1:])

    def through(
        self,
        formula: Callable[..., Array],
        *arguments: object,
        power: float = 1,
        exact_mean: float = math.nan,
    ) -> "Series":
        """The series formula(S, *arguments), whose arguments are given and not estimated.

        It grows as S^power, which tells whether it has a variance. A bounded formula has power 0.
        """
        assert not self.parameters
        tail_index = self.known.tail_index / power if power else math.inf
        known = Known(tail_index=tail_index, stated=UNKNOWN._replace(mean=exact_mean))
        return Series(self.sample, self.values.through(formula, *arguments), lambda: known)

    def mean(self) -> Estimate:
        seen = self.moments
        known = self.known
        hits, _ = self._extent
        skewness = abs(seen.skewness_of_mean)
        if math.isnan(known.cumulants.third):
            skewness += self._unseen_skewness(seen.mean, seen.variance)
        term = self._term(
            self.values,
            seen.mean_se,
            skewness=max(skewness, known.least_skewness / math.sqrt(seen.n)),
            beyond=hits or math.inf,
            is_certain=seen.is_constant and known.is_always(seen.mean),
        )
        return estimate_of(self.sample, seen.mean, known.cumulants.mean, term) + self.drift

    @property
    def drift(self) -> Estimate:
        """What the errors of the parameters do to the mean."""
        return self._moved(ZERO, lambda slopes: self.sample.moments(slopes).mean)

    def sd(self) -> Estimate:
        """Its influence has the coefficient of variation sqrt(kurtosis - 1).

        The skewness of that influence is taken as twice as much, as for a gamma law, unless the
        sample shows more.
        """
        seen = self.moments
        known = self.known
        kurtosis = float(np.fmax(seen.kurtosis, known.cumulants.kurtosis))
        cv = math.sqrt(max(kurtosis - 1, 0))
        skewness = 2 * cv / math.sqrt(seen.n)
        if self.is_ranked:
            (of_squares,) = self.sample.read_ranks(self.values, _skewness_of_squares, size=1)
            skewness = max(skewness, of_squares)
        term = self._term(
            self.values.through(_spread, seen.mean, 2 * seen.sd or math.inf),
            seen.sd_se,
            skewness=skewness + self._unseen_skewness(seen.mean, seen.variance),
            beyond=self._extent[0] or math.inf,
            is_certain=seen.is_constant and known.is_always(seen.mean),
        )
        term = replace(term, tail_index=tail_index_of_power(known.tail_index, 2))

        def slope(slopes: Values) -> float:
            """Cov(S, slopes) / sd."""
            products = self.values.through(_times_gap, slopes, seen.mean)
            return self.sample.moments(products).mean / (seen.sd or math.inf)

        return self._moved(estimate_of(self.sample, seen.sd, known.sd, term), slope)

    def quantile(self, level: float) -> Estimate:
        """Its 95% interval runs between two more order statistics, and holds for any law."""
        found = self.sample.quantile(self.values, level)
        around = self.sample.around(self.values, level)
        inverse_density = 0.0 if found.lower == found.upper else around.inverse_density
        is_bounded = not math.isnan(found.upper - found.lower)
        term = Term(
            self.values.through(_step, found.value + TIE * abs(found.value), inverse_density),
            inverse_density * found.excess.probability_se,
            beyond=self.moments.n * (1 - level) if is_bounded else 0,
            arms=(found.value - found.lower, found.upper - found.value),
        )
        quantile = estimate_of(self.sample, found.value, self.known.quantile(level), term)
        return self._moved(quantile, lambda slopes: self._mean_near(around, slopes))

    def rough_quantile(self, level: float) -> Estimate:
        """The quantile to 1 part in 16,000, which needs no second pass."""
        around = self.sample.around(self.values, level)
        influence = self.values.through(_step, around.high, around.inverse_density)
        error = around.inverse_density * share_se(level, self.moments.n)
        term = Term(influence, error, beyond=self.moments.n * (1 - level), is_certain=not error)
        return estimate_of(self.sample, around.middle, self.known.quantile(level), term)

    def tvar(self, level: float) -> Estimate:
        found = self.sample.quantile(self.values, level)
        excess = found.excess
        term = self._excess_term(found.value, excess, scale=1 / (1 - level))
        is_passed = excess.total > 1e-12 * abs(found.value) * excess.beyond
        if found.lower == found.upper and not is_passed and self.known.is_highest(found.value):
            term = replace(term, error=0.0, is_certain=True)  # It sits firmly on the most there is.
        elif found.lower != found.upper and excess.beyond and math.isinf(self.known.ceiling):
            # A few values can look even by chance.
            least = (OPEN_TAIL if self.known.law else UNCHECKED_TAIL) / math.sqrt(excess.beyond)
            term = replace(term, skewness=max(term.skewness, least))
        value = found.value + excess.mean / (1 - level)
        tvar = estimate_of(self.sample, value, self.known.tvar(level), term)

        def slope(slopes: Values) -> float:
            """The slope of the quantile, and that of the excess over it."""
            of_quantile = self._mean_near(self.sample.around(self.values, level), slopes)
            of_excess = self._sum_beyond(found.value, slopes) - excess.probability * of_quantile
            return of_quantile + of_excess / (1 - level)

        return self._moved(tvar, slope)

    def chance(self, threshold: Operand, *, exact_at_estimate: bool = False) -> Estimate:
        """P(S > threshold). It falls by the density for each unit that the threshold rises.

        With `exact_at_estimate`, its exact value and its error are those at the threshold that was
        estimated, as if that had been given.
        """
        threshold = Estimate.of(threshold)
        excess = self._excess(threshold)
        exact = self.known.sf(threshold.value if exact_at_estimate else threshold.exact)
        outcome = self.values.through(np.greater, threshold.value)
        chance = _binomial(self.sample, outcome, excess.n, excess.beyond, exact)
        if not (threshold.slopes or self.parameters):
            return chance
        (level,) = self.sample.read_ranks(self.values, Ranked.level_of, threshold.value, size=1)
        around = self.sample.around(self.values, float(level))
        density = 1 / (around.inverse_density or math.inf)
        chance = self._moved(chance, lambda slopes: density * self._mean_near(around, slopes))
        return _at(chance, threshold, -density, as_if_given=exact_at_estimate)

    def chance_of_any(self) -> Estimate:
        """P(S > 0), for an amount. The first pass is enough for it."""
        hits, _ = self._extent
        outcome = self.values.through(np.greater, 0.0)
        return _binomial(self.sample, outcome, self.moments.n, hits, self.known.sf(0.0))

    def stop_loss(self, retention: Operand, *, exact_at_estimate: bool = False) -> Estimate:
        """E (S - retention)+. It falls by P(S > retention) for each unit of the retention."""
        retention = Estimate.of(retention)
        excess = self._excess(retention)
        exact = self.known.stop_loss(retention.value if exact_at_estimate else retention.exact)
        term = self._excess_term(retention.value, excess)
        premium = estimate_of(self.sample, excess.mean, exact, term)
        premium = self._moved(premium, lambda slopes: self._sum_beyond(retention.value, slopes))
        return _at(premium, retention, -excess.probability, as_if_given=exact_at_estimate)

    def _excess(self, threshold: Estimate) -> Excess:
        return self.sample.excess(self.values, threshold.value, MARGIN * threshold.largest_error)

    def _excess_term(self, threshold: float, excess: Excess, scale: float = 1.0) -> Term:
        """A sample that missed the largest losses looks symmetric, so what it missed counts too."""
        skewness = excess.skewness_of_mean + self._unseen_skewness(threshold, excess.variance)
        skewness = max(skewness, self.known.least_skewness_of_excess(self.moments, excess))
        influence = self.values.through(excess_over, threshold, scale)
        return self._term(influence, scale * excess.mean_se, skewness, excess.beyond)

    def _term(
        self, values: Values, error: float, skewness: float, beyond: float, is_certain: bool = False
    ) -> Term:
        if self.known.is_fallen_short_of(self.moments):
            skewness = max(skewness, FALLEN_SHORT)
        return Term(values, error, skewness, beyond, self.known.tail_index, is_certain)

    def _unseen_skewness(self, threshold: float, variance: float) -> float:
        """What missed losses would add to the skewness of the mean of (S - threshold)+."""
        _, largest = self._extent
        if not variance > 0:
            return 0.0
        unseen = self.known.unseen_third_moment(self.moments, largest, threshold)
        if not math.isfinite(unseen):
            return 0.0
        return unseen / variance / math.sqrt(variance * self.moments.n)

    def _moved(self, estimate: Estimate, slope: Callable[[Values], float]) -> Estimate:
        for parameter in self.parameters:
            estimate = estimate.moved_by(parameter.estimate, slope(parameter.slopes))
        return estimate

    def _mean_near(self, around: Neighbourhood, others: Values) -> float:
        """The mean of other values in the years whose value is near a quantile."""
        is_near = self.values.through(_is_between, around.near_low, around.near_high)
        total = self.sample.moments(is_near.through(np.multiply, others)).mean
        return total / (self.sample.moments(is_near).mean or math.inf)

    def _sum_beyond(self, threshold: float, others: Values) -> float:
        """E (other values; S > threshold)."""
        is_beyond = self.values.through(np.greater, threshold)
        return self.sample.moments(is_beyond.through(np.multiply, others)).mean


def tail_index_of_power(tail_index: float, power: float) -> float:
    """The tail index of S^power. If S itself lacks a variance, that is the thing to say."""
    return max(tail_index / power, min(tail_index, 2))


def _at(figure: Estimate, threshold: Estimate, slope: float, *, as_if_given: bool) -> Estimate:
    moved = figure.moved_by(threshold, slope)
    if as_if_given and len(figure.slopes) == 1:
        return replace(moved, shortcut=next(iter(figure.slopes)))
    return moved


def _extent_of(ranked: Ranked) -> tuple[float, float]:
    return ranked.n - ranked.zeros, ranked.tops[-1]


def _skewness_of_squares(ranked: Ranked) -> float:
    """The skewness of the mean of (S - m)^2, from the buckets."""
    weights = ranked.counts / ranked.n
    values = ranked.tops / (np.abs(ranked.tops).max() or 1)
    squares = (values - np.sum(weights * values)) ** 2
    gaps = squares - np.sum(weights * squares)
    variance = np.sum(weights * gaps**2)
    return np.sum(weights * gaps**2 * gaps) / (variance**1.5 or math.inf) / math.sqrt(ranked.n)


def _spread(values: Floats, mean: float, twice_the_sd: float) -> Floats:
    return (values - mean) ** 2 / twice_the_sd


def _times_gap(values: Floats, others: Floats, mean: float) -> Floats:
    return (values - mean) * others


def _step(values: Floats, threshold: float, height: float) -> Floats:
    return height * (values > threshold)


def excess_over(values: Floats, threshold: float, scale: float) -> Floats:
    return scale * np.maximum(values - threshold, 0)


def _is_between(values: Floats, low: float, high: float) -> Array:
    return (values >= low) & (values <= high)
