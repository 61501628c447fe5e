"""Credibility rates by levels: Bühlmann-Straub with Bichsel's allocation, and Jewell's hierarchy."""

from dataclasses import dataclass

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.errors import RunError
from actsim.files.claims.experience import Experience

ESTIMATORS = ("buhlmann-gisler", "ohlsson", "iterative")


@dataclass(frozen=True)
class Level:
    """The first five have an entry for each node; the others for each parent."""

    experience: Floats  # what the factor weighs against the collective rate
    collective: Floats
    factor: Floats
    rate: Floats
    mse: Floats
    within: Floats
    between: Floats  # as estimated, so perhaps negative
    used: Floats  # the variance between nodes that the factors use


def ratio(above: Array, below: Array, otherwise: Array | float = 0.0) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(below > 0, above / below, otherwise)


def _within(weight: Floats, loss: Floats) -> tuple[Floats, Floats]:
    """Each node's weighted squares about its own rate, and their degrees of freedom."""
    rates = ratio(loss.sum(axis=1), weight.sum(axis=1))
    squares = np.sum(weight * (ratio(loss, weight) - rates[:, None]) ** 2, axis=1)
    return squares, np.maximum(np.count_nonzero(weight, axis=1) - 1, 0).astype(float)


def _mean(parents: Integers, weights: Floats, values: Floats) -> Floats:
    return ratio(np.bincount(parents, weights * values), np.bincount(parents, weights))


def _between(
    parents: Integers, weights: Floats, rates: Floats, within: Floats | float
) -> tuple[Floats, Floats]:
    """For each parent, the numerator and denominator of the variance between its nodes; zero with one node."""
    total, others = np.bincount(parents, weights), np.bincount(parents, weights > 0) - 1
    squares = np.bincount(parents, weights * (rates - _mean(parents, weights, rates)[parents]) ** 2)
    spread = total - ratio(np.bincount(parents, weights * weights), total)
    return np.where(others > 0, squares - others * within, 0), np.where(others > 0, spread, 0)


def allocation(data: Experience) -> list[Level]:
    """Fit the outermost level; scale each node's losses to what it was allocated; fit again inside it."""
    levels: list[Level] = []
    above_rate, above_mse = np.array([data.loss.sum() / data.weight.sum()]), np.full(1, np.nan)
    for level in range(len(data.nodes)):
        parents, weight, loss = (
            data.parents(level),
            data.totals(data.weight, level),
            data.totals(data.loss, level),
        )
        weights, observed = weight.sum(axis=1), np.bincount(parents, loss.sum(axis=1))
        total = np.bincount(parents, weights)
        loss = loss * ratio(above_rate * total, observed)[parents, None]
        rates, (squares, freedom) = ratio(loss.sum(axis=1), weights), _within(weight, loss)

        within = ratio(np.bincount(parents, squares), np.bincount(parents, freedom), np.nan)
        between = ratio(*_between(parents, weights, rates, within), np.nan)
        used = np.where(between > 0, between, 0)
        factor = ratio(
            weights * used[parents], np.nan_to_num(weights * used[parents] + within[parents])
        )
        factors = np.bincount(parents, factor)
        collective = np.where(factors > 0, _mean(parents, factor, rates), above_rate)[parents]

        pooled = np.where(np.isnan(above_mse), ratio(within, total, np.nan), above_mse)
        collective_mse = ratio(used, factors, pooled)[parents]
        above_rate = collective + factor * (rates - collective)
        above_mse = used[parents] * (1 - factor) + (1 - factor) ** 2 * collective_mse
        levels.append(
            Level(rates, collective, factor, above_rate, above_mse, within, between, used)
        )
    return levels


def _climb(
    data: Experience, estimator: str, fixed: list[float] | None
) -> tuple[list[Level], list[float]]:
    """From the innermost level out. With `fixed` variances, also gives those that their factors imply."""
    squares, freedom = _within(data.weight, data.loss)
    within = float(squares.sum() / freedom.sum()) if freedom.any() else np.nan
    weights = data.weight.sum(axis=1)
    rates = ratio(data.loss.sum(axis=1), weights)
    climbed, implied = [], []
    for level in reversed(range(len(data.nodes))):
        parents = data.parents(level)
        above, below = _between(parents, weights, rates, within)
        each = ratio(above, below, np.nan)
        if fixed:
            used = fixed[level]
        elif not below.any() or np.isnan(within):
            used = 0.0
        else:
            pooled = (
                np.mean(np.maximum(each[below > 0], 0))
                if estimator == ESTIMATORS[0]
                else above.sum() / below.sum()
            )
            used = max(float(pooled), 0.0)
        factor = ratio(weights * used, np.nan_to_num(weights * used + within))
        climbed.append((rates, factor, np.full(len(each), within), each, np.full(len(each), used)))
        # A level with no variance of its own hands its weights, and the variance below it, straight up.
        weights, within = (factor, used) if used else (weights, within)
        means = _mean(parents, weights, rates)
        freedom = np.maximum(np.bincount(parents, weights > 0) - 1, 0).sum()
        implied.append(float(factor @ (rates - means[parents]) ** 2 / freedom) if used else 0.0)
        weights, rates = np.bincount(parents, weights), means

    levels, mse = [], within / weights
    for level, (own, factor, within_, each, used_) in enumerate(reversed(climbed)):
        collective, parents = rates[data.parents(level)], data.parents(level)
        rates = collective + factor * (own - collective)
        mse = used_[parents] * (1 - factor) + (1 - factor) ** 2 * mse[parents]
        levels.append(Level(own, collective, factor, rates, mse, within_, each, used_))
    return levels, implied[::-1]


def hierarchy(data: Experience, estimator: str) -> list[Level]:
    """Jewell's model: one variance for each level. The iterative estimator starts from Ohlsson's."""
    levels, implied = _climb(data, estimator, None)
    if estimator != "iterative":
        return levels
    first = np.array(implied)
    for _ in range(100_000):
        previous, (levels, implied) = implied, _climb(data, estimator, implied)
        implied = np.where(
            np.array(implied) > 1e-6 * first, implied, 0
        ).tolist()  # It is dying away.
        if np.allclose(implied, previous, rtol=1e-11, atol=0):
            return levels
    raise RunError("the iterative estimator did not settle; take buhlmann-gisler or ohlsson")
