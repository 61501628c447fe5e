"""The tables of a `bonus-malus` job."""

import pandas as pd

from actsim.core.schemas import Column, Sampling, TableSchema

FEW_CLASSES = 25  # that are shown of a scale too long to show whole
_ROUND_YEARS = [0, 1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 500, 1000, 2000, 5000]


def _round_years(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """The rows of the last year, and of as many round years as fit."""
    last = table["year"].max()
    for years in (_ROUND_YEARS, [1, 10, 50], []):
        rows = table[table["year"].isin([*years, last])]
        if len(rows) <= most:
            return rows
    return table


def _trajectory_years(table: pd.DataFrame, most: int) -> pd.DataFrame:
    return table if len(table) <= len(_ROUND_YEARS) else _round_years(table, most)


def _occupancy_years(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """The rows of whole years if they fit, and otherwise the last year's fullest classes."""
    rows = table if len(table) <= most else _round_years(table, most)
    if len(rows) <= most:
        return rows
    return _fullest_classes(table[table["year"] == table["year"].max()], most)


def _fullest_classes(table: pd.DataFrame, most: int) -> pd.DataFrame:
    if len(table) <= most or "share" not in table:
        return table
    return table.nlargest(FEW_CLASSES, "share").sort_index()


def _of_last_year(column: str, prefix: str = "") -> Column:
    """A figure of the long run, for which a simulation gives that of its last year."""
    at_horizon = f"{prefix}at_horizon" if prefix else "exact_at_horizon"
    return Column(column, f"{prefix}se", f"{prefix}exact", at_horizon=at_horizon)


TRAJECTORY = TableSchema(
    "trajectory",
    "The mean class and premium in each year, and the distance from the stationary law.",
    keys=("year",),
    estimates=(
        Column("mean_class", "mean_class_se", "mean_class_exact", sampling=Sampling.MEAN),
        Column("mean_premium", "mean_premium_se", "mean_premium_exact", sampling=Sampling.MEAN),
    ),
    overview=True,
    spare=("total_variation",),
    useful_rows=_trajectory_years,
)
RELATIVITIES = TableSchema(
    "relativities",
    "The mean risk level in each class, and the best linear scale, "
    "beside the premium charged over the mean premium.",
    keys=("class",),
    estimates=(_of_last_year("relativity"), _of_last_year("linear", "linear_")),
    overview=True,
    spare=("linear_exact", "linear_at_horizon", "share"),
    useful_rows=_fullest_classes,
    picked_rows="those of the fullest classes",
)
SEGMENTS = TableSchema(
    "segments",
    "Each segment's long-run mean premium, and how much more than its own claims it pays "
    "when that premium multiplies its own rate.",
    keys=("segment",),
    estimates=(
        _of_last_year("mean_premium", "mean_premium_"),
        _of_last_year("overcharge", "overcharge_"),
    ),
    overview=True,
)
SEGMENT_RELATIVITIES = TableSchema(
    "segment_relativities",
    "Within each segment, the mean risk level in each class, and the class's share.",
    keys=("segment", "class"),
    estimates=(_of_last_year("relativity"), _of_last_year("share", "share_")),
    useful_rows=_fullest_classes,
    picked_rows="those of the fullest classes",
)
OCCUPANCY = TableSchema(
    "occupancy",
    "The share of policyholders in each class and year.",
    keys=("year", "class"),
    estimates=(Column("share", "se", "exact", sampling=Sampling.SHARE),),
    useful_rows=_occupancy_years,
    picked_rows="those of the last year's fullest classes",
)
MEASURES = TableSchema(
    "measures",
    "What scales are judged by, in the long run. A simulation gives its last year's.",
    keys=("name",),
    estimates=(_of_last_year("value"),),
    overview=True,
)
TABLES = (
    TRAJECTORY,
    TableSchema(
        "stationary",
        "The long-run share of each class. A simulation gives its last year's.",
        keys=("class",),
        estimates=(_of_last_year("share"),),
        overview=True,
        useful_rows=_fullest_classes,
        picked_rows="those of the fullest classes",
    ),
    RELATIVITIES,
    MEASURES,
    SEGMENTS,
    SEGMENT_RELATIVITIES,
    OCCUPANCY,
    TableSchema(
        "fairness",
        "What each risk level pays in the long run over the mean premium, "
        "and how much more than its own claims that is.",
        keys=("risk_level",),
        estimates=(Column("overcharge"),),
    ),
    TableSchema(
        "efficiency",
        "The elasticity of the long-run premium to a driver's claim frequency.",
        keys=("frequency",),
        estimates=(Column("efficiency"),),
    ),
    TableSchema(
        "settling",
        "Years until the law of the classes is within each distance of the stationary law.",
        keys=("total_variation",),
        estimates=(Column("years"),),
    ),
)
