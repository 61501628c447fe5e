"""The laws of the sums of 1, 2, 4, ... claims below an amount, each on a grid of its own.

The sum of n such claims is then one draw for each binary digit of n that is 1. Each law is the one
before, convolved with itself. A mass between two points is split so as to keep its mean, which adds
a little variance and no other error.
"""

import math
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats
from actsim.laws.severity.distribution import Distribution
from actsim.laws.severity.payout import Payout

DOUBLINGS = 32  # enough for any count
STEPS_IN_AN_SD = 100
MOST_POINTS = 2**17
NEGLIGIBLE = 1e-14  # the chance that is left out at either end
MOST_ADDED_VARIANCE = 5e-4  # as a share of the true one


class TooWide(ValueError):
    """The claims are spread too widely for the grids."""


class Grid(NamedTuple):
    """The amounts (first + j) x step have the chances masses[j]."""

    first: int
    step: float
    masses: Floats

    @property
    def variance(self) -> float:
        places = np.arange(len(self.masses))
        return (
            float(np.sum(self.masses * (places - np.sum(self.masses * places)) ** 2)) * self.step**2
        )

    def trimmed(self) -> "Grid":
        masses = np.maximum(self.masses, 0)
        start = int(np.searchsorted(np.cumsum(masses), NEGLIGIBLE))
        end = len(masses) - int(np.searchsorted(np.cumsum(masses[::-1]), NEGLIGIBLE))
        return Grid(self.first + start, self.step, masses[start:end] / masses[start:end].sum())

    def doubled(self) -> "Grid":
        """The law of the sum of two such amounts. The transform's rounding counts as 0."""
        size = 2 * len(self.masses) - 1
        points = 1 << size.bit_length()
        masses = np.fft.irfft(np.fft.rfft(self.masses, points) ** 2, points)[:size]
        masses[masses < 4e-16 * masses.max()] = 0
        return Grid(2 * self.first, self.step, masses).trimmed()

    def coarser(self) -> "Grid":
        """The law on a grid of twice the step. Each odd point goes half to either side."""
        before = self.first % 2
        masses = np.pad(self.masses, (before, 1 - (before + len(self.masses)) % 2))
        even = masses[::2].copy()
        even[:-1] += masses[1::2] / 2
        even[1:] += masses[1::2] / 2
        return Grid(self.first // 2, 2 * self.step, even)


def _one_claim(claim: Distribution, amount: float, unit: float | None) -> tuple[Grid, float]:
    """The law of a claim given that it is at most the amount, and its true variance.

    With p = P(X > amount), it has E min(X, x) - p x, over 1 - p, as its limited mean up to there.
    """
    above = claim.chance_above(amount)
    beyond = claim.knots[claim.sf(claim.knots) - above < NEGLIGIBLE**1.5]
    top = float(np.min(beyond, initial=amount))

    def limited_mean(x: Floats) -> Floats:
        x = np.minimum(x, top)
        return (claim.limited_mean(x) - above * x) / (1 - above)

    mean = float(limited_mean(np.array([top]))[0])
    capped = claim.paying(Payout.layer(0, top))
    variance = max((capped.moment(2) - above * top**2) / (1 - above) - mean**2, 0.0)
    step = max(math.sqrt(variance) / STEPS_IN_AN_SD, top / MOST_POINTS)
    if unit and unit >= step:
        step = unit
    edges = step * np.arange(math.ceil(top / step) + 2)
    survival = np.diff(limited_mean(edges)) / step
    return Grid(0, step, -np.diff(survival, prepend=1)).trimmed(), variance


def sums_of_claims(claim: Distribution, amount: float, unit: float | None) -> list[Grid]:
    """The laws of the sums of 2^j claims up to `amount`, which are multiples of any `unit`."""
    grid, variance = _one_claim(claim, amount, unit)
    grids = [grid]
    for j in range(1, DOUBLINGS):
        grid = grid.doubled()
        sd = math.sqrt(2**j * variance)
        while 2 * grid.step <= sd / STEPS_IN_AN_SD or len(grid.masses) > MOST_POINTS:
            grid = grid.coarser()
        grids.append(grid)
    added = grid.variance / 2 ** (DOUBLINGS - 1) - variance
    if abs(added) > MOST_ADDED_VARIANCE * variance + 1e-9 * grids[0].step ** 2:
        raise TooWide
    return grids
