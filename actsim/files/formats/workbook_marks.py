"""What a workbook says of its cells beyond their values, which calamine passes over.

To calamine a cell with an error, or a formula that was never calculated, is empty. It must not pass for one.
"""

import html
import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from actsim.files.cells.column import UNCALCULATED

_ERRORS = {
    0: "#NULL!",
    7: "#DIV/0!",
    15: "#VALUE!",
    23: "#REF!",
    29: "#NAME?",
    36: "#NUM!",
    42: "#N/A",
}


@dataclass
class Marks:
    """Of one sheet. Rows and columns count from 0."""

    texts: dict[tuple[int, int], str] = field(
        default_factory=dict
    )  # to stand in place of these cells
    hidden: list[int] = field(default_factory=list)
    merged: list[tuple[int, int, int]] = field(
        default_factory=list
    )  # a column, and the first and last row
    extent: int = 0  # rows times columns, up to the furthest cell


def _attribute(name: bytes, tag: bytes) -> str:
    found = re.search(rb"\b" + name + rb'="([^"]*)"', tag)
    return html.unescape(found[1].decode()) if found else ""


def _column(letters: str) -> int:
    return (
        sum(
            (ord(letter) - ord("A") + 1) * 26**power
            for power, letter in enumerate(reversed(letters))
        )
        - 1
    )


def _part(archive: zipfile.ZipFile, name: str) -> bytes:
    return next(
        (archive.read(part) for part in archive.namelist() if part.casefold() == name.casefold()),
        b"",
    )


def _sheet_part(archive: zipfile.ZipFile, book: str, relation: str) -> bytes:
    tags = re.findall(rb"<(?:\w+:)?Relationship\b[^>]*>", _part(archive, f"xl/_rels/{book}.rels"))
    target = next(_attribute(b"Target", tag) for tag in tags if _attribute(b"Id", tag) == relation)
    return _part(archive, posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))


def _padded_styles(styles: bytes) -> dict[str, int]:
    """The styles that show a whole number with leading zeros, and the digits that they show."""
    formats = {
        _attribute(b"numFmtId", t): _attribute(b"formatCode", t)
        for t in re.findall(rb"<numFmt\b[^>]*>", styles)
    }
    tags = re.findall(rb"<xf\b[^>]*>", styles.partition(b"<cellXfs")[2].partition(b"</cellXfs")[0])
    codes = (formats.get(_attribute(b"numFmtId", tag), "") for tag in tags)
    return {str(style): len(code) for style, code in enumerate(codes) if re.fullmatch("00+", code)}


def _xlsx_cells(sheet: bytes) -> Iterator[tuple[int, int, bytes, bytes]]:
    """Row, column, attributes and contents. A row or cell that does not state its place follows the one before."""
    row = column = -1
    for kind, tag, contents in re.findall(
        rb"(?s)<(row|c)\b([^>]*?)(?:/>|>(?:(?=<c\b)|(?=</row>)|(.*?)</c>))", sheet
    ):
        place = _attribute(b"r", tag)
        if kind == b"row":
            row, column = int(place) - 1 if place else row + 1, -1
        else:
            column = _column(place.rstrip("0123456789")) if place else column + 1
            yield row, column, tag, contents


def xlsx_marks(archive: zipfile.ZipFile, title: str) -> Marks:
    book = _part(archive, "xl/workbook.xml")
    tag = next(
        tag
        for tag in re.findall(rb"<(?:\w+:)?sheet\b[^>]*>", book)
        if _attribute(b"name", tag) == title
    )
    sheet = _sheet_part(archive, "workbook.xml", _attribute(rb"\w+:id", tag))
    sheet = (
        re.sub(rb"<(/?)\w+:", rb"<\1", sheet)
        if re.search(rb"<\w+:sheetData", sheet[:10_000])
        else sheet
    )
    sheet = re.sub(rb">\s+<(?=/?(?:c|row)\b)", b"><", sheet) if b"\n" in sheet[200:] else sheet
    hidden = (
        re.findall(rb'<row\b[^>]*\bhidden="(?:1|true)"[^>]*>', sheet) if b"hidden=" in sheet else []
    )
    marks = Marks(hidden=[int(row) - 1 for row in (_attribute(b"r", tag) for tag in hidden) if row])

    far = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>]*[^/]>', sheet))
    last = re.search(
        rb'<c r="[A-Z]+(\d+)"',
        sheet[max(sheet.rfind(b"<c ", 0, max(sheet.rfind(b"</c>"), 0)), 0) :],
    )
    marks.extent = max((_column(letters.decode()) + 1 for letters in far), default=26) * (
        int(last[1]) if last else 1
    )

    # Programs that write a formula without calculating it leave 0 or nothing, and ask Excel to calculate on opening.
    stale = _attribute(b"fullCalcOnLoad", book) in ("1", "true")
    padded = _padded_styles(_part(archive, "xl/styles.xml"))
    for row, column, tag, contents in (
        _xlsx_cells(sheet) if padded or b"<f" in sheet or b't="e"' in sheet else ()
    ):
        found = re.search(rb"<v(?: [^>/]*)?>([^<]*)<", contents)
        value = found[1].decode() if found else ""
        if b't="e"' in tag and value:
            marks.texts[row, column] = value
        elif contents.lstrip().startswith(b"<f") and (
            (stale and value == "0") or not (value or b't="str"' in tag)
        ):
            formula = re.search(rb"<f[^>/]*>([^<]*)<", contents)
            marks.texts[row, column] = (
                f"={html.unescape(formula[1].decode()) if formula else '...'} {UNCALCULATED}"
            )
        elif (
            (digits := padded.get(_attribute(b"s", tag)))
            and value.isdecimal()
            and _attribute(b"t", tag) in ("", "n")
        ):
            marks.texts[row, column] = value.zfill(digits)
    return marks


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """An xlsb part is a row of records: a type and a length, seven bits to a byte, and then the contents."""
    at = 0
    while at < len(data):
        numbers = []
        for _ in range(2):
            number, shift = data[at] & 127, 7
            while data[at] & 128:
                at += 1
                number, shift = number | (data[at] & 127) << shift, shift + 7
            numbers.append(number)
            at += 1
        yield numbers[0], data[at : at + numbers[1]]
        at += numbers[1]


