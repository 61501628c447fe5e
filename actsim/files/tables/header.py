"""Finding the table in a grid of cells: its header, of one row or several, and the rows below it."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from actsim.core.arrays import Array
from actsim.errors import InputError
from actsim.files.cells.column import ERROR
from actsim.files.cells.grid import Grid
from actsim.files.cells.names import Cell, column_letter, keys_of, label_of, row_list
from actsim.files.cells.numbers import DASHES, MISSING, looks_numeric, open_ended
from actsim.files.tables.account import Account
from actsim.files.tables.table import Table
from actsim.files.tables.units import is_unit

DEEPEST = 60  # rows of title above a header
_FOOTNOTE = re.compile(r"[#*`](?![A-Z/0]{2})|(?i:source|note|quelle|bron|remarque|stand)s?\b")
_NO_VALUE = re.compile(f"{MISSING}|{DASHES}|{ERROR}")
Row = list[Cell]


def _filled(row: Row) -> int:
    return sum(cell is not None for cell in row)


def _is_value(cell: Cell) -> bool:
    """A number, or what stands in for one."""
    return looks_numeric(cell) or (
        isinstance(cell, str) and bool(_NO_VALUE.search(cell) or open_ended(cell))
    )


def _is_period(cell: Cell) -> bool:
    return bool(re.fullmatch("(19|20)[0-9]{2}", label_of(cell)))


def _are_periods(cells: Row) -> bool:
    """Like 2021, 2022, 2023 or 1, 2, 3, once or several times over."""
    labels = [label_of(cell) for cell in cells]
    if not all(label.isdecimal() and len(label) < 7 for label in labels):
        return False
    steps = [int(later) - int(earlier) for earlier, later in pairwise(labels)]
    return (all(map(_is_period, cells)) and 0 not in steps) or 2 * steps.count(1) > len(steps)


@dataclass
class Header:
    """`first` and `last` count the grid's rows that are not empty. With no header, `last` is just above the data."""

    first: int
    last: int
    headings: list[str]
    aliases: dict[str, list[str]] = field(default_factory=dict)


