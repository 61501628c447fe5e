"""The few figures of a table of losses that are shown first."""

import math

import pandas as pd

from actsim.core.remarks import FEW, ROUGH, UNREACHED
from actsim.core.rounding import Z95, estimate, figure, percent
from actsim.stats.intervals import is_lopsided


def marked(text: str, row: pd.Series, notes: tuple[str, ...] = (FEW, ROUGH, UNREACHED)) -> str:
    return f"{text}, {row['note']}" if row.get("note") in notes else text


def _quantile(row: pd.Series) -> str:
    """With its interval, where that lies mostly to one side and ± would claim what the sample does not."""
    if "upper" not in row:
        return estimate(row["value"], math.nan)
    error = (row["upper"] - row["lower"]) / (2 * Z95)
    if not is_lopsided(row["lower"], row["value"], row["upper"]):
        return estimate(row["value"], error, row["exact"])
    value, lower, upper, exact = (
        figure(row[name], error) for name in ("value", "lower", "upper", "exact")
    )
    return f"{value}, 95% interval {lower} to {upper}" + (f" (exact {exact})" if exact else "")


def tail_headline(quantiles: pd.DataFrame, subject: str) -> dict[str, str]:
    """The quantile and TVaR at 99.5%, or at the nearest level, from the rows of one series."""
    row = quantiles.loc[(quantiles["level"] - 0.995).abs().idxmin()]
    tvar = estimate(row["tvar"], row.get("tvar_se", math.nan), row.get("tvar_exact", math.nan))
    bounded = math.isfinite(row.get("upper", 0) - row.get("lower", 0))
    return {
        f"{percent(row['level'])} quantile, {subject}": _quantile(row)
        + ("" if bounded else f", {FEW}"),
        f"{percent(row['level'])} TVaR, {subject}": marked(tvar, row),
    }


def mean_headline(row: pd.Series) -> str:
    return marked(
        estimate(row["mean"], row.get("mean_se", math.nan), row.get("exact_mean", math.nan)), row
    )
