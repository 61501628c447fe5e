"""The cells of a file or a sheet, before anything is known about what they mean."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest

import numpy as np

from actsim.core.arrays import Array, Integers
from actsim.files.cells.column import SAMPLE, Column
from actsim.files.cells.names import Cell


@dataclass(eq=False)
class Grid:
    """Place 0 is the file's row 1."""

    columns: list[Column]
    delimiter: str | None = None
    widths: Integers | None = None  # of a text file: the number of cells in each row
    quoted: bool = False  # whether a text file starts with a quote
    sheet: str | None = None
    hidden: Sequence[int] = ()  # places of rows
    merged: list[tuple[int, int, int]] = field(
        default_factory=list
    )  # a column, and the first and last place

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[Cell]]) -> "Grid":
        return cls([Column.of(cells) for cells in zip_longest(*rows)])

    @cached_property
    def in_use(self) -> Array:
        return np.logical_or.reduce(
            [column.filled for column in self.columns] or [np.zeros(0, bool)]
        )

    @cached_property
    def head(self) -> list[tuple[int, list[Cell]]]:
        """The first rows that are not empty, each with its place."""
        places = np.flatnonzero(self.in_use)[:SAMPLE]
        rows = zip(*(column.cells(places) for column in self.columns), strict=True)
        return list(zip(places.tolist(), map(list, rows), strict=True))
