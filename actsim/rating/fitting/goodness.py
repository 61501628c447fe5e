"""How well a fitted law matches its data. A p-value is given only where it is true."""

import math

import numpy as np
from scipy import special

from actsim.core.arrays import Floats, Integers

LEAST_EXPECTED = 5  # in a cell, for the chi-square law to hold
Test = dict[str, float]  # columns of the ranking


def _no_test() -> Test:
    return {"chi_square": math.nan, "degrees": 0, "p_value": math.nan}


def _pools(expected: Floats) -> Integers:
    """The first cell of each pool, when neighbouring cells are joined until each expects 5."""
    starts = [0]
    in_pool = 0.0
    for cell, count in enumerate(expected):
        in_pool += count
        if in_pool >= LEAST_EXPECTED and expected[cell + 1 :].sum() >= LEAST_EXPECTED:
            starts.append(cell + 1)
            in_pool = 0.0
    return np.array(starts)


def _test(statistic: float, degrees: int) -> Test:
    p_value = float(special.chdtrc(degrees, statistic)) if degrees > 0 else math.nan
    return {"chi_square": statistic, "degrees": max(degrees, 0), "p_value": p_value}


def chi_square(observed: Floats, expected: Floats, free: int) -> Test:
    """The sum of (observed - expected)^2 / expected (Pearson, 1900), for rows that have one law.

    Its degrees of freedom are the number of cells, less 1, less the `free` parameters.
    """
    starts = _pools(expected)
    observed = np.add.reduceat(observed, starts)
    expected = np.add.reduceat(expected, starts)
    statistic = float(np.sum((observed - expected) ** 2 / expected))
    return _test(statistic, degrees=len(starts) - 1 - free)


def chi_square_of_unlike_rows(
    observed: Floats, rows: Floats, chances: Floats, slopes: Floats
) -> Test:
    """A chi-square test for policies whose exposures differ, where Pearson's would be too small.

    observed  (cells,)             the policies in each cell of counts
    rows      (bands,)             the policies in each band of exposure
    chances   (bands, cells)       the cell probabilities p of each band
    slopes    (parameters, cells)  B, the derivatives of the expected counts

    The cell counts have the covariance V = sum over policies of (diag p - p p'). With the gap
    g = observed - expected, the least of (g - B t)' V^-1 (g - B t) over t is chi-square, with as
    many degrees of freedom as Pearson's.
    """
    starts = _pools(rows @ chances)
    degrees = len(starts) - 1 - len(slopes)
    if degrees <= 0:
        return _no_test()

    def pooled(by_cell: Floats) -> Floats:
        """Sums by pool, less the first, which the others determine: V would be singular."""
        return np.add.reduceat(by_cell, starts, axis=-1)[..., 1:]

    chances = pooled(chances)
    expected = rows @ chances
    covariance = np.diag(expected) - (chances.T * rows) @ chances
    variances, axes = np.linalg.eigh(covariance)
    standardise = axes / np.sqrt(np.maximum(variances, 1e-9))
    gap = (pooled(observed) - expected) @ standardise
    directions = (pooled(slopes) @ standardise).T
    t, *_ = np.linalg.lstsq(directions, gap)
    residual = gap - directions @ t
    return _test(float(residual @ residual), degrees)


def poisson_dispersion(claims: Floats, expected: Floats, rows: Floats) -> Test:
    """Fisher's test that yearly counts are Poisson: the sum of (claims - expected)^2 / expected.

    `rows` is the number of years that each entry stands for. Given the total N, the counts are
    multinomial. Over k years the statistic then has the mean k - 1 and the variance
    2 (k - 1) + sum of 1 / expected - (k^2 + 2 k - 2) / N (Haldane, 1937), to which a chi-square
    law is scaled.
    """
    statistic = float(rows @ ((claims - expected) ** 2 / expected))
    years = float(rows.sum())
    total = rows @ claims
    variance = 2 * (years - 1) + rows @ (1 / expected) - (years**2 + 2 * years - 2) / total
    if years < 2 or variance <= 0:
        return _no_test()
    scale = variance / (2 * (years - 1))
    p_value = float(special.chdtrc((years - 1) / scale, statistic / scale))
    return {"chi_square": statistic, "degrees": round(years - 1), "p_value": p_value}


def kolmogorov_distance(shares: Floats, weights: Floats, censored: Floats) -> float:
    """The largest gap between the claims' `shares` and the uniform law, theirs if the fit is right.

    A claim's share is its law's chance of a smaller one, given its own truncation: so deductibles
    may differ. A censored claim is known only to lie beyond its share s, and counts as
    (t - s) / (1 - s) of a claim up to t.
    """
    order = np.argsort(shares, kind="stable")
    shares = shares[order]
    weights = weights[order] / weights.sum()
    censored = censored[order]
    jumps = np.where(censored, 0, weights)
    density = np.where(censored, weights / np.maximum(1 - shares, 1e-12), 0)
    after_jump = np.cumsum(jumps) + shares * np.cumsum(density) - np.cumsum(density * shares)
    before_jump = after_jump - jumps
    return float(np.max(np.maximum(after_jump - shares, shares - before_jump)))
