"""The tables of a `contracts` job."""

from dataclasses import replace

import pandas as pd

from actsim.core.schemas import Estimate, TableSchema
from actsim.model.loss_schemas import loss_schemas

_USUAL_RANKS = [1, 5, 10, 25, 50, 75, 90, 95, 99, 100]


def usual_ranks(table: pd.DataFrame, most: int) -> pd.DataFrame:
    return table if len(table) <= most else table[table["rank"].isin(_USUAL_RANKS)]


def _first_classes(table: pd.DataFrame, most: int) -> pd.DataFrame:
    return table if len(table) <= most else pd.concat([table.iloc[: most - 1], table.iloc[-1:]])


_MOMENTS, _QUANTILES, _STOP_LOSS = loss_schemas("k")
TABLES = (
    _MOMENTS,
    replace(_QUANTILES, headings={**_QUANTILES.headings, "k": "contracts"}),
    _STOP_LOSS,
    TableSchema(
        "convergence",
        "The moments of the first n contracts.",
        keys=("n",),
        estimates=(Estimate("mean", "mean_se", "exact_mean", compared=False),),
    ),
    TableSchema(
        "histogram",
        "Contracts by yearly loss. The first row is those with none.",
        useful_rows=_first_classes,
    ),
    TableSchema(
        "images",
        "Sorted samples of 100 portfolios, averaged rank by rank. They understate the tail.",
        keys=("k", "rank"),
        estimates=(Estimate("value", "se", compared=False),),
        useful_rows=usual_ranks,
    ),
    TableSchema(
        "image_stop_loss",
        "The stop-loss figures as the 1965 paper takes them from the images. "
        "Price from stop_loss instead.",
        keys=("k", "rho"),
    ),
    TableSchema(
        "approximations", "Quantiles by three formulas, beside the exact ones.", keys=("k", "level")
    ),
)
