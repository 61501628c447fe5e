"""Text files as grids. Arrow parses the rows of the usual width, and Python the few others."""

import csv
import io
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from actsim.errors import InputError
from actsim.files.cells.column import INVISIBLE, SAMPLE, Column, Texts, cleaned, release_memory
from actsim.files.cells.grid import Grid
from actsim.files.cells.numbers import looks_numeric
from actsim.files.formats.delimiters import (
    NONE,
    delimiter_in,
    delimiter_named,
    split_rows,
    usual_width,
)

MOST_COLUMNS = 20_000
MIB = 2**20
_OPEN_QUOTE = "a quote opens here and is not closed in time; check its quotes"


def text_grid(data: bytes, name: str, delimiter: str | None) -> Grid:
    """The cells of UTF-8 text. Its first line may name the delimiter, as Excel's `sep=;` does."""
    if hint := re.match(rb'"?sep=(.)"?(?=[\r\n])', data, re.IGNORECASE):
        data = data[hint.end() :]
        delimiter = delimiter or hint[1].decode()
    if delimiter is not None:
        delimiter = delimiter_named(delimiter)
    lines = _first_lines(data)
    if not lines:
        if len(data) > MIB:
            raise InputError(f"{name} starts with no row in its first MiB; is it a table?")
        return Grid([])
    head = "".join(lines)
    try:
        delimiter = delimiter or delimiter_in(lines)
        if _needs_single_quotes(head, delimiter):
            head = _double_quoted(head.encode(), delimiter).decode()
            data = _double_quoted(data, delimiter)
        width = max(usual_width(split_rows(head, delimiter)), 1)
        data = _without_padding(data, head, delimiter)
        if not data.endswith((b"\n", b"\r")):
            data += b"\n"
        return _grid(data, name, delimiter, width)
    except (csv.Error, pa.ArrowInvalid):
        unpaired = (row for row, line in enumerate(io.BytesIO(data), 1) if line.count(b'"') % 2)
        raise InputError(f"{name}, row {next(unpaired, 1)}: {_OPEN_QUOTE}") from None


def _first_lines(data: bytes) -> list[str]:
    lines = io.StringIO(data[:MIB].decode(errors="ignore"), newline=None).readlines()
    if len(data) > MIB:
        lines = lines[:-1]  # The last may be cut short.
    return [line for line in lines if line.strip(INVISIBLE)][:SAMPLE]


def _double_quoted(data: bytes, delimiter: str) -> bytes:
    """The text with double quotes round each cell that has single ones."""
    edge = re.escape(delimiter.encode()) + rb"\r\n"
    cell = rb"(?<![^%s]) *'((?:[^'\"\r\n]|'')*)'(?![^%s])" % (edge, edge)
    return re.sub(cell, lambda found: b'"%s"' % found[1].replace(b"''", b"'"), data)


def _needs_single_quotes(head: str, delimiter: str) -> bool:
    """Whether they guard delimiters, as in 'Smith, J'. If so, heeding them evens the rows out."""
    if "'" not in head:
        return False

    def even_rows(text: str) -> int:
        rows = split_rows(text, delimiter)
        width = usual_width(rows)
        return sum(len(row) == width for row in rows)

    return even_rows(_double_quoted(head.encode(), delimiter).decode()) > even_rows(head)


def _without_padding(data: bytes, head: str, delimiter: str) -> bytes:
    """Arrow takes every space as part of a cell, even before a quote."""
    if delimiter == " ":
        if b"  " in data:
            data = re.sub(rb'("[^"\n]*")|( ) +', rb"\1\2", data)
        return data.replace(b"\n ", b"\n").replace(b" \n", b"\n").replace(b" \r", b"\r").strip(b" ")
    if f'{delimiter} "' in head or f'{delimiter}  "' in head:
        return re.sub(b"(" + re.escape(delimiter.encode()) + b') +(?=")', rb"\1", data)
    return data


