"""The credibility tariff of a portfolio, as tables."""

from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from actsim.core.arrays import Floats
from actsim.core.diagnostics import Diagnostic, note, warning
from actsim.core.results import Results
from actsim.core.rounding import counted, figure, listing, percent
from actsim.core.spec import BadKey, Count, Level, Positive, Spec
from actsim.errors import InputError
from actsim.files.cells.names import key_of
from actsim.files.experience.matrices import Experience, locate
from actsim.rating.credibility import studies
from actsim.rating.credibility.buhlmann import LevelFit, allocation, ratio
from actsim.rating.credibility.hierarchical import DEFAULT_ESTIMATOR, hierarchy
from actsim.rating.credibility.loadings import TOO_SKEW, loadings
from actsim.rating.schemas import TARIFF

# A level may not be named after one of these.
_RESULT_COLUMNS = {
    "scope", "weight", "observed", "factor", "rate", "rate_se", "mse", "experience", "collective",
    "note", "loading", "loaded_rate", "skewness", "a2", "a3", "within", "between", "used", "raw",
    "credibility", "capping", "before", "after", "change", "pays",
}  # fmt: skip
NEGATIVE_ESTIMATE = "negative estimate"


class Study(Spec):
    """The options of `actsim.credibility`, which describes them."""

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
        if (self.shock is not None) != bool(self.shock_at):
            raise BadKey("shock", "needs both an amount and, in shock_at, the class that it hits")
        named = (*self.by, self.period, self.weight, self.loss or self.ratio)
        keys = [key_of(name) for name in named if name]
        if len(set(keys)) < len(keys):
            raise BadKey("by", "one column is named for two purposes")
        if taken := _RESULT_COLUMNS & set(self.by):
            raise BadKey(
                "by", f"{min(taken)!r} is also a column of the results; write it with a capital"
            )
        return self

    @property
    def columns(self) -> dict[str, str]:
        """The columns of figures that were named, by role."""
        names = {
            "weight": self.weight,
            "loss": self.loss,
            "ratio": self.ratio,
            "premium": self.premium,
        }
        return {role: name for role, name in names.items() if name}

    def fit(self, data: Experience) -> list[LevelFit]:
        """The fit of each level, outermost first."""
        if self.method == "allocation":
            return allocation(data)
        return hierarchy(data, self.estimator or DEFAULT_ESTIMATOR)

    def class_rates(self, data: Experience) -> Floats:
        return self.fit(data)[-1].rate


def tariff(data: Experience, study: Study) -> Results:
    if np.count_nonzero(data.weight, axis=1).max() < 2:
        periods = ", ".join(data.periods[:5])
        raise InputError(
            f"period: no class has weight in two periods (the table has {periods}), so chance "
            "cannot be told from real differences; add periods"
        )
    fits = study.fit(data)
    rates = [_rates(data, level, fit) for level, fit in enumerate(fits)]
    variances = [_variances(data, level, fit) for level, fit in enumerate(fits)]
    last_period = np.flatnonzero(data.weight.any(axis=0))[-1]
    next_weight = study.growth * data.weight[:, last_period]
    tables = {
        "rates": rates[-1].drop(columns="scope"),
        "levels": pd.concat(rates, ignore_index=True),
        "variances": pd.concat(variances, ignore_index=True),
        "loadings": loadings(data, fits, study.level, next_weight),
    }
    if study.window:
        if study.window >= len(data.periods):
            raise InputError(
                f"window: must be below the {len(data.periods)} periods of the table, "
                "to give two windows"
            )
        tables |= studies.stability(data, study.class_rates, study.window)
    if study.shock and study.shock_at:
        row, period = locate(data, study.shock_at, study.period)
        tables |= studies.shock(data, study.class_rates, row=row, period=period, amount=study.shock)
    return Results(
        kind=TARIFF.kind,
        headline=_headline(data, study, fits, tables["loadings"]),
        tables=tables,
        warnings=[*_warnings(data, study, tables["variances"])],
        notes=[*_notes(data, study, tables["loadings"])],
        inputs=study.plain(),
    )