class _Head:
    """The first rows of a grid, and what its columns usually hold."""

    def __init__(self, grid: Grid, expected: Collection[str]) -> None:
        self.places, self.rows = [place for place, _ in grid.head], [row for _, row in grid.head]
        self.wanted = {keys_of(name)[0] for name in expected} - {""}
        with_numbers = [
            row for row in self.rows if any(map(_is_value, row)) and not self._is_remark(row)
        ]
        self.width = max(
            Counter(map(_filled, with_numbers or self.rows)).most_common(),
            key=lambda pair: pair[::-1],
        )[0]
        body = [row for row in with_numbers if _filled(row) >= self.width - 1] or self.rows
        columns = [
            [cell for cell in cells if cell is not None] for cells in zip(*body, strict=True)
        ]
        self.numeric = [
            at for at, cells in enumerate(columns) if 2 * sum(map(_is_value, cells)) > len(cells)
        ]
        self.coded = [
            at for at, cells in enumerate(columns) if 2 * sum(map(_has_digit, cells)) > len(cells)
        ]
        self.in_use = [at for at, cells in enumerate(columns) if cells]

    @staticmethod
    def _is_remark(row: Row) -> bool:
        """Like `Currency: | EUR`."""
        cells = [cell for cell in row if cell is not None]
        return len(cells) > 1 and str(cells[0]).endswith(":") and not str(cells[-1]).endswith(":")

    def hits(self, row: Row) -> int:
        return sum(
            isinstance(cell, str) and not self.wanted.isdisjoint(keys_of(cell)) for cell in row
        )

    def _numbers(self, row: Row) -> Row:
        return [row[at] for at in self.numeric if looks_numeric(row[at])]

    def is_data(self, row: Row) -> bool:
        return (
            bool(self._numbers(row)) and 2 * _filled(row) > self.width and not self._is_remark(row)
        )

    def could_head(self, at: int) -> bool:
        row = self.rows[at]
        if _filled(row) < min(self.width, 2) and not self._lacks_index(row):
            return False
        if not (numbers := self._numbers(row)):
            return not self._is_remark(row) and (
                self.hits(row) > 0 or not any(_is_value(row[i]) for i in self.numeric)
            )
        # Years can head a wide table. They give themselves away by standing above other figures.
        below = self.rows[min(at + 1, len(self.rows) - 1)]
        figures = [below[i] for i in self.numeric if looks_numeric(row[i])]
        is_named = (
            self.hits(row) > 0 and 2 * _filled(row) > self.width and (self.width > 2 or at == 0)
        )
        if len(numbers) == 1 and _is_period(numbers[0]) and not is_named:
            is_named = (
                at == 0
                and self.width > 1
                and not any(_has_digit(row[i]) for i in {*self.coded} - {*self.numeric})
            )
            return is_named and not any(map(_is_period, figures))
        if len(numbers) == 1 and not is_named:
            return label_of(numbers[0]) == "0" and self._lacks_index(row)
        has_words = any(isinstance(row[i], str) and not _is_value(row[i]) for i in self.numeric)
        return (is_named and has_words) or (
            _are_periods(numbers) and not (len(numbers) > 1 and _are_periods(figures))
        )

    def _lacks_index(self, row: Row) -> bool:
        """Like `,amount`, where pandas leaves the heading of its index empty."""
        return (
            self.width == 2 == len(self.in_use)
            and row[self.in_use[0]] is None
            and row[self.in_use[1]] is not None
        )

    def main_row(self) -> int | None:
        """Of the rows that could head the data, the one with most of the headings sought; or else the nearest."""
        candidates: list[tuple[int, bool, int, int]] = []
        data_rows = 0
        for at, row in enumerate(self.rows[:DEEPEST]):
            apart = at > 0 and self.places[at] > self.places[at - 1] + 1
            if self.could_head(at) and (
                not data_rows or self._starts_a_table(at, apart, data_rows)
            ):
                candidates.append(
                    (self.hits(row), not data_rows or not candidates, _filled(row), at)
                )
            elif self.is_data(row):
                data_rows += 1
        if not candidates:
            return None
        hits, _, filled, at = max(candidates)
        same = [each[3] for each in candidates if self.rows[each[3]] == self.rows[at]]
        return (
            same[0]
            if hits or filled >= self.width or self._lacks_index(self.rows[at]) or self._is_last(at)
            else None
        )

    def _is_last(self, at: int) -> bool:
        """Whether a short row of words stands right above the data, and heads its numbers."""
        return (
            any(self.rows[at][i] is not None for i in self.numeric)
            and 2 * _filled(self.rows[at]) > self.width
        )

    def _starts_a_table(self, at: int, apart: bool, rows_above: int) -> bool:
        """Whether words below some figures are a header, and those figures part of a title."""
        below = sum(map(self.is_data, self.rows[at + 1 :]))
        return (
            (apart or self.hits(self.rows[at]) > 0)
            and below > 0
            and (rows_above < 3 or (apart and below > 1))
        )

    def _touches(self, upper: int) -> bool:
        return 0 <= upper < len(self.rows) - 1 and self.places[upper + 1] == self.places[upper] + 1

    def is_incomplete(self, row: Row) -> bool:
        """Whether a row of headings leaves a column after the first unnamed, or names two alike."""
        names = [row[at] for at in self.in_use]
        return None in names[1:] or len(set(names)) < len(names)

    def continues(self, at: int) -> bool:
        """Whether the row below a row of headings has more of them: parts, periods, units or the index's name."""
        if not self._touches(at) or at + 2 == len(self.rows):
            return False
        upper, lower = self.rows[at], self.rows[at + 1]
        parts = [lower[i] for i in self.numeric if lower[i] is not None]
        if parts and all(isinstance(part, str) and is_unit(part) for part in parts):
            return True
        if not parts or not self.is_incomplete(upper):
            return (
                bool(parts)
                and lower[self.in_use[0]] is None
                and not any(map(_is_value, parts))
                and self.width > 1
            )
        numbers = self._numbers(lower)
        return (
            _are_periods(numbers) and len(numbers) > 1
            if numbers
            else not any(map(_is_value, parts))
        )

    def is_continued(self, at: int) -> bool:
        """Whether the row above a row of headings has groups for them."""
        if (
            not self._touches(at - 1)
            or self._is_remark(upper := self.rows[at - 1])
            or self.is_data(upper)
        ):
            groups = self._numbers(self.rows[at - 1]) if self._touches(at - 1) else []
            return (
                self.is_incomplete(self.rows[at])
                and len(groups) > 1
                and all(map(_is_period, groups))
            )
        over_numbers = any(upper[i] is not None for i in self.numeric if i != self.in_use[0])
        return over_numbers and (
            self.is_incomplete(self.rows[at]) or bool(self._numbers(self.rows[at]))
        )


