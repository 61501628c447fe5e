"""Results as plain text. Nothing here is markup, so a name comes out as it was written."""

import textwrap
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import count
from typing import Any

import pandas as pd
from rich.cells import cell_len

from actsim.core.remarks import table_concerned
from actsim.core.results import Results
from actsim.core.schemas import TableSchema
from actsim.reporting.cells import cells, is_number
from actsim.reporting.printable import printable
from actsim.reporting.selection import main_columns, useful_rows, without_repeats

MOST_ROWS = 80


def wrapped(text: str, width: int, first: str = "", rest: str = "  ") -> str:
    options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.fill(
        printable(text), width, initial_indent=first, subsequent_indent=rest, **options
    )


def _listed(title: str, items: Iterable[Sequence[str]], width: int) -> str:
    """Labels in a column, each with its text wrapped beside it."""
    lines, pairs = [wrapped(title, width)], [(printable(label), text) for label, text in items]
    indent = min(max((cell_len(label) for label, _ in pairs), default=0), width // 2) + 4
    for label, text in pairs:
        start = f"  {label}  " + " " * (indent - 4 - cell_len(label))
        lines.append(wrapped(text, width, start, " " * indent) or start.rstrip())
    return "\n".join(lines)


def headline(results: Results, width: int) -> str:
    return _listed(results.title, results.headline.items(), width)


def remarks(results: Results, width: int, tables: Collection[str]) -> Iterator[str]:
    """Those on the whole result, and those on rows of the `tables` that are shown."""
    for label, texts in (("Warning: ", results.warnings), ("Note: ", results.notes)):
        for text in texts:
            if (table := table_concerned(text)) not in results.tables or table in tables:
                yield wrapped(text, width, label)


def _column(name: str, texts: list[str], right: bool) -> list[str]:
    """Two lines of heading, then the cells, all of one width."""
    name = printable(name)
    upper, lower = "", name
    if "_" in name and len(name) > max(map(cell_len, texts), default=0):
        cut = min((i for i, c in enumerate(name) if c == "_"), key=lambda i: abs(2 * i - len(name)))
        upper, lower = name[: cut + 1], name[cut + 1 :]
    width = max(map(cell_len, [upper, lower, *texts]))
    lines = [upper, lower, "-" * width, *texts]
    return [
        (" " * (width - cell_len(t)) + t) if right else (t + " " * (width - cell_len(t)))
        for t in lines
    ]


def _panels(
    columns: dict[str, list[str]], keys: list[str], followers: set[str], width: int
) -> Iterator[list[str]]:
    """A table that is too wide goes on below, with its leading columns repeated."""

    def breadth(names: list[str]) -> int:
        return sum(cell_len(columns[name][0]) + 2 for name in names) - 2

    keys = keys if breadth(keys) <= width * 0.6 else []
    panel: list[str] = []
    for name in (name for name in columns if name not in keys):
        if panel and breadth([*keys, *panel, name]) > width:
            # An error, an exact value or a footnote's mark stays with its estimate.
            starts = [i for i, other in enumerate([*panel, name]) if i and other not in followers]
            cut = max(starts, default=len(panel))
            yield [*keys, *panel[:cut]]
            panel = panel[cut:]
        panel.append(name)
    yield [*keys, *panel]


def table_text(
    schema: TableSchema, table: pd.DataFrame, width: int, *, all_rows: bool, all_columns: bool
) -> str:
    name = schema.name
    if schema.is_prose:
        files = table.groupby("file", sort=False)
        return "\n".join(
            _listed(f"{name} of {file}", rows[["item", "text"]].to_numpy(), width)
            for file, rows in files
        )
    shown = table if all_rows else useful_rows(without_repeats(table, schema), schema, MOST_ROWS)
    texts = {
        key: column for key, column in cells(shown, schema).items() if any(column) or not len(shown)
    }
    spare = [] if all_columns else [key for key in texts if key not in main_columns(shown, schema)]
    notes = texts.pop("note", [])
    marks = dict(zip(filter(None, dict.fromkeys(notes)), count(1)))
    columns = {
        key: _column(key, texts[key], is_number(shown[key])) for key in texts if key not in spare
    }
    if marks:
        columns[""] = _column(
            "", [f"({marks[note]})" if note else "" for note in notes], right=False
        )
    keys = []
    for key in list(columns)[:4]:
        if key not in schema.keys and is_number(shown[key]):
            break
        keys.append(key)
    followers = {"", *(name for estimate in schema.estimates for name in estimate.followers)}
    blocks = []
    for panel in _panels(columns, keys or list(columns)[:1], followers, width):
        lines = [
            "  ".join(row).rstrip() for row in zip(*(columns[key] for key in panel), strict=True)
        ]
        blocks.append("\n".join(lines[not lines[0] :]))
    hidden = [f"{len(shown):,} of {len(table):,} rows"] if len(shown) < len(table) else []
    hidden += ["main columns"] if spare else []
    title = name + (f" ({', '.join(hidden)}; --all shows the rest)" if hidden else "")
    footnotes = [wrapped(note, width, f"({mark}) ", "    ") for note, mark in marks.items()]
    return "\n".join([title, "\n\n".join(blocks), *footnotes])
