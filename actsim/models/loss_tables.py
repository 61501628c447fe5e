"""The moments, quantiles and stop-loss tables of a series of losses, beside its calculated law."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from actsim.analytic.aggregate import UNSETTLED, LossLaw, tvar
from actsim.arrays import Floats
from actsim.models.agreement import Agreement
from actsim.models.model import Figure
from actsim.results import Results, Tables
from actsim.rounding import estimate, percent
from actsim.spec import Level, Number, Spec, distinct
from actsim.stats.intervals import Z95, Excess
from actsim.stats.moments import Moments
from actsim.stats.order import Buckets
from actsim.stats.tail import TailSearch

Row = dict[str, Any]
FEW_BEYOND = 10  # with fewer values past a threshold, their spread says too little about the error
LOPSIDED = 0.3  # the skewness of an estimate from which its normal interval covers too seldom
ROUGH = "error is rough"
FEW = "too few values beyond"


Levels = Annotated[list[Level], Field(min_length=1, max_length=200), AfterValidator(distinct)]
Margins = Annotated[
    list[Annotated[Number, Field(ge=-1)]], Field(min_length=1, max_length=500), AfterValidator(distinct)
]


class LossTables(Spec):
    levels: Levels = [0.1, 0.5, 0.9, 0.95, 0.99, 0.995]
    rho: Margins = [0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0]

    def search(self, name: str, moments: Moments, buckets: Buckets) -> TailSearch:
        return TailSearch.begin(name, moments.n, buckets, self.levels, self.retentions(moments.mean))

    def retentions(self, mean: float) -> list[float]:
        return [mean * (1 + rho) for rho in self.rho]


def _ask(law: LossLaw | None, question: str, at: float) -> float:
    if law is None or math.isnan(at):
        return math.nan
    return tvar(law, at) if question == "tvar" else getattr(law, question)(at)


def missing_moment(tail_index: float) -> str:
    names = ("mean", "variance", "third moment", "fourth moment")
    return next((f"infinite {name}" for order, name in enumerate(names, 1) if tail_index <= order), "")


@dataclass(frozen=True)
class Series:
    """One simulated series: the sums of k contracts, or one view of a portfolio."""

    key: Row  # the columns that name it
    moments: Moments
    search: TailSearch
    law: LossLaw | None
    tail_index: float

    def moments_row(self) -> Row:
        row: Row = {**self.key, **self.moments.row(), **exact_moments(self.law, "exact_")}
        if self.tail_index <= 4:
            row["sd_se"] = math.nan
        row["mean_se"] = self._error(row["mean_se"])
        skewness = max(abs(self.moments.skewness), np.nan_to_num(abs(row["exact_skewness"]), posinf=0))
        return row | {"note": missing_moment(self.tail_index) or self._remark(skewness / row["n"] ** 0.5)}

    def _error(self, error: float, excess: Excess | None = None) -> float:
        return math.nan if self.tail_index <= 2 or (excess and excess.beyond < FEW_BEYOND) else error

    def _remark(self, lopsidedness: float, excess: Excess | None = None) -> str:
        if self.tail_index <= 2:
            return missing_moment(self.tail_index)
        if excess and excess.beyond < FEW_BEYOND:
            return FEW
        return ROUGH if lopsidedness > LOPSIDED or self.tail_index <= 3 else ""

    def _lopsidedness(self, excess: Excess) -> float:
        """A sample that missed the largest losses looks symmetric, so the law's own skewness counts too.

        It does so once the sample's third moment is a sixth short of the law's; less than that is common noise.
        """
        third = self.law.cumulants.third if self.law else math.nan
        if not (excess.variance and third < math.inf):
            return excess.lopsidedness
        unseen = (
            max(third - 1.2 * self.moments.s3 / excess.n, 0) / excess.variance / math.sqrt(excess.variance * excess.n)
        )
        return excess.lopsidedness + unseen

    def quantile_rows(self, levels: list[float]) -> Iterator[Row]:
        for level in levels:
            found = self.search.quantile(level)
            excess, n = found.excess, self.moments.n
            capped = excess.beyond == 0 and found.lower == found.upper  # It sits on the largest value.
            few = math.isnan(found.lower) or math.isnan(found.upper) or n * (1 - level) < FEW_BEYOND
            remark = self._remark(self._lopsidedness(excess), None if capped else excess)
            yield {
                **self.key,
                "level": level,
                "return_period": round(1 / (1 - level), 6),
                "value": found.value,
                "lower": found.lower,
                "upper": found.upper,
                "exact": _ask(self.law, "quantile", level),
                "tvar": found.value + excess.mean / (1 - level),
                "tvar_se": 0.0 if capped else self._error(excess.mean_se / (1 - level), excess),
                "tvar_exact": _ask(self.law, "tvar", level),
                "note": remark or (FEW if few else ""),
            }

    def stop_loss_rows(self, margins: list[float]) -> Iterator[Row]:
        mean = self.moments.mean
        for rho, retention in zip(margins, self.search.retentions, strict=True):
            excess = self.search.excesses[retention]
            rate = excess.mean / mean if mean else math.nan
            # The rate is priced at a multiple of the sample mean and divided by it: both move with the sample.
            lean = (1 + rho) * excess.probability + rate
            covariance = excess.s2 / excess.n + (retention - mean) * excess.mean
            variance = excess.variance - 2 * lean * covariance + lean * lean * self.moments.variance
            rate_se = math.sqrt(max(variance, 0) / excess.n) / mean if mean else math.nan
            yield {
                **self.key,
                "rho": rho,
                "retention": retention,
                "probability": excess.probability,
                "probability_se": excess.probability_se if excess.beyond >= FEW_BEYOND else math.nan,
                "probability_exact": _ask(self.law, "sf", retention),
                "premium": excess.mean,
                "premium_se": self._error(excess.mean_se, excess),
                "exact": _ask(self.law, "stop_loss", retention),
                "rate": rate,
                "rate_se": self._error(rate_se, excess),
                "note": self._remark(self._lopsidedness(excess), excess),
            }


def exact_moments(law: LossLaw | None, prefix: str = "") -> Row:
    names = ("mean", "sd", "skewness", "kurtosis")
    return {prefix + name: getattr(law.cumulants, name) if law else math.nan for name in names}


def simulated_tables(series: list[Series], options: LossTables, agreement: Agreement) -> dict[str, pd.DataFrame]:
    tables = {
        "moments": pd.DataFrame([one.moments_row() for one in series]),
        "quantiles": pd.DataFrame([row for one in series for row in one.quantile_rows(options.levels)]),
        "stop_loss": pd.DataFrame([row for one in series for row in one.stop_loss_rows(options.rho)]),
    }
    moments, quantiles, stop_loss = tables.values()
    agreement.means("moments", moments, "mean", "mean_se", "exact_mean")
    agreement.intervals("quantiles", quantiles[quantiles["note"] != FEW])
    agreement.means("quantiles", quantiles, "tvar", "tvar_se", "tvar_exact")
    agreement.means("stop_loss", stop_loss, "premium", "premium_se", "exact")
    return tables


def remark_on(results: Results, series: list[Series]) -> None:
    """Say once, in words, what the tables' `note` columns say row by row."""
    tables = [results.tables[name] for name in ("moments", "quantiles", "stop_loss")]
    remarks = pd.concat([table["note"] for table in tables])
    if (tail_index := min(one.tail_index for one in series)) <= 2:
        results.warnings.append(
            f"The loss has {missing_moment(tail_index)}, so sample means, TVaRs and stop-loss premiums "
            + ("do not settle" if tail_index <= 1 else "settle slowly, mostly from below,")
            + " and have no standard error. Quantiles and their intervals hold. A per-claim limit cures this."
        )
    if rough := int((remarks == ROUGH).sum()):
        results.warnings.append(
            f"In {rough} row(s), noted '{ROUGH}', a few large losses decide the figure: two standard errors "
            "cover the truth less than 95% of the time. Use the exact column, or more paths."
        )
    if few := int((remarks == FEW).sum()):
        results.notes.append(
            f"In {few} row(s) fewer than {FEW_BEYOND} values lie beyond the level or retention: too few to "
            "estimate it or its error. Use the exact column, or more paths."
        )
    calculated = [value for one in series if one.law for value in one.key.values()]
    if any(t.loc[t.iloc[:, 0].isin(calculated), "exact"].isna().any() for t in tables[1:]):
        results.notes.append(UNSETTLED)


