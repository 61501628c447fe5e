"""The tables with a row for each treaty: `programme` and `treaties`."""

import math

import pandas as pd

from actsim.core.remarks import FEW_BEYOND, ROUGH, SKEWNESS_LIMIT, TOO_FEW, UNREACHED
from actsim.kinds.portfolio.exact import Calculation, TreatyFigures
from actsim.kinds.portfolio.passes import TreatySummary
from actsim.kinds.portfolio.schemas import TREATIES
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.model.series import Row, missing_moment
from actsim.reinsurance.treaties import Treaty
from actsim.stats.intervals import share_se

# Columns are declared with their types, so that a table with no rows has them too.
_TERMS: dict[str, type] = {
    "name": str,
    "type": str,
    "share": float,
    "retention": float,
    "limit": float,
    "aggregate_deductible": float,
    "aggregate_limit": float,
    "stage": int,
}


def _table(rows: list[Row], columns: dict[str, type]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def programme_table(job: PortfolioJob) -> pd.DataFrame:
    treaties = job.slip_named
    rows = []
    for cover in job.programme:
        row = {term: getattr(cover, term) for term in _TERMS}
        row["classes"] = ", ".join(treaties[cover.name].classes or ["all"])
        rows.append(row)
    return _table(rows, _TERMS | {"classes": str})


def calculated_treaties(job: PortfolioJob, calculation: Calculation) -> pd.DataFrame:
    rows = [{"name": cover.name, **calculation.treaty(cover)._asdict()} for cover in job.programme]
    table = _table(rows, {"name": str, **dict.fromkeys(TreatyFigures._fields, float)})
    return table.assign(exact=table["premium"])


def simulated_treaties(
    job: PortfolioJob,
    samples: list[TreatySummary],
    calculation: Calculation,
    tail_indices: dict[str, float],
) -> pd.DataFrame:
    rows = [
        _row(cover, sample, calculation.treaty(cover), tail_indices[cover.name])
        for cover, sample in zip(job.programme, samples, strict=True)
    ]
    columns: dict[str, type] = {"name": str}
    for estimate in TREATIES.estimates:
        columns |= dict.fromkeys((estimate.column, *estimate.followers), float)
    return _table(rows, columns | {"note": str})


def _row(cover: Treaty, sample: TreatySummary, exact: TreatyFigures, tail_index: float) -> Row:
    n = sample.recovery.n
    note = _note(sample, exact.mean, tail_index)
    has_errors = note in ("", ROUGH)
    can_exhaust = math.isfinite(cover.yearly_limit)
    return {
        "name": cover.name,
        "mean": sample.recovery.mean,
        "mean_se": sample.recovery.mean_se if has_errors else math.nan,
        "mean_exact": exact.mean,
        "premium": _premium(sample),
        "premium_se": _premium_error(sample, cover) if has_errors else math.nan,
        "exact": exact.premium,
        "attach": sample.years.attached / n,
        "attach_se": _chance_error(sample.years.attached, n),
        "attach_exact": exact.attach,
        "exhaust": sample.years.exhausted / n if can_exhaust else math.nan,
        "exhaust_se": _chance_error(sample.years.exhausted, n),
        "exhaust_exact": exact.exhaust,
        "note": note,
    }


def _premium(sample: TreatySummary) -> float:
    """The pure initial premium P = E[R] / (1 + E[A]) (Sundt, 1991).

    R is the year's recovery, and A its reinstatement premiums in units of P.
    """
    return sample.recovery.mean / (1 + sample.reinstatement.mean)


def _premium_error(sample: TreatySummary, cover: Treaty) -> float:
    """By the delta method, the ratio P varies as the mean of (R - P A) / (1 + E[A])."""
    error = sample.error_of(cover, recovery=1, reinstatement=-_premium(sample))
    return error / (1 + sample.reinstatement.mean)


def _chance_error(seen: int, n: int) -> float:
    """The binomial error of seen / n; none for an event seen in few years, or in all."""
    return share_se(seen / n, n) if FEW_BEYOND <= seen < n else math.nan


def _note(sample: TreatySummary, exact_mean: float, tail_index: float) -> str:
    """Why the errors of the mean and the premium are missing or rough, if they are."""
    recovery = sample.recovery
    if tail_index <= 2:
        return missing_moment(tail_index)
    if sample.years.attached < FEW_BEYOND:
        return TOO_FEW
    if tail_index <= 3 or recovery.skewness > SKEWNESS_LIMIT * math.sqrt(recovery.n):
        return ROUGH
    if recovery.sum_of_squares == 0 and not math.isclose(recovery.mean, exact_mean, rel_tol=1e-9):
        return UNREACHED  # Every year used the whole cover.
    return ""