def _has_digit(cell: Cell) -> bool:
    return bool(re.search("[0-9]", label_of(cell)))


def _joined(upper: Row, lower: Row, numeric: list[int]) -> tuple[list[str], dict[str, list[str]]]:
    """A group's name is written once, and holds to its right as far as there are parts below it."""
    headings, aliases, group = [], {}, ""
    for at, (above, below) in enumerate(
        zip(map(label_of, upper), map(label_of, lower), strict=True)
    ):
        group = above or (group if below else "")
        if below and is_unit(below) and above:
            headings.append(f"{above} ({below.strip('()[]')})")
        else:
            headings.append(f"{group} {below}".strip())
            if group and below:
                aliases[headings[-1]] = [below, group]
        group = group if at in numeric else ""
    return headings, aliases


def find_header(grid: Grid, expected: Collection[str]) -> Header:
    if _lacks_row_names(grid):
        return Header(0, 0, ["", *map(label_of, grid.head[0][1][:-1])])
    head = _Head(grid, expected)
    if (at := head.main_row()) is None:
        start = next((i for i, row in enumerate(head.rows) if head.is_data(row)), None)
        if start is not None:
            return Header(start, start - 1, [""] * len(grid.columns))
        at = 0
    if head.continues(at):
        first, last = at, at + 1
    elif head.is_continued(at):
        first, last = at - 1, at
    else:
        return Header(at, at, [label_of(cell) for cell in head.rows[at]])
    headings, aliases = _joined(head.rows[first], head.rows[last], head.numeric)
    names = head.rows[min(last + 1, len(head.rows) - 1)]
    leading = [i for i, cell in enumerate(names) if cell is not None]
    if (
        head.is_incomplete(head.rows[first])
        and leading == list(range(len(leading)))
        and not any(map(_is_value, names))
    ):
        # Under two rows of headings, pandas names its index in a third.
        headings[: len(leading)], last = map(label_of, names[: len(leading)]), last + 1
    return Header(
        first,
        last,
        headings,
        {heading: parts for heading, parts in aliases.items() if heading in headings},
    )


def _lacks_row_names(grid: Grid) -> bool:
    """R writes no heading for its row names, so the header is one cell short."""
    if grid.widths is None or len(grid.head) < 2:
        return False
    place, header = grid.head[0]
    width, names = grid.widths[place], [label_of(row[0]) for _, row in grid.head[1:]]
    if not np.all(grid.widths[place + 1 :][grid.in_use[place + 1 :]] == width + 1):
        return False
    numbered = names == [str(number) for number in range(1, len(names) + 1)]
    is_short = grid.columns[width].filled.any() and not any(map(looks_numeric, header))
    return is_short and len(set(names)) == len(names) and (numbered or grid.quoted)


