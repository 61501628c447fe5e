"""How well a fitted law matches its data. A p-value is given only where it is true."""

import math

import numpy as np
from scipy import special

from actsim.core.arrays import Floats, Integers

LEAST_EXPECTED = 5
NO_TEST = {"chi_square": math.nan, "degrees": 0, "p_value": math.nan}


def _pools(expected: Floats) -> Integers:
    """The first cell of each pool, when neighbouring cells are joined until each expects 5."""
    starts, running = [0], 0.0
    for i, count in enumerate(expected):
        running += count
        if running >= LEAST_EXPECTED and expected[i + 1 :].sum() >= LEAST_EXPECTED:
            starts.append(i + 1)
            running = 0.0
    return np.array(starts)


def _test(statistic: float, degrees: int) -> dict[str, float]:
    chance = float(special.chdtrc(degrees, statistic)) if degrees > 0 else math.nan
    return {"chi_square": statistic, "degrees": max(degrees, 0), "p_value": chance}


def chi_square(observed: Floats, expected: Floats, free: int) -> dict[str, float]:
    """Pearson's test, sum of (observed - expected)^2 / expected, for rows that all have one law."""
    starts = _pools(expected)
    observed, expected = np.add.reduceat(observed, starts), np.add.reduceat(expected, starts)
    return _test(float(np.sum((observed - expected) ** 2 / expected)), len(starts) - 1 - free)


def chi_square_of_unlike_rows(
    observed: Floats, rows: Floats, chances: Floats, slopes: Floats
) -> dict[str, float]:
    """The same for policies whose exposures differ, where Pearson's statistic would be too small.

    `chances` has the cell probabilities p of each band of exposure, and `rows` the policies in it. The cell counts have
    the covariance V = sum of (diag p - p p'). With B the `slopes` of the expected counts in each parameter, the least
    of (gap - B t)' V^-1 (gap - B t) over t is chi-square, with as many degrees as Pearson's.
    """
    starts = _pools(rows @ chances)
    observed, chances, slopes = (
        np.add.reduceat(x, starts, axis=-1)[..., 1:] for x in (observed, chances, slopes)
    )
    if (degrees := len(starts) - 1 - len(slopes)) <= 0:
        return NO_TEST
    expected = rows @ chances
    variances, axes = np.linalg.eigh(np.diag(expected) - (chances.T * rows) @ chances)
    scale = axes / np.sqrt(np.maximum(variances, 1e-9))
    gap, movable = (observed - expected) @ scale, (slopes @ scale).T
    rest = gap - movable @ np.linalg.lstsq(movable, gap)[0]
    return _test(float(rest @ rest), degrees)


def poisson_dispersion(claims: Floats, expected: Floats, rows: Floats) -> dict[str, float]:
    """Fisher's test of yearly counts against a Poisson law: sum of (claims - expected)^2 / expected.

    Given the total N, the counts are multinomial. Over k years the statistic then has mean k - 1, and variance
    2 (k - 1) + sum of 1 / expected - (k^2 + 2 k - 2) / N (Haldane, 1937), to which a chi-square law is scaled.
    """
    statistic, years = float(rows @ ((claims - expected) ** 2 / expected)), float(rows.sum())
    variance = (
        2 * (years - 1) + rows @ (1 / expected) - (years**2 + 2 * years - 2) / (rows @ claims)
    )
    if years < 2 or variance <= 0:
        return NO_TEST
    scale = variance / (2 * (years - 1))
    chance = float(special.chdtrc((years - 1) / scale, statistic / scale))
    return {"chi_square": statistic, "degrees": round(years - 1), "p_value": chance}


def kolmogorov_distance(shares: Floats, weights: Floats, censored: Floats) -> float:
    """The largest gap between the claims' `shares` and the uniform law, which they have if the fit is right.

    A claim's share is its law's chance of a smaller one, given its own truncation: so deductibles may differ.
    A censored claim is known only to lie beyond its share s, and counts (t - s) / (1 - s) of a claim up to t.
    """
    order = np.argsort(shares, kind="stable")
    shares, weights, censored = shares[order], weights[order] / weights.sum(), censored[order]
    exact = np.where(censored, 0, weights)
    density = np.where(censored, weights / np.maximum(1 - shares, 1e-12), 0)
    up_to = np.cumsum(exact) + shares * np.cumsum(density) - np.cumsum(density * shares)
    return float(np.max(np.maximum(up_to - shares, shares - (up_to - exact))))
