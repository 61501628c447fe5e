"""Which tables, and which rows of a long one, are worth showing by default."""

import numpy as np
import pandas as pd

from actsim.results import Results

FIRST_TABLES = {
    "contracts": ("moments", "quantiles", "stop_loss"),
    "bonus-malus": ("trajectory", "stationary", "relativities", "measures"),
    "portfolio": ("moments", "quantiles", "treaties", "allocation"),
    "budget": ("quantiles", "answers", "accuracy", "normality"),
    "structure": ("classes", "fitted", "likelihood_classes"),
    "fit": ("ranking",),
    "credibility": ("rates", "variances", "loading_check", "stability_bands", "shock_summary"),
    "compare": ("changes", "measures", "moments", "quantiles", "treaties", "trajectory", "stationary"),
    "plan": (),
}
_YEARS = [0, 1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 500, 1000, 2000, 5000]
_RANKS = [1, 5, 10, 25, 50, 75, 90, 95, 99, 100]


def first_tables(results: Results) -> list[str]:
    names = FIRST_TABLES.get(results.kind, tuple(results.tables))
    return [name for name in names if name in results.tables and len(results.tables[name])]


def useful_rows(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """At most `most` rows: round years, the usual percentiles, or else an even spread with both ends."""
    if len(table) <= most:
        return table
    if "year" in table:
        last = table["year"].max()
        for years in (_YEARS, [1, 10, 50], []):
            if len(picked := table[table["year"].isin([*years, last])]) <= most:
                return picked
    if {"k", "rank"} <= set(table):
        table = table[table["rank"].isin(_RANKS)]
    if {"count", "cumulative"} <= set(table):
        return pd.concat([table.iloc[: most - 1], table.iloc[-1:]])
    if {"weight", "rate"} <= set(table):
        return table.loc[table["weight"].nlargest(min(most, 25)).index.sort_values()]
    if "change" in table:
        return table.loc[table["change"].abs().nlargest(min(most, 25)).index]
    return table.iloc[np.unique(np.linspace(0, len(table) - 1, most).round().astype(int))]
