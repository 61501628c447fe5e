"""The model of Bühlmann and Straub (1970), and its use level by level after Bichsel.

A *node* is a class at any level, and its *parent* is the node above it, or else the portfolio.
Node j has the weight P_ij and the rate X_ij = loss / weight in period i, and n_j periods with
weight. P_j and P are sums of weights, and X_j and X weighted means. Among the N nodes of a parent:

    within     v = sum_ij P_ij (X_ij - X_j)^2 / sum_j (n_j - 1)
    between    w = (sum_j P_j (X_j - X)^2 - (N - 1) v) / (P - sum_j P_j^2 / P)
    factor     z_j = P_j w / (P_j w + v)
    collective mu = sum_j z_j X_j / sum_j z_j
    rate       mu + z_j (X_j - mu)
    mse        w (1 - z_j) + (1 - z_j)^2 w / sum_j z_j

See Bühlmann and Gisler (2005), chapter 4. All parents are fitted at once: `parents` holds each
node's parent, so `np.bincount(parents, x)` sums x by parent, and `y[parents]` hands y down.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.files.experience.matrices import Experience


@dataclass(frozen=True, kw_only=True)
class LevelFit:
    # For each node:
    experience: Floats  # X_j, which the factor weighs against the collective rate
    collective: Floats
    factor: Floats
    rate: Floats
    mse: Floats  # the mean squared error of the rate
    # For each parent:
    within: Floats
    between: Floats  # as estimated, so perhaps negative
    between_used: Floats  # in the factors


class Quotient(NamedTuple):
    """An estimate in two parts, each of which can be summed so as to pool it."""

    numerator: Floats
    denominator: Floats


def ratio(numerator: Array, denominator: Array, otherwise: Array | float = 0.0) -> Floats:
    """The quotient where the denominator is positive, and `otherwise` elsewhere."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(denominator > 0, numerator / denominator, otherwise)


def mean_by_parent(parents: Integers, weights: Floats, rates: Floats) -> Floats:
    return ratio(np.bincount(parents, weights * rates), np.bincount(parents, weights))


def within_variance(weight: Floats, loss: Floats) -> Quotient:
    """Each node's terms of v. `weight` and `loss` are of shape (nodes, periods)."""
    node_rates = ratio(loss.sum(axis=1), weight.sum(axis=1))
    deviations = ratio(loss, weight) - node_rates[:, None]
    squares = np.sum(weight * deviations**2, axis=1)
    periods = np.count_nonzero(weight, axis=1)
    return Quotient(squares, np.maximum(periods - 1, 0).astype(float))


def between_variance(
    parents: Integers, weights: Floats, rates: Floats, within: Floats | float
) -> Quotient:
    """Each parent's w, from P_j, X_j and v. Both parts are 0 with fewer than two nodes."""
    total = np.bincount(parents, weights)
    degrees = np.bincount(parents, weights > 0) - 1
    deviations = rates - mean_by_parent(parents, weights, rates)[parents]
    squares = np.bincount(parents, weights * deviations**2)
    numerator = squares - degrees * within
    denominator = total - ratio(np.bincount(parents, weights * weights), total)
    return Quotient(np.where(degrees > 0, numerator, 0), np.where(degrees > 0, denominator, 0))


def credibility_factor(weights: Floats, within: Floats | float, between: Floats | float) -> Floats:
    """z = P w / (P w + v), or 0 where v is unknown."""
    return ratio(weights * between, np.nan_to_num(weights * between + within))


def credibility_rate(factor: Floats, experience: Floats, collective: Floats) -> Floats:
    return collective + factor * (experience - collective)


def mean_squared_error(factor: Floats, between: Floats, collective_mse: Floats) -> Floats:
    """w (1 - z), as if the collective rate were known, and (1 - z)^2 of that rate's own error."""
    return between * (1 - factor) + (1 - factor) ** 2 * collective_mse


def allocation(data: Experience) -> list[LevelFit]:
    """Bichsel's allocation, outermost level first.

    Each parent's losses are scaled to the premium that the level above allocated to it, and
    Bühlmann-Straub is fitted among its nodes. So premiums add up to the losses at every level.
    """
    parent_rate = np.array([data.loss.sum() / data.weight.sum()])
    parent_mse = np.full(1, np.nan)
    fits = []
    for level in range(len(data.nodes)):
        fit = _allocate(data, level, parent_rate, parent_mse)
        fits.append(fit)
        parent_rate = fit.rate
        parent_mse = fit.mse
    return fits


def _allocate(data: Experience, level: int, parent_rate: Floats, parent_mse: Floats) -> LevelFit:
    parents = data.parents(level)
    weight = data.totals(data.weight, level)
    observed_loss = data.totals(data.loss, level)
    node_weights = weight.sum(axis=1)
    parent_weights = np.bincount(parents, node_weights)
    parent_losses = np.bincount(parents, observed_loss.sum(axis=1))
    allocated_over_observed = ratio(parent_rate * parent_weights, parent_losses)
    loss = observed_loss * allocated_over_observed[parents, None]
    experience = ratio(loss.sum(axis=1), node_weights)

    squares, degrees = within_variance(weight, loss)
    within = ratio(np.bincount(parents, squares), np.bincount(parents, degrees), np.nan)
    numerator, denominator = between_variance(parents, node_weights, experience, within)
    between = ratio(numerator, denominator, np.nan)
    between_used = np.where(between > 0, between, 0)
    factor = credibility_factor(node_weights, within[parents], between_used[parents])

    # Where no node has any credibility, all take their parent's rate and its error. The error of
    # the portfolio's own rate is v / P.
    factor_sums = np.bincount(parents, factor)
    collective = np.where(factor_sums > 0, mean_by_parent(parents, factor, experience), parent_rate)
    sampling_mse = ratio(within, parent_weights, np.nan)
    inherited_mse = np.where(np.isnan(parent_mse), sampling_mse, parent_mse)
    collective_mse = ratio(between_used, factor_sums, otherwise=inherited_mse)
    return LevelFit(
        experience=experience,
        collective=collective[parents],
        factor=factor,
        rate=credibility_rate(factor, experience, collective[parents]),
        mse=mean_squared_error(factor, between_used[parents], collective_mse[parents]),
        within=within,
        between=between,
        between_used=between_used,
    )
