"""The moments, quantiles and stop-loss tables of a series of losses, beside its calculated law."""

import math
from collections.abc import Hashable, Iterator
from types import SimpleNamespace
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from actsim.analytic.aggregate import UNSETTLED, LossLaw
from actsim.core.arrays import Floats
from actsim.core.remarks import ROUGH, TOO_FEW, UNREACHED, about_rows
from actsim.core.results import Results, Tables
from actsim.core.rounding import Z95
from actsim.core.schemas import Figure
from actsim.core.spec import Level, Number, Spec, distinct
from actsim.model.agreement import Agreement
from actsim.model.exact_figures import MOMENTS, ExactFigures
from actsim.model.loss_schemas import loss_schemas
from actsim.model.series import Row, Series, missing_moment, return_period
from actsim.stats.moments import Moments
from actsim.stats.order import Buckets
from actsim.stats.tail import TailSearch

Levels = Annotated[list[Level], Field(min_length=1, max_length=200), AfterValidator(distinct)]
Margin = Annotated[Number, Field(ge=-1)]
Margins = Annotated[list[Margin], Field(min_length=1, max_length=500), AfterValidator(distinct)]
TAIL_TABLES = ("quantiles", "stop_loss")


class LossTables(Spec):
    """The levels of the quantiles, and the margins of the retentions over the mean."""

    levels: Levels = [0.1, 0.5, 0.9, 0.95, 0.99, 0.995]
    rho: Margins = [0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0]

    def search(self, moments: Moments, buckets: Buckets) -> TailSearch:
        return TailSearch.begin(moments.n, buckets, self.levels, self.retentions(moments.mean))

    def retentions(self, mean: float) -> list[float]:
        return [mean * (1 + rho) for rho in self.rho]


def simulated_tables(series: list[Series], options: LossTables) -> dict[str, pd.DataFrame]:
    moments = [one.moments_row() for one in series]
    quantiles = [row for one in series for row in one.quantile_rows(options.levels)]
    stop_loss = [row for one in series for row in one.stop_loss_rows(options.rho)]
    return {
        "moments": pd.DataFrame(moments),
        "quantiles": pd.DataFrame(quantiles),
        "stop_loss": pd.DataFrame(stop_loss),
    }


def check_against_exact(agreement: Agreement, tables: Tables, series: list[Series]) -> None:
    """Give `agreement` every estimate of the three tables that is declared to be checked."""
    (key,) = series[0].key
    sizes = {one.key[key]: one.moments.n for one in series}
    exact = {one.key[key]: one.exact for one in series}
    errors = {"sd": _sd_errors(tables["moments"])}

    def survival(row: pd.Series, amount: float) -> float:
        return exact[row[key]].sf(amount)

    for schema in loss_schemas(key):
        table = tables[schema.name]
        row_sizes = table[key].map(sizes)
        agreement.check(schema, table, sizes=row_sizes, survival=survival, errors=errors)


def _sd_errors(moments: pd.DataFrame) -> pd.Series:
    """The larger of the sample's error and the law's, which is sd sqrt((kurtosis - 1) / (4 n)).

    One large loss raises the sample's error with its sd, and the lack of one leaves the law's.
    """
    relative_variance = (moments["exact_kurtosis"] - 1).clip(lower=0) / (4 * moments["n"])
    return np.maximum(moments["sd_se"], moments["exact_sd"] * np.sqrt(relative_variance))


def remark_on(results: Results, series: list[Series]) -> None:
    """On heavy tails, and on exact figures that are missing."""
    results.warnings += _heavy_tail_warnings(series)
    with_law = [name for one in series if one.known.law for name in one.key.values()]
    if any(_lacks_exact(results.tables[name], with_law) for name in TAIL_TABLES):
        results.notes.append(UNSETTLED)


def remark_on_rows(results: Results) -> None:
    """Say in words what the tables' `note` columns say row by row."""
    results.warnings += about_rows(results.tables, ROUGH)
    results.notes += about_rows(results.tables, TOO_FEW)
    results.notes += about_rows(results.tables, UNREACHED)


def _series_names(table: pd.DataFrame) -> pd.Series:
    return table.iloc[:, 0]


def _lacks_exact(table: pd.DataFrame, names: list[Hashable]) -> bool:
    return bool(table.loc[_series_names(table).isin(names), "exact"].isna().any())


def _heavy_tail_warnings(series: list[Series]) -> list[str]:
    heavy = [one for one in series if one.known.tail_index <= 2]
    if not heavy:
        return []
    tail_index = min(one.known.tail_index for one in heavy)
    views = " and ".join(one.key["view"] for one in heavy if "view" in one.key)
    loss = f"loss, {views}," if views else "loss"
    behave = "do not settle" if tail_index <= 1 else "settle slowly, mostly from below,"
    return [
        f"The {loss} has {missing_moment(tail_index)}, so sample means, TVaRs and stop-loss "
        f"premiums {behave} and have no standard error. Quantiles and their intervals hold. "
        "A per-claim limit cures this."
    ]


