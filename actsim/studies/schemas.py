"""The tables and pictures of the studies."""

from collections.abc import Iterable

from actsim.core.results import Results
from actsim.core.schemas import Column, Presentation, TableSchema, declare
from actsim.kinds.contracts.schemas import usual_ranks


def _budget_pictures(results: Results) -> Iterable[object]:
    from actsim.studies.figures import budget_pictures

    return budget_pictures(results)


def _comparison_pictures(results: Results) -> Iterable[object]:
    from actsim.studies.figures import comparison_pictures

    return comparison_pictures(results)


_SIMULATED = (Column("simulated", "simulated_se"),)
BUDGET = declare(
    Presentation(
        "budget",
        (
            TableSchema(
                "quantiles",
                "Percentiles of the yearly loss by each method.",
                title="Percentiles",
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


def _burn_pictures(results: Results) -> Iterable[object]:
    from actsim.studies.burn_figures import pictures

    return pictures(results)


BURN = declare(
    Presentation(
        "burn",
        (
            TableSchema(
                "treaties",
                "What each treaty would have paid in a mean year, beside what the model expects.",
                keys=("name",),
                estimates=(
                    Column("mean", "mean_se", alike=("model", "expected_premium")),
                    Column("premium", "premium_se", alike=("model_premium", "price")),
                ),
                overview=True,
                spare=("model_se", "premium", "premium_se", "model_premium", "price"),
                headings={
                    "mean": "burning cost",
                    "model": "model's expected recovery",
                    "premium": "burning cost as an initial premium",
                    "model_premium": "model's pure initial premium",
                    "price": "initial premium in the job",
                    "expected_premium": "expected premium, with reinstatements",
                },
            ),
            TableSchema(
                "years",
                "Each past year's claims, after any inflation, and each treaty's recovery. "
                "The volume is the year's length times its relative exposure.",
                keys=("year",),
                overview=True,
                has_named_columns=True,
                headings={
                    name: name for name in ("year", "volume", "claims", "gross", "ceded", "net")
                },
            ),
        ),
        _burn_pictures,
    )
)


_DIFFERENCE = Column("difference", "se", "exact", alike=("a", "b"), at_horizon="exact_at_horizon")


def _overview_of(runs: Presentation) -> list[str]:
    """The tables whose changes are shown without being asked for."""
    return list(runs.compared_first) or [each.name for each in runs.tables if each.overview]


def compared_tables(runs: Presentation) -> list[TableSchema]:
    """The schemas of the tables that have figures to compare, with the overview first."""
    compared = {schema.name: schema for schema in runs.tables if schema.compared}
    first = [name for name in _overview_of(runs) if name in compared]
    rest = [name for name in compared if name not in first]
    return [compared[name] for name in first + rest]


def comparison_of(runs: Presentation) -> Presentation:
    """How a comparison is shown: where the jobs differ, then the changes in each table."""
    tables = [TableSchema("changes", "Where the two jobs differ.", keys=("key",), overview=True)]
    for schema in compared_tables(runs):
        tables.append(
            TableSchema(
                schema.name,
                "Each figure in both runs, and B less A.",
                keys=(*schema.keys, "figure"),
                estimates=(_DIFFERENCE,),
                overview=schema.name in _overview_of(runs),
                useful_rows=schema.useful_rows,
                picked_rows=schema.picked_rows,
            )
        )
    return Presentation(
        "compare",
        tuple(tables),
        _comparison_pictures,
        answering_tables=2,
        reported_first=("changes", "capital", "prices"),
    )


def _sweep_pictures(results: Results) -> Iterable[object]:
    from actsim.studies.frontier import pictures

    return pictures(results)


def sweep_of(keys: tuple[str, ...], figures: tuple[str, ...], subjects: str) -> Presentation:
    """How a sweep is shown: a row for each option, with each figure and its change."""
    estimates = []
    spare = ["store"]
    for name in figures:
        estimates.append(Column(name, f"{name}_se", f"{name}_exact"))
        estimates.append(Column(f"{name}_change", f"{name}_change_se"))
        spare.append(f"{name}_exact")
    options = TableSchema(
        "options",
        f"Each option's figures, and their changes from the first. {subjects}".strip(),
        keys=keys,
        estimates=tuple(estimates),
        overview=True,
        spare=tuple(spare),
        headings={key: key.replace(".", " ").replace("_", " ") for key in keys}
        | {"cost": "expected cost", "result": "mean result", "ruin": "chance of ruin"},
    )
    return Presentation("sweep", (options,), _sweep_pictures)
