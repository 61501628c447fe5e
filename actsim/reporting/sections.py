"""Any table as a reader wants it: an estimate with its error and its exact value in one cell."""

import math
from collections.abc import Iterator

import pandas as pd

from actsim.core.answers import Answer, Cell, Shown
from actsim.core.results import Results
from actsim.core.schemas import Estimate, TableSchema
from actsim.reporting import headings
from actsim.reporting.cells import cells, is_number
from actsim.reporting.selection import useful_rows, which_rows, without_repeats

MOST_ROWS = 50
MOST_COLUMNS = 8  # that fit across a printed page
MOST_KEYS = 3


def _column(table: pd.DataFrame, name: str | None) -> list[float]:
    return table[name].astype(float).tolist() if name in table else [math.nan] * len(table)


def _estimates(table: pd.DataFrame, estimate: Estimate, column: str) -> list[Cell]:
    """`column` is the estimate, or one on its scale, which is only rounded as it is."""
    is_share = headings.is_share(table, estimate.column)
    errors = estimate.errors(table).astype(float).tolist()
    values = _column(table, column)
    if column != estimate.column:
        pairs = zip(values, errors, strict=True)
        return [Shown(value, error, interval=(0, 0), is_share=is_share) for value, error in pairs]
    intervals: list[tuple[float, float] | None] = [None] * len(table)
    if estimate.interval and estimate.has_interval(table):
        intervals = list(zip(*(_column(table, end) for end in estimate.interval), strict=True))
    parts = zip(
        values, errors, _column(table, _exact_beside(table, estimate)), intervals, strict=True
    )
    return [Shown(*each, is_share=is_share) for each in parts]


def _exact_beside(table: pd.DataFrame, estimate: Estimate) -> str | None:
    """A last year's figure never has the long run's beside it, as if they should agree."""
    return estimate.at_horizon if estimate.at_horizon in table else estimate.exact


def _plain(table: pd.DataFrame, schema: TableSchema, column: str, texts: list[str]) -> list[Cell]:
    if column == "return_period":
        return [Shown(round(period) if period < math.inf else period) for period in table[column]]
    if headings.is_share(table, column):
        return [Shown(value, is_share=True) for value in table[column]]
    if table[column].dtype.kind == "f":
        return [Shown(value) for value in table[column]]
    return [headings.label(schema, column, text) for text in texts]


def _columns(table: pd.DataFrame, schema: TableSchema) -> Iterator[tuple[str, str, list[Cell]]]:
    """The name, the heading and the cells of each column that is shown."""
    for column, texts in cells(table, schema).items():
        estimate = schema.estimate_of(column)
        heading = headings.heading(schema, column)
        if not any(texts):
            continue
        if (
            estimate is None
            or estimate.column not in table
            or not is_number(table[estimate.column])
        ):
            yield column, heading, _plain(table, schema, column, texts)
        elif column == estimate.column or column in estimate.alike:
            yield column, heading, _estimates(table, estimate, column)
        elif column == estimate.exact != _exact_beside(table, estimate):
            of = "" if len(schema.estimates) == 1 else f": {headings.words_for(estimate.column)}"
            yield column, f"Exact in the long run{of}", _estimates(table, estimate, column)
        elif table[estimate.column].isna().all():
            yield column, heading, _plain(table, schema, column, texts)


def panels(results: Results, name: str) -> list[Answer]:
    """A table in as many parts as the page's width needs, each with the keys again."""
    whole = results.tables[name]
    schema = results._schema(name)
    table = whole
    if not schema.is_prose:
        table = useful_rows(without_repeats(whole, schema), schema, MOST_ROWS)
    about = schema.about
    if len(table) < len(whole):
        shown = which_rows(whole, table, schema, lambda key: headings.heading(schema, key).lower())
        about += f" Shown: {shown}. An export has all {len(whole):,} rows."
    columns = list(_columns(table, schema))
    if not columns:
        return []
    keys = [each for each in columns[:MOST_KEYS] if each[0] in schema.keys] or columns[:1]
    others = [each for each in columns if each not in keys]
    parts = -(-len(others) // (MOST_COLUMNS - len(keys))) or 1
    size = -(-len(others) // parts) or 1
    found = []
    for first in range(0, len(others) or 1, size):
        _, titles, own = zip(*keys, *others[first : first + size], strict=True)
        rows = [list(row) for row in zip(*own, strict=True)]
        found.append(Answer(headings.title(schema), list(titles), rows, about.strip()))
    return found
