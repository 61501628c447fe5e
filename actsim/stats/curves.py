"""Curves for pictures, read from the counts by bucket. They are good to 1 part in 8,000."""

import math

import numpy as np

from actsim.core.arrays import Floats
from actsim.core.rounding import Z95
from actsim.stats.order import Ranked

POINTS = 14  # few enough for a smooth line through them to leave out the sample's wiggles
FEWEST_BEYOND = 10
LONGEST_PERIOD = 10_000
BINS = 60
LONGEST_TAIL = 4  # times the range of nine years in ten
LEFT_OUT = 1e-3  # of the years, at either end of a histogram


def exceedance_curve(ranked: Ranked) -> Floats:
    """Rows of return periods, the values passed so often, and the ends of their intervals."""
    longest = min(ranked.independent / FEWEST_BEYOND, LONGEST_PERIOD)
    periods = np.geomspace(2, longest, POINTS) if longest > 2 else np.zeros(0)
    levels = 1 - 1 / periods
    half_width = Z95 * np.sqrt(levels / periods / ranked.independent)
    values = ranked.values_at(np.concatenate([levels, levels - half_width, levels + half_width]))
    return np.vstack([periods, values.reshape(3, -1)])


def density(ranked: Ranked) -> Floats:
    """Rows of the edges of even bins, and the share of the values up to each.

    A long tail is cut, or it would squeeze nine years in ten into the first few bins.
    """
    low, usual, high = ranked.values_at(np.array([LEFT_OUT, 0.9, 1 - LEFT_OUT]))
    if usual > low:
        high = min(high, low + LONGEST_TAIL * (usual - low))
    edges = np.linspace(low * (1 - 1e-9), high * (1 + 2e-4), min(BINS, math.isqrt(ranked.n)) + 1)
    running = np.append(0, ranked.running)
    shares = running[np.searchsorted(ranked.middles, edges, "right")] / ranked.n
    shares[0] = shares[0] if low else 0.0  # The first bin takes the years with no loss.
    return np.vstack([edges, shares])
