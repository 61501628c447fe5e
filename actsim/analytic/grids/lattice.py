"""The law of a sum of claims S on one grid, and how it is read between the points.

The mass at a point has two parts. An atom of the true law stays on the point. The rest stands for
a density, and is spread evenly over the half step on either side.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from actsim.analytic.atoms import Atoms
from actsim.analytic.compound import Compound
from actsim.analytic.grids.grid import AmountGrid
from actsim.core.arrays import Floats

ON_THE_POINT = 1e-7  # in steps: an amount so near to a point is taken to be that point
SAME_CHANCE = 1e-10  # relative: chances that differ by less differ by rounding


class Steps(NamedTuple):
    """P(S > x) as a step function."""

    edges: Floats  # (steps + 1,), rising
    heights: Floats  # (steps,)

    def integral(self, height: Callable[[Floats], Floats], of: Callable[[Floats], Floats]) -> float:
        """The integral of height(P(S > x)) d of(x)."""
        return float(np.sum(height(self.heights) * np.diff(of(self.edges))))

    def area_to(self, amounts: Floats) -> Floats:
        """The integral of P(S > x) from the first edge to each amount."""
        areas = np.cumsum(self.heights * np.diff(self.edges))
        return np.interp(amounts, self.edges, np.append(0, areas))


class Cell(NamedTuple):
    """The half step on either side of a point."""

    reaching: float  # the chance that S passes the start of the cell
    left: float  # the continuous mass before the point
    atom: float
    right: float  # the continuous mass after the point


@dataclass(frozen=True, eq=False)
class Lattice:
    """A law on a grid. Years that are listed apart, as `Atoms`, count as years with no loss."""

    grid: AmountGrid
    beyond: Floats  # (points,): P(S > point) on the grid
    atoms: Floats  # (points,): P(S = point) in the true law

    @classmethod
    def continuous(cls, compound: Compound, grid: AmountGrid, beyond: Floats) -> "Lattice":
        """A law whose only atom is that of no loss."""
        atoms = np.zeros(grid.points)
        if grid.first == 0:
            atoms[0] = 1 - compound.chance_of_loss
        return cls(grid, beyond, atoms)

    @classmethod
    def of_no_loss(cls, grid: AmountGrid) -> "Lattice":
        atoms = np.zeros(grid.points)
        atoms[0] = 1
        return cls(grid, beyond=np.zeros(grid.points), atoms=atoms)

    def without(self, listed: Atoms, on_grid: Floats, chance_of_loss: float) -> "Lattice":
        """This law with the listed years moved to the first point.

        `on_grid` has their masses on this grid and that of no loss, less one at the first point.
        """
        listed_chance = float(listed.sums.masses.sum())
        listed_beyond = listed_chance - chance_of_loss - np.cumsum(on_grid)
        atoms = self.atoms.copy()
        atoms[0] += listed_chance
        return Lattice(self.grid, self.beyond - listed_beyond, atoms)

    @property
    def start(self) -> float:
        return self.grid.first * self.grid.step

    @property
    def _points_read(self) -> int:
        """The points that are read, a little over half: further on, the tilt magnifies rounding."""
        return self.grid.points * 5 // 8

    @property
    def end(self) -> float:
        """The last amount that is read."""
        return self.start + (self._points_read - 1) * self.grid.step

    def _cell(self, point: int) -> Cell:
        reaching = self.beyond[point - 1] if point else 1.0
        atom = self.atoms[point]
        continuous = reaching - self.beyond[point] - atom
        if point == 0:
            return Cell(reaching, left=0.0, atom=atom, right=continuous)
        return Cell(reaching, left=continuous / 2, atom=atom, right=continuous / 2)

    def _split_as_its_neighbours(self, cell: Cell, point: int) -> Cell:
        """At an atom the density has a step, so its cell's mass is not split evenly."""
        if not (cell.atom > SAME_CHANCE * cell.reaching and 1 < point < self._points_read):
            return cell
        before = max(self._cell(point - 1).right, 0.0)
        after = max(self._cell(point + 1).left, 0.0)
        if not before + after > 0:
            return cell
        continuous = cell.left + cell.right
        left = continuous * before / (before + after)
        return cell._replace(left=left, right=continuous - left)

    def sf(self, amount: float, *, inclusive: bool = False) -> float:
        """P(S > amount), or P(S >= amount) if `inclusive`."""
        place = (amount - self.start) / self.grid.step
        point = round(place)
        offset = place - point  # in steps, from -1/2 to 1/2
        cell = self._cell(point)
        if abs(offset) < ON_THE_POINT:
            cell = self._split_as_its_neighbours(cell, point)
        counts_atom = offset < -ON_THE_POINT or (inclusive and offset < ON_THE_POINT)
        if counts_atom:
            return cell.reaching - cell.left * (1 + 2 * offset)
        return cell.reaching - cell.left - cell.atom - 2 * cell.right * offset

    def isf(self, chance: float) -> float:
        """The least x with P(S > x) <= chance; infinite if it is beyond the part that is read."""
        rare_enough = np.flatnonzero(self.beyond[: self._points_read] <= chance * (1 + SAME_CHANCE))
        if not len(rare_enough):
            return math.inf
        point = int(rare_enough[0])
        cell = self._cell(point)
        mass_below = cell.reaching - chance  # within the cell
        # A continuous mass that is mere rounding must not move the amount off an atom.
        if mass_below < cell.left and cell.left > 1e-12 * chance:
            offset = (mass_below / cell.left - 1) / 2
        elif mass_below > cell.left + cell.atom and cell.right > 1e-9 * chance:
            offset = (mass_below - cell.left - cell.atom) / cell.right / 2
        else:
            offset = 0.0
        return self.start + (point + offset) * self.grid.step

    @cached_property
    def _area(self) -> Floats:
        """The integral of P(S > x) from the start to each point, in steps."""
        return np.append(0, np.cumsum(self.beyond))

    def limited_mean(self, limit: float) -> float:
        """E min(S, limit), the integral of P(S > x) from 0 to the limit."""
        if limit <= self.start:
            return limit
        steps, fraction = divmod((limit - self.start) / self.grid.step, 1)
        point = int(steps)
        area = float(self._area[point] + fraction * self.beyond[point])
        return self.start + self.grid.step * area

    def steps(self, bottom: float, top: float, listed: Atoms | None, corners: Floats) -> Steps:
        """P(S > x) from `bottom` to `top`, with the listed years and an edge at each corner."""
        points = self.start + self.grid.step * np.arange(self._points_read)
        edges = np.concatenate([points, corners, listed.sums.amounts if listed else []])
        edges = np.unique(np.clip(np.append(edges, [bottom, top]), bottom, top))
        point = np.searchsorted(points, edges[:-1], "right") - 1
        heights = self.beyond[point]
        if listed is not None:
            amounts, masses = listed.sums
            reaching = np.append(np.cumsum(masses[::-1])[::-1], 0)
            heights = heights + reaching[np.searchsorted(amounts, edges[:-1], "right")]
        return Steps(edges, np.where(point < 0, 1.0, np.clip(heights, 0, 1)))
