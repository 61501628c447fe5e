"""Which tables, and which rows of a long one, are worth showing by default."""

import numpy as np
import pandas as pd

from actsim.core.results import Results
from actsim.model.remarks import FEW, ROUGH, UNREACHED

FIRST_TABLES = {
    "contracts": ("moments", "quantiles", "stop_loss"),
    "bonus-malus": ("trajectory", "stationary", "relativities", "measures"),
    "portfolio": ("moments", "quantiles", "treaties", "allocation"),
    "budget": ("quantiles", "answers", "accuracy", "normality"),
    "structure": ("classes", "fitted", "likelihood_classes", "check"),
    "fit": ("ranking", "check"),
    "credibility": ("rates", "variances", "loading_check", "stability_bands", "shock_summary"),
    "compare": ("changes", "measures", "moments", "quantiles", "treaties", "trajectory"),
    "plan": (),
}
_SPARE = {  # left out of an overview, so that the usual tables fit in 80 columns
    "moments": "m3 m4 sd_se kurtosis exact_sd exact_skewness exact_kurtosis",
    "quantiles": "return_period",
    "stop_loss": "probability_se probability_exact rate_se",
    "trajectory": "total_variation",
    "treaties": "mean_exact attach_se attach_exact exhaust_se exhaust_exact",
    "rates": "mse experience collective",
    "ranking": "parameters log_likelihood degrees",
}
_YEARS = [0, 1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 500, 1000, 2000, 5000]
_RANKS = [1, 5, 10, 25, 50, 75, 90, 95, 99, 100]


def first_tables(results: Results) -> list[str]:
    names = FIRST_TABLES.get(results.kind, tuple(results.tables))
    return [name for name in names if name in results.tables and len(results.tables[name])]


def headline_tables(results: Results) -> list[str]:
    """The tables from which the headline shows a figure with a note."""
    words = {"Mean loss": "moments", "TVaR": "quantiles", "Stop loss": "stop_loss"}
    noted = [label for label, text in results.headline.items() if text.endswith((ROUGH, FEW, UNREACHED))]
    return [table for word, table in words.items() if any(word in label for label in noted)]


def without_repeats(table: pd.DataFrame) -> pd.DataFrame:
    """Less each exact column that only repeats another, as they do when nothing was simulated."""
    exact = [name for name in table if name == "exact" or name.endswith(("_exact", "_horizon"))]
    simulated = any(name in ("se", "upper") or name.endswith("_se") for name in table)
    if "exact_at_horizon" in table and np.allclose(table["exact"], table["exact_at_horizon"], 1e-6, equal_nan=True):
        return table.drop(columns="exact_at_horizon")
    repeats = [name for name in exact if any(table[name].equals(table[other]) for other in table if other not in exact)]
    return table if simulated else table.drop(columns=repeats)


def main_columns(name: str, table: pd.DataFrame) -> pd.DataFrame:
    return without_repeats(table).drop(columns=_SPARE.get(name, "").split(), errors="ignore")


def useful_rows(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """At most `most` rows: round years, the usual percentiles, or else an even spread with both ends."""
    long = len(table) > most or ("mean_class" in table and len(table) > len(_YEARS))
    if not long:
        return table
    if "year" in table and table["year"].dtype.kind == "i":
        last = table["year"].max()
        for years in (_YEARS, [1, 10, 50], []):
            if len(picked := table[table["year"].isin([*years, last])]) <= most:
                return picked
    if "rank" in table and table["rank"].dtype.kind == "i":
        table = table[table["rank"].isin(_RANKS)]
    if {"count", "cumulative"} <= set(table):
        return pd.concat([table.iloc[: most - 1], table.iloc[-1:]])
    if {"weight", "rate"} <= set(table):
        return table.loc[table["weight"].nlargest(min(most, 25)).index.sort_values()]
    if "pays" in table:
        return table.loc[table["change"].abs().nlargest(min(most, 25)).index]
    return table.iloc[np.unique(np.linspace(0, len(table) - 1, min(most, len(table))).round().astype(int))]
