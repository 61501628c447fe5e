"""The marks of xlsb and xls sheets. The records of xlsb are as in Microsoft's [MS-XLSB]."""

import io
import struct
from collections.abc import Iterator
from zipfile import ZipFile

from actsim.files.cells.grid import Merged
from actsim.files.formats.workbook_marks import FROM_1904, ZERO_PADDED, Marks, part, sheet_part

_ERRORS = {
    0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A",
}  # fmt: skip

# The kinds of record.
_ROW = 0
_BLANK = 1
_CELLS = range(1, 12)  # which state their column
_SHORT_CELLS = range(12, 19)  # which follow the cell before
_BOOK_SETTINGS = 153  # whose lowest bit says that days count from 1904
_SHEET = 156
_MERGE = 176
_ERROR_CODE_AT = {3: 8, 11: 8, 14: 4}  # the byte that has it, in each kind of cell with an error


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The kind and contents of each. It starts with its kind and its length."""
    at = 0
    while at < len(data):
        kind, at = _packed_number(data, at)
        length, at = _packed_number(data, at)
        yield kind, data[at : at + length]
        at += length


def _packed_number(data: bytes, at: int) -> tuple[int, int]:
    """The number, and where it ends. A byte gives seven bits; its eighth says that more follow."""
    number = data[at] & 0x7F
    shift = 7
    while data[at] & 0x80:
        at += 1
        number |= (data[at] & 0x7F) << shift
        shift += 7
    return number, at + 1


def _integer(record: bytes, at: int = 0) -> int:
    return int(struct.unpack_from("<I", record, at)[0])


def _xlsb_sheet(archive: ZipFile, place: int) -> bytes:
    book = _records(part(archive, "xl/workbook.bin"))
    entry = [record for kind, record in book if kind == _SHEET][place]
    letters = _integer(entry, at=8)
    relation = entry[12 : 12 + 2 * letters].decode("utf-16-le")
    return sheet_part(archive, "workbook.bin", relation)


def xlsb_marks(archive: ZipFile, place: int) -> Marks:
    marks = Marks()
    book = _records(part(archive, "xl/workbook.bin"))
    if any(kind == _BOOK_SETTINGS and record[0] & 1 for kind, record in book):
        marks.day_zero = FROM_1904
    row = 0
    column = -1
    for kind, record in _records(_xlsb_sheet(archive, place)):
        if kind == _ROW:
            row = _integer(record)
            column = -1
            is_hidden = record[11] & 0x10
            if is_hidden:
                marks.hidden.append(row)
        elif kind in _CELLS or kind in _SHORT_CELLS:
            column = _integer(record) if kind in _CELLS else column + 1
            if kind != _BLANK:
                marks.extent = max(marks.extent, (row + 1) * (column + 1))
            if kind in _ERROR_CODE_AT:
                marks.texts[row, column] = _ERRORS.get(record[_ERROR_CODE_AT[kind]], "#N/A")
        elif kind == _MERGE:
            first, last, left, _ = struct.unpack_from("<4I", record)
            marks.merged.append(Merged(left, first, last))
    return marks


def xls_marks(data: bytes, place: int) -> Marks:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO()
    )
    sheet = book.sheet_by_index(place)
    formats = [book.format_map[style.format_key].format_str for style in book.xf_list]
    marks = Marks(hidden=sorted(row for row, about in sheet.rowinfo_map.items() if about.hidden))
    if book.datemode:
        marks.day_zero = FROM_1904
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                marks.texts[row, column] = _ERRORS.get(cell.value, "#N/A")
            elif cell.ctype == xlrd.XL_CELL_NUMBER and cell.value % 1 == 0:
                shown_as = formats[cell.xf_index]
                if ZERO_PADDED.fullmatch(shown_as):
                    marks.texts[row, column] = f"{cell.value:.0f}".zfill(len(shown_as))
    return marks
