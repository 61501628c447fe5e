"""The tables of a `contracts` job."""

from dataclasses import replace

import pandas as pd

from actsim.core.schemas import Column, TableSchema
from actsim.measures.losses import loss_schemas

_USUAL_RANKS = [1, 5, 10, 25, 50, 75, 90, 95, 99, 100]


def usual_ranks(table: pd.DataFrame, most: int) -> pd.DataFrame:
    return table if len(table) <= most else table[table["rank"].isin(_USUAL_RANKS)]


def _first_classes(table: pd.DataFrame, most: int) -> pd.DataFrame:
    return table if len(table) <= most else pd.concat([table.iloc[: most - 1], table.iloc[-1:]])


_OWN = (
    TableSchema(
        "convergence",
        "The moments of the first n contracts.",
        keys=("n",),
        estimates=(Column("mean", "mean_se", "exact_mean", compared=False),),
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
        estimates=(Column("value", "se", compared=False),),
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


def tables() -> tuple[TableSchema, ...]:
    of_losses = loss_schemas("k")
    quantiles = of_losses["quantiles"]
    of_losses["quantiles"] = replace(quantiles, headings={**quantiles.headings, "k": "contracts"})
    return (*of_losses.values(), *_OWN)
