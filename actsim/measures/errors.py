"""The one rule that gives a figure its standard error, its interval and its verdict.

The error is that of the mean of the figure's influence values. `core/verdicts.py` says when it is
rough, or is withheld. A figure that is made of several terms is no sounder than those that make up
much of its error.

Where paths come in clusters, as those that repeat one year of a table do, more paths cannot make
the table more precise than it is. The error is then widened as the clusters of the influence show.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from actsim.core.rounding import Z95
from actsim.core.verdicts import Verdict, verdicts_on
from actsim.measures.estimates import Estimate, Term
from actsim.measures.gathering import ClustersOf, CovarianceOf
from actsim.measures.sample import Sample

MOST_COVARYING = 3  # terms whose covariances the first pass gathers, to spare a pass for the error
MAIN_PART = 0.5  # of a figure's error: a term with so much passes on its verdict
ROUNDING = 1e-7  # of the terms' errors: what is left of them where they cancel


class Repeats(NamedTuple):
    """How a run's paths repeat the years of its tables."""

    clusters: str  # the variable (tables, paths) that has each path's year of each table
    tables: int
    times: float  # that the paths go through the shortest table


class Noise(NamedTuple):
    """What the influence values of one figure show."""

    error: float  # as if the paths were independent
    skewness: float  # of their mean
    widening: float = 1.0  # of that error, by the clusters


class Judged(NamedTuple):
    error: float
    lower: float  # of its 95% interval
    upper: float
    verdict: Verdict


def _terms(estimate: Estimate) -> dict[Term, float]:
    return {estimate.shortcut: 1.0} if estimate.shortcut else estimate.slopes


def noise_of(estimate: Estimate, sample: Sample, repeats: Repeats | None) -> Noise:
    """It asks the sample for what it needs, and is NaN until that has been gathered."""
    noise = _of_independent_paths(estimate, sample)
    influence = estimate.influence if repeats else None
    if repeats is None or influence is None or not estimate.is_clustered:
        return noise
    most = math.sqrt(repeats.times)
    # A value of several years takes in several clusters. With none beyond, none can be measured.
    if influence.span > 1 or not all(term.beyond for term in estimate.slopes):
        return noise._replace(widening=most)
    found = sample.gathered(ClustersOf(influence, repeats.clusters, repeats.tables), last=True)
    if found is None or not found.moments.mean_se > 0:
        return noise._replace(widening=most)
    widening = math.sqrt(found.variance_of_mean) / found.moments.mean_se
    return noise._replace(widening=min(widening, most))


def _of_independent_paths(estimate: Estimate, sample: Sample) -> Noise:
    terms = _terms(estimate)
    errors = [slope * term.error for term, slope in terms.items()]
    if len(terms) <= 1:
        return Noise(abs(sum(errors)), skewness=0.0)

    if len(terms) <= MOST_COVARYING and len({term.values.span for term in terms}) == 1:
        pairs = {
            CovarianceOf(x.values, y.values): terms[x] * terms[y] for x, y in combinations(terms, 2)
        }
        if not sample.has_passes and all(pair.is_known for pair in pairs):
            for pair in pairs:
                sample.gathered(pair)
            return Noise(math.nan, math.nan)
        if all(map(sample.has, pairs)):
            variance = sum(error * error for error in errors)
            for pair, slopes in pairs.items():
                variance += 2 * slopes * sample.gathered(pair).covariance_of_means
            return Noise(math.sqrt(max(variance, 0)), skewness=0.0)

    influence = estimate.influence
    assert influence is not None
    return Noise(*sample.spread(influence, {term.values: term.error for term in terms}))


def judged(estimate: Estimate, noise: Noise, repeats: Repeats | None) -> Judged:
    error = 0.0 if noise.error <= ROUNDING * estimate.largest_error else noise.error
    verdict = _verdict(estimate, noise._replace(error=error))
    if math.isnan(estimate.value):
        error = math.nan
    below, above = _arms(_terms(estimate), error, verdict, noise.widening, repeats)
    error = error * noise.widening if verdict < Verdict.TOO_FEW else math.nan
    lower = float(np.maximum(estimate.value - below, estimate.least))
    return Judged(error, lower, estimate.value + above, verdict)


def _verdict(estimate: Estimate, noise: Noise) -> Verdict:
    """The verdict on a figure, from the noise of its influence and from each of its terms.

    A term with a share s of the error adds s^3 times its own skewness. One with half of it or more
    also passes on how few values decide it. A term whose sample is constant has no error to be
    weighed by, and is weighed by its distance from its exact value.
    """
    skewness = abs(noise.skewness)
    beyond = math.inf
    tail_index = math.inf
    is_unreached = False
    for term, slope in _terms(estimate).items():
        if term.is_certain:
            continue
        # A term that the sample has hardly met may be further out than its own error says.
        size = abs(slope) * (term.error if term.error else np.nan_to_num(term.miss))
        share = size / noise.error if size < noise.error else 1.0
        skewness = max(skewness, share**3 * term.skewness)
        tail_index = min(tail_index, term.tail_index)
        if share >= MAIN_PART:
            beyond = min(term.beyond, beyond)
            is_unreached |= term.error == 0 and term.arms is None
    verdict = verdicts_on(
        skewness=skewness * noise.widening,
        beyond=beyond / noise.widening**2,
        is_unreached=is_unreached,
        tail_index=tail_index,
    )
    return Verdict(int(verdict))


def _arms(
    terms: dict[Term, float],
    error: float,
    verdict: Verdict,
    widening: float,
    repeats: Repeats | None,
) -> tuple[float, float]:
    """How far the 95% interval reaches below the figure, and above it.

    A quantile's comes from the order statistics, and holds for any law. If other terms add to its
    variance, as an estimated premium does, that is added to the square of each arm.
    """
    quantiles = [term for term in terms if term.arms]
    if len(quantiles) != 1:
        arm = Z95 * error * widening if verdict < Verdict.TOO_FEW else math.nan
        return arm, arm
    (quantile,) = quantiles
    slope = terms[quantile]
    arms = abs(slope) * np.array(quantile.arms)[:: 1 if slope > 0 else -1]
    own_error = abs(slope) * quantile.error
    if len(terms) > 1 and verdict.is_infinite:
        arms *= math.nan
    elif len(terms) > 1 and error < own_error:
        arms *= error / own_error
    elif len(terms) > 1:
        arms = np.sqrt(arms**2 + Z95**2 * (error**2 - own_error**2))
    if repeats:
        # The order statistics were chosen as for the table's own years, which is sqrt(times) as
        # wide as for independent paths. The clusters show how much of that is due.
        arms *= widening / math.sqrt(repeats.times)
    return float(arms[0]), float(arms[1])
