"""Grids of amounts: how a claim is put on one, and which of them serve for a given amount.

A claim between two points is split between them so as to keep its mean (local moment matching;
Gerber, 1982). The error in a figure of the sum is then of order step^2.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actsim.analytic.atoms import Masses
from actsim.analytic.compound import Compound
from actsim.core.arrays import Floats
from actsim.laws.severity.distribution import Distribution

LEAST_AMOUNT = 1e-60  # Claim laws are followed down to 1e-70, so a smaller sum counts as nothing.
WIDEST = 1e150  # The square of a step must not overflow.
FEWEST_POINTS = 2**11
MOST_POINTS = 2**21
MOST_PANJER_POINTS = 2**17  # The recursion costs the square of this.
ENOUGH_GRIDS = 6  # in a ladder, for a figure to have room to settle


@dataclass(frozen=True)
class AmountGrid:
    """The amounts (first + j) step, for j from 0 to points - 1.

    That is where the sum lies. A single claim is always put on j step, from zero. Each method
    returns an array of shape (points,). Masses are given less one at zero, which keeps the digits
    of a rare payment.
    """

    first: int
    step: float
    points: int
    aligned: bool  # whether every atom of a claim is a grid point

    @property
    def span(self) -> float:
        return self.step * self.points

    def cell_survival(self, claim: Distribution) -> Floats:
        """P(X > j h) on a grid of step h, which is (E min(X, (j + 1) h) - E min(X, j h)) / h."""
        edges = self.step * np.arange(self.points + 1)
        return np.diff(claim.limited_mean(edges)) / self.step

    def atom_masses(self, claim: Distribution) -> Floats:
        """The atoms of a claim, each on its own point of an aligned grid."""
        amounts, masses = claim.atoms
        kept = amounts < self.step * (self.points - 1)
        places = np.round(amounts[kept] / self.step).astype(int)
        on_grid = np.zeros(self.points)
        np.add.at(on_grid, places, masses[kept])
        on_grid[0] -= claim.chance_of_payment
        return on_grid

    def spread_masses(self, claim: Distribution, atoms: Masses) -> Floats:
        """Some atoms of a claim, each split between two points as `cell_survival` splits it."""
        kept = atoms.amounts < self.step * (self.points - 1)
        steps, fraction = np.divmod(atoms.amounts[kept] / self.step, 1)
        below = steps.astype(int)
        on_grid = np.zeros(self.points)
        np.add.at(on_grid, below, atoms.masses[kept] * (1 - fraction))
        np.add.at(on_grid, below + 1, atoms.masses[kept] * fraction)
        on_grid[0] -= claim.chance_of_payment
        return on_grid


Ladder = list[AmountGrid]  # grids over one span, each with half the step of the one before


class Ladders:
    """The choice of grids for one sum of claims. A ladder is empty if none is within limits."""

    def __init__(self, compound: Compound, method: str) -> None:
        self._compound = compound
        self._method = method
        self._by_floor_and_span: dict[tuple[float, float], Ladder] = {}
        if method == "panjer":
            self._most_points = MOST_PANJER_POINTS
        else:
            affordable = 8 * MOST_POINTS // compound.work
            self._most_points = min(MOST_POINTS, max(affordable, 4 * FEWEST_POINTS))

    @cached_property
    def floor(self) -> float:
        """Where a grid may start. Panjer's recursion must start at zero."""
        return 0.0 if self._method == "panjer" else self._compound.floor

    def covering(self, reach: float) -> Ladder:
        """Grids whose first half covers the amounts up to `reach`."""
        ladder = self._between(self.floor, reach)
        if len(ladder) < ENOUGH_GRIDS and self.floor > 0 and reach > 1.02 * self.floor:
            # To keep the sum above its floor, they had to start too fine.
            return self._between(0.0, reach)
        return ladder

    def _between(self, floor: float, reach: float) -> Ladder:
        width = max(reach - floor, 1e-3 * floor, LEAST_AMOUNT)
        if math.isnan(width) or width >= WIDEST:
            return []
        # A span of 2^k units lets the points fall on the atoms, and near amounts share a ladder.
        unit = self._compound.unit or 1
        span = unit * 2.0 ** math.ceil(math.log2(2 * width) - math.log2(unit))
        if (floor, span) not in self._by_floor_and_span:
            self._by_floor_and_span[floor, span] = self._ladder(floor, span)
        return self._by_floor_and_span[floor, span]

    def _ladder(self, floor: float, span: float) -> Ladder:
        unit = self._compound.unit
        points = self._coarsest_points(floor, span)
        first = int(floor / (span / points))
        ladder = []
        while points <= self._most_points:
            step = span / points
            ladder.append(
                AmountGrid(first, step, points, aligned=unit is not None and step <= unit)
            )
            first *= 2
            points *= 2
        return ladder

    def _coarsest_points(self, floor: float, span: float) -> int:
        points = FEWEST_POINTS
        unit = self._compound.unit
        if unit and 4 * span / unit <= self._most_points:  # Three aligned grids are affordable.
            points = max(points, round(span / unit))
        if not floor:
            return points
        while points <= self._most_points and not self._compound.keeps_above_floor(span / points):
            points *= 2
        return points
