"""Pictures of a sweep."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from actsim.core.results import Results, schema_of
from actsim.reporting.canvas import BLUE, DARK, GREY, Picture, bars, canvas
from actsim.reporting.headings import SHARES, heading

MOST_LABELS = 12
MOST_BARS = 20


def pictures(results: Results) -> Iterator[Picture]:
    schema = schema_of(results, "options")
    table = results.tables["options"]
    keys = list(schema.keys)
    labels = table[keys].map(lambda value: f"{value:g}" if isinstance(value, float) else str(value))
    labels = labels.agg(", ".join, axis=1)
    if "efficient" in table and table["efficient"].any():
        yield _frontier(table, labels, ", ".join(keys))
    for estimate in schema.estimates[::2]:  # Each is followed by its change.
        if table[estimate.column].notna().any():
            yield _by_option(table, keys, labels, estimate.column, heading(schema, estimate.column))


def _band(table: pd.DataFrame, column: str) -> np.ndarray:
    return 2 * np.nan_to_num(table.get(f"{column}_se", np.zeros(len(table))))


def _frontier(table: pd.DataFrame, labels: pd.Series, keys: str) -> Picture:
    figure, axes = canvas("Cost against capital", "Expected cost of reinsurance", "Capital")
    efficient = table[table["efficient"].eq(True)].sort_values("cost")
    beaten = table[table["efficient"].eq(False)]
    for rows, style, colour in ((efficient, "o-", BLUE), (beaten, "o", GREY)):
        axes.errorbar(
            rows["cost"],
            rows["capital"],
            _band(rows, "capital"),
            _band(rows, "cost"),
            style,
            color=colour,
            elinewidth=0.7,
        )
    named = table if len(table) <= MOST_LABELS else efficient[:: len(efficient) // MOST_LABELS + 1]
    for place, row in named.dropna(subset=["cost", "capital"]).iterrows():
        point = (row["cost"], row["capital"])
        axes.annotate(labels[place], point, (5, 5), textcoords="offset points", size=8, color=DARK)
    axes.margins(0.1)
    caption = f"Each point is a choice of {keys}. No other beats those on the line on both counts."
    return Picture("frontier", figure, caption)


def _by_option(
    table: pd.DataFrame, keys: list[str], labels: pd.Series, column: str, name: str
) -> Picture:
    is_share = column in SHARES
    if len(keys) == 1 and pd.api.types.is_numeric_dtype(table[keys[0]]):
        key = keys[0].replace(".", " ").replace("_", " ").capitalize()
        figure, axes = canvas(name, key, name, percent="y" if is_share else "")
        rows = table.sort_values(keys[0])
        axes.errorbar(rows[keys[0]], rows[column], _band(rows, column), fmt="o-", color=BLUE)
    else:
        figure, axes = canvas(name, name, ", ".join(keys), percent="x" if is_share else "")
        rows = table.head(MOST_BARS)
        bars(axes, labels[rows.index], {"": rows[column]}, {"": _band(rows, column)})
    errors = ", with two standard errors" if f"{column}_se" in table else ""
    return Picture(column, figure, f"{name} by option{errors}.")
