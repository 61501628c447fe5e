"""A table's cells as text, each rounded to what its error justifies."""

import math

import pandas as pd

from actsim.core.rounding import figure
from actsim.reporting.printable import printable
from actsim.stats.intervals import Z95

# Which estimate a bare `se` or `exact` goes with: the first of these that the table has.
_MAIN = ("premium", "value", "share", "relativity", "difference")
_CODES = {"year", "period", "class", "rank"}  # whole numbers that read better with no thousands mark


def errors_of(table: pd.DataFrame, name: str) -> pd.Series | None:
    """The standard errors that decide how a column is rounded."""
    main = next((column for column in _MAIN if column in table), "")
    subject = name.removesuffix("_se").removesuffix("_exact").removeprefix("exact_")
    if name == "exact" and {"value", "upper"} <= set(table):
        subject = "value"
    elif name in ("se", "exact", "exact_at_horizon", "a", "b"):
        subject = main
    if f"{subject}_se" in table:
        return table[name if name.endswith("_se") else f"{subject}_se"]
    if subject in ("value", "lower", "upper") and {"value", "lower", "upper"} <= set(table):
        return (table["upper"] - table["lower"]) / (2 * Z95)
    return table["se"] if subject == main and "se" in table else None


def is_number(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def cells(table: pd.DataFrame) -> dict[str, list[str]]:
    texts = {}
    for name, column in table.items():
        if column.dtype.kind == "b":
            texts[name] = ["yes" if value else "no" for value in column]
        elif column.dtype.kind in "iu":
            texts[name] = [f"{value}" if name in _CODES else f"{value:,}" for value in column]
        elif column.dtype.kind == "f":
            errors = errors_of(table, name)
            pairs = zip(column, [math.nan] * len(column) if errors is None else errors, strict=True)
            texts[name] = [figure(value, error) for value, error in pairs]
        else:
            texts[name] = ["" if pd.isna(value) else printable(value) for value in column]
    return texts
