"""The tables of a `bonus-malus` job."""

import pandas as pd

from actsim.core.schemas import Estimate, Sampling, TableSchema

_ROUND_YEARS = [0, 1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 500, 1000, 2000, 5000]


def _round_years(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """The last year, and as many round ones as fit."""
    last = table["year"].max()
    for years in (_ROUND_YEARS, [1, 10, 50], []):
        rows = table[table["year"].isin([*years, last])]
        if len(rows) <= most:
            return rows
    return table


def _trajectory_years(table: pd.DataFrame, most: int) -> pd.DataFrame:
    return table if len(table) <= len(_ROUND_YEARS) else _round_years(table, most)


def _occupancy_years(table: pd.DataFrame, most: int) -> pd.DataFrame:
    return table if len(table) <= most else _round_years(table, most)


_AT_HORIZON = ("exact_at_horizon",)
TRAJECTORY = TableSchema(
    "trajectory",
    "The mean class and premium in each year, and the distance from the stationary law.",
    keys=("year",),
    estimates=(
        Estimate("mean_class", "mean_class_se", "mean_class_exact", sampling=Sampling.MEAN),
        Estimate("mean_premium", "mean_premium_se", "mean_premium_exact", sampling=Sampling.MEAN),
    ),
    overview=True,
    spare=("total_variation",),
    useful_rows=_trajectory_years,
)
RELATIVITIES = TableSchema(
    "relativities",
    "The mean risk level in each class, beside the premium charged over the mean premium.",
    keys=("class",),
    estimates=(Estimate("relativity", "se", "exact", alike=_AT_HORIZON),),
    overview=True,
)
OCCUPANCY = TableSchema(
    "occupancy",
    "The share of policyholders in each class and year.",
    keys=("year", "class"),
    estimates=(Estimate("share", "se", "exact", sampling=Sampling.SHARE),),
    useful_rows=_occupancy_years,
)
MEASURES = TableSchema(
    "measures",
    "What scales are judged by, in the long run.",
    keys=("name",),
    estimates=(Estimate("value", "se", "exact", alike=_AT_HORIZON),),
    overview=True,
)
TABLES = (
    TRAJECTORY,
    TableSchema(
        "stationary",
        "The long-run share of each class. A simulation gives its last year's.",
        keys=("class",),
        estimates=(Estimate("share", "se", "exact", alike=_AT_HORIZON),),
        overview=True,
    ),
    RELATIVITIES,
    MEASURES,
    OCCUPANCY,
    TableSchema(
        "efficiency", "The elasticity of the long-run premium to a driver's claim frequency."
    ),
    TableSchema(
        "settling",
        "Years until the law of the classes is within each distance of the stationary law.",
    ),
)
