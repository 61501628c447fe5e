"""The cells of a file or a sheet, before anything is known about what they mean."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Array, Integers
from actsim.files.cells.column import SAMPLE, Column
from actsim.files.cells.names import Cell, Row

DAY_ZERO = datetime.date(1899, 12, 30)  # from which a spreadsheet usually numbers its days


class PlacedRow(NamedTuple):
    place: int
    cells: Row


class Merged(NamedTuple):
    """Cells of one column that show as one, from the place `first` down to `last`."""

    column: int
    first: int
    last: int


@dataclass(eq=False)
class Grid:
    """Place 0 is the file's row 1."""

    columns: list[Column]
    delimiter: str | None = None
    widths: Integers | None = None  # of a text file: the number of cells in each row
    quoted: bool = False  # whether a text file starts with a quote
    sheet: str | None = None
    hidden: Sequence[int] = ()  # places of rows
    merged: list[Merged] = field(default_factory=list)
    day_zero: datetime.date = DAY_ZERO

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[Cell]]) -> "Grid":
        return cls([Column.of(cells) for cells in zip_longest(*rows)])

    @cached_property
    def in_use(self) -> Array:
        """Whether each row has any cell."""
        if not self.columns:
            return np.zeros(0, bool)
        return np.logical_or.reduce([column.filled for column in self.columns])

    @cached_property
    def head(self) -> list[PlacedRow]:
        """The first rows that are not empty."""
        places = np.flatnonzero(self.in_use)[:SAMPLE].tolist()
        rows = zip(*(column.cells(places) for column in self.columns), strict=True)
        return [PlacedRow(place, list(row)) for place, row in zip(places, rows, strict=True)]
