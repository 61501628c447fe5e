"""A table's cells as text, each rounded to what its error justifies."""

import pandas as pd

from actsim.core.rounding import figure
from actsim.core.schemas import TableSchema
from actsim.core.text import printable

# Columns whose whole numbers are labels, and read better with no thousands mark.
_LABEL_COLUMNS = {"year", "period", "class", "rank"}


def is_number(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def cells(table: pd.DataFrame, schema: TableSchema) -> dict[str, list[str]]:
    """The texts of each column, by its name."""
    return {name: _texts(table, name, schema) for name in table.columns}


def _texts(table: pd.DataFrame, name: str, schema: TableSchema) -> list[str]:
    column = table[name]
    if not is_number(column):
        return [_text(value) for value in column]
    if column.dtype.kind == "f":
        estimate = schema.estimate_of(name)
        errors = estimate.errors(table) if estimate else [float("nan")] * len(column)
        return [figure(value, error) for value, error in zip(column, errors, strict=True)]
    if name in _LABEL_COLUMNS:
        return [str(value) for value in column]
    return [f"{value:,}" for value in column]


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if pd.isna(value) else printable(value)
