"""The tables of a `contracts` job by calculation, with no simulation."""

from collections.abc import Iterable

import pandas as pd

from actsim.analytic.aggregate import Aggregate, LossLaw, accuracy_notes
from actsim.analytic.approximations import APPROXIMATIONS
from actsim.analytic.compound import Compound
from actsim.core.diagnostics import note
from actsim.core.results import Results, schema_of, tell
from actsim.errors import InputError, suggest
from actsim.kinds.contracts.gathering import series_by_size
from actsim.kinds.contracts.spec import ContractsJob
from actsim.kinds.contracts.tables import headline_figures
from actsim.measures.losses import diagnostics_on_losses
from actsim.measures.sample import NoSample
from actsim.measures.tables import calculated_table
from actsim.model.readings import headline_of

METHODS = ("fft", "panjer", *APPROXIMATIONS)


def calculated(job: ContractsJob, method: str) -> Results:
    """A job's tables from each size's compound law, or from an approximation to it."""
    if method not in METHODS:
        raise InputError(f"method: unknown method {method!r}; {suggest(method, METHODS)}")

    def law_of(compound: Compound) -> LossLaw:
        if method in APPROXIMATIONS:
            return APPROXIMATIONS[method](compound.cumulants)
        return Aggregate(compound, method)

    series = series_by_size(job, NoSample(), law_of)
    results = Results(kind=job.kind, title=f"Contracts by calculation ({method})", tables={})
    tables = {
        name: calculated_table(schema_of(results, name), rows)
        for name, rows in job.tables.measures_of("k", series).items()
    }
    if method in APPROXIMATIONS:
        tables = {
            name: each.drop(columns="exact", errors="ignore") for name, each in tables.items()
        }
        text = (
            "These figures are approximate. "
            "A cell is empty where the law lacks the moments, or the formula fails."
        )
        tell(results, [note("approximate", text)])
    else:
        laws = [each.known.law for each in series.values() if each.known.law]
        tell(results, [*diagnostics_on_losses(tables, series), *accuracy_notes(laws)])
        tables["approximations"] = _approximations(tables["quantiles"], laws, job.tables.levels)
    results.tables = tables
    results.headline = headline_of(results, headline_figures(tables))
    return results


def _approximations(
    quantiles: pd.DataFrame, laws: Iterable[LossLaw], levels: list[float]
) -> pd.DataFrame:
    """The exact quantiles, and a column for each approximation."""
    cumulants = [law.cumulants for law in laws]
    table = quantiles[["k", "level", "exact"]].copy()
    for name, approximation in APPROXIMATIONS.items():
        table[name.replace("-", "_")] = [
            approximation(of_size).quantile(level) for of_size in cumulants for level in levels
        ]
    return table