def _check_widths(grid: Grid, header: Header, start: int, account: Account) -> None:
    """A comma in a number moves the cells after it along."""
    if grid.widths is None or not grid.delimiter or header.last < header.first:
        return
    width = max(grid.widths[grid.head[at][0]] for at in (header.first, header.last))
    named = max((i + 1 for i, heading in enumerate(header.headings) if heading), default=width)
    widths = grid.widths[start:]
    beyond = np.logical_or.reduce(
        [column.filled[start:] for column in grid.columns[named:]] or [widths < 0]
    )
    if (long := np.flatnonzero((widths > width) & beyond)).size:
        cure = (
            "quote any number that holds a comma"
            if grid.delimiter == ","
            else "check the --delimiter"
        )
        where = f"{account.name}, row {start + long[0] + 1}"
        raise InputError(f"{where}: has {widths[long[0]]} cells, and the header {width}; {cure}")
    usual = widths[grid.in_use[start:]].min(initial=width)
    if grid.delimiter == "," and usual < width:
        thousands, rest = grid.columns[usual - 1], grid.columns[usual]
        cut = thousands.text_like("^[0-9]{1,3}$") & rest.text_like(r"^[0-9]{3}(\.[0-9]+)?$")
        if usual > 1 and (rows := (np.flatnonzero(cut[start:]) + start + 1).tolist()):
            account.note(
                f"{row_list(rows)} may hold a number cut in two at its comma; if so, quote it."
            )


def _footnotes(table: Table) -> Array:
    """Text at the foot is a footnote only if it says so, or stands apart. Otherwise it is a bad row."""
    places, found = table.places[-30:], np.zeros(len(table), bool)
    rows = [
        [cell for cell in row if cell is not None]
        for row in zip(*(c.cells(places) for c in table.columns), strict=True)
    ]
    end = len(rows)
    while end and len(rows[end - 1]) == 1 and not _is_value(rows[end - 1][0]):
        end -= 1
    if 0 < end < len(rows) and (
        _FOOTNOTE.match(str(rows[end][0])) or places[end] > places[end - 1] + 1
    ):
        found[end - len(rows) :] = True
    return found


def _repeats_of(row: Row, grid: Grid, start: int) -> Array:
    """The rows that are a row of headings again, as at the top of each printed page."""
    same = np.ones(len(grid.in_use) - start, bool)
    for cell, column in zip(row, grid.columns, strict=True):
        if same.any():
            same &= column.take(slice(start, None)).equals(cell)
    return same


def table_in(grid: Grid, header: Header, account: Account) -> Table:
    """The columns that are not wholly empty, less any title, footnotes and repeated headings."""
    places = [place for place, _ in grid.head]
    has_header = header.last >= header.first
    start, headings = (
        places[header.last] + 1 if has_header else places[header.first],
        header.headings,
    )
    if not _lacks_row_names(grid):
        _check_widths(grid, header, start, account)
    columns = [column.take(slice(start, None)) for column in grid.columns]
    kept = [at for at, column in enumerate(columns) if headings[at] or column.filled.any()]
    names = [headings[at] or f"column {at + 1}" for at in kept]
    letters = (
        {}
        if grid.sheet is None
        else {name: column_letter(at) for name, at in zip(names, kept, strict=True)}
    )
    table = Table(
        account,
        names,
        [columns[at] for at in kept],
        start + 1,
        None,
        None,
        grid.delimiter,
        header.aliases,
        letters,
    )

    header_rows = [place + 1 for place in places[header.first : header.last + 1]]
    account.form["header"] = row_list(header_rows) if header_rows else "none"
    account.leave_out(
        [place + 1 for place in places[: header.first]],
        "above the header" if has_header else "a title",
    )
    again = np.zeros(len(table), bool)
    for _, row in grid.head[header.first : header.last + 1]:
        again |= _repeats_of(row, grid, start)
    table = table.without(again, "the header again")
    if not (in_use := table.own(grid.in_use[start:])).all():
        table = table.take(in_use)
    return table.without(_footnotes(table), "text below the table")
