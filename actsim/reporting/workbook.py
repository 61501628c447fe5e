"""A result as a workbook: a summary, a sheet for each table, and how to make it again.

Every figure is a number at full precision, and is only shown rounded. A name is always text.
"""

import io
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from actsim.core.answers import WIDEST, Answer, Shown
from actsim.core.results import Results, job_of, schema_of
from actsim.core.rounding import decimals_for
from actsim.core.schemas import TableSchema
from actsim.core.text import printable
from actsim.errors import InputError
from actsim.files.writing import plain_data
from actsim.reporting import headings
from actsim.reporting.brief import brief_of
from actsim.reporting.reproduction import reproduction
from actsim.version import VERSION

SHEET_ROWS = 1_048_575  # below the headings
LONGEST_NAME = 31  # of a sheet
LONGEST_TEXT = 32_767  # of a cell
WIDEST_NUMBER = 1e12  # that fits a column in full
LINE_HEIGHT = 15  # points
FONT = "Calibri"
SUMMARY_WIDTHS = (38, 30, *[17] * 18)
SPANNED = 6  # columns across which a sentence of the summary runs
_HEADING = {
    "font": Font(FONT, 11, bold=True),
    "fill": PatternFill("solid", fgColor="F1F5F8"),
    "border": Border(bottom=Side("thin", color="98A1AA")),
}
_LEFT = Alignment(horizontal="left", vertical="top", wrap_text=True, indent=1)
_RIGHT = Alignment(horizontal="right", vertical="top", wrap_text=True)


def _number_format(value: float, error: float = math.nan, *, is_share: bool = False) -> str:
    """A cell's format: to the error's second digit, or else to at most five digits."""
    scale = 100 if is_share else 1
    size = abs(scale * value)
    if WIDEST_NUMBER <= size < math.inf:
        return "0.0000E+00"
    if not 1e-6 < size < WIDEST_NUMBER:
        return "0%" if is_share and not size else "General"
    places = decimals_for(scale * error)
    if places is None:
        places = max(4 - math.floor(math.log10(size)), 0)
        places = len(f"{size:.{places}f}".partition(".")[2].rstrip("0"))
    places = min(max(places, 0), 10)
    return "#,##0" + f".{'0' * places}" * bool(places) + ("%" if is_share else "")


class _Sheet:
    """A worksheet that is written a row at a time."""

    def __init__(self, book: Any, name: str, widths: Sequence[float]) -> None:
        self.sheet = book.create_sheet(name[:LONGEST_NAME])
        self.sheet.sheet_properties.pageSetUpPr.fitToPage = True
        self.sheet.page_setup.fitToHeight = 0
        self.sheet.page_setup.orientation = "landscape"
        for number, width in enumerate(widths, 1):
            self.sheet.column_dimensions[get_column_letter(number)].width = width
        self.widths = widths
        self.rows = 0

    def cell(self, value: object, number_format: str = "General", **styles: object) -> Any:
        value = plain_data(value)
        if isinstance(value, str):
            made = WriteOnlyCell(self.sheet, printable(value, keep="\t\n")[:LONGEST_TEXT])
            made.data_type = "s"  # even if it starts with =
            made.number_format = "@"
        elif isinstance(value, float):
            # openpyxl would write 16 digits, and a float may need 17.
            made = WriteOnlyCell(self.sheet, repr(value))
            made.data_type = "n"
            made.number_format = number_format
        else:
            made = WriteOnlyCell(self.sheet, value)
            made.number_format = number_format
        for name, style in styles.items():
            setattr(made, name, style)
        return made

    def add(self, *cells: Any, widths: Sequence[float] = ()) -> None:
        """Append a row, made tall enough for its wrapped text, as not every program does that."""
        self.rows += 1
        lines = 1.0
        for cell, width in zip(cells, widths or self.widths, strict=False):
            if cell.data_type == "s" and len(cell.value) > width - 3:
                wraps = cell.alignment.wrap_text
                lines = max(lines, len(textwrap.wrap(cell.value, int(width) - 3)) if wraps else 1)
        if lines > 1:
            self.sheet.row_dimensions[self.rows].height = min(LINE_HEIGHT * lines, 400)
        self.sheet.append(cells)


class _Summary(_Sheet):
    def heading(self, text: str, size: int = 12) -> None:
        if self.rows:
            self.add()
        self.sheet.row_dimensions[self.rows + 1].height = 1.5 * size
        self.add(self.cell(text, font=Font(FONT, size, bold=True, color="0B66A8")))

    def line(self, label: str, text: object) -> None:
        """Append a label, and a text that runs across several columns."""
        row = self.rows + 1
        widths = (SUMMARY_WIDTHS[0], sum(SUMMARY_WIDTHS[1 : 1 + SPANNED]))
        self.sheet.merged_cells.add(f"B{row}:{get_column_letter(1 + SPANNED)}{row}")
        self.add(self.cell(label, alignment=_LEFT), self.cell(text, alignment=_LEFT), widths=widths)

    def answer(self, answer: Answer) -> None:
        """Append an answer, with columns of their own for standard errors and exact values."""
        columns: list[tuple[str, list[Any], bool]] = []
        for heading, cells in zip(answer.headings, zip(*answer.rows, strict=True), strict=True):
            figures = [cell for cell in cells if isinstance(cell, Shown)]
            parts = {"value": heading}
            if any(each.error > 0 and each.interval != (0, 0) for each in figures):
                parts["error"] = "Standard error"
            if any(each.shows_exact for each in figures):
                parts["exact"] = "Exact"
            if any(each.note for each in figures):
                parts["note"] = "Note"
            for part, title in parts.items():
                is_number = bool(figures) and part != "note"
                columns.append((title, [self._part(cell, part) for cell in cells], is_number))
        self.add(
            *(
                self.cell(title, alignment=_RIGHT if is_number else _LEFT, **_HEADING)
                for title, _, is_number in columns
            )
        )
        for row in zip(*(cells for _, cells, _ in columns), strict=True):
            self.add(*row)

    def _part(self, cell: Shown | str, part: str) -> Any:
        if isinstance(cell, str):
            return self.cell(cell if part == "value" else None, alignment=_LEFT)
        if part == "note":
            return self.cell(cell.note, alignment=_LEFT)
        value = getattr(cell, part)
        form = _number_format(value, cell.error, is_share=cell.is_share)
        return self.cell(value, form, alignment=_RIGHT)


