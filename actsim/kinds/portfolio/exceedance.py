"""The table `exceedance`: each view's yearly total (aep), and its largest occurrence (oep)."""

import math
from collections.abc import Iterator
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
        levels = list(self.job.exceedance_levels.values())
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
        if not (self.job.exceedance_levels and self.job.covers):
            return None
        if not self.summaries:
            return OccurrencePass()
        unfinished = {name: search for name, search in self.searches.items() if not search.done}
        return TailPass(unfinished) if unfinished else None


def _views(job: PortfolioJob) -> tuple[str, ...]:
    return VIEWS if job.covers else ("gross", "net")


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
        if job.covers and view in AFTER_TREATIES:
            sample = found.summaries[0][AFTER_TREATIES[view]]
            search = found.searches[AFTER_TREATIES[view]]
        # No occurrence is larger than its year, which may pass it by a stop loss's recovery.
        tail_index = yearly[view].known.tail_index
        if view == "net" and any(cover.type == "stop_loss" for cover in job.covers):
            tail_index = yearly["gross"].known.tail_index
        known = Known(None, tail_index, mean=math.nan)
        occurrences = list(Series({}, sample.moments, search, known).quantile_rows(levels))
        for row, exact in zip(occurrences, _exact_occurrences(calculation, view), strict=True):
            row |= {"exact": exact["value"], "tvar_exact": exact["tvar"]}
        rows += _rows(job, view, "oep", occurrences)
        rows += _rows(job, view, "aep", list(yearly[view].quantile_rows(levels)))
    return pd.DataFrame(rows)


def _rows(job: PortfolioJob, view: str, basis: str, found: list[Row]) -> Iterator[Row]:
    for period, row in zip(job.exceedance_levels, found, strict=True):
        figures = {column: row[column] for column in _COLUMNS if column in row}
        yield {"view": view, "basis": basis, "return_period": period, **figures}


def _exact_occurrences(calculation: Calculation, view: str) -> list[Row]:
    levels = list(calculation.job.exceedance_levels.values())
    maximum = calculation.maximum(view)
    values = maximum.quantiles(levels)
    tvars = maximum.tvars(levels, values)
    return [{"value": x, "exact": x, "tvar": tvar} for x, tvar in zip(values, tvars, strict=True)]


def calculated_exceedance(calculation: Calculation) -> pd.DataFrame:
    job = calculation.job
    levels = list(job.exceedance_levels.values())
    rows: list[Row] = []
    for view in _views(job):
        rows += _rows(job, view, "oep", _exact_occurrences(calculation, view))
        exact = ExactFigures(calculation.views.get(view))
        years = [
            {"value": exact.quantile(p), "exact": exact.quantile(p), "tvar": exact.tvar(p)}
            for p in levels
        ]
        rows += _rows(job, view, "aep", years)
    return pd.DataFrame(rows)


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
