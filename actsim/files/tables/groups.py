"""Labels that are written once for a group of rows, or stand in merged cells."""

from collections.abc import Collection

import numpy as np

from actsim.core.arrays import Array, Integers
from actsim.core.rounding import counted
from actsim.files.cells.grid import Grid
from actsim.files.cells.names import column_letter
from actsim.files.tables.table import Table
from actsim.files.tables.words import word_in


def _is_written_once(table: Table, heading: str) -> bool:
    """Whether a column reads like a pivot table's: no label follows itself, and gaps are many."""
    column = table.column(heading)
    codes, labels = column.coded
    codes = table.own(codes)
    empty = ~table.own(column.filled)
    says_total = np.array([bool(word_in(label)) for label in labels])
    written = codes[~empty & ~says_total[codes]]
    if len(written) < 2 or np.any(written[1:] == written[:-1]) or 4 * empty.sum() < len(empty):
        return False
    if len(set(written)) == len(written):
        return True
    # Years that come round again, with a gap at each subtotal, are no groups.
    return bool(np.count_nonzero(~empty[:-1] & empty[1:]) > 0.6 * len(written))


def heads_groups(table: Table, heading: str) -> bool:
    """Whether a column heads the groups of a pivot table, and holds no mere comments.

    The columns of a pivot table come first, and have a label in the first row.
    """
    leading = table.headings[: table.headings.index(heading) + 1]
    starts_filled = all(table.filled(each)[0] for each in leading)
    return starts_filled and all(_is_written_once(table, each) for each in leading)


def _sources(table: Table, heading: str, grid: Grid, *, is_pivot: bool) -> Integers:
    """For each cell of a column, the cell that has its label."""
    column = table.column(heading)
    sources = np.arange(len(column))
    for at, first, last in grid.merged:
        top = first + 1 - table.first_row
        if column_letter(at) == table.letters.get(heading) and top >= 0:
            sources[top : top + last - first + 1] = top
    if is_pivot:
        filled: Array = table.own(column.filled)
        gaps = ~filled & np.logical_or.accumulate(filled)
        last_written = np.maximum.accumulate(np.where(gaps, 0, table.places))
        sources[table.places[gaps]] = last_written[gaps]
    return sources


def filled_down(table: Table, headings: Collection[str], grid: Grid, *, are_labels: bool) -> Table:
    """The table with labels filled down. With `are_labels`, every row must have one."""
    as_written = table
    is_pivot = _is_written_once if are_labels else heads_groups
    for heading in headings:
        column = table.column(heading)
        if table.own(column.filled).all():
            continue
        sources = _sources(table, heading, grid, is_pivot=is_pivot(as_written, heading))
        if changed := np.count_nonzero(sources != np.arange(len(column))):
            table.note(
                "empty_labels",
                f"in {heading!r}, took {counted(changed, 'empty cell')} to have the label above.",
            )
            table = table.with_column(heading, column.take(sources))
        elif not are_labels:
            table.note("empty_labels", f"in {heading!r}, took an empty cell to have no label.")
    return table
