"""The laws of losses that come from long tables, as calculation takes them."""

import math

import numpy as np
from scipy import special

from actsim.core.arrays import Floats
from actsim.laws.severity.distribution import Distribution, PointMasses, merged_atoms

MOST_ENDS = 30  # distinct exposures that get knots of their own
ACCURACY = 2e-6  # of the first two moments of a mixture, for its law to be used


def listed_law(amounts: Floats, weights: Floats) -> Distribution:
    """The law that gives each amount a chance in proportion to its weight."""
    values, position = np.unique(np.append(amounts, 0.0), return_inverse=True)
    masses = np.bincount(position, np.append(weights, 0.0)) / (weights.sum() or 1)
    beyond = np.append(np.cumsum(masses[:0:-1])[::-1], 0)
    return Distribution(
        sf=lambda x: beyond[np.maximum(np.searchsorted(values, x, "right") - 1, 0)],
        knots=values,
        atoms=merged_atoms(values, masses),
        tail_index=math.inf,
        discrete=True,
    )


def beta_mixture(weights: Floats, scales: Floats, a: Floats, b: Floats) -> Distribution | None:
    """A mixture of scale x Beta(a, b), or of the scale where a is 0; None if too sharp."""
    chances = weights / weights.sum()
    is_fixed = a == 0
    fixed = listed_law(scales[is_fixed], chances[is_fixed])
    fixed_chance = chances[is_fixed].sum()
    chances, scales, a, b = (column[~is_fixed] for column in (chances, scales, a, b))

    def beta_sf(x: Floats) -> Floats:
        total = np.zeros(len(x))
        for chance, scale, shape_a, shape_b in zip(chances, scales, a, b, strict=True):
            below = np.flatnonzero(x < scale)
            total[below] += chance * (1 - special.betainc(shape_a, shape_b, x[below] / scale))
        return total

    no_atoms = PointMasses(np.zeros(0), np.zeros(0))
    spread = Distribution(beta_sf, _knots(scales, a, b), no_atoms, math.inf, discrete=False)
    mean = chances * scales * a / (a + b)
    square = mean * scales * (a + 1) / (a + b + 1)
    found = [spread.moment(1), spread.moment(2)]
    if not np.allclose(found, [mean.sum(), square.sum()], rtol=ACCURACY, atol=0):
        return None
    quick_sf = spread.tabulated_sf if len(scales) > MOST_ENDS else beta_sf
    return Distribution(
        sf=lambda x: quick_sf(x) + fixed_chance * fixed.sf(x),
        knots=np.union1d(spread.knots, fixed.knots),
        atoms=PointMasses(fixed.atoms.amounts, fixed_chance * fixed.atoms.masses),
        tail_index=math.inf,
        discrete=False,
    )


def _knots(scales: Floats, a: Floats, b: Floats) -> Floats:
    """A beta mixture's knots: close from the least mean on, closer below sharp upper ends."""
    top = scales.max()
    least_mean = float(np.min(scales * a / (a + b)))
    knots = [
        np.zeros(1),
        least_mean * np.geomspace(1e-15, 0.1, 60),
        np.geomspace(least_mean / 10, top, 250),
    ]
    ends = np.unique(scales)
    if len(ends) <= MOST_ENDS:
        knots += [ends, np.outer(ends, 1 - np.geomspace(1e-12, 0.5, 30)).ravel()]
    if len(scales) <= MOST_ENDS:
        levels = special.ndtr(np.linspace(-7, 7, 15))[:, None]
        knots.append((scales * special.betaincinv(a, b, levels)).ravel())
    found = np.unique(np.minimum(np.concatenate(knots), top))
    return np.append(0.0, found[found > 1e-15 * least_mean])
