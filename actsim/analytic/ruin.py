"""The chance of ruin at year ends, for a surplus U' = (U + at_start)(1 + interest) + at_end - S.

Let w(u) be the surplus before the year's loss S, and psi_t(u) the chance of ruin within t years:

    psi_t(u) = P(S > w(u)) + E[psi_(t-1)(w(u) - S); S <= w(u)]

(De Vylder and Goovaerts, 1988). Here psi is a straight line between the points of an even grid,
which makes the expectation a convolution. Two grids give an extrapolation and its error.

A loss that takes only some amounts gives psi jumps, which no grid can place. Its years are
enumerated instead, for as long as their sums are few enough.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from actsim.analytic.aggregate import Paid
from actsim.analytic.atoms import MOST_SUMS_AT_ONCE, MOST_SUMS_IN_ALL, NEGLIGIBLE, Masses
from actsim.analytic.grids.lattice import SAME_CHANCE
from actsim.core.arrays import Floats

POINTS = 2**14  # of the finer grid of surpluses
NOISE = 1e-9  # of a chance
FAINTEST = 1e-10  # the chance of a year's loss that is too large to matter
ROUNDING = 1e-12  # relative: a surplus that is only so far below 0 is 0


class Surplus(NamedTuple):
    at_start: float  # the income at the start of a year
    at_end: float
    interest: float

    def before_loss(self, opening: Floats) -> Floats:
        return (opening + self.at_start) * (1 + self.interest) + self.at_end

    def rounding(self, capital: float) -> float:
        """How far below zero rounding may leave a surplus that is truly zero."""
        return ROUNDING * (capital + abs(self.at_start))


class Ruin(NamedTuple):
    """The exact figures of ruin, with NaN for any that cannot be calculated."""

    chances: Floats  # (years,): of ruin by the end of each year
    capitals: Floats  # for each stated chance of ruin by the last


class Solution(NamedTuple):
    """The figures of ruin on one grid of surpluses."""

    chances: Floats
    capitals: Floats
    jumps: Floats  # how far each chance may be out, by a jump of psi that the grid has blurred
    shifts: Floats  # likewise for each capital
    safe_surplus: float  # before a year's loss: with more, ruin is too unlikely to matter


def ruin(law: Paid, surplus: Surplus, capital: float, years: int, stated: Floats) -> Ruin:
    """The chances of ruin from `capital` over `years`, and the capital for `stated` chances."""
    chances = []
    for needed in _capital_needed(law, surplus, years):
        chances.append(needed.masses[needed.amounts > capital + surplus.rounding(capital)].sum())
        if len(chances) == years:
            beyond = np.append(np.cumsum(needed.masses[:0:-1])[::-1], 0)  # each amount
            places = np.searchsorted(-beyond, -stated * (1 + SAME_CHANCE))
            return Ruin(np.array(chances), capitals=needed.amounts[places])
    found = _on_two_grids(law, surplus, capital, years, stated)
    found.chances[: len(chances)] = chances
    return found


def _capital_needed(law: Paid, surplus: Surplus, years: int) -> Iterator[Masses]:
    """The law of the least capital M_t that lasts t years, for as many t as can be enumerated.

    M_t = max(S + M_(t-1) - w(0), 0) / (1 + interest), where S and M_(t-1) are independent.
    """
    totals = law.total.masses()
    if totals is None:
        return
    losses = Masses.merged(law.payout(totals.amounts), totals.masses, least=0.0)
    income = float(surplus.before_loss(np.zeros(1))[0])
    needed = Masses.at_zero(1.0)
    sums_formed = 0
    for _ in range(years):
        sums = len(needed.amounts) * len(losses.amounts)
        sums_formed += sums
        if sums > MOST_SUMS_AT_ONCE or sums_formed > MOST_SUMS_IN_ALL:
            return
        due = needed.convolved(losses, least=0.0)
        shortfalls = (due.amounts - income) / (1 + surplus.interest)
        shortfalls[shortfalls <= surplus.rounding(0.0)] = 0.0
        needed = Masses.merged(shortfalls, due.masses, least=0.1 * NEGLIGIBLE)
        yield needed


def _on_two_grids(law: Paid, surplus: Surplus, capital: float, years: int, stated: Floats) -> Ruin:
    enough = _enough_capital(law, surplus, years, float(stated.min()))
    grown = np.array([max(capital, enough)])
    for _ in range(years):
        grown = np.maximum(grown, surplus.before_loss(grown))
    top = 1.01 * float(grown[0]) or 1.0
    largest_loss = law.total.rough_isf(FAINTEST) if law.sf(0.0) > FAINTEST else 0.0
    if not math.isfinite(top + largest_loss):
        return Ruin(np.full(years, math.nan), np.full(len(stated), math.nan))

    def solved(points: int) -> Solution:
        grid = np.linspace(0, top, points + 1)
        survival = _cell_survival(law, grid, largest_loss)
        return _on_grid(grid, survival, surplus, capital, years, stated)

    # Interest can take the surplus far past any that ruin threatens. The grid need not follow it.
    coarse = solved(POINTS // 2)
    while coarse.safe_surplus < top / 2:
        top = 1.25 * coarse.safe_surplus
        coarse = solved(POINTS // 2)
    fine = solved(POINTS)

    jumps = np.minimum(fine.jumps, _chance_of_atoms(law))
    chances = _extrapolated(law, coarse.chances, fine.chances, jumps, NOISE)
    chances[0] = law.sf(float(surplus.before_loss(np.array([capital]))[0]))
    shifts = fine.shifts * (_chance_of_atoms(law) > NOISE)
    capitals = _extrapolated(law, coarse.capitals, fine.capitals, shifts, NOISE * top)
    return Ruin(np.clip(chances, 0, 1), np.maximum(capitals, 0))


def _chance_of_atoms(law: Paid) -> float:
    """A bound on any jump of psi: the chance of the loss's atoms, or 1 if that is unknown."""
    has_flat_stretch = len(law.payout.segments()) < len(law.payout.losses)
    return 1.0 if has_flat_stretch else law.total.chance_of_atoms


