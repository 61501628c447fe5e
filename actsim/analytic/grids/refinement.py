"""A figure of a sum of claims, read on ever finer grids and extrapolated until it settles.

A grid that does not pass through the atoms of the claims smears them. Those that can be listed are
kept off the grid. If some cannot be, the law is called lumpy, and its figures are less accurate.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from actsim.analytic.atoms import Atoms, atoms_of
from actsim.analytic.compound import Compound
from actsim.analytic.grids.fft import by_fft
from actsim.analytic.grids.grid import MOST_POINTS, AmountGrid, Ladder
from actsim.analytic.grids.lattice import SAME_CHANCE, Lattice
from actsim.analytic.grids.panjer import by_panjer
from actsim.core.memo import Memo

TOLERANCE = 2e-6  # relative, between the last two extrapolations
FEWEST_GRIDS = 3  # They give two extrapolations, whose difference is the error.
LUMPY_SHARE = 1e-7  # of the chance of any loss: with more in unlisted atoms, a law is lumpy
# On a lumpy law, coarser grids can seem settled when they are not, and finer ones never do.
LUMPY_POINTS = 2**18
MOST_POINTS_KEPT = 2 * MOST_POINTS
POINT_BYTES = 24  # of a lattice

_of_named_sums: Memo[Lattice] = Memo(
    POINT_BYTES * MOST_POINTS, lambda lattice: POINT_BYTES * lattice.grid.points
)


class Extrapolated(NamedTuple):
    value: float
    error: float  # absolute; zero if the value has settled within the tolerance


class Blur(NamedTuple):
    grid: AmountGrid  # the finest on which a lumpy law is read
    distance: float  # how far that grid may have moved an atom


class Refinement:
    """The lattices of one sum of claims, by one method. They are kept for the next figure."""

    def __init__(self, compound: Compound, method: str) -> None:
        self._compound = compound
        self._method = method
        self._lattices: dict[tuple[AmountGrid, bool], Lattice] = {}
        self._variance_by_step: dict[float, float] = {}

    @cached_property
    def atoms(self) -> Atoms:
        return atoms_of(self._compound)

    def _smears(self, ladder: Ladder) -> bool:
        return len(self._compound.atoms) > 0 and len(ladder) > 0 and not ladder[0].aligned

    def listed(self, ladder: Ladder) -> Atoms | None:
        """The atoms that are kept off these grids."""
        if self._smears(ladder) and self.atoms.followed:
            return self.atoms
        return None

    def is_lumpy(self, ladder: Ladder) -> bool:
        """Whether these grids smear atoms that could not be listed."""
        if not self._smears(ladder):
            return False
        return self.atoms.unlisted > LUMPY_SHARE * self._compound.chance_of_loss

    def blur(self, ladder: Ladder) -> Blur:
        """How far a grid may move an atom: 2 sd of what it adds, but at most a 16th of its span."""
        grid = _for_lumpy_law(ladder)[-1]
        return Blur(grid, min(2 * math.sqrt(self._added_variance(grid)), grid.span / 16))

    def lattice(self, grid: AmountGrid, listed: Atoms | None = None) -> Lattice:
        """The law on one grid, without the `listed` years."""
        key = (grid, listed is not None)
        if key not in self._lattices:
            if sum(kept.points for kept, _ in self._lattices) > MOST_POINTS_KEPT:
                self._lattices.clear()
            self._lattices[key] = self._shared(grid, listed)
        return self._lattices[key]

    def _shared(self, grid: AmountGrid, listed: Atoms | None) -> Lattice:
        """A lattice, kept by its sum's name: sweeps and looks of a run ask for the same again."""
        if not self._compound.name:
            return self._calculate(grid, listed)
        key = (self._compound.name, self._method, grid, listed is not None)
        return _of_named_sums.get(key, lambda: self._calculate(grid, listed))

    def _calculate(self, grid: AmountGrid, listed: Atoms | None) -> Lattice:
        every_loss = (1 - SAME_CHANCE) * self._compound.chance_of_loss
        if listed is not None and listed.sums.masses.sum() > every_loss:
            return Lattice.of_no_loss(grid)
        calculate = by_panjer if self._method == "panjer" else by_fft
        with np.errstate(all="ignore"):  # What overflows comes out as NaN, and does not settle.
            return calculate(self._compound, grid, listed)

    def _added_variance(self, grid: AmountGrid) -> float:
        """What a grid adds by spreading each claim, and then by being read between its points."""
        step = grid.step
        if step not in self._variance_by_step:
            self._variance_by_step[step] = self._compound.added_variance(step) + step * step / 6
        return self._variance_by_step[step]

    def _variance_ratio(self, coarse: AmountGrid, fine: AmountGrid) -> float:
        """The ratio of two grids' added variances: near 4 for wide claims, and 2 for narrow."""
        return min(max(self._added_variance(coarse) / self._added_variance(fine), 1.9), 4.1)

    def extrapolate(
        self, ladder: Ladder, figure: Callable[[Lattice], float], *, noise: float, jumps: bool
    ) -> Extrapolated:
        """A figure, by Richardson's extrapolation to a grid that adds no variance.

        The error on a grid is taken to be in proportion to the variance that the grid adds. If
        halving the step divides that variance by r,

            limit = fine + (fine - coarse) / (r - 1).

        It has settled when two successive limits agree within the tolerance plus `noise`, which
        is absolute. `jumps` says that an atom makes the figure jump, as it does a probability.
        """
        listed = self.listed(ladder)
        if self.is_lumpy(ladder):
            ladder = _for_lumpy_law(ladder)
            if jumps:
                ladder = ladder[-FEWEST_GRIDS:]
        if len(ladder) < FEWEST_GRIDS:
            return Extrapolated(math.nan, math.nan)
        values: list[float] = []
        limits: list[float] = []
        for place, grid in enumerate(ladder):
            value = float(figure(self.lattice(grid, listed)))
            if values:
                ratio = self._variance_ratio(ladder[place - 1], grid)
                limits.append(value + (value - values[-1]) / (ratio - 1))
            values.append(value)
            if len(values) < FEWEST_GRIDS:
                continue
            error = abs(limits[-1] - limits[-2])
            if listed is not None and jumps:
                # Beside an atom the density has a step, where extrapolation does not hold.
                error = max(error, abs(value - values[-3]) / 4)
            allowed = TOLERANCE * abs(value) + noise
            if math.isfinite(allowed) and error <= allowed:
                settled = 0.0 if abs(limits[-1]) < noise else limits[-1]
                return Extrapolated(settled, error=0.0)
        return Extrapolated(limits[-1], error)


def _for_lumpy_law(ladder: Ladder) -> Ladder:
    further = [grid for grid in ladder[FEWEST_GRIDS:] if grid.points <= LUMPY_POINTS]
    return ladder[:FEWEST_GRIDS] + further
