"""The credibility tariff of a portfolio, as tables."""

from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from actsim.core.arrays import Floats
from actsim.core.results import Results
from actsim.core.rounding import figure, listing, percent
from actsim.core.spec import BadKey, Count, Level, Positive, Spec
from actsim.errors import InputError
from actsim.files.cells.names import key_of
from actsim.files.claims.experience import Experience, locate
from actsim.rating.credibility import buhlmann, studies
from actsim.rating.credibility.buhlmann import ratio
from actsim.rating.credibility.loadings import TOO_SKEW, loadings
from actsim.rating.schemas import TARIFF

# Columns of the results, which a level may not be named after.
_TAKEN = {
    "scope", "weight", "observed", "factor", "rate", "rate_se", "mse", "experience", "collective", "note", "loading",
    "loaded_rate", "skewness", "a2", "a3", "within", "between", "used", "raw", "credibility", "capping", "before",
    "after", "change", "pays",
}  # fmt: skip
NEGATIVE = "negative estimate"


class Study(Spec):
    by: Annotated[list[str], Field(min_length=1, max_length=20)]
    period: str | None = None
    weight: str
    loss: str | None = None
    ratio: str | None = None
    premium: str | None = None
    method: Literal["allocation", "hierarchical"] = "allocation"
    estimator: Literal["buhlmann-gisler", "ohlsson", "iterative"] | None = None
    level: Level = 0.75
    growth: Positive = 1.0
    window: Annotated[Count, Field(ge=2)] | None = None
    shock: Positive | None = None
    shock_at: dict[str, Any] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.loss is None) == (self.ratio is None):
            raise BadKey("loss", "name the column of losses or that of ratios, one of the two")
        if self.estimator and self.method != "hierarchical":
            raise BadKey("estimator", "goes with the method hierarchical alone")
        if (self.shock is None) != (not self.shock_at):
            raise BadKey("shock", "needs both an amount and, in shock_at, the class that it hits")
        named = [
            key_of(name)
            for name in (*self.by, self.period, self.weight, self.loss or self.ratio)
            if name
        ]
        if len(set(named)) < len(named):
            raise BadKey("by", "one column is named for two purposes")
        if taken := _TAKEN & set(self.by):
            raise BadKey(
                "by", f"{min(taken)!r} is also a column of the results; write it with a capital"
            )
        return self

    @property
    def columns(self) -> dict[str, str]:
        return {
            role: name
            for role in ("weight", "loss", "ratio", "premium")
            if (name := getattr(self, role))
        }

    def fit(self, data: Experience) -> list[buhlmann.Level]:
        if self.method == "allocation":
            return buhlmann.allocation(data)
        return buhlmann.hierarchy(data, self.estimator or buhlmann.ESTIMATORS[0])


def _scoped(table: pd.DataFrame, scope: str) -> pd.DataFrame:
    table.insert(0, "scope", scope)
    return table


def _rates(data: Experience, level: int, fit: buhlmann.Level) -> pd.DataFrame:
    weight, loss = (data.totals(values.sum(axis=1), level) for values in (data.weight, data.loss))
    return data.labels(level).assign(
        weight=weight,
        observed=ratio(loss, weight, np.nan),
        factor=fit.factor,
        rate=fit.rate,
        rate_se=np.sqrt(fit.mse),
        mse=fit.mse,
        experience=np.where(weight > 0, fit.experience, np.nan),
        collective=fit.collective,
    )


def _variances(data: Experience, level: int, fit: buhlmann.Level) -> pd.DataFrame:
    parents = data.parents(level)
    weights, losses = (
        data.totals(values.sum(axis=1), level) for values in (data.weight, data.loss)
    )
    reasons = {
        "fewer than two classes": np.bincount(parents, weights > 0) < 2,
        "no losses": np.bincount(parents, losses) == 0,
        "one period only": np.isnan(fit.within),
        NEGATIVE: fit.between <= 0,
    }
    note = np.select(list(reasons.values()), list(reasons), "")
    table = (
        data.labels(level - 1)
        .iloc[:, :-1]
        .assign(within=fit.within, between=fit.between, used=fit.used, note=note)
    )
    return _scoped(table, data.keys.columns[level])


def tariff(data: Experience, study: Study) -> Results:
    if np.count_nonzero(data.weight, axis=1).max() < 2:
        raise InputError(
            f"period: no class has weight in two periods (the table has {', '.join(data.periods[:5])}), so chance "
            "cannot be told from real differences; add periods"
        )
    levels = study.fit(data)
    rates = [_rates(data, level, fit) for level, fit in enumerate(levels)]
    variances = pd.concat(
        [_variances(data, level, fit) for level, fit in enumerate(levels)], ignore_index=True
    )
    tables = {
        "rates": rates[-1].copy(),
        "levels": pd.concat(
            [_scoped(t, name) for t, name in zip(rates, study.by, strict=True)], ignore_index=True
        ),
        "variances": variances,
        "loadings": loadings(
            data, levels, study.level, study.growth * data.weight[:, data.weight.any(axis=0)][:, -1]
        ),
    }

    def credible(experience: Experience) -> Floats:
        return study.fit(experience)[-1].rate

    if study.window:
        if study.window >= len(data.periods):
            raise InputError(
                f"window: must be below the {len(data.periods)} periods of the table, to give two windows"
            )
        tables |= studies.stability(data, credible, study.window)
    if study.shock:
        tables |= studies.shock(
            data, credible, *locate(data, study.shock_at or {}, study.period), study.shock
        )

    whole = tables["loadings"].iloc[0]
    results = Results(kind=TARIFF.kind, tables=tables, inputs=study.plain())
    results.headline = {
        "Data": ", ".join(f"{len(t):,} by {name}" for t, name in zip(rates, study.by, strict=True))
        + f", {len(data.periods)} periods",
        "Observed rate": figure(data.loss.sum() / data.weight.sum()),
        "Collective rate": figure(levels[0].collective[0]),
        "Median credibility factor": figure(float(np.median(levels[-1].factor)), digits=3),
        f"Portfolio loading at {percent(study.level)}": figure(whole["loading"], digits=4),
    }
    _remark(results, data, study)
    return results


def _remark(results: Results, data: Experience, study: Study) -> None:
    variances = results.tables["variances"]
    for scope, rows in variances[variances["note"] == NEGATIVE].groupby("scope", sort=False):
        places = [
            " / ".join(filter(None, row)) or "the portfolio"
            for row in rows[study.by[:-1]].to_numpy().tolist()
        ]
        effect = (
            "so the classes there share one rate"
            if study.method == "allocation"
            else "which the pooled estimate allows for"
        )
        results.warnings.append(
            f"The variance between classes by {scope} is estimated at or below zero in {listing(places)}, "
            f"{effect}. See the table variances."
        )
    if len(data.keys) == 1:
        results.warnings.append("There is one class only, so its rate is its own experience.")
    if not data.claims:
        results.notes.append(
            "With no single claims, the loadings rest on the spread of the yearly rates, and are rough."
        )
    if skew := int((results.tables["loadings"]["skewness"] > TOO_SKEW).sum()):
        results.notes.append(
            f"In {skew:,} row(s) of loadings the skewness is above {TOO_SKEW:g}, where the normal-power formula fails."
        )
    if study.window or study.shock:
        if data.premium is None:
            results.notes.append(
                "The capping method took a class's premium as its weight times the portfolio's rate."
            )
        if not data.claims or data.claims.periods is None:
            results.notes.append(
                "With no dated single claims, the capping method took a year's loss as one claim."
            )