def calculated_tables(laws: list[tuple[Row, LossLaw]], options: LossTables) -> dict[str, pd.DataFrame]:
    """The same three tables with no simulation. Retentions come from the true mean."""
    quantiles, stop_loss = [], []
    for key, law in laws:
        for level in options.levels:
            figures = {"value": law.quantile(level), "tvar": tvar(law, level)}
            quantiles.append({**key, "level": level, "return_period": round(1 / (1 - level), 6), **figures})
        mean = law.cumulants.mean if math.isfinite(law.cumulants.mean) else math.nan
        for rho, retention in zip(options.rho, options.retentions(mean), strict=True):
            premium, chance = _ask(law, "stop_loss", retention), _ask(law, "sf", retention)
            figures = {"probability": chance, "premium": premium, "rate": premium / mean if mean else math.nan}
            stop_loss.append({**key, "rho": rho, "retention": retention, **figures})
    return {
        "moments": pd.DataFrame([key | exact_moments(law) for key, law in laws]),
        "quantiles": pd.DataFrame(quantiles).assign(exact=lambda table: table["value"]),
        "stop_loss": pd.DataFrame(stop_loss).assign(exact=lambda table: table["premium"]),
    }


def calculation_notes(tables: dict[str, pd.DataFrame]) -> list[str]:
    if np.isinf(tables["moments"]["mean"]).any():
        return ["An infinite mean has no retention at a multiple of it, so those stop-loss rows are empty."]
    return [UNSETTLED] if any(tables[name]["exact"].isna().any() for name in ("quantiles", "stop_loss")) else []


