"""The chance of ruin at year ends, for a surplus U' = (U + at_start)(1 + interest) + at_end - S.

Let w(u) be the surplus before the year's loss S, and psi_t(u) the chance of ruin within t years:

    psi_t(u) = P(S > w(u)) + E[psi_(t-1)(w(u) - S); S <= w(u)]

(De Vylder and Goovaerts, 1988). Here psi is a straight line between the points of an even grid,
which makes the expectation a convolution. Two grids give an extrapolation and its error.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from actsim.analytic.aggregate import Paid
from actsim.core.arrays import Floats

POINTS = 2**14  # of the finer grid of surpluses
NOISE = 1e-9  # of a chance
FAINTEST = 1e-10  # the chance of a year's loss that is too large to matter


class Surplus(NamedTuple):
    at_start: float  # the income at the start of a year
    at_end: float
    interest: float

    def before_loss(self, opening: Floats) -> Floats:
        return (opening + self.at_start) * (1 + self.interest) + self.at_end


class Ruin(NamedTuple):
    """NaN for what cannot be calculated."""

    chances: Floats  # (years,): of ruin by the end of each year
    capitals: Floats  # for each stated chance of ruin by the last


def ruin(law: Paid, surplus: Surplus, capital: float, years: int, stated: Floats) -> Ruin:
    enough = _enough_capital(law, surplus, years, float(stated.min()))
    grown = np.array([max(capital, enough)])
    for _ in range(years):
        grown = np.maximum(grown, surplus.before_loss(grown))
    top = 1.01 * float(grown[0]) or 1.0
    largest_loss = law.total.rough_isf(FAINTEST) if law.sf(0.0) > FAINTEST else 0.0
    if not math.isfinite(top + largest_loss):
        return Ruin(np.full(years, math.nan), np.full(len(stated), math.nan))

    solved = []
    for points in (POINTS // 2, POINTS):
        grid = np.linspace(0, top, points + 1)
        solved.append(
            _on_grid(grid, _cell_survival(law, grid, largest_loss), surplus, capital, years, stated)
        )
    (coarse, _), (fine, jumps) = solved
    chances = _extrapolated(law, coarse.chances, fine.chances, jumps, NOISE)
    chances[0] = law.sf(float(surplus.before_loss(np.array([capital]))[0]))
    capitals = _extrapolated(law, coarse.capitals, fine.capitals, 0.0, top / POINTS)
    return Ruin(np.clip(chances, 0, 1), np.maximum(capitals, 0))


def _enough_capital(law: Paid, surplus: Surplus, years: int, chance: float) -> float:
    """It would pay for a loss in every year that is passed with only chance / years."""
    loss = law.quantile(1 - chance / years)
    shortfall = max(loss - float(surplus.before_loss(np.zeros(1))[0]), 0.0)
    return shortfall * float(np.sum((1 + surplus.interest) ** -np.arange(1.0, years + 1)))


def _cell_survival(law: Paid, grid: Floats, largest_loss: float) -> Floats:
    """The mean of P(g(S) > y) between each two points of the grid."""
    payout = law.payout
    losses = np.minimum(payout.inverse(grid), largest_loss)
    if not losses[-1]:
        return np.zeros(len(grid) - 1)
    steps = law.total.steps(float(losses[-1]), most_points=2 * len(grid))
    if steps is None:
        return np.full(len(grid) - 1, math.nan)
    areas = np.zeros(len(grid))
    for start, end, slope in payout.segments():
        areas += slope * steps.area_to(np.clip(losses, start, end))
    return np.diff(areas) / np.diff(grid)


def _on_grid(
    grid: Floats, survival: Floats, surplus: Surplus, capital: float, years: int, stated: Floats
) -> tuple[Ruin, Floats]:
    """The figures; and for each year, how far psi is from straight near the capital.

    With s the `survival` of each cell, summation by parts gives at the point j

        psi[j] + P(S > w_j) (1 - psi[0]) - sum over k < j of s[k] (psi[j - k] - psi[j - k - 1]).
    """
    at_points = np.concatenate([[survival[0]], (survival[:-1] + survival[1:]) / 2, [survival[-1]]])
    size = fft.next_fast_len(2 * len(survival), real=True)
    transform = fft.rfft(survival, size)
    before_loss = surplus.before_loss(grid)
    nearby = capital + 8 * math.sqrt(years) * grid[1] * np.arange(-2, 3)

    psi = np.zeros(len(grid))
    chances = np.empty(years)
    jumps = np.empty(years)
    for year in range(years):
        spread = fft.irfft(transform * fft.rfft(np.diff(psi), size), size)[: len(survival)]
        by_surplus = psi + at_points * (1 - psi[0]) - np.append(0, spread)
        psi = np.interp(before_loss, grid, by_surplus, left=1)
        near = np.interp(surplus.before_loss(nearby), grid, by_surplus, left=1)
        chances[year] = near[2]
        jumps[year] = abs((near[3] - near[1]) - (near[4] - near[0]) / 2)
    falling = np.minimum.accumulate(psi)
    return Ruin(chances, capitals=np.interp(-stated, -falling, grid)), jumps


def _extrapolated(
    law: Paid, coarse: Floats, fine: Floats, jumps: Floats | float, noise: float
) -> Floats:
    """The error falls as the square of the step; but no grid can place a jump."""
    errors = np.maximum(np.abs(fine - coarse) / 3 + jumps - noise, 0)
    limits = fine + (fine - coarse) / 3
    limits[np.abs(limits) < NOISE] = 0
    return np.array([law.total.if_usable(*pair) for pair in zip(limits, errors, strict=True)])
