"""A table's cells as text, each rounded to what its error justifies."""

import math

import pandas as pd

from actsim.core.rounding import figure
from actsim.core.schemas import TableSchema
from actsim.reporting.printable import printable

_CODES = {
    "year",
    "period",
    "class",
    "rank",
}  # whole numbers that read better with no thousands mark


def is_number(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def cells(table: pd.DataFrame, schema: TableSchema) -> dict[str, list[str]]:
    texts = {}
    for name, column in table.items():
        if column.dtype.kind == "b":
            texts[name] = ["yes" if value else "no" for value in column]
        elif column.dtype.kind in "iu":
            texts[name] = [f"{value}" if name in _CODES else f"{value:,}" for value in column]
        elif column.dtype.kind == "f":
            estimate = schema.estimate_of(name)
            errors = estimate.errors(table) if estimate else [math.nan] * len(column)
            pairs = zip(column, errors, strict=True)
            texts[name] = [figure(value, error) for value, error in pairs]
        else:
            texts[name] = ["" if pd.isna(value) else printable(value) for value in column]
    return texts
