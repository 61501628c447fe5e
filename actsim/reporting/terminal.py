"""Results as plain text. Nothing here is markup, so a name comes out as it was written."""

import textwrap
from collections.abc import Collection, Iterable, Iterator, Sequence

import pandas as pd
from rich.cells import cell_len

from actsim.core.diagnostics import Severity
from actsim.core.results import Results
from actsim.core.schemas import TableSchema
from actsim.core.text import printable
from actsim.reporting.cells import cells, is_number
from actsim.reporting.selection import main_columns, useful_rows, which_rows, without_repeats

MOST_ROWS = 80
MOST_KEYS = 4  # columns that are repeated in each panel of a wide table
MOST_KEY_SHARE = 0.6  # of the width that they may take
GAP = "  "  # between columns
MARKS = ""  # the heading of the column of footnote marks

Columns = dict[str, list[str]]  # by name, the lines of each column, all of one width


def wrapped(text: str, width: int, first: str = "", rest: str = "  ") -> str:
    """The text wrapped to a width. `first` begins its first line, and `rest` the others."""
    return textwrap.fill(
        printable(text),
        width,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


def headline(results: Results, width: int) -> str:
    return _labelled_list(results.title, results.headline.items(), width)


def diagnostics(results: Results, width: int, tables: Collection[str]) -> Iterator[str]:
    """The warnings and notes on the whole result, and on the `tables` that are shown."""
    for each in results.diagnostics:
        is_shown = each.table not in results.tables or each.table in tables
        if is_shown and each.severity != Severity.MARK:
            yield wrapped(each, width, first=f"{each.severity.capitalize()}: ")


def table_text(
    schema: TableSchema, table: pd.DataFrame, width: int, *, all_rows: bool, all_columns: bool
) -> str:
    """A title, the table in as many panels as the width needs, and its notes as footnotes."""
    if schema.is_prose:
        return _prose(schema, table, width)
    shown = table
    if not all_rows:
        shown = useful_rows(without_repeats(table, schema), schema, MOST_ROWS)
    texts = cells(shown, schema)
    if len(shown) > 0:
        texts = {name: column for name, column in texts.items() if any(column)}
    spare = set() if all_columns else set(texts) - set(main_columns(shown, schema))
    notes = texts.pop("note", [])
    marks = _footnote_marks(notes)

    columns = {
        name: _column(schema.shown_name(name), column, align_right=is_number(shown[name]))
        for name, column in texts.items()
        if name not in spare
    }
    if marks:
        columns[MARKS] = _column(MARKS, [marks.get(note, "") for note in notes], align_right=False)
    keys = _key_columns(list(columns), shown, schema)
    panels = [_panel_text(columns, names) for names in _panels(columns, keys, schema, width)]

    title = _title(schema.name, len(shown), len(table), hides_columns=bool(spare))
    footnotes = [
        wrapped(note, width, first=f"{mark} ", rest="    ") for note, mark in marks.items()
    ]
    if len(shown) < len(table):
        footnotes.append(wrapped(f"Shown: {which_rows(table, shown, schema)}.", width))
    return "\n".join([title, "\n\n".join(panels), *footnotes])


def _padded(text: str, width: int, *, align_right: bool = False) -> str:
    """The text padded to a width in the terminal's cells, of which some letters take two."""
    padding = " " * (width - cell_len(text))
    return padding + text if align_right else text + padding


def _labelled_list(title: str, items: Iterable[Sequence[str]], width: int) -> str:
    """Labels in a column, each with its text wrapped beside it."""
    pairs = [(printable(label), text) for label, text in items]
    longest = max((cell_len(label) for label, _ in pairs), default=0)
    label_width = min(longest, width // 2)
    indent = GAP + _padded("", label_width) + GAP
    lines = [wrapped(title, width)]
    for label, text in pairs:
        start = GAP + _padded(label, label_width) + GAP
        lines.append(wrapped(text, width, first=start, rest=indent) or start.rstrip())
    return "\n".join(lines)


def _prose(schema: TableSchema, table: pd.DataFrame, width: int) -> str:
    lists = [
        _labelled_list(f"{schema.name} of {file}", rows[["item", "text"]].to_numpy(), width)
        for file, rows in table.groupby("file", sort=False)
    ]
    return "\n".join(lists)


def _title(name: str, rows_shown: int, rows: int, *, hides_columns: bool) -> str:
    limits = []
    if rows_shown < rows:
        limits.append(f"{rows_shown:,} of {rows:,} rows")
    if hides_columns:
        limits.append("main columns")
    if not limits:
        return name
    return f"{name} ({', '.join(limits)}; --all shows the rest)"


def _footnote_marks(notes: list[str]) -> dict[str, str]:
    distinct = dict.fromkeys(note for note in notes if note)
    return {note: f"({number})" for number, note in enumerate(distinct, start=1)}


def _heading_lines(name: str, texts: list[str]) -> list[str]:
    """A heading as two lines. A name wider than its cells breaks nearest its middle."""
    breaks = [at for at, letter in enumerate(name) if letter in "_ "]
    if not breaks or len(name) <= max(map(cell_len, texts), default=0):
        return ["", name]
    cut = 1 + min(breaks, key=lambda at: abs(at - len(name) / 2))
    return [name[:cut].rstrip(), name[cut:]]


def _column(name: str, texts: list[str], *, align_right: bool) -> list[str]:
    heading = _heading_lines(printable(name), texts)
    width = max(map(cell_len, heading + texts))
    lines = [*heading, "-" * width, *texts]
    return [_padded(line, width, align_right=align_right) for line in lines]


def _key_columns(names: list[str], table: pd.DataFrame, schema: TableSchema) -> list[str]:
    """The leading columns that are keys or words; failing those, the first."""
    keys = []
    for name in names[:MOST_KEYS]:
        if name not in schema.keys and is_number(table[name]):
            break
        keys.append(name)
    return keys or names[:1]


def _panels(
    columns: Columns, keys: list[str], schema: TableSchema, width: int
) -> Iterator[list[str]]:
    """The columns of each panel. A table that is too wide goes on below, with its keys repeated.

    An error, an exact value or a footnote's mark stays with its estimate.
    """

    def width_of(names: list[str]) -> int:
        return sum(cell_len(columns[name][0]) for name in names) + len(GAP) * (len(names) - 1)

    followers = {MARKS, *(name for estimate in schema.estimates for name in estimate.followers)}
    if width_of(keys) > width * MOST_KEY_SHARE:
        keys = []
    panel: list[str] = []
    for name in columns:
        if name in keys:
            continue
        panel.append(name)
        if len(panel) > 1 and width_of(keys + panel) > width:
            breaks = [at for at in range(1, len(panel)) if panel[at] not in followers]
            cut = max(breaks, default=len(panel) - 1)
            yield keys + panel[:cut]
            panel = panel[cut:]
    yield keys + panel


def _panel_text(columns: Columns, names: list[str]) -> str:
    rows = zip(*(columns[name] for name in names), strict=True)
    lines = [GAP.join(row).rstrip() for row in rows]
    if not lines[0]:  # No heading needed its upper line.
        del lines[0]
    return "\n".join(lines)
