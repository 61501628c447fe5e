"""The tables of a `contracts` job by calculation, with no simulation."""

from collections.abc import Iterable

import pandas as pd

from actsim.analytic.aggregate import Aggregate, LossLaw, accuracy_notes
from actsim.analytic.approximations import APPROXIMATIONS
from actsim.core.results import Results
from actsim.errors import InputError, suggest
from actsim.kinds.contracts.spec import ContractsJob
from actsim.kinds.contracts.tables import headline_figures
from actsim.model import loss_tables
from actsim.model.readings import headline_of

METHODS = ("fft", "panjer", *APPROXIMATIONS)


def calculated(job: ContractsJob, method: str) -> Results:
    """From each size's compound law, or from an approximation that shares its first moments."""
    if method not in METHODS:
        raise InputError(f"method: unknown method {method!r}; {suggest(method, METHODS)}")
    laws = {size: _law_of(job, size, method) for size in job.tables.sizes}
    tables = loss_tables.calculated_tables(
        [({"k": size}, law) for size, law in laws.items()], job.tables
    )
    if method in APPROXIMATIONS:
        tables = {
            name: table.drop(columns="exact", errors="ignore") for name, table in tables.items()
        }
        notes = [
            "These figures are approximate. "
            "A cell is empty where the law lacks the moments, or the formula fails."
        ]
    else:
        notes = loss_tables.calculation_notes(tables) + accuracy_notes(laws.values())
        tables["approximations"] = _approximations(
            tables["quantiles"], laws.values(), job.tables.levels
        )
    results = Results(
        kind=job.kind, title=f"Contracts by calculation ({method})", tables=tables, notes=notes
    )
    results.headline = headline_of(results, headline_figures(tables))
    return results


def _law_of(job: ContractsJob, size: int, method: str) -> LossLaw:
    compound = job.compound(size)
    if method in APPROXIMATIONS:
        return APPROXIMATIONS[method](compound.cumulants)
    return Aggregate(compound, method)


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
