"""The hierarchical model of Jewell (1975), with one variance for each level.

Going up, each level is a Bühlmann-Straub model, in the notation of `buhlmann`. A parent's weight
is the sum of its nodes' factors, its experience is their mean weighted by those factors, and the
variance between them is the variance within it. Coming down, a node's collective rate is its
parent's credibility rate.

With A_k / B_k the Bühlmann-Straub estimate of w under parent k, a level's variance is by

    buhlmann-gisler   the mean of max(A_k / B_k, 0), over the parents with two nodes or more
    ohlsson           max(sum_k A_k / sum_k B_k, 0)
    iterative         the fixed point of w = sum_kj z_kj (X_kj - X_k)^2 / sum_k (N_k - 1),
                      where X_k is weighted by the factors: the Bichsel-Straub pseudo-estimator

Sources: Bühlmann and Gisler (2005), chapter 6; Ohlsson (2005). Belhadj, Goulet and Ouellet (2009)
compare the three.
"""

from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats
from actsim.errors import RunError
from actsim.files.experience.matrices import Experience
from actsim.rating.credibility.buhlmann import (
    LevelFit,
    Quotient,
    between_variance,
    credibility_factor,
    credibility_rate,
    mean_by_parent,
    mean_squared_error,
    ratio,
    within_variance,
)

DEFAULT_ESTIMATOR = "buhlmann-gisler"
MOST_ITERATIONS = 100_000
TOLERANCE = 1e-11
VANISHING = 1e-6  # a variance that falls to this share of its first value is taken to tend to 0


class _Level(NamedTuple):
    """What is known of a level on the way up."""

    experience: Floats  # by node
    factor: Floats  # by node
    within: float
    between: Floats  # by parent, as estimated
    between_used: float
    pseudo_estimate: float  # of the variance between nodes, from these factors


class _Ascent(NamedTuple):
    levels: list[_Level]  # outermost first
    portfolio_rate: Floats  # with one entry, as the only parent of the outermost level
    portfolio_mse: Floats

    @property
    def pseudo_estimates(self) -> Floats:
        return np.array([level.pseudo_estimate for level in self.levels])


def hierarchy(data: Experience, estimator: str) -> list[LevelFit]:
    """The fit of each level, outermost first."""
    if estimator == "iterative":
        return _descend(data, _iterate(data))
    return _descend(data, _ascend(data, estimator))


def _pooled(between: Quotient, within: float, estimator: str) -> float:
    """One variance for a level, from the estimates under its parents."""
    numerator, denominator = between
    if not denominator.any() or np.isnan(within):
        return 0.0
    if estimator == "buhlmann-gisler":
        estimates = numerator[denominator > 0] / denominator[denominator > 0]
        pooled = np.mean(np.maximum(estimates, 0))
    else:
        pooled = numerator.sum() / denominator.sum()
    return max(float(pooled), 0.0)


def _ascend(data: Experience, variances: str | Floats) -> _Ascent:
    """Fit the levels, innermost first. `variances` has one for each, or names an estimator."""
    squares, degrees = within_variance(data.weight, data.loss)
    within = float(squares.sum() / degrees.sum()) if degrees.any() else np.nan
    weights = data.weight.sum(axis=1)
    experience = ratio(data.loss.sum(axis=1), weights)
    levels: list[_Level] = []
    for level in reversed(range(len(data.nodes))):
        parents = data.parents(level)
        between = between_variance(parents, weights, experience, within)
        if isinstance(variances, str):
            between_used = _pooled(between, within, variances)
        else:
            between_used = float(variances[level])
        factor = credibility_factor(weights, within, between_used)

        # A level with no variance of its own hands up its weights, and the variance below it.
        has_variance = between_used != 0
        if has_variance:
            weights = factor
        parent_experience = mean_by_parent(parents, weights, experience)
        pseudo_estimate = 0.0
        if has_variance:
            deviations = experience - parent_experience[parents]
            nodes = np.bincount(parents, factor > 0)
            pseudo_estimate = float(factor @ deviations**2 / np.maximum(nodes - 1, 0).sum())
        found = _Level(
            experience=experience,
            factor=factor,
            within=within,
            between=ratio(between.numerator, between.denominator, np.nan),
            between_used=between_used,
            pseudo_estimate=pseudo_estimate,
        )
        levels.insert(0, found)

        weights = np.bincount(parents, weights)
        experience = parent_experience
        if has_variance:
            within = between_used
    return _Ascent(levels, portfolio_rate=experience, portfolio_mse=within / weights)


def _iterate(data: Experience) -> _Ascent:
    """Seek the fixed point of the pseudo-estimator, starting from Ohlsson's factors."""
    first = _ascend(data, "ohlsson").pseudo_estimates
    variances = first
    for _ in range(MOST_ITERATIONS):
        ascent = _ascend(data, variances)
        estimates = ascent.pseudo_estimates
        estimates = np.where(estimates > VANISHING * first, estimates, 0)
        if np.allclose(estimates, variances, rtol=TOLERANCE, atol=0):
            return ascent
        variances = estimates
    raise RunError("the iterative estimator did not settle; take buhlmann-gisler or ohlsson")


def _descend(data: Experience, ascent: _Ascent) -> list[LevelFit]:
    parent_rate = ascent.portfolio_rate
    parent_mse = ascent.portfolio_mse
    fits = []
    for level, found in enumerate(ascent.levels):
        parents = data.parents(level)
        collective = parent_rate[parents]
        between_used = np.full(len(parent_rate), found.between_used)
        fit = LevelFit(
            experience=found.experience,
            collective=collective,
            factor=found.factor,
            rate=credibility_rate(found.factor, found.experience, collective),
            mse=mean_squared_error(found.factor, between_used[parents], parent_mse[parents]),
            within=np.full(len(parent_rate), found.within),
            between=found.between,
            between_used=between_used,
        )
        fits.append(fit)
        parent_rate = fit.rate
        parent_mse = fit.mse
    return fits