def tail_headline(quantiles: pd.DataFrame, subject: str) -> dict[str, str]:
    """The quantile and TVaR at 99.5%, or at the nearest level, from the rows of one series."""
    row = quantiles.loc[(quantiles["level"] - 0.995).abs().idxmin()]
    simulated = "upper" in row
    error = (row["upper"] - row["lower"]) / (2 * Z95) if simulated else math.nan
    remark = f", {row['note']}" if row.get("note") == FEW else ""
    return {
        f"{percent(row['level'])} quantile, {subject}": estimate(
            row["value"], error, row["exact"] if simulated else math.nan
        )
        + remark,
        f"{percent(row['level'])} TVaR, {subject}": estimate(
            row["tvar"], row.get("tvar_se", math.nan), row.get("tvar_exact", math.nan)
        )
        + remark,
    }


def mean_headline(row: pd.Series) -> str:
    return estimate(row["mean"], row.get("mean_se", math.nan), row.get("exact_mean", math.nan))


def loss_comparables(key: str) -> dict[str, tuple[str, str]]:
    return {
        "moments": (key, "mean sd"),
        "quantiles": (f"{key} level", "value tvar"),
        "stop_loss": (f"{key} rho", "retention probability premium rate"),
    }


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
            per_value = (row.upper - row.lower) / (2 * Z95) * math.sqrt(whole.n / (row.level * (1 - row.level)))
            if not math.isnan(per_value):
                yield ("quantiles", (key, row.level), "value"), per_value * (values > row.value)
            if not math.isnan(row.tvar_se):
                yield (("quantiles", (key, row.level), "tvar"), np.maximum(values - row.value, 0) / (1 - row.level))
        for row in rows("stop_loss"):
            if not math.isnan(row.premium_se):
                premium = np.maximum(values - row.retention, 0) - (1 + row.rho) * row.probability * values
                yield ("stop_loss", (key, row.rho), "premium"), premium
                yield ("stop_loss", (key, row.rho), "rate"), (premium - row.rate * values) / whole.mean