def calculated_tables(
    laws: list[tuple[Row, LossLaw]], options: LossTables
) -> dict[str, pd.DataFrame]:
    """The same three tables with no simulation, for laws that come each with its key."""
    quantiles: list[Row] = []
    stop_loss: list[Row] = []
    for key, law in laws:
        quantiles += [key | row for row in _calculated_quantiles(law, options)]
        stop_loss += [key | row for row in _calculated_stop_loss(law, options)]
    return {
        "moments": pd.DataFrame([key | ExactFigures(law).moments() for key, law in laws]),
        "quantiles": pd.DataFrame(quantiles),
        "stop_loss": pd.DataFrame(stop_loss),
    }


def tables_with_no_law(key: str) -> dict[str, pd.DataFrame]:
    """As `calculated_tables` would give them, with no rows."""
    columns = {
        "moments": MOMENTS,
        "quantiles": ("level", "return_period", "value", "tvar", "exact"),
        "stop_loss": ("rho", "retention", "probability", "premium", "rate", "exact"),
    }
    return {
        name: pd.DataFrame(columns=[key, *names], dtype=float).astype({key: str})
        for name, names in columns.items()
    }


def _calculated_quantiles(law: LossLaw, options: LossTables) -> Iterator[Row]:
    exact = ExactFigures(law)
    for level in options.levels:
        value = exact.quantile(level)
        yield {
            "level": level,
            "return_period": return_period(level),
            "value": value,
            "tvar": exact.tvar(level),
            "exact": value,
        }


def _calculated_stop_loss(law: LossLaw, options: LossTables) -> Iterator[Row]:
    """The retentions come from the true mean."""
    exact = ExactFigures(law)
    mean = law.cumulants.mean
    if not math.isfinite(mean):
        mean = math.nan
    for rho, retention in zip(options.rho, options.retentions(mean), strict=True):
        premium = exact.stop_loss(retention)
        yield {
            "rho": rho,
            "retention": retention,
            "probability": exact.sf(retention),
            "premium": premium,
            "rate": premium / mean if mean else math.nan,
            "exact": premium,
        }


def calculation_notes(tables: dict[str, pd.DataFrame]) -> list[str]:
    """Why some figures of the calculated tables are empty."""
    if np.isinf(tables["moments"]["mean"]).any():
        return [
            "An infinite mean has no retention at a multiple of it, "
            "so those stop-loss rows are empty."
        ]
    if any(tables[name]["exact"].isna().any() for name in TAIL_TABLES):
        return [UNSETTLED]
    return []


def loss_influences(tables: Tables, key: object, values: Floats) -> Iterator[tuple[Figure, Floats]]:
    """The influence function (Hampel, 1974) of each figure of one series, at its `values` S.

    To first order, and up to a constant, a figure is the mean of its influence:

        mean m           S
        sd               (S - m)^2 / (2 sd)
        quantile q at p  [S > q] / f(q), where f is the density
        TVaR             (S - q)+ / (1 - p)
        premium at d     (S - d)+ - (1 + rho) P(S > d) S, since d = (1 + rho) m moves with m
        rate             (that of the premium - rate S) / m

    The quantile's standard error is sqrt(p (1 - p) / n) / f(q), so its interval gives 1 / f(q).
    A figure that has no standard error has no influence.
    """

    def rows(name: str) -> Iterator[Any]:
        table = tables[name]
        records = (dict(zip(table, row, strict=True)) for row in table.to_numpy().tolist())
        return (SimpleNamespace(**row) for row in records if row[table.columns[0]] == key)

    moments = next(rows("moments"), None)
    if moments is None:
        return
    if not math.isnan(moments.mean_se):
        yield ("moments", (key,), "mean"), values
    if moments.sd_se > 0:
        yield ("moments", (key,), "sd"), (values - moments.mean) ** 2 / (2 * moments.sd)
    for row in rows("quantiles"):
        error = (row.upper - row.lower) / (2 * Z95)
        inverse_density = error * math.sqrt(moments.n / (row.level * (1 - row.level)))
        if not math.isnan(inverse_density):
            quantile = inverse_density * (values > row.value)
            yield ("quantiles", (key, row.level), "value"), quantile
        if not math.isnan(row.tvar_se):
            tvar = np.maximum(values - row.value, 0) / (1 - row.level)
            yield ("quantiles", (key, row.level), "tvar"), tvar
    for row in rows("stop_loss"):
        if math.isnan(row.premium_se):
            continue
        slope = (1 + row.rho) * row.probability
        premium = np.maximum(values - row.retention, 0) - slope * values
        yield ("stop_loss", (key, row.rho), "premium"), premium
        yield ("stop_loss", (key, row.rho), "rate"), (premium - row.rate * values) / moments.mean