def _provenance(results: Results) -> list[tuple[str, object]]:
    job = job_of(results)
    lines: list[tuple[str, object]] = [("Made by", f"actsim {VERSION}")]
    if "paths" in job:
        lines += [("Paths", f"{job['paths']:,}"), ("Seed", str(job["stream"]["seed"]))]
    return [*lines, ("Command", reproduction(results).command)]


def _write_summary(sheet: _Summary, results: Results) -> None:
    brief = brief_of(results)
    sheet.sheet.sheet_view.showGridLines = False
    sheet.heading(brief.title, size=15)
    sheet.add(sheet.cell(brief.subtitle))
    title = ""
    for answer in brief.answers:
        if answer.title != title:
            sheet.heading(title := answer.title)
            if answer.about:
                sheet.line("", answer.about)
        sheet.answer(answer)
    warnings = [("Warning", text) for text in results.warnings]
    precision = [(WIDEST, brief.precision)] if brief.precision else []
    data = [("Data", text) for text in brief.data]
    for heading, lines in (
        ("Also" if brief.answers else "Result", [*brief.headline.items(), *precision, *warnings]),
        ("Assumptions", [*brief.assumptions, *data]),
        ("Record", _provenance(results)),
    ):
        if lines:
            sheet.heading(heading)
        for label, text in lines:
            sheet.line(label, text)


def _formats(table: pd.DataFrame, schema: TableSchema, name: str) -> list[str]:
    column = table[name]
    if column.dtype.kind in "iu" or name == "return_period":
        return ["#,##0" if column.abs().max() >= 10_000 else "0"] * len(column)  # as for years
    if column.dtype.kind != "f":
        return ["General"] * len(column)
    estimate = schema.estimate_of(name)
    errors = estimate.errors(table) if estimate else [math.nan] * len(column)
    is_share = headings.is_share(
        table, estimate.column if estimate and estimate.column in table else name
    )
    return [_number_format(*pair, is_share=is_share) for pair in zip(column, errors, strict=True)]


def _write_table(book: Any, table: pd.DataFrame, schema: TableSchema) -> None:
    """Write a table as a sheet, under the columns' own names for programs to read.

    Where a name alone would mislead, the cell's format shows a reader the words that go before it.
    """
    are_numbers = [column.dtype.kind in "iuf" for _, column in table.items()]
    widths = []
    for (heading, column), is_number in zip(table.items(), are_numbers, strict=True):
        longest = 13 if is_number else max((len(str(cell)) for cell in column), default=0)
        widths.append(min(max(longest, len(schema.shown_name(heading))) + 4, 100))
    sheet = _Sheet(book, schema.name, widths)
    sheet.sheet.freeze_panes = "A2"
    sides = [_RIGHT if is_number else _LEFT for is_number in are_numbers]
    header = []
    for name, side in zip(table, sides, strict=True):
        header.append(sheet.cell(name, alignment=side, **_HEADING))
        if words := schema.shown_name(name).removesuffix(name):
            header[-1].number_format = f'"{words}"@'
    sheet.add(*header)
    styles = [{} if is_number else {"alignment": _LEFT} for is_number in are_numbers]
    formats = zip(*(_formats(table, schema, name) for name in table), strict=True)
    for row, forms in zip(table.itertuples(index=False), formats, strict=True):
        cells = zip(row, forms, styles, strict=True)
        sheet.add(*(sheet.cell(value, form, **style) for value, form, style in cells))


def _about(results: Results, tables: Sequence[str]) -> pd.DataFrame:
    rows: list[tuple[str, object]] = [("Result", results.title), *results.headline.items()]
    rows += [("Warning", text) for text in results.warnings]
    rows += [("Note", text) for text in results.notes]
    for schema in (schema_of(results, name) for name in tables):
        meanings = [f"{column}: {meaning}." for column, meaning in schema.headings.items()]
        if description := " ".join([schema.about, *meanings]).strip():
            rows.append((f"Table {schema.name}", description))
    return pd.DataFrame(rows + _provenance(results), columns=["item", "text"])


def as_xlsx(results: Results, tables: Mapping[str, pd.DataFrame]) -> bytes:
    for name, table in tables.items():
        if len(table) > SHEET_ROWS:
            raise InputError(
                f"table {name} has {len(table):,} rows, too many for a sheet; export it as CSV"
            )
    book = Workbook(write_only=True)
    name = "overview" if "summary" in tables else "summary"
    _write_summary(_Summary(book, name, SUMMARY_WIDTHS), results)
    _write_table(book, _about(results, list(tables)), TableSchema("about"))
    for name, table in tables.items():
        _write_table(book, table, schema_of(results, name))
    if job := reproduction(results).job:
        sheet = _Sheet(book, "job.toml", [120])
        for line in job.splitlines():
            sheet.add(sheet.cell(line))
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
