"""The sheets of xlsx, xlsb, xls and ods workbooks as grids. Calamine reads their values."""

import datetime
import io
import zipfile

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from actsim.errors import InputError
from actsim.files.cells.grid import Grid, Merged
from actsim.files.cells.names import Cell
from actsim.files.formats.binary_marks import xls_marks, xlsb_marks
from actsim.files.formats.text import COMPOUND, LARGEST_FILE, ZIP
from actsim.files.formats.workbook_marks import MOST_CELLS, Marks
from actsim.files.formats.xml_marks import ods_marks, xlsx_marks


def _cell(value: object) -> Cell:
    """Types are compared exactly, since True is an int too and must come out as text."""
    if type(value) is float or type(value) is str:
        return value
    if type(value) is int:
        return float(value)
    if isinstance(value, datetime.datetime):
        return value.date().isoformat() if value.time() == datetime.time() else value.isoformat()
    return str(value)


def _marks(data: bytes, title: str, place: int) -> Marks:
    if data.startswith(COMPOUND):
        return xls_marks(data, place)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "content.xml" in archive.namelist():
        return ods_marks(archive, place)
    if "xl/workbook.bin" in archive.namelist():
        return xlsb_marks(archive, place)
    return xlsx_marks(archive, title)


def _grid(book: CalamineWorkbook, data: bytes, name: str, place: int) -> Grid:
    title = book.sheet_names[place]
    marks = _marks(data, title, place)
    if marks.extent > MOST_CELLS:
        raise InputError(
            f"{name}: the sheet {title} has a cell far from its table; delete it, or save as CSV"
        )
    sheet = book.get_sheet_by_index(place)
    rows = [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
    for (row, column), text in marks.texts.items():
        # A marked cell may lie beyond the last that calamine saw.
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    grid = Grid.of_rows(rows)
    grid.sheet = title
    grid.day_zero = marks.day_zero
    grid.hidden = [row for row in marks.hidden if row < len(rows)]
    ranges = sheet.merged_cell_ranges or ()
    grid.merged = marks.merged + [Merged(left, top, bottom) for (top, left), (bottom, _) in ranges]
    return grid


def _check_archive(data: bytes, name: str) -> None:
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = archive.namelist()
    if "content.xml" not in parts and not any(part.casefold().startswith("xl/") for part in parts):
        raise InputError(
            f"{name} is a zip archive, but not a workbook; unpack it, and name the table in it"
        )
    if sum(part.file_size for part in archive.infolist()) > LARGEST_FILE:
        raise InputError(f"{name} unpacks to over {LARGEST_FILE // 2**30} GiB; save it as CSV")


def _chosen_places(book: CalamineWorkbook, name: str, wanted: str | None) -> list[int]:
    """Chart sheets have a place in the workbook, but no number for the user."""
    sheets = {
        place: sheet
        for place, sheet in enumerate(book.sheets_metadata)
        if sheet.typ == SheetTypeEnum.WorkSheet
    }
    if wanted is None:
        chosen = [at for at, sheet in sheets.items() if sheet.visible == SheetVisibleEnum.Visible]
    else:
        title = wanted.strip().casefold()
        by_name = [at for at, sheet in sheets.items() if sheet.name.strip().casefold() == title]
        by_number = [at for number, at in enumerate(sheets, 1) if str(number) == wanted]
        chosen = by_name or by_number
    if not chosen:
        titles = ", ".join(sheet.name for sheet in sheets.values())
        raise InputError(f"{name} has no sheet {wanted!r}; it has {titles}")
    return chosen


def sheet_grids(data: bytes, name: str, wanted: str | None) -> list[Grid]:
    """The sheet that is wanted, by name or by number from 1; or else all visible sheets."""
    try:
        if data.startswith(ZIP):
            _check_archive(data, name)
        elif "EncryptedPackage".encode("utf-16-le") in data:
            raise PasswordError
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [_grid(book, data, name, place) for place in _chosen_places(book, name, wanted)]
    except PasswordError:
        raise InputError(
            f"{name} is protected by a password; save it as plain xlsx or CSV"
        ) from None
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:
        # A damaged workbook can fail anywhere, and a failure in calamine is no Exception.
        raise InputError(
            f"{name} cannot be read as a workbook ({error}); save it as plain xlsx or CSV"
        ) from None
