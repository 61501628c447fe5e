"""Errors of a run that goes through a year table more than once.

More paths cannot make a catalogue more precise than it is. The paths that take one of its years
are a cluster, and each figure's error is widened as the clusters of its influence show. A figure
with no influence is given the error of no more years than the table has.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from actsim.core.remarks import FEW_BEYOND, ROUGH, SKEWNESS_LIMIT, TOO_FEW
from actsim.core.results import Results, schema_of
from actsim.core.schemas import Figure, Sampling, TableSchema
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.model.base import Batch, Influences
from actsim.stats.clusters import GroupSums, groups_of
from actsim.stats.moments import Moments


@dataclass
class Clustered:
    moments: Moments
    groups: GroupSums

    @property
    def widening(self) -> float:
        """NaN for an influence that never varied."""
        if not self.moments.mean_se > 0:
            return math.nan
        return math.sqrt(self.groups.variance_of_mean(self.moments)) / self.moments.mean_se

    @property
    def is_rough(self) -> bool:
        """Whether its mean is too skew, as that of so many fewer independent values."""
        skewness = abs(self.moments.skewness) * self.widening / math.sqrt(self.moments.n)
        return skewness > SKEWNESS_LIMIT


@dataclass(frozen=True)
class RepeatPass:
    influences: Influences
    figures: list[Figure]
    tables: int
    needs: tuple[str, ...]

    def empty(self) -> dict[Figure, Clustered]:
        return {
            figure: Clustered(Moments(), GroupSums.empty(self.tables)) for figure in self.figures
        }

    def add(self, summary: dict[Figure, Clustered], batch: Batch, start: int, stop: int) -> None:
        groups = groups_of(batch["table_year"])
        for figure, values in self.influences(batch, start, stop):
            summary[figure].moments.add(values)
            summary[figure].groups.add(groups, values)


def _row_keys(schema: TableSchema, table: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    return table[list(schema.keys)].itertuples(index=False, name=None)


def widen_errors(results: Results, job: PortfolioJob, found: dict[Figure, Clustered]) -> None:
    """Quantiles come with the intervals of the table's own years, which can only be narrowed."""
    years = job.independent_years
    most = math.sqrt(job.paths / years)
    widenings = {figure: clustered.widening for figure, clustered in found.items()}
    for name, table in results.tables.items():
        schema = schema_of(results, name)
        if name == "correlation":  # It is taken from no more paths than that.
            continue
        for estimate in schema.estimates:
            figures = [(name, keys, estimate.column) for keys in _row_keys(schema, table)]
            factors = np.fmin([widenings.get(figure, most) for figure in figures], most)
            if estimate.error in table:
                table[estimate.error] *= factors
                if "note" in table and estimate.sampling == Sampling.MEAN:
                    is_rough = [figure in found and found[figure].is_rough for figure in figures]
                    table.loc[np.array(is_rough, bool) & (table["note"] == ""), "note"] = ROUGH
            if estimate.interval and estimate.has_interval(table):
                for bound in estimate.interval:
                    value = table[estimate.column]
                    table[bound] = value + (table[bound] - value) * factors / most
                results.context.arrays[f"widening {name}"] = factors
                chances = 1 / table["return_period"] if "return_period" in table else None
                if chances is not None and "note" in table:
                    has_few = job.paths / factors**2 * chances < FEW_BEYOND * (1 - 1e-9)
                    table.loc[has_few & (table["note"] == ""), "note"] = TOO_FEW
    results.notes.append(
        f"The paths go {job.paths / years:,.4g} times through a table of {years:,} years. "
        "More paths cannot make it more precise than it is, and the errors allow for that. "
        "Its exact figures are the table's own."
    )
