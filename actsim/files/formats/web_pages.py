"""The tables of a web page as grids. Many claims systems export one, and call it an xls file."""

import re
from html.parser import HTMLParser

from actsim.errors import InputError
from actsim.files.cells.grid import Grid
from actsim.files.cells.names import Cell


def is_markup(data: bytes) -> bool:
    return bool(
        re.match(
            rb"\s*<(?:[!?]|(?:html|table|head|body|meta|style|div)\b)", data[:1000], re.IGNORECASE
        )
    )


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[Cell]]] = []
        self.merged: list[list[tuple[int, int, int]]] = []
        self._cell: tuple[list[Cell], int] | None = None
        self._covered: set[tuple[int, int]] = set()  # by a cell of a row above

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append([])
            self.merged.append([])
            self._cell, self._covered = None, set()
        elif tag == "tr" and self.tables:
            self.tables[-1].append([])
        elif tag in ("td", "th") and self.tables and self.tables[-1]:
            spans = (dict(attrs).get(name) or "" for name in ("rowspan", "colspan"))
            self._open_cell(
                *(min(max(int(span), 1), 1000) if span.isdecimal() else 1 for span in spans)
            )
        elif tag == "br":
            self.handle_data(" ")

    def _open_cell(self, down: int, across: int) -> None:
        row, place = self.tables[-1][-1], len(self.tables[-1]) - 1
        while (place, len(row)) in self._covered:
            row.append(None)
        self._cell = row, len(row)
        if down > 1:
            self.merged[-1].append((len(row), place, place + down - 1))
            self._covered |= {
                (place + below, len(row) + right)
                for below in range(1, down)
                for right in range(across)
            }
        row += [""] * across

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell:
            row, column = self._cell
            row[column] = f"{row[column]}{data}"


def page_grids(text: str, name: str, wanted: str | None) -> list[Grid]:
    """Its tables count as sheets, named 1, 2, ..."""
    if "urn:schemas-microsoft-com:office:spreadsheet" in text[:3000] and "<Workbook" in text[:3000]:
        raise InputError(f"{name} is an XML spreadsheet; open it, and save it as xlsx or CSV")
    parser = _Tables()
    parser.feed(text)
    grids = [Grid.of_rows(rows) for rows in parser.tables]
    if not grids:
        raise InputError(
            f"{name} is a web page or XML with no table in it; save the data as xlsx or CSV"
        )
    for number, (grid, merged) in enumerate(zip(grids, parser.merged, strict=True), 1):
        grid.sheet, grid.merged = str(number), merged
    if wanted is not None and wanted not in (grid.sheet for grid in grids):
        raise InputError(
            f"{name} has no sheet {wanted!r}; its tables are numbered from 1 to {len(grids)}"
        )
    return [grid for grid in grids if wanted in (None, grid.sheet)]
