"""Finding the header of a table: none, one row or several, perhaps under a title."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from actsim.files.cells.grid import Grid
from actsim.files.cells.names import label_of
from actsim.files.cells.numbers import looks_numeric
from actsim.files.tables.cutting import Header
from actsim.files.tables.top_rows import TopRows, is_caption, is_value
from actsim.files.tables.units import is_no_unit, is_unit

DEEPEST = 60  # rows of title above a header
MOST_TITLE_FIGURES = 2  # rows like `Retention | 250000`; more may be data


class _Candidate(NamedTuple):
    """A row that could be the header. Of two, the better is the greater, field by field."""

    expected_headings: int
    is_above_its_data: bool  # as opposed to the header of a second table
    filled_cells: int
    at: int


def find_header(grid: Grid, expected: Collection[str]) -> Header:
    """The header of a grid. `expected` are the headings that tell a header from a title."""
    if _has_unnamed_row_names(grid):
        names = [label_of(cell) for cell in grid.head[0].cells[:-1]]
        return Header(0, 0, ["", *names], is_one_short=True)
    top = TopRows(grid, expected)
    at = _main_row(top)
    if at is None:
        start = next((at for at, row in enumerate(top.rows) if top.is_data(row)), None)
        if start is not None:
            return Header(first=start, last=start - 1, headings=[""] * len(grid.columns))
        at = 0
    if top.has_lower_row(at):
        return _of_two_rows(top, upper=at)
    if top.has_upper_row(at):
        return _of_two_rows(top, upper=at - 1)
    return Header(at, at, [label_of(cell) for cell in top.rows[at]])


def _has_unnamed_row_names(grid: Grid) -> bool:
    """Whether the header is one cell short, as R writes it above its row names."""
    if grid.widths is None or len(grid.head) < 2:
        return False
    header, *body = grid.head
    width = grid.widths[header.place]
    below = slice(header.place + 1, None)
    all_are_one_longer = np.all(grid.widths[below][grid.in_use[below]] == width + 1)
    if not all_are_one_longer or not grid.columns[width].filled.any():
        return False
    if any(map(looks_numeric, header.cells)):
        return False
    names = [label_of(row.cells[0]) for row in body]
    are_distinct = len(set(names)) == len(names)
    count_up = names == [str(number) for number in range(1, len(names) + 1)]
    return are_distinct and (count_up or grid.quoted)


def _main_row(top: TopRows) -> int | None:
    """The best row that could head the data; or its first copy, if the pages repeat it."""
    candidates = _without_captions(top, _candidates(top))
    if not candidates:
        return None
    best = max(candidates)
    row = top.rows[best.at]
    if not best.expected_headings and not top.is_wide_enough(row):
        return None
    return next(each.at for each in candidates if top.rows[each.at] == row)


def _without_captions(top: TopRows, candidates: list[_Candidate]) -> list[_Candidate]:
    """The candidates less titles such as From and To, which stand above a row of mere words."""

    def is_of_the_title(at: int) -> bool:
        for below in range(at + 1, min(len(top.rows), DEEPEST)):
            row = top.rows[below]
            if is_caption(row) and not top.is_data(row):
                continue
            if any(map(is_value, row)):
                return False
            is_part = below == at + 1 and (top.has_lower_row(at) or top.has_upper_row(below))
            if not is_part and top.is_wide_enough(row) and top.could_be_headings(below):
                return True
        return False

    return [x for x in candidates if not (is_caption(top.rows[x.at]) and is_of_the_title(x.at))]


def _candidates(top: TopRows) -> list[_Candidate]:
    candidates: list[_Candidate] = []
    data_above = 0
    for at, row in enumerate(top.rows[:DEEPEST]):
        is_first = not candidates
        if top.could_be_headings(at) and _starts_a_table(top, at, data_above, is_first=is_first):
            candidate = _Candidate(
                expected_headings=top.expected_in(row),
                is_above_its_data=is_first or not data_above,
                filled_cells=sum(cell is not None for cell in row),
                at=at,
            )
            candidates.append(candidate)
        elif top.is_data(row):
            data_above += 1
    return candidates


def _starts_a_table(top: TopRows, at: int, data_above: int, *, is_first: bool) -> bool:
    """Whether any rows of figures above a row of words are only part of a title.

    `is_first` says that no row above could be their header.
    """
    if not data_above:
        return True
    data_below = sum(map(top.is_data, top.rows[at + 1 :]))
    if not data_below:
        return False
    is_short_title = data_above <= MOST_TITLE_FIGURES
    if top.follows_a_gap(at) and (is_short_title or data_below > 1):
        return True
    return top.expected_in(top.rows[at]) > 0 and (is_short_title or is_first)


def _of_two_rows(top: TopRows, upper: int) -> Header:
    last = upper + 1
    headings, aliases = _joined(top, upper)
    if index_names := _index_names(top, upper):
        headings[: len(index_names)] = index_names
        last += 1
    aliases = {heading: parts for heading, parts in aliases.items() if heading in headings}
    return Header(upper, last, headings, aliases)


def _joined(top: TopRows, upper: int) -> tuple[list[str], dict[str, list[str]]]:
    """One heading for each column, and the two names that each was made of.

    A group's name is written once, and holds to its right as far as there are parts below it.
    """
    headings = []
    aliases = {}
    group = ""
    for at, cells in enumerate(zip(top.rows[upper], top.rows[upper + 1], strict=True)):
        above, below = map(label_of, cells)
        if is_no_unit(below):
            below = ""
        if above or not below:
            group = above
        if above and below and is_unit(below):
            heading = f"{above} ({below.strip('()[]')})"
        else:
            heading = f"{group} {below}".strip()
            if group and below:
                aliases[heading] = [below, group]
        headings.append(heading)
        if at not in top.numeric:
            group = ""
    return headings, aliases


def _index_names(top: TopRows, upper: int) -> list[str]:
    """The names of the index, which pandas writes in a third row under two of headings."""
    third = top.rows[min(upper + 2, len(top.rows) - 1)]
    filled = [at for at, cell in enumerate(third) if cell is not None]
    are_leftmost = filled == list(range(len(filled)))
    if are_leftmost and top.is_incomplete(top.rows[upper]) and not any(map(is_value, third)):
        return [label_of(third[at]) for at in filled]
    return []
