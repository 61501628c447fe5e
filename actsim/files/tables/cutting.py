"""Cutting a table out of its grid, once its header is known."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from actsim.core.arrays import Array
from actsim.errors import InputError
from actsim.files.cells.grid import Grid, PlacedRow
from actsim.files.cells.names import column_letter, filled_cells, label_of, row_list
from actsim.files.cells.numbers import DASHES
from actsim.files.tables.account import Account
from actsim.files.tables.table import Table
from actsim.files.tables.top_rows import is_value
from actsim.files.tables.words import is_numbering

MOST_FOOTNOTES = 30  # rows
_FOOTNOTE = re.compile(r"[#*`](?![A-Z/0]{2})|(?i:source|note|quelle|bron|remarque|stand)s?\b")


@dataclass
class Header:
    """Where a table's header is, and its headings. `first` and `last` count rows of `Grid.head`.

    Where there is no header, `first` is the first row of data, and `last` the row above it.
    """

    first: int
    last: int
    headings: list[str]  # for each column of the grid; "" where there is none
    aliases: dict[str, list[str]] = field(default_factory=dict)  # the parts of two-row headings
    is_one_short: bool = False  # whether it has no cell above the row names, as R writes it

    def rows_in(self, grid: Grid) -> list[PlacedRow]:
        return grid.head[self.first : self.last + 1]


def table_in(grid: Grid, header: Header, account: Account) -> Table:
    """The columns that are not wholly empty, less any title, footnotes and repeated headings."""
    header_rows = header.rows_in(grid)
    title = [row.place + 1 for row in grid.head[: header.first]]
    if header_rows:
        start = header_rows[-1].place + 1
        if not header.is_one_short:
            _check_widths(grid, header, start, account)
        account.form["header"] = row_list([row.place + 1 for row in header_rows])
        account.leave_out(title, "above the header")
        if all(re.fullmatch(DASHES, str(cell)) for cell in filled_cells(header_rows[-1].cells)):
            account.note("dashes_as_units", f"took the dashes in row {start} as units, not zeros.")
    else:
        start = grid.head[header.first].place
        account.form["header"] = "none"
        account.leave_out(title, "a title")

    table = _from_place(start, grid, header, account)
    if not header_rows:
        _note_leading_zero(table)
    table = table.without(_repeats(header_rows, grid, start), "the header again")
    in_use = table.own(grid.in_use[start:])
    if not in_use.all():
        table = table.take(in_use)
    return table.without(_footnotes(table), "text below the table")


def _from_place(start: int, grid: Grid, header: Header, account: Account) -> Table:
    """All rows from `start` on, of the columns that have a heading or a cell."""
    headings = []
    columns = []
    letters = {}
    for at, whole in enumerate(grid.columns):
        column = whole.take(slice(start, None))
        if header.headings[at] or column.filled.any():
            heading = header.headings[at] or f"column {at + 1}"
            headings.append(heading)
            columns.append(column)
            if grid.sheet is not None:
                letters[heading] = column_letter(at)
    return Table(
        account,
        headings,
        columns,
        first_row=start + 1,
        delimiter=grid.delimiter,
        aliases=header.aliases,
        letters=letters,
        day_zero=grid.day_zero,
    )


def _note_leading_zero(table: Table) -> None:
    """Note a first 0, with which pandas heads a Series that has no name."""
    if len(table.columns) == 1 and label_of(table.columns[0].cells([0])[0]) == "0":
        table.note(
            "possible_heading",
            f"took the 0 in row {table.first_row} as a value, but it may be the heading that "
            "pandas writes; if so, replace it with a name.",
        )


def _check_widths(grid: Grid, header: Header, start: int, account: Account) -> None:
    """Refuse a row that is too long, as a comma in a number makes it."""
    if grid.widths is None or not grid.delimiter:
        return
    header_width = max(grid.widths[grid.head[at].place] for at in (header.first, header.last))
    widths = grid.widths[start:]

    headed = [number for number, heading in enumerate(header.headings, 1) if heading]
    has_unheaded_cell = np.zeros(len(widths), bool)
    for column in grid.columns[max(headed, default=header_width) :]:
        has_unheaded_cell |= column.filled[start:]
    too_long = np.flatnonzero((widths > header_width) & has_unheaded_cell)
    if too_long.size:
        first = too_long[0]
        cure = "check the --delimiter"
        if grid.delimiter == ",":
            cure = "quote any number that holds a comma"
        raise InputError(
            f"{account.name}, row {start + first + 1}: "
            f"has {widths[first]} cells, and the header {header_width}; {cure}"
        )

    shortest = widths[grid.in_use[start:]].min(initial=header_width)
    if grid.delimiter == "," and 1 < shortest < header_width:
        _note_cut_numbers(grid, shortest, start, account)


def _note_cut_numbers(grid: Grid, shortest: int, start: int, account: Account) -> None:
    """Note numbers like 1,250.50 that may fill two cells, where other rows leave cells out."""
    like_thousands = grid.columns[shortest - 1].text_like("^[0-9]{1,3}$")
    like_the_rest = grid.columns[shortest].text_like(r"^[0-9]{3}(\.[0-9]+)?$")
    places = np.flatnonzero((like_thousands & like_the_rest)[start:]) + start
    if places.size:
        rows = row_list((places + 1).tolist())
        account.note(
            "cut_number", f"{rows} may hold a number cut in two at its comma; if so, quote it."
        )


def _repeats(header_rows: list[PlacedRow], grid: Grid, start: int) -> Array:
    """The rows that are a row of headings again, as at the top of each printed page."""
    repeats = np.zeros(len(grid.in_use) - start, bool)
    for row in header_rows:
        same = np.ones(len(repeats), bool)
        for cell, column in zip(row.cells, grid.columns, strict=True):
            if same.any():
                same &= column.take(slice(start, None)).equals(cell)
        repeats |= same
    return repeats


def _footnotes(table: Table) -> Array:
    """The rows of footnotes: text at the foot that says it is one, or stands apart."""
    places = table.places[-MOST_FOOTNOTES:]
    columns = [column.cells(places) for column in table.columns]
    rows = [filled_cells(row) for row in zip(*columns, strict=True)]
    first = len(rows)  # of the last rows, which each hold one cell of text
    while first and len(rows[first - 1]) == 1 and not is_value(rows[first - 1][0]):
        first -= 1

    footnotes = np.zeros(len(table), bool)
    if 0 < first < len(rows):
        says_so = _FOOTNOTE.match(str(rows[first][0]))
        stands_apart = places[first] > places[first - 1] + 1
        if says_so or stands_apart:
            footnotes[first - len(rows) :] = True
    return footnotes


def without_longer_neighbour(table: Table, sought: Collection[str]) -> Table:
    """The table less its last rows, if they belong only to another table that stands beside it.

    A row that just lacks its figures is no such row: it keeps its number, or all its other cells.
    """
    if not sought or any(table.column(heading).filled[table.places[-1]] for heading in sought):
        return table
    filled = {heading: table.filled(heading) for heading in table.headings}
    in_use = np.flatnonzero(np.logical_or.reduce([filled[heading] for heading in sought]))
    end = in_use[-1] + 1 if len(in_use) else 0
    ending = [h for h, cells in filled.items() if cells[:end].all() and not cells[end:].any()]
    going_on = [h for h, cells in filled.items() if cells[end:].any()]
    keeps_its_number = any(map(is_numbering, going_on)) and not any(map(is_numbering, ending))
    places = [table.headings.index(heading) for heading in ending]
    is_among_them = any(
        min(places, default=0) < table.headings.index(heading) < max(places, default=0)
        for heading in going_on
    )
    if not end or len(ending) < 2 or keeps_its_number or is_among_them:
        return table
    reason = f"only in columns that are not used, such as {going_on[0]!r}"
    return table.without(np.arange(len(table)) >= end, reason)
