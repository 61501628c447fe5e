"""One self-contained HTML file for a result: no scripts, and nothing to fetch."""

import io
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import jinja2
from matplotlib import style
from matplotlib.figure import Figure

from actsim.core.remarks import table_concerned
from actsim.core.results import Results
from actsim.reporting.canvas import STYLE, pictures_of
from actsim.reporting.cells import cells, is_number
from actsim.reporting.recipe import recipe
from actsim.reporting.selection import first_tables, useful_rows, without_repeats
from actsim.version import VERSION

MOST_ROWS = 50
_TEMPLATE = Path(__file__).with_name("report.html")
_NO_METADATA = dict.fromkeys(["Date", "Creator", "Format", "Type"])
_FONT_LIST = re.compile(r"'DejaVu Sans'[^;\"]*")


class _Remarks(NamedTuple):
    warnings: list[str]
    notes: list[str]


class _Heading(NamedTuple):
    name: str
    is_number: bool
    meaning: str


class _TableSection(NamedTuple):
    name: str
    about: str
    headings: list[_Heading]
    rows: list[tuple[str, ...]]  # those shown
    length: int  # of the whole table
    remarks: _Remarks


def render(results: Results) -> str:
    template = jinja2.Environment(autoescape=True).from_string(_TEMPLATE.read_text("utf-8"))
    overview = first_tables(results)
    others = [name for name, table in results.tables.items() if name not in overview and len(table)]
    return template.render(
        results=results,
        remarks=_remarks(results, table=None),
        version=VERSION,
        pictures=[(_svg(picture.figure), picture.caption) for picture in pictures_of(results)],
        tables=[_table_section(results, name) for name in overview + others],
        recipe=recipe(results),
    )


def _svg(figure: Figure) -> str:
    buffer = io.StringIO()
    # The browser draws the text, so a letter that matplotlib's own font lacks does no harm.
    with style.context(STYLE), warnings.catch_warnings(action="ignore"):
        figure.savefig(buffer, format="svg", metadata=_NO_METADATA)
    document = buffer.getvalue()
    element = document[document.index("<svg") :]
    return _FONT_LIST.sub("'DejaVu Sans', Verdana, sans-serif", element)


def _remarks(results: Results, table: str | None) -> _Remarks:
    """The warnings and notes on rows of a table; or with None, all the others."""

    def belongs(text: str) -> bool:
        concerned = table_concerned(text)
        if table is None:
            return concerned not in results.tables
        return concerned == table

    return _Remarks(
        warnings=[text for text in results.warnings if belongs(text)],
        notes=[text for text in results.notes if belongs(text)],
    )


def _table_section(results: Results, name: str) -> _TableSection:
    table = results.tables[name]
    schema = results._schema(name)
    shown = table
    if not schema.is_prose:
        shown = useful_rows(without_repeats(table, schema), schema, MOST_ROWS)
    filled = {column: texts for column, texts in cells(shown, schema).items() if any(texts)}
    headings = [
        _Heading(column, is_number(table[column]), schema.headings.get(column, ""))
        for column in filled
    ]
    return _TableSection(
        name=name,
        about=schema.about,
        headings=headings,
        rows=list(zip(*filled.values(), strict=True)),
        length=len(table),
        remarks=_remarks(results, name),
    )
