"""The tables and pictures of a budget and of a comparison."""

from collections.abc import Iterable

from actsim.core.results import Results
from actsim.core.schemas import Estimate, Presentation, TableSchema, declare
from actsim.kinds.contracts.schemas import usual_ranks


def _budget_pictures(results: Results) -> Iterable[object]:
    from actsim.studies.figures import budget_pictures

    return budget_pictures(results)


def _comparison_pictures(results: Results) -> Iterable[object]:
    from actsim.studies.figures import comparison_pictures

    return comparison_pictures(results)


_SIMULATED = (Estimate("simulated", "simulated_se"),)
BUDGET = declare(
    Presentation(
        "budget",
        (
            TableSchema(
                "quantiles",
                "Percentiles of the yearly loss by each method.",
                keys=("rank",),
                estimates=_SIMULATED,
                overview=True,
                useful_rows=usual_ranks,
            ),
            TableSchema(
                "answers",
                "The chance of passing an amount, the stop loss above it, "
                "and the amount for a chance.",
                estimates=_SIMULATED,
                overview=True,
            ),
            TableSchema(
                "accuracy",
                "Each method's error over the percentiles.",
                keys=("method",),
                overview=True,
            ),
            TableSchema(
                "normality",
                "The largest gap from the normal law's quantiles, as a share of the mean.",
                keys=("k",),
                overview=True,
            ),
            TableSchema(
                "henry",
                "Each image against that of a normal law.",
                keys=("k", "rank"),
                useful_rows=usual_ranks,
            ),
            TableSchema(
                "transformation",
                "The line y = a x + b from the reference size's percentiles to each size's.",
                keys=("k",),
            ),
        ),
        _budget_pictures,
    )
)


def comparison_of(runs: Presentation) -> Presentation:
    """A table of changes for each of the runs' tables that has figures to compare."""
    first = runs.compared_first or tuple(each.name for each in runs.tables if each.overview)
    change = Estimate("difference", "se", alike=("a", "b"))
    tables = [TableSchema("changes", "Where the two jobs differ.", keys=("key",), overview=True)]
    for schema in runs.tables:
        if schema.compared:
            tables.append(
                TableSchema(
                    schema.name,
                    "Each figure in both runs, and b less a with its standard error.",
                    keys=(*schema.keys, "figure"),
                    estimates=(change,),
                    overview=schema.name in first,
                    useful_rows=schema.useful_rows,
                )
            )
    tables.sort(key=lambda schema: _place(schema.name, ("changes", *first)))
    return Presentation("compare", tuple(tables), _comparison_pictures)


def _place(name: str, order: tuple[str, ...]) -> int:
    return order.index(name) if name in order else len(order)
