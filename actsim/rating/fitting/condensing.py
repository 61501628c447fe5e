"""Many claims as few, so that a likelihood costs the same for any number of them."""

import math

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.files.claims.observations import Amounts

FEWEST_BANDS = 3000
BANDS_PER_UNIT = 200  # of log amount, so that none is wider than 0.5%
KEPT_APART = 300  # of the smallest and of the largest claims, which can decide where a law ends


def _two_points(values: Floats, weights: Floats, starts: Integers) -> tuple[Floats, Floats]:
    """Points and weights with the total weight, mean, variance and third moment of each band.

    This is Gauss's rule of two points. With c = third / (2 variance) and r = sqrt(variance + c^2),
    they are mean + c - r and mean + c + r, and the upper has the share (1 - c / r) / 2.
    """
    total = np.add.reduceat(weights, starts)
    mean = np.add.reduceat(weights * values, starts) / total
    deviations = values - np.repeat(mean, np.diff(starts, append=len(values)))
    squares = weights * deviations * deviations
    variance = np.add.reduceat(squares, starts) / total
    third = np.add.reduceat(squares * deviations, starts) / total
    c = third / np.maximum(2 * variance, 1e-300)
    r = np.sqrt(variance + c**2)
    upper_share = (1 - c / np.maximum(r, 1e-300)) / 2
    points = np.append(mean + c - r, mean + c + r)
    return points, np.append(total * (1 - upper_share), total * upper_share)


def condensed(claims: Amounts) -> Amounts:
    """The claims, with two points in place of those in each narrow band of log excess.

    The excess is over the truncation. Few claims, or claims whose truncations differ, stay as is.
    """
    exact = np.flatnonzero(claims.lower == claims.upper)[KEPT_APART:-KEPT_APART]
    if len(exact) < 4 * FEWEST_BANDS or np.ptp(claims.truncation) > 0:
        return claims
    truncation = claims.truncation[0]
    origin = truncation * (1 - 1e-9)  # so that a claim at the truncation has a logarithm
    logs = np.log(claims.lower[exact] - origin)
    bands = max(FEWEST_BANDS, math.ceil(BANDS_PER_UNIT * (logs[-1] - logs[0])))
    edges = np.linspace(logs[0], logs[-1], bands, endpoint=False)
    starts = np.unique(np.searchsorted(logs, edges))
    log_points, point_weights = _two_points(logs, claims.weights[exact], starts)
    points = np.exp(log_points) + origin

    rest = claims.take(np.delete(np.arange(len(claims.lower)), exact))
    weights = np.append(rest.weights, point_weights)
    return Amounts(
        lower=np.append(rest.lower, points),
        upper=np.append(rest.upper, points),
        weights=weights,
        truncation=np.full(len(weights), truncation),
        grouped=False,
    )
