"""The first rows of a grid, and what each of them looks like: a title, headings or data.

Rows are counted here as in `Grid.head`, which passes over the empty ones.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection
from itertools import pairwise

from actsim.files.cells.column import NO_VALUE
from actsim.files.cells.grid import Grid
from actsim.files.cells.names import Cell, Row, filled_cells, key_of, keys_of, label_of
from actsim.files.cells.numbers import looks_numeric, open_ended
from actsim.files.tables.units import is_no_unit, is_unit
from actsim.files.tables.words import is_numbering

LONGEST_PERIOD = 6  # digits, as in 202412
# Under these headings a dash is no 0.
_KEYS = ("year", "period", "event", "trial", "policy", "claim", "type", "rank", "k")
_DATE = re.compile(r"(\d{1,4}\w{0,2}[-/. ]+\w{1,9}|[^\W\d]{1,9}\.? ?\d{0,2},?)[-/. ]+\d{2,4}\b")


def is_value(cell: Cell) -> bool:
    """A number, or what stands in for one, such as `n/a` or `5+`."""
    if looks_numeric(cell):
        return True
    return isinstance(cell, str) and bool(NO_VALUE.search(cell) or open_ended(cell))


def _has_digit(cell: Cell) -> bool:
    return bool(re.search("[0-9]", label_of(cell)))


def _is_year(cell: Cell) -> bool:
    return bool(re.fullmatch("(19|20)[0-9]{2}", label_of(cell)))


def _are_periods(cells: Row) -> bool:
    """Whether cells are like 2021, 2022, 2023 or 1, 2, 3, once or several times over."""
    labels = [label_of(cell) for cell in cells]
    if not all(label.isdecimal() and len(label) <= LONGEST_PERIOD for label in labels):
        return False
    steps = [int(later) - int(earlier) for earlier, later in pairwise(labels)]
    are_years = all(map(_is_year, cells)) and 0 not in steps
    mostly_count_up = 2 * steps.count(1) > len(steps)
    return are_years or mostly_count_up


def _is_title_line(row: Row) -> bool:
    """Whether a row is like `Currency: | EUR`."""
    cells = filled_cells(row)
    return len(cells) > 1 and str(cells[0]).endswith(":") and not str(cells[-1]).endswith(":")


def is_caption(row: Row) -> bool:
    """Whether a row is like `From | 01/01/2022 | To | 31/12/2022`: words before figures."""
    cells = filled_cells(row)
    are_given = [looks_numeric(cell) or bool(_DATE.match(label_of(cell))) for cell in cells]
    return len(cells) > 1 and are_given[-1] and not are_given[0]


def _usual_width(rows: list[Row]) -> int:
    """The commonest number of filled cells; of two as common, the greater."""
    times = Counter(len(filled_cells(row)) for row in rows)
    return max(times, key=lambda width: (times[width], width))


def _mostly(test: Callable[[Cell], bool], columns: list[Row]) -> list[int]:
    """The positions of the columns in which most cells pass a test."""
    return [at for at, cells in enumerate(columns) if 2 * sum(map(test, cells)) > len(cells)]


class TopRows:
    """The first rows of a grid. `expected` are the headings that are known, or were named."""

    def __init__(self, grid: Grid, expected: Collection[str]) -> None:
        self.rows = [row.cells for row in grid.head]
        self._places = [row.place for row in grid.head]
        self._expected = {keys_of(name).whole for name in expected} - {""}

        with_values = [
            row for row in self.rows if any(map(is_value, row)) and not _is_title_line(row)
        ]
        self.width = _usual_width(with_values or self.rows)
        body = [row for row in with_values if len(filled_cells(row)) >= self.width - 1]
        columns = [filled_cells(cells) for cells in zip(*(body or self.rows), strict=True)]

        # The positions of columns, by what the rows of the usual width hold in them.
        self.numeric = _mostly(is_value, columns)
        self._codes = [at for at in _mostly(_has_digit, columns) if at not in self.numeric]
        self._in_use = [at for at, cells in enumerate(columns) if cells]

    def expected_in(self, row: Row) -> int:
        """How many of its cells are expected headings."""
        return sum(
            isinstance(cell, str) and not self._expected.isdisjoint(keys_of(cell)) for cell in row
        )

    def follows_a_gap(self, at: int) -> bool:
        return at > 0 and self._places[at] > self._places[at - 1] + 1

    def _touches_the_next(self, at: int) -> bool:
        return 0 <= at < len(self.rows) - 1 and not self.follows_a_gap(at + 1)

    def _in_numeric_columns(self, row: Row) -> Row:
        return [row[at] for at in self.numeric if row[at] is not None]

    def _numbers(self, row: Row) -> Row:
        return [cell for cell in self._in_numeric_columns(row) if looks_numeric(cell)]

    def _is_mostly_filled(self, row: Row) -> bool:
        return 2 * len(filled_cells(row)) > self.width

    def is_data(self, row: Row) -> bool:
        return bool(self._numbers(row)) and self._is_mostly_filled(row) and not _is_title_line(row)

    def _has_unnamed_index(self, row: Row) -> bool:
        """Whether a row is like `,amount`, as pandas heads an index and one column."""
        if self.width != 2 or len(self._in_use) != 2:
            return False
        index, values = self._in_use
        return row[index] is None and row[values] is not None

    def is_wide_enough(self, row: Row) -> bool:
        """Whether a row of unknown words spans enough of the table to be more than its title."""
        if len(filled_cells(row)) >= self.width or self._has_unnamed_index(row):
            return True
        return bool(self._in_numeric_columns(row)) and self._is_mostly_filled(row)

    def is_incomplete(self, row: Row) -> bool:
        """Whether a row of headings leaves a column after the first unnamed, or names two alike."""
        names = [row[at] for at in self._in_use]
        return None in names[1:] or len(set(names)) < len(names)

    def could_be_headings(self, at: int) -> bool:
        row = self.rows[at]
        is_lone_cell = len(filled_cells(row)) < min(self.width, 2)
        if is_lone_cell and not self._has_unnamed_index(row):
            return False
        if self._numbers(row):
            return self._are_numbers_headings(at)
        if _is_title_line(row):
            return False
        return self.expected_in(row) > 0 or not any(map(is_value, self._in_numeric_columns(row)))

    def _are_numbers_headings(self, at: int) -> bool:
        """Whether a row's numbers are periods that head a wide table, above other figures."""
        row = self.rows[at]
        numbers = self._numbers(row)
        next_row = self.rows[min(at + 1, len(self.rows) - 1)]
        below = [next_row[column] for column in self.numeric if looks_numeric(row[column])]

        could_be_title = self.width <= 2 and at > 0  # like `Exposure | 2024`
        is_named = self.expected_in(row) > 0 and self._is_mostly_filled(row) and not could_be_title
        if len(numbers) == 1 and not is_named:
            if _is_year(numbers[0]):
                return self._opens_with_words(at) and not any(map(_is_year, below))
            # pandas heads a Series that has no name with 0.
            return label_of(numbers[0]) == "0" and self._has_unnamed_index(row)

        has_words_over_numbers = not all(map(is_value, self._in_numeric_columns(row)))
        if is_named and has_words_over_numbers:
            return True
        periods_go_on_below = len(numbers) > 1 and _are_periods(below)
        return _are_periods(numbers) and not periods_go_on_below

    def _opens_with_words(self, at: int) -> bool:
        """Whether it is the very first row, and has no code where others have one like `C17`."""
        has_code = any(_has_digit(self.rows[at][column]) for column in self._codes)
        return at == 0 and self.width > 1 and not has_code

    def has_lower_row(self, at: int) -> bool:
        """Whether the row below a row of headings has more of them: units, parts or periods."""
        next_is_last = at + 2 == len(self.rows)
        if next_is_last or not self._touches_the_next(at):
            return False
        lower = self.rows[at + 1]
        parts = self._in_numeric_columns(lower)
        if not parts:
            return False
        if self._holds_units(lower, self.rows[at]):
            return True
        are_words = not any(map(is_value, parts))
        if not self.is_incomplete(self.rows[at]):
            has_no_label = lower[self._in_use[0]] is None
            return are_words and has_no_label and self.width > 1
        numbers = self._numbers(lower)
        return are_words or (len(numbers) > 1 and _are_periods(numbers))

    def _holds_units(self, row: Row, headings: Row) -> bool:
        """Whether a row holds units. Dashes alone beside a label are a row of zeros."""
        parts = [label_of(part) for part in self._in_numeric_columns(row)]
        if units := [part for part in parts if not is_no_unit(part)]:
            return all(map(is_unit, units))
        first = label_of(row[self._in_use[0]])
        heading = label_of(headings[self._in_use[0]])
        is_key = is_numbering(heading) or key_of(heading) in _KEYS
        has_no_label = not first or (
            is_no_unit(first) and (is_key or self._in_use[0] not in self.numeric)
        )
        is_a_rule = all(len(part) > 2 for part in parts)
        texts = [label_of(cell) for cell in filled_cells(row)]
        return (has_no_label or is_a_rule) and all(is_no_unit(x) or is_unit(x) for x in texts)

    def has_upper_row(self, at: int) -> bool:
        """Whether the row above a row of headings names groups of them."""
        if not self._touches_the_next(at - 1):
            return False
        upper = self.rows[at - 1]
        lower = self.rows[at]
        if _is_title_line(upper) or self.is_data(upper):
            groups = self._numbers(upper)
            are_years = len(groups) > 1 and all(map(_is_year, groups))
            return are_years and self.is_incomplete(lower)
        if is_caption(upper) and any(_DATE.match(label_of(cell)) for cell in upper):
            return False
        # The first column does not count, since that is where a title stands.
        groups = filled_cells(upper[column] for column in self.numeric if column != self._in_use[0])
        needs_groups = self.is_incomplete(lower) or bool(self._numbers(lower))
        return bool(groups) and (needs_groups or self.expected_in(groups) > 0)
