"""The programme's cells. An empty one would force z = 0, so it is pooled with a neighbour."""

import numpy as np

from actsim.core.arrays import Floats
from actsim.core.diagnostics import Diagnostic, note
from actsim.rating.structure.families import Family


def _range_name(lower: float, upper: float) -> str:
    if upper == np.inf:
        return f"{lower:.10g}+"
    if lower == upper:
        return f"{lower:.10g}"
    return f"{lower:.10g} to {upper:.10g}"


class Pools:
    """An empty cell joins the next one that is not empty, or else the last such."""

    def __init__(self, family: Family) -> None:
        self._family = family
        occupied = np.flatnonzero(family.cell_counts)
        self._first_cells = np.append(0, occupied[:-1] + 1)
        self._last_cells = np.append(occupied[:-1], len(family.cell_counts) - 1)
        self.total = float(family.cell_counts.sum())
        self.counts = np.add.reduceat(family.cell_counts, self._first_cells)
        self.shares = self.counts / self.total

    def chances(self, parameters: Floats) -> Floats:
        """Each pool's chance in each class, of shape (pools, parameters)."""
        return np.add.reduceat(self._family.cell_chances(parameters), self._first_cells)

    def names(self) -> list[str]:
        lower = self._family.lower_edges[self._first_cells]
        upper = self._family.upper_edges[self._last_cells]
        return [_range_name(*ends) for ends in zip(lower, upper, strict=True)]

    def notes(self) -> list[Diagnostic]:
        several_cells = np.flatnonzero(self._last_cells > self._first_cells)
        if len(several_cells) == 0:
            return []
        names = self.names()
        pooled = ", ".join(names[pool] for pool in several_cells)
        return [
            note(
                "cells_pooled", f"An empty cell would force z = 0, so cells were pooled: {pooled}."
            )
        ]
