"""The cells of a CSV or xlsx file, before anything is known about what they mean."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice, repeat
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


def _split(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")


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


def _holds_rows(cell: str, delimiter: str) -> bool:
    lines = cell.count("\n")
    return (lines > 0 and cell.startswith(delimiter)) or (lines > 1 and cell.count(delimiter) > 1)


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
            if reader.line_num - line > 1 and any(_holds_rows(cell, delimiter or "\n") for cell in row):
                raise csv.Error("a quote opens here and is not closed in time")
            cells: list[Cell] = [_clean(cell) for cell in row]
            if any(cells):
                grid.append((line + 1, cells))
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


def _sheet_rows(sheet: Any, formulas: Any) -> Iterator[tuple[int, list[Cell]]]:
    """A formula that was never calculated has no value. Its text stands in, so that it cannot pass for a gap."""
    for each in (sheet, formulas or sheet):
        each.reset_dimensions()  # Some writers state them wrongly.
    written = formulas.iter_rows(values_only=True) if formulas else repeat(())
    for number, (row, texts) in enumerate(zip(sheet.iter_rows(), written, strict=False), 1):
        cells = [_sheet_cell(cell) for cell in row]
        for i, text in enumerate(texts):
            if text is not None and row[i].value is None and row[i].data_type != "str":
                cells[i] = f"{text} (not calculated; open and save the workbook)"
        if any(cell is not None for cell in cells):
            yield number, cells


def sheet_grids(data: bytes, name: str, wanted: str | None) -> dict[str, Grid]:
    """The sheet that is wanted, by name or by number from 1; or else all visible sheets that hold anything."""
    from openpyxl import load_workbook

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > 4 * LARGEST_FILE:
            raise InputError(f"{name} unpacks to over {4 * LARGEST_FILE // 2**30} GiB; save it as CSV")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that play no part here
            sheets = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            parts = (archive.read(part) for part in archive.namelist() if "worksheets/" in part)
            uncalculated = any(re.search(rb"</f>(<v ?/>|<v></v>|</c>)", part) for part in parts)
            formulas = load_workbook(io.BytesIO(data), read_only=True) if uncalculated else None
            if wanted is None:
                chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
            else:
                chosen = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted.strip().casefold()]
                chosen = chosen or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
            if not chosen:
                raise InputError(f"{name} has no sheet {wanted!r}; it has {', '.join(s.title for s in sheets)}")
            grids = {sheet.title: list(_sheet_rows(sheet, formulas and formulas[sheet.title])) for sheet in chosen}
            return {title: grid for title, grid in grids.items() if grid}
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zip, XML or openpyxl.
        raise InputError(f"{name} cannot be read as a workbook ({error}); save it as xlsx or CSV") from None
