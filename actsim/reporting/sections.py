"""Any table as a reader wants it: an estimate with its error and its exact value in one cell."""

import math
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import pandas as pd

from actsim.core.answers import Answer, Cell, Shown
from actsim.core.results import Results, schema_of
from actsim.core.rounding import figure
from actsim.core.schemas import Column, TableSchema
from actsim.reporting import headings
from actsim.reporting.cells import cells, is_number
from actsim.reporting.selection import useful_rows, which_rows, without_repeats

MOST_ROWS = 70
MOST_COLUMNS = 8  # that fit across a printed page
MOST_KEYS = 3
ROUGH_COLUMNS = ("m3", "m4", "skewness", "kurtosis", "p_value", "ks_distance", "factor", "mse")


class _Column(NamedTuple):
    name: str
    heading: str
    cells: list[Cell]


def _floats(table: pd.DataFrame, name: str | None) -> list[float]:
    return table[name].astype(float).tolist() if name in table else [math.nan] * len(table)


def _estimates(table: pd.DataFrame, estimate: Column, column: str) -> list[Cell]:
    """The cells of an estimate; or of a `column` on its scale, which is rounded alike."""
    are_shares = [headings.is_share(table, estimate.column)] * len(table)
    if "figure" in table and estimate.column == "difference":  # Each row is of another column.
        are_shares = table["figure"].isin(headings.SHARES).tolist()
    errors = estimate.errors(table).astype(float).tolist()
    values = _floats(table, column)
    if column != estimate.column:
        rows = zip(values, errors, are_shares, strict=True)
        return [Shown(value, se, interval=(0, 0), is_share=share) for value, se, share in rows]
    intervals: list[tuple[float, float] | None] = [None] * len(table)
    if estimate.interval and estimate.has_interval(table):
        intervals = list(zip(*(_floats(table, end) for end in estimate.interval), strict=True))
    exact = _floats(table, _exact_beside(table, estimate))
    parts = zip(values, errors, exact, intervals, strict=True)
    return [Shown(*each, is_share=share) for each, share in zip(parts, are_shares, strict=True)]


def _exact_beside(table: pd.DataFrame, estimate: Column) -> str | None:
    """The column of exact values to show by an estimate: the last year's, if there is one."""
    return estimate.at_horizon if estimate.at_horizon in table else estimate.exact


def _plain(table: pd.DataFrame, schema: TableSchema, column: str, texts: list[str]) -> list[Cell]:
    if column == "return_period":
        return [Shown(round(period) if period < math.inf else period) for period in table[column]]
    if headings.is_share(table, column):
        return [Shown(value, is_share=True) for value in table[column]]
    if table[column].dtype.kind == "f":
        if column.endswith("limit"):
            return [Shown(value) if value != math.inf else "none" for value in table[column]]
        if column == "unpaired_se" and "figure" in table:
            shares = table["figure"].isin(headings.SHARES)
            pairs = zip(table[column], shares, strict=True)
            return [Shown(se, se, interval=(0, 0), is_share=share) for se, share in pairs]
        if column.endswith("_se"):
            return [figure(value, value, digits=2) for value in table[column]]
        exact = _floats(table, f"exact_{column}")
        digits = 3 if column in ROUGH_COLUMNS else 6
        pairs = zip(table[column], exact, strict=True)
        return [Shown(value, exact=exact, digits=digits) for value, exact in pairs]
    return [headings.label(schema, column, text) for text in texts]


def _is_left_out(table: pd.DataFrame, schema: TableSchema, column: str) -> bool:
    """Whether a column only names a folder, is an error of 0, or is shown under another."""
    if schema.estimate_of(column) or (schema.has_named_columns and column not in schema.headings):
        return False
    if column.endswith("_se"):
        return not table[column].any()
    return column == "store" or (
        column.startswith("exact_") and column.removeprefix("exact_") in table
    )


def _columns(table: pd.DataFrame, schema: TableSchema) -> Iterator[_Column]:
    for column, texts in cells(table, schema).items():
        estimate = schema.estimate_of(column)
        heading = headings.heading(schema, column)
        if not any(texts) or _is_left_out(table, schema, column):
            continue
        if (
            estimate is None
            or estimate.column not in table
            or not is_number(table[estimate.column])
        ):
            yield _Column(column, heading, _plain(table, schema, column, texts))
        elif column == estimate.column or column in estimate.alike:
            yield _Column(column, heading, _estimates(table, estimate, column))
        elif column == estimate.exact != _exact_beside(table, estimate):
            of = "" if len(schema.estimates) == 1 else f": {headings.words_for(estimate.column)}"
            yield _Column(column, f"Exact in the long run{of}", _estimates(table, estimate, column))
        elif table[estimate.column].isna().all():
            yield _Column(column, heading, _plain(table, schema, column, texts))


def _keys(table: pd.DataFrame, schema: TableSchema, columns: list[_Column]) -> list[_Column]:
    """The leading columns that tell the rows apart."""

    def is_key(column: _Column) -> bool:
        return column.name in schema.keys or not is_number(table[column.name])

    return list(takewhile(is_key, columns[:MOST_KEYS])) or columns[:1]


def _side_by_side(columns: list[_Column], room: int) -> list[list[_Column]]:
    """The columns in even parts that each fit the `room`, with changes in parts apart."""
    changes = [each for each in columns if each.name.endswith("_change")]
    if len(columns) > room and 0 < len(changes) < len(columns):
        figures = [each for each in columns if not each.name.endswith("_change")]
        return _side_by_side(figures, room) + _side_by_side(changes, room)
    size = math.ceil(len(columns) / math.ceil(len(columns) / room)) if columns else 1
    return [columns[first : first + size] for first in range(0, len(columns) or 1, size)]


def panels(results: Results, name: str) -> list[Answer]:
    """A table in as many parts as the page's width needs, each with the keys again."""
    whole = results.tables[name]
    schema = schema_of(results, name)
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
    keys = _keys(table, schema, columns)
    found = []
    for part in _side_by_side(columns[len(keys) :], MOST_COLUMNS - len(keys)):
        _, titles, own = zip(*keys, *part, strict=True)
        rows = [list(row) for row in zip(*own, strict=True)]
        found.append(Answer(headings.title(schema), list(titles), rows, about.strip()))
    return found
