"""Labels that are written once for a group of rows, or stand in merged cells."""

from collections.abc import Collection, Iterable

import numpy as np

from actsim.core.arrays import Array
from actsim.files.tables.signs import word_in
from actsim.files.tables.table import Table


def _gaps_in_groups(table: Table, heading: str, *, are_labels: bool) -> Array:
    """The empty cells, if the column reads like a pivot table: no label follows itself, and many cells are empty."""
    column = table.column(heading)
    codes, labels = column.coded
    empty, own = ~table.own(column.filled), table.own(codes)
    written = own[~empty & ~np.array([bool(word_in(label)) for label in labels])[own]]
    repeats = np.any(written[1:] == written[:-1])
    is_pivot = not repeats and 4 * np.count_nonzero(empty) >= len(empty) and len(written) > 1
    if len(set(written)) < len(
        written
    ):  # Years that come round again, with a gap at each subtotal, are no groups.
        is_pivot = is_pivot and np.count_nonzero(~empty[:-1] & empty[1:]) > 0.6 * len(written)
    if (
        not are_labels
    ):  # It could be a remark on a few rows, unless it starts at the top and names each group once.
        is_pivot = (
            is_pivot
            and not empty[0]
            and 2 * empty.sum() >= len(empty)
            and len(set(written)) == len(written) > 1
        )
    return empty & is_pivot & np.logical_or.accumulate(~empty)


def filled_down(
    table: Table,
    headings: Collection[str],
    merged: Iterable[tuple[str, int, int]],
    *,
    are_labels: bool,
) -> Table:
    """`merged` has the heading, and the first and last row, of each merged cell.

    `are_labels` says that every row must have a label in these columns.
    """
    ranges = list(merged)
    for heading in headings:
        column = table.column(heading)
        if table.own(column.filled).all():
            continue
        source = np.arange(len(column))
        for first, last in ((first, last) for name, first, last in ranges if name == heading):
            if first >= table.first_row:
                source[first - table.first_row : last - table.first_row + 1] = (
                    first - table.first_row
                )
        if (gaps := _gaps_in_groups(table, heading, are_labels=are_labels)).any():
            places = table.places
            source[places[gaps]] = np.maximum.accumulate(np.where(gaps, 0, places))[gaps]
        if changed := np.count_nonzero(source != np.arange(len(column))):
            table.account.note(
                f"in {heading!r}, took {changed:,} empty cell(s) to have the label above them."
            )
            table = table.with_column(heading, column.take(source))
    return table