def xlsb_marks(archive: zipfile.ZipFile, place: int) -> Marks:
    """By the records of Microsoft's [MS-XLSB]."""
    sheet_record, row_record, merge_record, error_records, short_error = 156, 0, 176, (3, 11), 14
    entry = [
        data for kind, data in _records(_part(archive, "xl/workbook.bin")) if kind == sheet_record
    ][place]
    relation = entry[12 : 12 + 2 * struct.unpack_from("<I", entry, 8)[0]].decode("utf-16-le")
    marks, row, column = Marks(), 0, -1
    for kind, data in _records(_sheet_part(archive, "workbook.bin", relation)):
        if kind == row_record:
            row, column = struct.unpack_from("<I", data)[0], -1
            marks.hidden += [row] if data[11] & 16 else []
        elif kind <= 18:  # A cell. The short kinds, from 12 on, follow the cell before.
            column = struct.unpack_from("<I", data)[0] if kind < 12 else column + 1
            marks.extent = max(marks.extent, (row + 1) * (column + 1) if kind != 1 else 0)
            if kind in (*error_records, short_error):
                marks.texts[row, column] = _ERRORS.get(
                    data[4 if kind == short_error else 8], "#N/A"
                )
        elif kind == merge_record:
            first, last, left, _ = struct.unpack_from("<4I", data)
            marks.merged.append((left, first, last))
    return marks


def xls_marks(data: bytes, place: int) -> Marks:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO()
    )
    sheet = book.sheet_by_index(place)
    codes = [book.format_map[style.format_key].format_str for style in book.xf_list]
    marks = Marks(hidden=sorted(row for row, about in sheet.rowinfo_map.items() if about.hidden))
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                marks.texts[row, column] = _ERRORS.get(cell.value, "#N/A")
            elif (
                cell.ctype == xlrd.XL_CELL_NUMBER
                and cell.value % 1 == 0
                and re.fullmatch("00+", codes[cell.xf_index])
            ):
                marks.texts[row, column] = f"{cell.value:.0f}".zfill(len(codes[cell.xf_index]))
    return marks


def _local(element: Any) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def ods_marks(archive: zipfile.ZipFile, place: int) -> Marks:
    sheet = ElementTree.fromstring(_part(archive, "content.xml")).findall(
        ".//{*}spreadsheet/{*}table"
    )[place]
    marks, row, widest = Marks(), 0, 0
    for line in sheet.findall(".//{*}table-row"):
        column, rows = 0, int(_local(line).get("number-rows-repeated", 1))
        for cell in line:
            about, shown = (
                _local(cell),
                "".join(text for part in cell.findall("{*}p") for text in part.itertext()),
            )
            columns = int(about.get("number-columns-repeated", 1))
            if about.get("value-type") == "error" or (
                "formula" in about and re.match(r"#[A-Z]|Err:", shown)
            ):
                marks.texts[row, column] = shown or "#N/A"
            elif "formula" in about and "value-type" not in about and not len(cell):
                marks.texts[row, column] = f"{about['formula'].removeprefix('of:')} {UNCALCULATED}"
            elif re.fullmatch("0[0-9]+", shown):
                marks.texts[row, column] = shown
            if (spanned := int(about.get("number-rows-spanned", 1))) > 1:
                marks.merged.append((column, row, row + spanned - 1))
            column += columns
            if shown:
                widest = max(widest, column)
                marks.extent = (row + rows) * widest
        if _local(line).get("visibility", "visible") != "visible":
            marks.hidden += range(row, row + min(rows, 10_000))
        row += rows
    return marks
