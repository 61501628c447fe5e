"""The table `exceedance`: each view's yearly total (aep), and its largest occurrence (oep)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats
from actsim.core.rounding import Z95
from actsim.core.schemas import Figure
from actsim.kinds.portfolio.exact import Calculation
from actsim.kinds.portfolio.passes import VIEWS, SeriesSummary, TailPass
from actsim.kinds.portfolio.ranks import vendor_weights
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.model.base import Batch, Reduction
from actsim.model.exact_figures import ExactFigures
from actsim.model.series import Known, Row, Series
from actsim.stats.tail import TailSearch

# These two are not stored. They are simulated again for the passes that need them.
AFTER_TREATIES = {"ceded": "largest_ceded", "net": "largest_net"}
_COLUMNS = ("value", "lower", "upper", "exact", "tvar", "tvar_se", "tvar_exact", "note")


@dataclass(frozen=True)
class OccurrencePass:
    needs: tuple[str, ...] = tuple(AFTER_TREATIES.values())

    def empty(self) -> dict[str, SeriesSummary]:
        return {name: SeriesSummary() for name in self.needs}

    def add(self, summary: dict[str, SeriesSummary], batch: Batch, start: int, stop: int) -> None:
        for name in self.needs:
            summary[name].add(batch[name])


@dataclass
class Occurrences:
    """The passes over the largest occurrences after treaties, and what they have found."""

    job: PortfolioJob
    summaries: list[Any]

    @cached_property
    def searches(self) -> dict[str, TailSearch]:
        first, *tails = self.summaries
        levels = self.job.levels_for_exceedance
        searches = {}
        for name, series in first.items():
            search = TailSearch.begin(
                self.job.paths, series.buckets, levels, [], self.job.independent_years
            )
            searches[name] = search.through(
                tail.series[name] for tail in tails if name in tail.series
            )
        return searches

    def next_pass(self) -> Reduction[Any] | None:
        if not (self.job.exceedance_levels and self.job.programme):
            return None
        if not self.summaries:
            return OccurrencePass()
        unfinished = {name: search for name, search in self.searches.items() if not search.done}
        return TailPass(unfinished) if unfinished else None


def _views(job: PortfolioJob) -> tuple[str, ...]:
    return VIEWS if job.programme else ("gross", "net")


def simulated_exceedance(
    yearly: dict[str, Series],
    largest: tuple[SeriesSummary, TailSearch],
    found: Occurrences,
    calculation: Calculation,
) -> pd.DataFrame:
    """`yearly` is by view, and `largest` is that of the gross occurrences."""
    job = found.job
    levels = list(job.exceedance_levels.values())
    rows: list[Row] = []
    for view in _views(job):
        sample, search = largest
        if job.programme and view in AFTER_TREATIES:
            sample = found.summaries[0][AFTER_TREATIES[view]]
            search = found.searches[AFTER_TREATIES[view]]
        # No occurrence is larger than its year, which may pass it by a stop loss's recovery.
        tail_index = yearly[view].known.tail_index
        if view == "net" and any(cover.type == "stop_loss" for cover in job.programme):
            tail_index = yearly["gross"].known.tail_index
        known = Known(None, tail_index, mean=math.nan)
        occurrences = Series({}, sample.moments, search, known)
        for basis, series in (("oep", occurrences), ("aep", yearly[view])):
            simulated = list(series.quantile_rows(levels))
            if job.tables.rank == "vendor":
                for period, row in zip(job.exceedance_levels, simulated, strict=True):
                    row |= _at_vendors_rank(series.search, period, job.independent_years)
            for row, exact in zip(simulated, _calculated(calculation, view, basis), strict=True):
                row |= {"exact": exact["value"], "tvar_exact": exact["tvar"]}
            rows += _rows(job, view, basis, simulated)
    return pd.DataFrame(rows)


def _at_vendors_rank(search: TailSearch, period: float, years: int) -> Row:
    """The loss, and an interval that holds those of the ranks on either side."""
    weights = vendor_weights(period, years)
    found = [search.quantile(level) for level in weights]
    value = np.dot(list(weights.values()), [each.value for each in found])
    return {"value": float(value), "lower": found[0].lower, "upper": found[-1].upper}


def _rows(job: PortfolioJob, view: str, basis: str, found: list[Row]) -> Iterator[Row]:
    for period, row in zip(job.exceedance_levels, found, strict=True):
        figures = {column: row[column] for column in _COLUMNS if column in row}
        yield {"view": view, "basis": basis, "return_period": period, **figures}


def _calculated(calculation: Calculation, view: str, basis: str) -> list[Row]:
    """For each return period. Only a year table has ranks to choose between."""
    job = calculation.job
    levels = list(job.exceedance_levels.values())
    quantiles: Callable[[list[float]], Floats]
    if basis == "oep":
        maximum = calculation.maximum(view)
        quantiles = maximum.quantiles
        values = quantiles(levels)
        tvars = maximum.tvars(levels, values)
    else:
        exact = ExactFigures(calculation.views.get(view))
        quantiles = exact.quantiles
        values = quantiles(levels)
        tvars = np.array([exact.tvar(level) for level in levels])
    if job.tables.rank == "vendor" and job.table_years:
        weights = [vendor_weights(period, job.table_years) for period in job.exceedance_levels]
        values = np.array([np.dot(list(own.values()), quantiles(list(own))) for own in weights])
    return [{"value": x, "exact": x, "tvar": tvar} for x, tvar in zip(values, tvars, strict=True)]


def calculated_exceedance(calculation: Calculation) -> pd.DataFrame:
    job = calculation.job
    rows: list[Row] = []
    for view in _views(job):
        for basis in ("oep", "aep"):
            rows += _rows(job, view, basis, _calculated(calculation, view, basis))
    return pd.DataFrame(rows)


def rank_notes(job: PortfolioJob) -> list[str]:
    """A year table's curves will be set beside its vendor's, which are one rank higher."""
    if not (job.year_tables and job.tables.rank is None):
        return []
    return [
        "In exceedance, the loss at T years is the quantile at 1 - 1 / T. Oasis and RMS take one "
        'rank higher: the k-th largest of N years at N / k. For theirs, set tables.rank = "vendor".'
    ]


def exceedance_influences(
    table: pd.DataFrame, paths: int, batch: Batch
) -> Iterator[tuple[Figure, Floats]]:
    """As `loss_influences` has them, for the rows whose values are stored."""
    for row in table.to_dict("records"):
        if row["basis"] == "oep" and row["view"] != "gross":
            continue
        values = batch["largest" if row["basis"] == "oep" else row["view"]]
        keys = (row["view"], row["basis"], row["return_period"])
        chance = 1 / row["return_period"]
        error = (row["upper"] - row["lower"]) / (2 * Z95)
        if not math.isnan(error):
            inverse_density = error * math.sqrt(paths / (chance * (1 - chance)))
            yield ("exceedance", keys, "value"), inverse_density * (values > row["value"])
        if not math.isnan(row["tvar_se"]):
            yield ("exceedance", keys, "tvar"), np.maximum(values - row["value"], 0) / chance