def _rates(data: Experience, level: int, fit: LevelFit) -> pd.DataFrame:
    """A row for each node of a level."""
    weight = data.totals(data.weight.sum(axis=1), level)
    loss = data.totals(data.loss.sum(axis=1), level)
    table = data.labels(level).assign(
        weight=weight,
        observed=ratio(loss, weight, np.nan),
        factor=fit.factor,
        rate=fit.rate,
        rate_se=np.sqrt(fit.mse),
        mse=fit.mse,
        experience=np.where(weight > 0, fit.experience, np.nan),
        collective=fit.collective,
    )
    table.insert(0, "scope", data.keys.columns[level])
    return table


def _variances(data: Experience, level: int, fit: LevelFit) -> pd.DataFrame:
    """A row for each parent of a level's nodes."""
    parents = data.parents(level)
    weight = data.totals(data.weight.sum(axis=1), level)
    loss = data.totals(data.loss.sum(axis=1), level)
    notes = {
        "fewer than two classes": np.bincount(parents, weight > 0) < 2,
        "no losses": np.bincount(parents, loss) == 0,
        "one period only": np.isnan(fit.within),
        NEGATIVE_ESTIMATE: fit.between <= 0,
    }
    innermost = data.keys.columns[-1]
    parent_labels = data.labels(level - 1).drop(columns=innermost)
    table = parent_labels.assign(
        within=fit.within,
        between=fit.between,
        used=fit.between_used,
        note=np.select(list(notes.values()), list(notes), default=""),
    )
    table.insert(0, "scope", data.keys.columns[level])
    return table


def _headline(
    data: Experience, study: Study, fits: list[LevelFit], loaded: pd.DataFrame
) -> dict[str, str]:
    sizes = [f"{len(fit.rate):,} by {name}" for fit, name in zip(fits, study.by, strict=True)]
    median_factor = float(np.median(fits[-1].factor))
    portfolio_loading = loaded["loading"].iloc[0]
    return {
        "Data": ", ".join([*sizes, f"{len(data.periods)} periods"]),
        "Observed rate": figure(data.loss.sum() / data.weight.sum()),
        "Collective rate": figure(fits[0].collective[0]),
        "Median credibility factor": figure(median_factor, digits=3),
        f"Portfolio loading at {percent(study.level)}": figure(portfolio_loading, digits=4),
    }


def _parent_name(labels: list[str]) -> str:
    return " / ".join(label for label in labels if label) or "the portfolio"


def _warnings(data: Experience, study: Study, variances: pd.DataFrame) -> list[Diagnostic]:
    if study.method == "allocation":
        effect = "so the classes there share one rate"
    else:
        effect = "which the pooled estimate allows for"
    warnings = []
    negative = variances[variances["note"] == NEGATIVE_ESTIMATE]
    for scope, rows in negative.groupby("scope", sort=False):
        parents = [_parent_name(labels) for labels in rows[study.by[:-1]].to_numpy().tolist()]
        text = (
            f"The variance between classes by {scope} is estimated at or below zero in "
            f"{listing(parents)}, {effect}. See the table variances."
        )
        warnings.append(warning("negative_variance", text))
    if len(data.keys) == 1:
        warnings.append(
            warning("one_class", "There is one class only, so its rate is its own experience.")
        )
    return warnings


def _notes(data: Experience, study: Study, loaded: pd.DataFrame) -> list[Diagnostic]:
    notes = []
    if data.claims is None:
        text = (
            "With no single claims, the loadings rest on the spread of the yearly rates, "
            "and are rough."
        )
        notes.append(note("loadings_from_rates", text))
    too_skew = int((loaded["skewness"] > TOO_SKEW).sum())
    if too_skew:
        text = (
            f"In {counted(too_skew, 'row')} of loadings the skewness is above {TOO_SKEW:g}, "
            "where the normal-power formula fails."
        )
        notes.append(note("too_skew", text, table="loadings"))
    if study.window or study.shock:
        if data.premium is None:
            text = (
                "The capping method took a class's premium as its weight times the "
                "portfolio's rate."
            )
            notes.append(note("capping_assumed", text))
        if data.claims is None or data.claims.periods is None:
            text = (
                "With no dated single claims, the capping method took a year's loss as one claim."
            )
            notes.append(note("capping_assumed", text))
    return notes
