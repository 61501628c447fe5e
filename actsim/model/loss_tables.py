"""The moments, quantiles and stop-loss tables of a series of losses, beside its calculated law."""

import math
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from actsim.analytic.aggregate import UNSETTLED, LossLaw, tvar
from actsim.core.arrays import Floats
from actsim.core.remarks import FEW, ROUGH, UNREACHED, about_rows
from actsim.core.results import Results, Tables
from actsim.core.rounding import Z95
from actsim.core.spec import Level, Number, Spec, distinct
from actsim.model.agreement import Agreement
from actsim.model.base import Figure
from actsim.model.series import Row, Series, ask, exact_moments, missing_moment
from actsim.stats.moments import Moments
from actsim.stats.order import Buckets
from actsim.stats.tail import TailSearch

Levels = Annotated[list[Level], Field(min_length=1, max_length=200), AfterValidator(distinct)]
Margins = Annotated[
    list[Annotated[Number, Field(ge=-1)]],
    Field(min_length=1, max_length=500),
    AfterValidator(distinct),
]


class LossTables(Spec):
    levels: Levels = [0.1, 0.5, 0.9, 0.95, 0.99, 0.995]
    rho: Margins = [0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0]

    def search(self, moments: Moments, buckets: Buckets) -> TailSearch:
        return TailSearch.begin(moments.n, buckets, self.levels, self.retentions(moments.mean))

    def retentions(self, mean: float) -> list[float]:
        return [mean * (1 + rho) for rho in self.rho]


def simulated_tables(series: list[Series], options: LossTables) -> dict[str, pd.DataFrame]:
    return {
        "moments": pd.DataFrame([one.moments_row() for one in series]),
        "quantiles": pd.DataFrame(
            [row for one in series for row in one.quantile_rows(options.levels)]
        ),
        "stop_loss": pd.DataFrame(
            [row for one in series for row in one.stop_loss_rows(options.rho)]
        ),
    }


def check_against_exact(agreement: Agreement, tables: Tables, series: list[Series]) -> None:
    moments, quantiles, stop_loss = (tables[name] for name in ("moments", "quantiles", "stop_loss"))
    (key,) = series[0].key
    sizes = {one.key[key]: one.moments.n for one in series}
    laws = {one.key[key]: one.known.law for one in series}
    agreement.means("moments", moments, "mean", "mean_se", "exact_mean")
    # One large loss raises the sample's error with its sd, and the lack of one leaves the law's.
    laws_error = moments["exact_sd"] * np.sqrt(
        (moments["exact_kurtosis"] - 1).clip(lower=0) / (4 * moments["n"])
    )
    agreement.means("moments", moments, "sd", np.maximum(moments["sd_se"], laws_error), "exact_sd")
    agreement.quantiles(
        "quantiles",
        quantiles,
        quantiles[key].map(sizes),
        lambda row, x: ask(laws[row[key]], "sf", x),
    )
    agreement.means("quantiles", quantiles, "tvar", "tvar_se", "tvar_exact")
    agreement.shares(
        "stop_loss", stop_loss, "probability", "probability_exact", stop_loss[key].map(sizes)
    )
    agreement.means("stop_loss", stop_loss, "premium", "premium_se", "exact")


def remark_on(results: Results, series: list[Series]) -> None:
    """Say in words what the tables' `note` columns say row by row."""
    heaviest = min(series, key=lambda one: one.known.tail_index)
    if (tail_index := heaviest.known.tail_index) <= 2:
        views = [
            one.key["view"] for one in series if "view" in one.key and one.known.tail_index <= 2
        ]
        results.warnings.append(
            f"The {' and '.join(views) + ' ' if views else ''}loss has {missing_moment(tail_index)}, so sample means, "
            "TVaRs and stop-loss premiums "
            + ("do not settle" if tail_index <= 1 else "settle slowly, mostly from below,")
            + " and have no standard error. Quantiles and their intervals hold. A per-claim limit cures this."
        )
    results.warnings += about_rows(results.tables, ROUGH)
    results.notes += [*about_rows(results.tables, FEW), *about_rows(results.tables, UNREACHED)]
    calculated = [value for one in series if one.known.law for value in one.key.values()]
    tables = (results.tables[name] for name in ("quantiles", "stop_loss"))
    if any(table.loc[table.iloc[:, 0].isin(calculated), "exact"].isna().any() for table in tables):
        results.notes.append(UNSETTLED)


def calculated_tables(
    laws: list[tuple[Row, LossLaw]], options: LossTables
) -> dict[str, pd.DataFrame]:
    """The same three tables with no simulation. Retentions come from the true mean."""
    quantiles, stop_loss = [], []
    for key, law in laws:
        for level in options.levels:
            figures = {"value": law.quantile(level), "tvar": tvar(law, level)}
            quantiles.append(
                {**key, "level": level, "return_period": round(1 / (1 - level), 6), **figures}
            )
        mean = law.cumulants.mean if math.isfinite(law.cumulants.mean) else math.nan
        for rho, retention in zip(options.rho, options.retentions(mean), strict=True):
            premium, chance = ask(law, "stop_loss", retention), ask(law, "sf", retention)
            figures = {
                "probability": chance,
                "premium": premium,
                "rate": premium / mean if mean else math.nan,
            }
            stop_loss.append({**key, "rho": rho, "retention": retention, **figures})
    return {
        "moments": pd.DataFrame([key | exact_moments(law) for key, law in laws]),
        "quantiles": pd.DataFrame(quantiles).assign(exact=lambda table: table["value"]),
        "stop_loss": pd.DataFrame(stop_loss).assign(exact=lambda table: table["premium"]),
    }


def calculation_notes(tables: dict[str, pd.DataFrame]) -> list[str]:
    if np.isinf(tables["moments"]["mean"]).any():
        return [
            "An infinite mean has no retention at a multiple of it, so those stop-loss rows are empty."
        ]
    return (
        [UNSETTLED]
        if any(tables[name]["exact"].isna().any() for name in ("quantiles", "stop_loss"))
        else []
    )


def loss_influences(tables: Tables, key: Any, values: Floats) -> Iterator[tuple[Figure, Floats]]:
    def rows(name: str) -> Any:
        table = tables[name]
        return table[table.iloc[:, 0] == key].itertuples()

    for whole in rows("moments"):
        if not math.isnan(whole.mean_se):
            yield ("moments", (key,), "mean"), values
        if whole.sd_se > 0:
            yield ("moments", (key,), "sd"), (values - whole.mean) ** 2 / (2 * whole.sd)
        for row in rows("quantiles"):
            per_value = (
                (row.upper - row.lower)
                / (2 * Z95)
                * math.sqrt(whole.n / (row.level * (1 - row.level)))
            )
            if not math.isnan(per_value):
                yield ("quantiles", (key, row.level), "value"), per_value * (values > row.value)
            if not math.isnan(row.tvar_se):
                yield (
                    ("quantiles", (key, row.level), "tvar"),
                    np.maximum(values - row.value, 0) / (1 - row.level),
                )
        for row in rows("stop_loss"):
            if not math.isnan(row.premium_se):
                premium = (
                    np.maximum(values - row.retention, 0) - (1 + row.rho) * row.probability * values
                )
                yield ("stop_loss", (key, row.rho), "premium"), premium
                yield (
                    ("stop_loss", (key, row.rho), "rate"),
                    (premium - row.rate * values) / whole.mean,
                )
