"""The marks of xlsx and ods sheets. An xlsx sheet is searched by patterns, for speed."""

import datetime
import html
import re
from collections.abc import Iterator
from itertools import product
from xml.etree import ElementTree
from zipfile import ZipFile

from actsim.files.cells.column import UNCALCULATED
from actsim.files.cells.grid import Merged
from actsim.files.formats.workbook_marks import (
    FROM_1904,
    MOST_CELLS,
    ZERO_PADDED,
    Marks,
    attribute,
    part,
    sheet_part,
)

MOST_HIDDEN = 10_000  # of an ods row's repeats, which may run to the end of the sheet
_ROW_OR_CELL = re.compile(rb"(?s)<(row|c)\b([^>]*?)(?:/>|>(?:(?=<c\b)|(?=</row>)|(.*?)</c>))")


def xlsx_marks(archive: ZipFile, title: str) -> Marks:
    book = part(archive, "xl/workbook.xml")
    sheet = _xlsx_sheet(archive, book, title)
    marks = Marks(hidden=_hidden_rows(sheet), extent=_extent(sheet))
    if attribute(b"date1904", book) in ("1", "true"):
        marks.day_zero = FROM_1904
    # A program that cannot calculate its formulas leaves 0 or nothing, and asks Excel to do it.
    is_stale = attribute(b"fullCalcOnLoad", book) in ("1", "true")
    padded = _padded_styles(part(archive, "xl/styles.xml"))
    if padded or b"<f" in sheet or b't="e"' in sheet:
        for row, column, tag, contents in _xlsx_cells(sheet):
            if text := _xlsx_text(tag, contents, padded, is_stale=is_stale):
                marks.texts[row, column] = text
    return marks


def _xlsx_sheet(archive: ZipFile, book: bytes, title: str) -> bytes:
    """A sheet's XML as Excel writes it: with no prefixes on the tags, and no space between them."""
    tags = re.findall(rb"<(?:\w+:)?sheet\b[^>]*>", book)
    tag = next(tag for tag in tags if attribute(b"name", tag) == title)
    sheet = sheet_part(archive, "workbook.xml", attribute(rb"\w+:id", tag))
    if re.search(rb"<\w+:sheetData", sheet[:10_000]):
        sheet = re.sub(rb"<(/?)\w+:", rb"<\1", sheet)
    if b"\n" in sheet[200:]:
        sheet = re.sub(rb">\s+<(?=/?(?:c|row)\b)", b"><", sheet)
    return sheet


def _hidden_rows(sheet: bytes) -> list[int]:
    if b"hidden=" not in sheet:
        return []
    tags = re.findall(rb'<row\b[^>]*\bhidden="(?:1|true)"[^>]*>', sheet)
    numbers = [attribute(b"r", tag) for tag in tags]
    return [int(number) - 1 for number in numbers if number]


def _column_number(letters: str) -> int:
    """1 for A, and 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _extent(sheet: bytes) -> int:
    """Counting at least the 26 columns from A to Z."""
    beyond_z = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>]*[^/]>', sheet))
    columns = max((_column_number(letters.decode()) for letters in beyond_z), default=26)
    last_cell_end = max(sheet.rfind(b"</c>"), 0)
    last_cell_start = max(sheet.rfind(b"<c ", 0, last_cell_end), 0)
    last_row = re.search(rb'<c r="[A-Z]+(\d+)"', sheet[last_cell_start:])
    return columns * int(last_row[1]) if last_row else columns


def _padded_styles(styles: bytes) -> dict[str, int]:
    """The styles that show a whole number with leading zeros, and the digits that they show."""
    formats = {
        attribute(b"numFmtId", tag): attribute(b"formatCode", tag)
        for tag in re.findall(rb"<numFmt\b[^>]*>", styles)
    }
    of_cells = styles.partition(b"<cellXfs")[2].partition(b"</cellXfs")[0]
    tags = re.findall(rb"<xf\b[^>]*>", of_cells)
    codes = [formats.get(attribute(b"numFmtId", tag), "") for tag in tags]
    return {str(at): len(code) for at, code in enumerate(codes) if ZERO_PADDED.fullmatch(code)}


def _xlsx_cells(sheet: bytes) -> Iterator[tuple[int, int, bytes, bytes]]:
    """Row, column, tag and contents. A row or cell that states no place follows the one before."""
    row = column = -1
    for kind, tag, contents in _ROW_OR_CELL.findall(sheet):
        place = attribute(b"r", tag)
        if kind == b"row":
            row = int(place) - 1 if place else row + 1
            column = -1
        else:
            column = _column_number(place.rstrip("0123456789")) - 1 if place else column + 1
            yield row, column, tag, contents


def _xlsx_text(tag: bytes, contents: bytes, padded: dict[str, int], *, is_stale: bool) -> str:
    """What must stand in place of a cell, or "" if its value will do."""
    found = re.search(rb"<v(?: [^>/]*)?>([^<]*)<", contents)
    value = found[1].decode() if found else ""
    if value and b't="e"' in tag:
        return value
    if contents.lstrip().startswith(b"<f"):
        has_no_result = not value and b't="str"' not in tag
        if has_no_result or (is_stale and value == "0"):
            found = re.search(rb"<f[^>/]*>([^<]*)<", contents)
            formula = html.unescape(found[1].decode()) if found else "..."
            return f"={formula} {UNCALCULATED}"
    digits = padded.get(attribute(b"s", tag))
    if digits and value.isdecimal() and attribute(b"t", tag) in ("", "n"):
        return value.zfill(digits)
    return ""


def ods_marks(archive: ZipFile, place: int) -> Marks:
    document = ElementTree.fromstring(part(archive, "content.xml"))
    sheet = document.findall(".//{*}spreadsheet/{*}table")[place]
    marks = Marks()
    for setting in document.findall(".//{*}calculation-settings/{*}null-date"):
        if day := _attributes(setting).get("date-value"):
            marks.day_zero = datetime.date.fromisoformat(day[:10])
    row = widest = 0
    for line in sheet.findall(".//{*}table-row"):
        about_line = _attributes(line)
        repeats = int(about_line.get("number-rows-repeated", 1))
        column = 0
        for cell in line:
            about = _attributes(cell)
            shown = "".join(text for each in cell.findall("{*}p") for text in each.itertext())
            text = _ods_text(about, shown, is_empty=len(cell) == 0)
            end = column + int(about.get("number-columns-repeated", 1))
            if shown or text:
                widest = max(widest, end)
                marks.extent = (row + repeats) * widest
            if text and marks.extent <= MOST_CELLS:
                cells = product(range(row, row + repeats), range(column, end))
                marks.texts |= dict.fromkeys(cells, text)
            spanned = int(about.get("number-rows-spanned", 1))
            if spanned > 1:
                marks.merged.append(Merged(column, first=row, last=row + spanned - 1))
            column = end
        if about_line.get("visibility", "visible") != "visible":
            marks.hidden += range(row, row + min(repeats, MOST_HIDDEN))
        row += repeats
    return marks


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    """A tag's attributes, by their names without the namespace."""
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _ods_text(about: dict[str, str], shown: str, *, is_empty: bool) -> str:
    """What must stand in place of a cell, or "" if its value will do."""
    is_formula = "formula" in about
    if about.get("value-type") == "error" or (is_formula and re.match(r"#[A-Z]|Err:", shown)):
        return shown or "#N/A"
    if is_formula and is_empty and "value-type" not in about:
        return f"{about['formula'].removeprefix('of:')} {UNCALCULATED}"
    return shown if re.fullmatch("0[0-9]+", shown) else ""
