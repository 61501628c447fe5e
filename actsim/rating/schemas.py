"""The tables and pictures of a structure function, a fit and a credibility tariff.

Each module of pictures is imported only when it is wanted, since it loads matplotlib.
"""

from collections.abc import Iterable

import pandas as pd

from actsim.core.results import Results
from actsim.core.schemas import Column, Presentation, TableSchema, declare

MOST_CLASSES = 25  # that are shown of a long tariff


def _structure_pictures(results: Results) -> Iterable[object]:
    from actsim.rating.figures.laws import structure_pictures

    return structure_pictures(results)


def _fit_pictures(results: Results) -> Iterable[object]:
    from actsim.rating.figures.laws import fit_pictures

    return fit_pictures(results)


def _tariff_pictures(results: Results) -> Iterable[object]:
    from actsim.rating.figures.tariff import pictures

    return pictures(results)


def _heaviest(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """The classes with the most weight, in the table's own order."""
    if len(table) <= most:
        return table
    heaviest = table["weight"].nlargest(min(most, MOST_CLASSES))
    return table.loc[heaviest.index.sort_values()]


def _most_changed(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """The classes whose rates move furthest, in that order."""
    if len(table) <= most:
        return table
    furthest = table["change"].abs().nlargest(min(most, MOST_CLASSES))
    return table.loc[furthest.index]


_FITTED = "What was observed, and what each model expects."
_CHECK = TableSchema(
    "check",
    "The saved law, as a job will use it, beside its data. "
    "A p-value is the chance of so wide a gap.",
    keys=("figure",),
    overview=True,
)
_RATE = (Column("rate", "rate_se"),)

STRUCTURE = declare(
    Presentation(
        "structure",
        (
            TableSchema(
                "classes",
                "The hidden classes found by the linear programme. Their weights add up to z.",
                overview=True,
            ),
            TableSchema("fitted", _FITTED, keys=("cell",), overview=True),
            TableSchema(
                "likelihood_classes",
                "The hidden classes of the maximum-likelihood mixture.",
                overview=True,
            ),
            _CHECK,
            TableSchema("steps", "The classes in the order in which they were added."),
            TableSchema(
                "posterior",
                "A policyholder's expected yearly frequency after so many claims in so many years.",
                keys=("years", "claims"),
            ),
        ),
        pictures=_structure_pictures,
    )
)
FIT = declare(
    Presentation(
        "fit",
        (
            TableSchema(
                "job",
                "What the job expects in a year, beside the file's figures for such a year.",
                keys=("figure",),
                overview=True,
            ),
            TableSchema(
                "classes",
                "Each class in the file and in the job. A factor is the credibility of its own "
                "experience.",
                keys=("name",),
                overview=True,
                spare=("exposure", "frequency", "mean_claim", "frequency_factor", "claim_factor"),
            ),
            TableSchema(
                "years",
                "The share of each year that was observed, its claims, and those expected. "
                "The inflated loss is in the job's money.",
                keys=("year",),
                overview=True,
            ),
            TableSchema(
                "frequency_ranking",
                "The frequency laws by AIC, lowest first.",
                keys=("law",),
                overview=True,
                spare=("parameters", "log_likelihood", "degrees"),
            ),
            TableSchema(
                "frequency_parameters",
                "Their estimates and standard errors.",
                keys=("law", "name"),
                estimates=(Column("value", "se"),),
            ),
            TableSchema(
                "ranking",
                "The laws by AIC, lowest first. "
                "A small p-value or a large distance means a poor fit.",
                keys=("law",),
                overview=True,
                spare=("parameters", "log_likelihood", "degrees"),
            ),
            _CHECK,
            TableSchema(
                "parameters",
                "The estimates and their standard errors.",
                keys=("law", "name"),
                estimates=(Column("value", "se"),),
            ),
            TableSchema("fitted", _FITTED),
            TableSchema(
                "thresholds",
                "The claims above each threshold, their mean excess, and the generalised Pareto "
                "shape with its 95% interval. Take the lowest from which the shape stays level.",
                keys=("threshold",),
                estimates=(
                    Column("mean_excess", "mean_excess_se"),
                    Column("shape", interval=("lower", "upper")),
                ),
            ),
            TableSchema(
                "quantiles",
                "Claims, up to the largest, beside the quantiles of the best laws.",
                keys=("chance_above",),
            ),
        ),
        pictures=_fit_pictures,
    )
)
TARIFF = declare(
    Presentation(
        "credibility",
        (
            TableSchema(
                "rates",
                "Each class's observed rate, credibility factor and credibility rate.",
                estimates=_RATE,
                overview=True,
                spare=("mse", "experience", "collective"),
                useful_rows=_heaviest,
                picked_rows="those with the most weight",
            ),
            TableSchema(
                "levels",
                "The same for the classes of every level.",
                estimates=_RATE,
                useful_rows=_heaviest,
                picked_rows="those with the most weight",
            ),
            TableSchema(
                "variances",
                "The variance within and between the classes of each group.",
                overview=True,
            ),
            TableSchema(
                "loadings",
                "The normal-power loading for next year's fluctuation.",
                useful_rows=_heaviest,
                picked_rows="those with the most weight",
            ),
            TableSchema(
                "loading_check",
                "How often simulated years pass the loaded premium.",
                estimates=(Column("exceeded", "exceeded_se"),),
                overview=True,
            ),
            TableSchema("stability", "Each class's coefficient of variation over rolling windows."),
            TableSchema(
                "stability_bands", "The share of classes in each band of variation.", overview=True
            ),
            TableSchema(
                "shock",
                "Rates before and after the added loss, and the share of it that each class pays.",
                useful_rows=_most_changed,
                picked_rows="those whose rates move most",
            ),
            TableSchema(
                "shock_summary", "The share of the added loss that each group pays.", overview=True
            ),
        ),
        pictures=_tariff_pictures,
    )
)
