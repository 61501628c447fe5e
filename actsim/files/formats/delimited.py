"""Text files as grids: between commas, semicolons, tabs, bars or spaces. Arrow does the parsing."""

import csv
import io
import re
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from actsim.errors import InputError
from actsim.files.cells.column import INVISIBLE, SAMPLE, Column, cleaned, release_memory
from actsim.files.cells.grid import Grid
from actsim.files.cells.numbers import looks_numeric, read_number

NONE = "\x1f"  # stands for no delimiter
_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "none": NONE}
MOST_COLUMNS = 20_000
_OPEN_QUOTE = "a quote opens here and is not closed in time; check its quotes"


def _split(text: str, delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        text = re.sub(r"(?m) +$", "", text)
    return list(
        csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    )


def _commas_are_decimal(lines: list[str], rows: list[list[str]]) -> bool:
    """Whether the file is one column of numbers, under a heading that may itself have a comma."""
    bare = [line.strip().strip('"') for line in lines]
    numeric = [looks_numeric(line) for line in bare]
    if not any(numeric) or not (first := numeric.index(True)):
        return False
    heading = bare[first - 1]
    if len(rows[min(first, len(rows)) - 1]) == 1:
        return True
    # `Amount, gross` above 1.250,50: no program puts a space after the comma in the header alone.
    body = bare[first:]
    cents = sum(
        bool(re.search(r"[0-9],[0-9]{1,2}\D*$", line)) and read_number(line).comma is not None
        for line in body
    )
    return (
        ", " in heading
        and not any(", " in line for line in body)
        and 2 * cents > len(body)
        and _not_counts(body)
    )


def _not_counts(lines: list[str]) -> bool:
    """A table of policies by claims has small first numbers, or second ones that differ in length."""
    firsts = [line.partition(",")[0] for line in lines]
    return any(len(first) > 2 for first in firsts) and not any(
        re.search(",[0-9]{3}", line) for line in lines
    )


def _spaces_divide(lines: list[str]) -> bool:
    """Whether spaces part the cells, and not the thousands of one number."""
    rows = _split("".join(lines), " ")
    width, times = Counter(map(len, rows)).most_common(1)[0]
    body = [row for row in rows if len(row) == width]
    if width < 2 or 2 * times <= len(rows) or not any(map(looks_numeric, body[-1])):
        return False
    whole = [looks_numeric(" ".join(row)) for row in body[1:]]
    numbered = [row[0] for row in rows[1:]] == [str(number) for number in range(1, len(rows))]
    return not all(whole) or (numbered and len(rows) > 3)


def _delimiter(lines: list[str]) -> str:
    for delimiter in "\t;|,":
        rows = _split("".join(lines), delimiter)
        split = [len(row) > 1 for row in rows]
        # Half the lines will do, or the last few under a long title.
        if 2 * sum(split) >= len(split) > 0 or split[-3:] == [True] * 3:
            if delimiter == "," and _commas_are_decimal(lines, rows):
                return NONE
            last = [row for row in rows[-20:] if len(row) > 1]
            if (
                delimiter == ","
                and len(rows[0]) == 1
                and all(" " in row[0] for row in last)
                and _spaces_divide(lines)
            ):
                return " "  # with decimal commas
            return delimiter
    return " " if lines and _spaces_divide(lines) else NONE


def _without_padding(data: bytes, head: str, delimiter: str) -> bytes:
    """Arrow takes every space as part of a cell, even before a quote."""
    if delimiter == " ":
        if b"  " in data:
            data = re.sub(rb'("[^"\n]*")|( ) +', rb"\1\2", data)
        return data.replace(b"\n ", b"\n").replace(b" \n", b"\n").replace(b" \r", b"\r").strip(b" ")
    if f'{delimiter} "' in head or f'{delimiter}  "' in head:
        return re.sub(b"(" + re.escape(delimiter.encode()) + b') +(?=")', rb"\1", data)
    return data


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    lines = cell.rstrip("\r\n").split("\n")
    if delimiter in (NONE, " "):
        return (
            any(line.split() and looks_numeric(line.split()[-1]) for line in lines[1:])
            and len(lines) > 2
        )
    whole_rows = sum(
        line.count(delimiter) == width - 1 and bool(re.search("[0-9]", line)) for line in lines[1:]
    )
    return len(lines) > 1 and (cell.startswith(delimiter) or whole_rows > (width == 2))


def _parse(data: bytes, delimiter: str, width: int) -> tuple[Any, dict[int, str]]:
    """The rows with `width` cells, and the text of the others by their place."""
    uneven: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        uneven[row.number - 1] = row.text
        return "skip"

    names = list(map(str, range(width)))
    table = arrow_csv.read_csv(
        pa.BufferReader(data),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=2**22),
        arrow_csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=b'"' in data,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    return table, uneven


def _joined(text: Any, others: dict[int, str]) -> Any:
    """A column of the even rows, with the cells of the uneven ones back in their places."""
    if not others:
        return text
    extra = pa.array(others.values(), pa.string())
    if len(others) > SAMPLE:
        is_other = np.zeros(len(text) + len(others), bool)
        is_other[list(others)] = True
        order = np.where(is_other, len(text) + np.cumsum(is_other), np.cumsum(~is_other)) - 1
        return pa.chunked_array([*text.chunks, extra]).take(order)
    pieces, start = [], 0
    for done, place in enumerate(others):
        pieces += [*text[start : place - done].chunks, extra[done : done + 1]]
        start = place - done
    return pa.chunked_array([*pieces, *text[start:].chunks])


def _grid(data: bytes, name: str, delimiter: str, width: int) -> Grid:
    table, uneven = _parse(data, delimiter, width)
    rows = {place: [*_split(text, delimiter), []][0] for place, text in uneven.items()}
    widths = np.full(len(table) + len(rows), width, np.int32)
    widths[list(rows)] = [len(row) for row in rows.values()]
    if widths.max() > MOST_COLUMNS:
        raise InputError(
            f"{name}, row {widths.argmax() + 1}: has over {MOST_COLUMNS:,} cells; check the --delimiter"
        )
    texts, columns, quoted = table.columns, [], b'"' in data
    has_apostrophes = b"'" in data
    blank = pa.chunked_array(
        [pa.repeat("", len(table) if widths.max() > width else 0)], pa.string()
    )
    del table
    for at in range(widths.max()):
        others = {place: row[at] if at < len(row) else "" for place, row in rows.items()}
        text = _joined(pc.fill_null(texts.pop(0), "") if texts else blank, others)
        for place in (
            np.flatnonzero(np.asarray(pc.match_substring(text, "\n"))).tolist() if quoted else ()
        ):
            if _holds_rows(
                text[place].as_py(), delimiter, width
            ):  # A stray quote has swallowed them.
                raise InputError(f"{name}, row {place + 1}: {_OPEN_QUOTE}")
        columns.append(Column(cleaned(text, has_quotes=quoted or has_apostrophes)))
        del text
        release_memory()
    return Grid(columns, None if delimiter == NONE else delimiter, widths, data.startswith(b'"'))


def text_grid(data: bytes, name: str, delimiter: str | None) -> Grid:
    """`data` is UTF-8."""
    if hint := re.match(rb'"?sep=(.)"?(?=[\r\n])', data, re.IGNORECASE):
        data, delimiter = data[hint.end() :], delimiter or hint[1].decode()
    if delimiter is not None:
        delimiter = _NAMES.get(delimiter, delimiter)
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
            raise InputError(
                f"delimiter: must be one character, or tab, space or none, not {delimiter!r}"
            )
    head = io.StringIO(data[: 2**20].decode(errors="ignore"), newline=None).readlines()
    lines = [line for line in head[: None if len(data) <= 2**20 else -1] if line.strip(INVISIBLE)][
        :SAMPLE
    ]
    if not lines:
        if len(data) > 2**20:
            raise InputError(f"{name} starts with no row in its first MiB; is it a table?")
        return Grid([])
    try:
        delimiter = delimiter or _delimiter(lines)
        width = Counter(map(len, _split("".join(lines), delimiter))).most_common(1)[0][0]
        data = _without_padding(data, "".join(lines), delimiter)
        return _grid(
            data if data.endswith((b"\n", b"\r")) else data + b"\n", name, delimiter, max(width, 1)
        )
    except (csv.Error, pa.ArrowInvalid):
        rows = (number for number, line in enumerate(io.BytesIO(data), 1) if line.count(b'"') % 2)
        raise InputError(f"{name}, row {next(rows, 1)}: {_OPEN_QUOTE}") from None
