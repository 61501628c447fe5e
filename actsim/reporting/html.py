"""One self-contained HTML file for a result: no scripts, and nothing to fetch."""

import io
import re
from base64 import b64encode
from pathlib import Path
from typing import NamedTuple

import jinja2
from matplotlib import style
from matplotlib.figure import Figure

from actsim.core.answers import Answer, Cell
from actsim.core.diagnostics import Diagnostic, Severity
from actsim.core.quiet import without_warnings
from actsim.core.results import Results
from actsim.core.text import printable
from actsim.reporting.brief import Brief, brief_of, in_order
from actsim.reporting.canvas import STYLE, pictures_of
from actsim.reporting.reproduction import reproduction
from actsim.reporting.sections import panels
from actsim.version import VERSION

NOTEBOOK_PICTURES = 4
_TEMPLATES = Path(__file__).with_name("templates")
_FIGURE = re.compile(r"(1 in )?[-\d,.e+%]*|none")
_NO_METADATA = dict.fromkeys(["Date", "Creator", "Format", "Type"])
_FONT_LIST = re.compile(r"'DejaVu Sans'[^;\"]*")


class _Diagnostics(NamedTuple):
    warnings: list[Diagnostic]
    notes: list[Diagnostic]


class _TableSection(NamedTuple):
    name: str
    panels: list[Answer]
    diagnostics: _Diagnostics


def _number_columns(panel: Answer) -> list[bool]:
    """Whether each column holds figures, as numbers or as text."""

    def is_figure(cell: Cell) -> bool:
        return not isinstance(cell, str) or _FIGURE.fullmatch(cell) is not None

    return [all(map(is_figure, column)) for column in zip(*panel.rows, strict=True)]


def _has_errors(brief: Brief) -> bool:
    cells = (cell for answer in brief.answers for row in answer.rows for cell in row)
    in_answers = any(not isinstance(cell, str) and cell.error > 0 for cell in cells)
    return in_answers or any("±" in text for text in brief.headline.values())


def _as_text(value: object) -> object:
    """A value made printable for a template, unless it is markup already."""
    return value if hasattr(value, "__html__") else printable(value)


def _template(name: str) -> jinja2.Template:
    loader = jinja2.FileSystemLoader(_TEMPLATES)
    environment = jinja2.Environment(autoescape=True, loader=loader, finalize=_as_text)
    environment.globals |= {"number_columns": _number_columns, "has_errors": _has_errors}
    return environment.get_template(name)


def render(results: Results) -> str:
    brief = brief_of(results)
    later = [name for name in in_order(results) if name not in brief.answering_tables]
    sections = [
        _TableSection(name, panels(results, name), _diagnostics(results, [name])) for name in later
    ]
    return _template("report.html").render(
        brief=brief,
        diagnostics=_diagnostics(results, [None, *brief.answering_tables]),
        version=VERSION,
        pictures=[(_svg(picture.figure), picture.caption) for picture in pictures_of(results)],
        tables=[section for section in sections if section.panels],
        reproduction=reproduction(results),
    )


def for_a_notebook(results: Results, contents: list[tuple[str, str]]) -> str:
    """The first page of the report, and the first of its pictures."""
    pictures = pictures_of(results, most=NOTEBOOK_PICTURES)
    return _template("notebook.html").render(
        brief=brief_of(results),
        warnings=results.warnings,
        pictures=[
            (b64encode(_svg(each.figure).encode()).decode(), each.caption) for each in pictures
        ],
        lines=contents,
    )


def _svg(figure: Figure) -> str:
    buffer = io.StringIO()
    # The browser draws the text, so a letter that matplotlib's own font lacks does no harm.
    with style.context(STYLE), without_warnings():
        figure.savefig(buffer, format="svg", metadata=_NO_METADATA)
    document = buffer.getvalue()
    element = document[document.index("<svg") :]
    return _FONT_LIST.sub("'DejaVu Sans', Verdana, sans-serif", element)


def _diagnostics(results: Results, tables: list[str | None]) -> _Diagnostics:
    """The warnings and notes on rows of these tables; and with None, those on no table."""
    own = [
        each
        for each in results.diagnostics
        if (each.table if each.table in results.tables else None) in tables
    ]
    return _Diagnostics(
        warnings=[each for each in own if each.severity == Severity.WARNING],
        notes=[each for each in own if each.severity == Severity.NOTE],
    )
