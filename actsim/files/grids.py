"""The cells of a CSV or xlsx file, before anything is known about what they mean."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from actsim.errors import InputError
from actsim.files.numbers import looks_numeric
from actsim.files.text import LARGEST_FILE

Cell = str | float | None
Grid = list[tuple[int, list[Cell]]]  # rows that are not empty, each with its number in the file
SAMPLE = 200
_INVISIBLE = " \t\u00a0\u202f\u200b\u200e\u200f\u2060"


def _clean(text: str) -> str | None:
    text = text.strip(_INVISIBLE)
    if text.startswith('="') and text.endswith('"'):  # How spreadsheets are told to keep 025 as text.
        text = text[2:-1]
    elif text.startswith("'") and text[1:2] in tuple("=+-@0123456789") and not text.endswith("'"):
        text = text[1:]
    return text or None


def _split(text: str, delimiter: str, *, strict: bool = False) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=strict)


def _delimiter(text: str) -> str | None:
    """None for a single column, where a comma belongs to a number."""
    lines = list(islice((line for line in io.StringIO(text) if line.strip(_INVISIBLE + "\n")), SAMPLE))
    for delimiter in "\t;|,":
        rows = list(_split("".join(lines), delimiter))
        split = [len(row) > 1 for row in rows]
        # Half the lines will do, or the last few under a long title.
        if 2 * sum(split) >= len(split) > 0 or split[-3:] == [True] * 3:
            numeric = [looks_numeric(line.strip().strip('"')) for line in lines]
            above = numeric.index(True) - 1 if any(numeric) else -1
            if delimiter == "," and above >= 0 and len(rows[min(above, len(rows) - 1)]) == 1:
                return None
            return delimiter
    return None


def text_grid(text: str, name: str, delimiter: str | None) -> tuple[Grid, str | None]:
    if hint := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiter = text[hint.end() - 1 :], delimiter or hint[1]
    delimiter = "\t" if delimiter in ("tab", "\\t") else delimiter
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(f"delimiter: must be one character or the word tab, not {delimiter!r}")
    grid: Grid = []
    line = 0
    try:
        delimiter = delimiter or _delimiter(text)
        reader = _split(text, delimiter or "\x1f")
        for row in reader:
            # A stray quote would swallow the rows after it.
            if reader.line_num - line > 1 and any(
                cell.count("\n") > 1 and cell.count(delimiter or "\n") > 1 for cell in row
            ):
                raise csv.Error("a quote opens here and is not closed in time")
            if any(cells := [_clean(cell) for cell in row]):
                grid.append((line + 1, list(cells)))
            line = reader.line_num
    except csv.Error as error:
        raise InputError(f"{name}, row {line + 1}: {error}; check its quotes") from None
    return grid, delimiter


def _sheet_cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, bool | str):
        return _clean(str(value))
    if isinstance(value, datetime.datetime):
        return value.date().isoformat() if value.time() == datetime.time() else value.isoformat()
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # a code, shown with its leading zeros
    return value if value is None or isinstance(value, int | float) else str(value)


def _sheet_rows(sheet: Any) -> Iterator[tuple[int, list[Cell]]]:
    sheet.reset_dimensions()  # Some writers state them wrongly.
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = [_sheet_cell(cell) for cell in row]
        if any(cell is not None for cell in cells):
            yield number, cells


def sheet_grids(data: bytes, name: str, wanted: str | None) -> dict[str, Grid]:
    """The sheet that is wanted, by name or by number from 1; or else all visible sheets that hold anything."""
    from openpyxl import load_workbook

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 4 * LARGEST_FILE:
            raise InputError(f"{name} unpacks to over {4 * LARGEST_FILE // 2**30} GiB; save it as CSV")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that play no part here
            sheets = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            if wanted is None:
                chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
            else:
                chosen = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted.strip().casefold()]
                chosen = chosen or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
            if not chosen:
                raise InputError(f"{name} has no sheet {wanted!r}; it has {', '.join(s.title for s in sheets)}")
            return {sheet.title: grid for sheet in chosen if (grid := list(_sheet_rows(sheet)))}
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zip, XML or openpyxl.
        raise InputError(f"{name} cannot be read as a workbook ({error}); save it as xlsx or CSV") from None
