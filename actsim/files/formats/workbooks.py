"""The sheets of xlsx, xlsb, xls and ods workbooks as grids. Calamine reads their values."""

import datetime
import io
import zipfile
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from actsim.errors import InputError
from actsim.files.cells.grid import Grid
from actsim.files.cells.names import Cell
from actsim.files.formats import workbook_marks
from actsim.files.formats.text import LARGEST_FILE
from actsim.files.formats.workbook_marks import Marks

ZIP, COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how the new and the old formats start
MOST_CELLS = 10**8


def _cell(value: Any) -> Cell:
    if type(value) is float or type(value) is str:
        return value
    if isinstance(value, datetime.datetime):
        return value.date().isoformat() if value.time() == datetime.time() else value.isoformat()
    return float(value) if type(value) is int else str(value)


def _marks(data: bytes, title: str, place: int) -> Marks:
    if data.startswith(COMPOUND):
        return workbook_marks.xls_marks(data, place)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "content.xml" in archive.namelist():
        return workbook_marks.ods_marks(archive, place)
    if "xl/workbook.bin" in archive.namelist():
        return workbook_marks.xlsb_marks(archive, place)
    return workbook_marks.xlsx_marks(archive, title)


def _grid(book: Any, data: bytes, name: str, place: int) -> Grid:
    title = book.sheet_names[place]
    marks = _marks(data, title, place)
    if marks.extent > MOST_CELLS:
        raise InputError(
            f"{name}: the sheet {title} has a cell far from its table; delete it, or save as CSV"
        )
    sheet = book.get_sheet_by_index(place)
    rows = [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
    for (row, column), text in marks.texts.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    grid = Grid.of_rows(rows)
    grid.sheet, grid.hidden = title, [row for row in marks.hidden if row < len(rows)]
    grid.merged = marks.merged + [
        (left, top, bottom) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()
    ]
    return grid


def _check_archive(data: bytes, name: str) -> None:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if not any(
        part == "content.xml" or part.casefold().startswith("xl/") for part in archive.namelist()
    ):
        raise InputError(
            f"{name} is a zip archive, but not a workbook; unpack it, and name the table in it"
        )
    if sum(part.file_size for part in archive.infolist()) > LARGEST_FILE:
        raise InputError(f"{name} unpacks to over {LARGEST_FILE // 2**30} GiB; save it as CSV")


def sheet_grids(data: bytes, name: str, wanted: str | None) -> list[Grid]:
    """The sheet that is wanted, by name or by number from 1; or else all visible sheets."""
    try:
        if data.startswith(ZIP):
            _check_archive(data, name)
        elif "EncryptedPackage".encode("utf-16-le") in data:
            raise PasswordError
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            at: each
            for at, each in enumerate(book.sheets_metadata)
            if each.typ == SheetTypeEnum.WorkSheet
        }
        if wanted is None:
            chosen = [at for at, each in sheets.items() if each.visible == SheetVisibleEnum.Visible]
        else:
            chosen = [
                at
                for at, each in sheets.items()
                if each.name.strip().casefold() == wanted.strip().casefold()
            ]
            chosen = chosen or [at for number, at in enumerate(sheets, 1) if str(number) == wanted]
        if not chosen:
            raise InputError(
                f"{name} has no sheet {wanted!r}; it has {', '.join(s.name for s in sheets.values())}"
            )
        return [_grid(book, data, name, place) for place in chosen]
    except PasswordError:
        raise InputError(
            f"{name} is protected by a password; save it as plain xlsx or CSV"
        ) from None
    except (InputError, KeyboardInterrupt):
        raise
    except (
        BaseException
    ) as error:  # A damaged workbook can fail anywhere, and a failure in calamine is no Exception.
        raise InputError(
            f"{name} cannot be read as a workbook ({error}); save it as plain xlsx or CSV"
        ) from None