def _parse(data: bytes, delimiter: str, width: int) -> tuple[list[Texts], dict[int, list[str]]]:
    """The columns of the rows with `width` cells; and the cells of the other rows, by place."""
    uneven: dict[int, str] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        uneven[row.number - 1] = row.text
        return "skip"

    names = list(map(str, range(width)))
    table = arrow_csv.read_csv(
        pa.BufferReader(data),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=4 * MIB),
        arrow_csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=b'"' in data,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    rows = {place: next(iter(split_rows(text, delimiter)), []) for place, text in uneven.items()}
    return table.columns, rows


def _grid(data: bytes, name: str, delimiter: str, width: int) -> Grid:
    parsed, uneven = _parse(data, delimiter, width)
    even_rows = len(parsed[0])
    widths = np.full(even_rows + len(uneven), width, np.int32)
    widths[list(uneven)] = [len(row) for row in uneven.values()]
    widest = widths.max()
    if widest > MOST_COLUMNS:
        raise InputError(
            f"{name}, row {widths.argmax() + 1}: has over {MOST_COLUMNS:,} cells; "
            "check the --delimiter"
        )
    if widest > width:
        blank = pa.chunked_array([pa.repeat("", even_rows)], pa.string())
        parsed += [blank] * (widest - width)

    has_quotes = b'"' in data
    has_apostrophes = b"'" in data
    columns = []
    for at in range(widest):
        others = {place: row[at] if at < len(row) else "" for place, row in uneven.items()}
        # Each raw column is let go once it is cleaned, so that the file is never held twice.
        text = _with_others(pc.fill_null(parsed.pop(0), ""), others)
        if has_quotes:
            _refuse_swallowed_rows(text, name, delimiter, width)
        columns.append(Column(cleaned(text, has_quotes=has_quotes or has_apostrophes)))
        del text
        release_memory()
    return Grid(
        columns,
        delimiter=None if delimiter == NONE else delimiter,
        widths=widths,
        quoted=data.startswith(b'"'),
    )


def _with_others(text: Texts, others: dict[int, str]) -> Texts:
    """A column of the even rows, with the cells of the others back in their places.

    Equal to `for place, cell in others.items(): text.insert(place, cell)` on a list.
    """
    if not others:
        return text
    extra = pa.array(others.values(), pa.string())
    if len(others) > SAMPLE:
        is_other = np.zeros(len(text) + len(others), bool)
        is_other[list(others)] = True
        order = np.where(is_other, len(text) + np.cumsum(is_other), np.cumsum(~is_other)) - 1
        return pa.chunked_array([*text.chunks, extra]).take(order)
    # A few are spliced in, which copies nothing.
    pieces = []
    start = 0
    for done, place in enumerate(others):
        pieces += [*text[start : place - done].chunks, extra[done : done + 1]]
        start = place - done
    return pa.chunked_array([*pieces, *text[start:].chunks])


def _refuse_swallowed_rows(text: Texts, name: str, delimiter: str, width: int) -> None:
    """A stray quote makes one cell of all the rows up to the next quote."""
    has_line_break = np.asarray(pc.match_substring(text, "\n"))
    for place in np.flatnonzero(has_line_break).tolist():
        if _holds_rows(text[place].as_py(), delimiter, width):
            raise InputError(f"{name}, row {place + 1}: {_OPEN_QUOTE}")


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell of several lines holds rows of the table, and not prose."""
    _, *further = cell.rstrip("\r\n").split("\n")
    if delimiter in (NONE, " "):
        last_words = [line.split()[-1] for line in further if line.split()]
        return len(further) > 1 and any(map(looks_numeric, last_words))
    like_rows = [
        line for line in further if line.count(delimiter) == width - 1 and re.search("[0-9]", line)
    ]
    enough = 2 if width == 2 else 1  # One line with one comma could well be prose.
    return bool(further) and (cell.startswith(delimiter) or len(like_rows) >= enough)
