"""The tables that describe any series of losses: a view of a book, or the sums of k contracts."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, ConfigDict, Field, ValidationError, model_validator

from actsim.analytic.aggregate import UNSETTLED
from actsim.core.diagnostics import Diagnostic, note, warning
from actsim.core.results import Tables
from actsim.core.schemas import Column, Sampling, TableSchema
from actsim.core.spec import BadKey, Level, Number, Spec, distinct, explain
from actsim.measures.series import Series
from actsim.measures.tables import SERIES, Measures, Row
from actsim.stats.intervals import Excess
from actsim.stats.moments import Moments

Levels = Annotated[list[Level], Field(min_length=1, max_length=200), AfterValidator(distinct)]
Margin = Annotated[Number, Field(ge=-1)]
Margins = Annotated[list[Margin], Field(min_length=1, max_length=500), AfterValidator(distinct)]
Losses = Mapping[Any, Series]  # by the label that each has in the tables' first column

QUANTILE = Column("value", exact="exact", interval=("lower", "upper"), sampling=Sampling.QUANTILE)
TVAR = Column("tvar", "tvar_se", "tvar_exact", sampling=Sampling.MEAN)


class Measure(Spec):
    """A table with rows for each series of losses.

    A subclass is asked for by the key under `tables` that is its table's name. Its own fields are
    the keys of that section.
    """

    table: ClassVar[TableSchema]  # Its keys leave out the column that names the series.

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        MEASURES[cls.table.name] = cls

    @abstractmethod
    def rows(self, loss: Series) -> Iterable[Row]: ...


MEASURES: dict[str, type[Measure]] = {}


class MomentsTable(Measure):
    table = TableSchema(
        "moments",
        "The mean and spread of the yearly loss.",
        estimates=(
            Column("mean", "mean_se", "exact_mean", sampling=Sampling.MEAN),
            Column("sd", "sd_se", "exact_sd", sampling=Sampling.SPREAD, is_minor=True),
        ),
        overview=True,
        spare=("m3", "m4", "sd_se", "kurtosis", "exact_sd", "exact_skewness", "exact_kurtosis"),
        headings={"n": "values", "m3": "third central moment", "m4": "fourth central moment"},
    )

    def rows(self, loss: Series) -> Iterator[Row]:
        mean = loss.mean()
        sd = loss.sd()
        exact = loss.known.cumulants
        if loss.sample.is_calculation:
            yield {"mean": mean, "sd": sd, "skewness": exact.skewness, "kurtosis": exact.kurtosis}
            return
        seen = loss.moments
        yield {
            "n": seen.n,
            "mean": mean,
            "sd": sd,
            "m3": seen.third_central_moment,
            "m4": seen.fourth_central_moment,
            "skewness": seen.skewness,
            "kurtosis": seen.kurtosis,
            "exact_mean": mean.exact,
            "exact_sd": sd.exact,
            "exact_skewness": exact.skewness,
            "exact_kurtosis": exact.kurtosis,
            "note": "infinite fourth moment" if loss.known.tail_index <= 4 else "",
        }


class QuantilesTable(Measure):
    table = TableSchema(
        "quantiles",
        "The loss not passed at each level, with its 95% interval, "
        "and the mean loss beyond it (TVaR).",
        keys=("level",),
        estimates=(QUANTILE, TVAR),
        others=("return_period",),
        overview=True,
        spare=("return_period",),
        headings={"value": "quantile", "tvar": "TVaR"},
        repeated_as_exact="value",
    )
    levels: list[float]

    def rows(self, loss: Series) -> Iterator[Row]:
        for level in self.levels if _has_figures(loss) else ():
            yield level_row(level) | {"value": loss.quantile(level), "tvar": loss.tvar(level)}


class StopLossTable(Measure):
    table = TableSchema(
        "stop_loss",
        "For a retention at a margin over the mean: the chance of passing it, and its premium.",
        keys=("rho",),
        estimates=(
            Column("retention"),
            Column(
                "probability",
                "probability_se",
                "probability_exact",
                sampling=Sampling.SHARE,
                is_minor=True,
            ),
            Column("premium", "premium_se", "exact", sampling=Sampling.MEAN),
            Column("rate", "rate_se"),
        ),
        overview=True,
        spare=("probability_se", "probability_exact", "rate_se"),
        headings={
            "rho": "margin over the mean",
            "premium": "pure premium",
            "rate": "premium over the mean",
        },
        repeated_as_exact="premium",
    )
    rho: list[float]

    def rows(self, loss: Series) -> Iterator[Row]:
        """At the retention d = (1 + rho) m: P(S > d), E (S - d)+, and that premium over m."""
        mean = loss.mean()
        if math.isinf(mean.value):
            mean *= math.nan
        for rho in self.rho if _has_figures(loss) else ():
            retention = mean * (1 + rho)
            premium = loss.stop_loss(retention, exact_at_estimate=True)
            rate = premium / mean
            if premium.shortcut and not loss.parameters:
                excess = loss.sample.excess(loss.values, retention.value)
                error = _rate_error(excess, loss.moments, rho)
                rate = replace(rate, shortcut=replace(premium.shortcut, error=error))
            yield {
                "rho": rho,
                "retention": retention,
                "probability": loss.chance(retention, exact_at_estimate=True),
                "premium": premium,
                "rate": rate,
            }


USUAL = ("moments", "quantiles", "stop_loss")  # the measures that every job has


def _has_figures(loss: Series) -> bool:
    return not loss.sample.is_calculation or loss.known.law is not None


def level_row(level: float) -> Row:
    return {"level": level, "return_period": round(1 / (1 - level), 6)}


def _rate_error(excess: Excess, loss: Moments, rho: float) -> float:
    """The standard error of the stop-loss rate, from sums that need no further pass.

    Its influence is ((S - d)+ - slope S) / m, with slope = (1 + rho) P(S > d) + rate. The
    covariance of (S - d)+ with S is E[(S - d)+^2] + (d - m) E(S - d)+.
    """
    if not loss.mean:
        return math.nan
    rate = excess.mean / loss.mean
    slope = (1 + rho) * excess.probability + rate
    covariance = excess.mean_square + rho * loss.mean * excess.mean
    variance = excess.variance - 2 * slope * covariance + slope * slope * loss.variance
    return math.sqrt(max(variance, 0) / excess.n) / loss.mean


class LossTables(Spec):
    """The keys under `tables` that all series of losses share, and those of any `Measure`."""

    model_config = ConfigDict(extra="allow")

    levels: Levels = [0.1, 0.5, 0.9, 0.95, 0.99, 0.995]
    rho: Margins = [0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0]

    @classmethod
    def further_keys(cls) -> list[str]:
        return [name for name in MEASURES if name not in USUAL]

    @model_validator(mode="after")
    def _check_measures(self) -> "LossTables":
        self._further_measures()
        return self

    def _further_measures(self) -> Iterable[Measure]:
        found = []
        for name, section in (self.model_extra or {}).items():
            try:
                found.append(MEASURES[name].model_validate(section))
            except ValidationError as error:
                raise BadKey(name, explain(error)) from None
        return found

    def measures_of(self, column: str, losses: Losses) -> Measures:
        """`column` is the one that tells the series apart."""

        def rows(measure: Measure) -> Iterator[Row]:
            for label, loss in losses.items():
                for row in measure.rows(loss):
                    yield {column: label, **row, SERIES: loss}

        usual = [MomentsTable(), QuantilesTable(levels=self.levels), StopLossTable(rho=self.rho)]
        return {each.table.name: rows(each) for each in (*usual, *self._further_measures())}


def loss_schemas(column: str) -> dict[str, TableSchema]:
    """The tables of all measures, with the `column` that tells the series apart."""
    tables = (measure.table for measure in MEASURES.values())
    return {table.name: replace(table, keys=(column, *table.keys)) for table in tables}


def diagnostics_on_losses(tables: Tables, losses: Losses) -> Iterator[Diagnostic]:
    """On heavy tails, and on exact figures that are missing though there is a law."""
    sample = next(iter(losses.values())).sample
    heavy = {label: loss for label, loss in losses.items() if loss.known.tail_index <= 2}
    if heavy and not sample.is_calculation:
        has_mean = all(loss.known.tail_index > 1 for loss in heavy.values())
        views = " and ".join(label for label in heavy if isinstance(label, str))
        subject = f"loss, {views}," if views else "loss"
        lack = "variance" if has_mean else "mean"
        behave = "settle slowly, mostly from below," if has_mean else "do not settle"
        yield warning(
            "infinite_moment",
            f"The {subject} has infinite {lack}, so sample means, TVaRs and stop-loss premiums "
            f"{behave} and have no standard error. Quantiles and their intervals hold. "
            "A per-claim limit cures this.",
        )
    if sample.is_calculation and any(math.isinf(e.known.cumulants.mean) for e in losses.values()):
        yield note(
            "no_retention",
            "An infinite mean has no retention at a multiple of it, "
            "so those stop-loss rows are empty.",
        )
        return
    with_law = [label for label, loss in losses.items() if loss.known.law]
    for table in (tables["quantiles"], tables["stop_loss"]):
        if table.loc[table.iloc[:, 0].isin(with_law), "exact"].isna().any():
            yield UNSETTLED
