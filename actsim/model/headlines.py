"""The few figures of a table of losses that are shown first.

A row of a calculated table has no errors, intervals or notes.
"""

import math

import pandas as pd

from actsim.core.remarks import ROUGH, TOO_FEW, UNREACHED
from actsim.core.rounding import Z95, estimate, figure, percent
from actsim.stats.intervals import is_asymmetric

HEADLINE_LEVEL = 0.995


def marked(text: str, row: pd.Series, notes: tuple[str, ...] = (TOO_FEW, ROUGH, UNREACHED)) -> str:
    """The text, followed by the row's note if that is one of `notes`."""
    return f"{text}, {row['note']}" if row.get("note") in notes else text


def mean_headline(row: pd.Series) -> str:
    error = row.get("mean_se", math.nan)
    exact = row.get("exact_mean", math.nan)
    return marked(estimate(row["mean"], error, exact), row)


def tail_headline(quantiles: pd.DataFrame, subject: str) -> dict[str, str]:
    """The quantile and TVaR at 99.5%, or at the nearest level, from the rows of one series."""
    nearest = (quantiles["level"] - HEADLINE_LEVEL).abs().idxmin()
    row = quantiles.loc[nearest]
    level = percent(row["level"])
    return {f"{level} quantile, {subject}": _quantile(row), f"{level} TVaR, {subject}": _tvar(row)}


def _tvar(row: pd.Series) -> str:
    error = row.get("tvar_se", math.nan)
    exact = row.get("tvar_exact", math.nan)
    return marked(estimate(row["tvar"], error, exact), row)


def _quantile(row: pd.Series) -> str:
    """With its interval if that lies mostly to one side, where ± would claim too much."""
    if "upper" not in row:
        return estimate(row["value"], math.nan)
    error = (row["upper"] - row["lower"]) / (2 * Z95)
    if is_asymmetric(row["lower"], row["value"], row["upper"]):
        text = _with_interval(row, error)
    else:
        text = estimate(row["value"], error, row["exact"])
    return text if math.isfinite(error) else f"{text}, {TOO_FEW}"


def _with_interval(row: pd.Series, error: float) -> str:
    shown = {name: figure(row[name], error) for name in ("value", "lower", "upper", "exact")}
    text = f"{shown['value']}, 95% interval {shown['lower']} to {shown['upper']}"
    return f"{text} (exact {shown['exact']})" if shown["exact"] else text