def _enough_capital(law: Paid, surplus: Surplus, years: int, chance: float) -> float:
    """A capital that pays, in every year, a loss that is passed with chance / years."""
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
) -> Solution:
    """The figures of ruin by the recursion, on one grid of surpluses.

    With s the `survival` of each cell, summation by parts gives at the point j

        psi[j] + P(S > w_j) (1 - psi[0]) - sum over k < j of s[k] (psi[j - k] - psi[j - k - 1]).
    """
    at_points = np.concatenate([[survival[0]], (survival[:-1] + survival[1:]) / 2, [survival[-1]]])
    size = fft.next_fast_len(2 * len(survival), real=True)
    transform = fft.rfft(survival, size)
    before_loss = surplus.before_loss(grid)
    blur = 8 * math.sqrt(years) * grid[1]

    psi = np.zeros(len(grid))
    chances = np.empty(years)
    jumps = np.empty(years)
    for year in range(years):
        spread = fft.irfft(transform * fft.rfft(np.diff(psi), size), size)[: len(survival)]
        by_surplus = psi + at_points * (1 - psi[0]) - np.append(0, spread)
        psi = np.interp(before_loss, grid, by_surplus, left=1)
        near = _around(capital, blur, surplus, grid, by_surplus)
        chances[year] = near[2]
        jumps[year] = _jump(near)

    capitals = np.interp(-stated, -np.minimum.accumulate(psi), grid)
    shifts = np.zeros(len(stated))
    for place in np.flatnonzero(capitals):
        near = _around(capitals[place], blur, surplus, grid, by_surplus)
        shifts[place] = blur * _jump(near) / max(near[0] - near[4], NOISE)
    is_safe = by_surplus < FAINTEST
    safe_surplus = float(grid[max(int(np.argmax(is_safe)), 1)]) if is_safe.any() else math.inf
    return Solution(chances, capitals, jumps, shifts, safe_surplus)


def _around(capital: float, step: float, surplus: Surplus, grid: Floats, psi: Floats) -> Floats:
    """The chance of ruin at five capitals around this one. `psi` is by w, the grown surplus."""
    return np.interp(surplus.before_loss(capital + step * np.arange(-2, 3)), grid, psi, left=1)


def _jump(near: Floats) -> float:
    """How far five values at even steps are from a smooth curve."""
    return float(abs((near[3] - near[1]) - (near[4] - near[0]) / 2))


def _extrapolated(law: Paid, coarse: Floats, fine: Floats, jumps: Floats, noise: float) -> Floats:
    """Figures extrapolated from two grids, as errors fall with step^2; NaN if too rough."""
    errors = np.maximum(np.abs(fine - coarse) / 3 + jumps - noise, 0)
    limits = fine + (fine - coarse) / 3
    limits[np.abs(limits) < NOISE] = 0
    return np.array([law.total.if_usable(*pair) for pair in zip(limits, errors, strict=True)])
