"""Figures of a sum of claims, each on a grid that is chosen for it and refined until the figure settles.

A figure that does not settle comes back as NaN.
"""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from actsim.analytic.compound import Compound
from actsim.analytic.lattice import Grid, Lattice, by_fft, by_panjer
from actsim.laws.moments import Cumulants
from actsim.laws.payout import Payout

TOLERANCE = 2e-6  # relative, between the last two extrapolations
NOISE = 1e-10  # absolute: of a probability, or of a premium as a share of the retention
FEWEST_POINTS = 2**11
MOST_POINTS = 2**21
UNSETTLED = (
    "Some exact figures are left empty: no grid within the limits brought them to 5 digits. "
    "The claims are too many, or too widely spread in size, for the FFT."
)


class LossLaw(Protocol):
    """What the tables ask of a calculated law."""

    @property
    def cumulants(self) -> Cumulants: ...
    def quantile(self, level: float) -> float: ...
    def sf(self, amount: float) -> float: ...
    def stop_loss(self, retention: float) -> float: ...


def tvar(law: LossLaw, level: float) -> float:
    value = law.quantile(level)
    return value + law.stop_loss(value) / (1 - level) if math.isfinite(value) else math.nan


class Aggregate:
    def __init__(self, compound: Compound, method: str = "fft") -> None:
        self.compound = compound
        self._solve = by_panjer if method == "panjer" else by_fft
        self._floor = 0.0 if method == "panjer" else compound.floor
        work = sum(c.frequency.pgf_terms for c in compound.classes)
        self._most = 2**17 if method == "panjer" else min(MOST_POINTS, max(8 * MOST_POINTS // work, 2**13))
        self._lattices: dict[Grid, Lattice] = {}
        self._quantiles: dict[float, float] = {}

    @property
    def cumulants(self) -> Cumulants:
        return self.compound.cumulants

    def _grids(self, reach: float) -> list[Grid]:
        """Ever finer grids whose first half covers the amounts up to `reach`."""
        unit, floor = self.compound.unit, self._floor
        width = max(reach - floor, 1e-3 * floor)
        span = (unit or 1) * 2.0 ** math.ceil(math.log2(2 * width / (unit or 1)))
        points = FEWEST_POINTS
        if unit and 4 * span / unit <= self._most:
            points = max(points, round(span / unit))
        while floor and span / points > floor / self.compound.expected_claims / 2:
            points *= 2  # A coarser grid would widen the law, and some of it would fall below the floor.
        first, grids = int(floor / (span / points)), []
        while points <= self._most:
            grids.append(Grid(first, span / points, points, bool(unit and span / points <= unit)))
            first, points = 2 * first, 2 * points
        return grids

    def _lattice(self, grid: Grid) -> Lattice:
        if grid not in self._lattices:
            if sum(kept.points for kept in self._lattices) > 2 * MOST_POINTS:
                self._lattices.clear()
            self._lattices[grid] = self._solve(self.compound, grid)
        return self._lattices[grid]

    def _settled(self, reach: float, figure: Callable[[Lattice], float], noise: float) -> float:
        """Richardson's extrapolation over halving steps, accepted when it stops moving."""
        values: list[float] = []
        for grid in self._grids(reach):
            values.append(float(figure(self._lattice(grid))))
            if len(values) >= 3:
                coarse, middle, fine = values[-3:]
                earlier, later = middle + (middle - coarse) / 3, fine + (fine - middle) / 3
                if abs(later - earlier) <= TOLERANCE * abs(fine) + noise < math.inf:
                    return 0.0 if abs(later) < noise else later
        return math.nan

    def sf(self, amount: float, *, inclusive: bool = False) -> float:
        """P(S > amount), or P(S >= amount)."""
        if amount == math.inf:
            return 0.0
        if amount <= self._floor or not self.compound.chance_of_loss:
            return 1.0 if amount < 0 or (inclusive and amount == 0) else self.compound.chance_of_loss
        multiples = amount / self.compound.atoms
        on_atom = np.any(np.abs(multiples - np.round(multiples)) < 1e-12 * multiples)

        def figure(lattice: Lattice) -> float:
            return math.nan if on_atom and not lattice.grid.aligned else lattice.sf(amount, inclusive=inclusive)

        return float(np.clip(self._settled(amount, figure, NOISE * self.compound.chance_of_loss), 0, 1))

    def layer(self, bottom: float, top: float) -> float:
        """The expected part of S between two amounts: E[min(S, top) - min(S, bottom)]."""
        mean = self.cumulants.mean
        reach = top if math.isfinite(top) else bottom
        if top == mean == math.inf or not self.compound.chance_of_loss:
            return mean
        if reach <= self._floor:
            return (top if math.isfinite(top) else mean) - bottom

        def figure(lattice: Lattice) -> float:
            return (lattice.limited_mean(top) if math.isfinite(top) else mean) - lattice.limited_mean(bottom)

        return float(np.maximum(self._settled(reach, figure, NOISE * min(reach, mean)), 0))

    def stop_loss(self, retention: float) -> float:
        return self.layer(retention, math.inf)

    def quantile(self, level: float) -> float:
        if level not in self._quantiles:
            self._quantiles[level] = self._isf(1 - level)
        return self._quantiles[level]

    def _isf(self, chance: float) -> float:
        if chance * (1 + 1e-12) >= self.compound.chance_of_loss:
            return 0.0
        floor, mean = self._floor, self.cumulants.mean
        reach = mean if math.isfinite(mean) else 1.01 * floor + 1
        for _ in range(200):
            if not (grids := self._grids(reach)):
                break
            span, found = grids[0].step * grids[0].points, self._lattice(grids[0]).isf(chance)
            if found - floor > span / 2:
                reach = floor + (found - floor if math.isfinite(found) else span)
            elif found < span / 16 and not floor:
                reach = max(2 * found, span / 1024)
            else:
                return self._settled(reach, lambda lattice: lattice.isf(chance), 0.0)
        return math.nan


class Paid:
    """The law of a continuous payout on a sum of claims, such as the recovery under a stop loss."""

    def __init__(self, total: Aggregate, payout: Payout) -> None:
        self.total, self.payout = total, payout

    @property
    def cumulants(self) -> Cumulants:
        if len(self.payout.losses) == 1 and self.payout.slope:
            return Cumulants(*(c * self.payout.slope**r for r, c in enumerate(self.total.cumulants, 1)))
        return Cumulants(self.stop_loss(0.0), math.nan, math.nan, math.nan)

    def quantile(self, level: float) -> float:
        return float(self.payout(np.array([self.total.quantile(level)]))[0])

    def sf(self, amount: float) -> float:
        return self.total.sf(float(self.payout.inverse(np.array([amount]))[0]))

    def stop_loss(self, retention: float) -> float:
        start = float(self.payout.inverse(np.array([retention]))[0])
        parts = [s * self.total.layer(max(a, start), b) for a, b, s in self.payout.segments() if b > start]
        return float(sum(parts))
