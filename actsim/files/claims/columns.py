"""What a column's values say of it, whatever the order of its rows."""

import re
from collections.abc import Collection

import numpy as np

from actsim.core.arrays import Array, Floats
from actsim.files.cells.names import key_of
from actsim.files.tables.signs import holds_years, is_index
from actsim.files.tables.table import Table
from actsim.files.tables.words import is_numbering


def rough_values(table: Table, heading: str) -> Floats:
    """Well enough to tell what a column is. A bad cell is NaN here, and is refused later."""
    column = table.column(heading)
    return table.own(column.under(table.decimal or column.likely_marks[0]))


def are_distinct(values: Array) -> bool:
    first = values[:1000]  # It spares sorting a million that are not.
    return len(np.unique(first)) == len(first) and len(np.unique(values)) == len(values)


def counts_up(values: Floats, *, spread: float = 1.0) -> bool:
    """Whether they are distinct whole numbers above 0, at most `spread` apart on average."""
    values = values[~np.isnan(values)]
    if len(values) < 4 or values.min() <= 0 or np.ptp(values) > spread * (len(values) - 1):
        return False
    return not np.any(values % 1) and are_distinct(values)


def is_serial(table: Table, heading: str) -> bool:
    """Whether a column numbers the rows, or dates them."""
    if is_numbering(heading):
        return True
    if len(table.headings) == 1:
        return False
    column = table.column(heading)
    if is_index(heading, column) or holds_years(column):
        return True
    return len(table) > 4 and counts_up(rough_values(table, heading))


def figures_in(table: Table) -> list[str]:
    return [heading for heading in table.numeric_headings() if not is_serial(table, heading)]


def numeric_named(table: Table, names: Collection[str]) -> str | None:
    """The first of these headings that stands over numbers."""
    for name in names:
        heading = table.find([name])
        if heading and table.column(heading).is_numeric:
            return heading
    return None


def number_of(table: Table, things: str = "") -> str | None:
    """A heading such as `Nombre de contrats`. `things` is a pattern of how that word starts."""
    form = rf"(?:number_of|no_of|nombre|nb|nbre|anzahl|aantal)_(?:de_|d_|der_)?(?:{things})[a-z]*"
    return next((each for each in table.headings if re.fullmatch(form, key_of(each))), None)


def has_numbered_rows(table: Table) -> bool:
    return any(map(is_numbering, table.headings))
