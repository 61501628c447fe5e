"""The tables of a web page as grids. Many claims systems export one, and call it an xls file."""

import re
from html.parser import HTMLParser
from itertools import product

from actsim.errors import InputError
from actsim.files.cells.grid import Grid, Merged
from actsim.files.cells.names import Row

LONGEST_SPAN = 1000  # rows or columns that one cell covers
_MARKUP = re.compile(rb"\s*<(?:[!?]|(?:html|table|head|body|meta|style|div)\b)", re.IGNORECASE)


def is_markup(data: bytes) -> bool:
    return bool(_MARKUP.match(data[:1000]))


def _span(text: str | None) -> int:
    if text is None or not text.isdecimal():
        return 1
    return min(max(int(text), 1), LONGEST_SPAN)


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[Row]] = []
        self.merged: list[list[Merged]] = []  # for each table
        self._open: tuple[Row, int] | None = None  # the row and column that text now goes to
        self._covered: set[tuple[int, int]] = set()  # places and columns under a tall cell

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append([])
            self.merged.append([])
            self._open = None
            self._covered = set()
        elif tag == "tr" and self.tables:
            self.tables[-1].append([])
        elif tag in ("td", "th") and self.tables and self.tables[-1]:
            spans = dict(attrs)
            self._open_cell(down=_span(spans.get("rowspan")), across=_span(spans.get("colspan")))
        elif tag == "br":
            self.handle_data(" ")

    def _open_cell(self, down: int, across: int) -> None:
        rows = self.tables[-1]
        place = len(rows) - 1
        row = rows[place]
        while (place, len(row)) in self._covered:
            row.append(None)
        column = len(row)
        row += [""] * across
        self._open = (row, column)
        if down > 1:
            self.merged[-1].append(Merged(column, first=place, last=place + down - 1))
            self._covered.update(
                product(range(place + 1, place + down), range(column, column + across))
            )

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._open = None

    def handle_data(self, data: str) -> None:
        if self._open:
            row, column = self._open
            row[column] = f"{row[column]}{data}"


def page_grids(text: str, name: str, wanted: str | None) -> list[Grid]:
    """The tables of a web page, as sheets named 1, 2, ..."""
    start = text[:3000]
    if "urn:schemas-microsoft-com:office:spreadsheet" in start and "<Workbook" in start:
        raise InputError(f"{name} is an XML spreadsheet; open it, and save it as xlsx or CSV")
    parser = _Tables()
    parser.feed(text)
    grids = [Grid.of_rows(rows) for rows in parser.tables]
    if not grids:
        raise InputError(
            f"{name} is a web page or XML with no table in it; save the data as xlsx or CSV"
        )
    for at, grid in enumerate(grids):
        grid.sheet = str(at + 1)
        grid.merged = parser.merged[at]
    chosen = [grid for grid in grids if wanted in (None, grid.sheet)]
    if not chosen:
        raise InputError(
            f"{name} has no sheet {wanted!r}; its tables are numbered from 1 to {len(grids)}"
        )
    return chosen
