"""The tables of a `portfolio` job, simulated or calculated."""

import math
from typing import Any

import numpy as np
import pandas as pd

from actsim.analytic.aggregate import UNSETTLED, LossLaw, accuracy_notes, accuracy_of
from actsim.analytic.compound import Compound
from actsim.core.arrays import Floats
from actsim.core.remarks import FEW, FEW_BEYOND, LOPSIDED, ROUGH, UNREACHED
from actsim.core.results import Results
from actsim.errors import InputError
from actsim.insurance.treaties import Cover
from actsim.kinds.portfolio.bounds import ceilings, missed_claims
from actsim.kinds.portfolio.exact import Calculation, tail_indices
from actsim.kinds.portfolio.passes import ALLOCATED, VIEWS, searches_after
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.model import loss_tables
from actsim.model.agreement import Agreement
from actsim.model.headlines import mean_headline, tail_headline
from actsim.model.series import Known, Missed, Row, Series, missing_moment
from actsim.stats.intervals import share_se
from actsim.stats.tail import TailSearch

_TERMS = [
    "name",
    "type",
    "share",
    "retention",
    "limit",
    "aggregate_deductible",
    "aggregate_limit",
    "stage",
]
_TREATY = ["name", "mean", "mean_se", "mean_exact", "premium", "premium_se", "exact"]
_TREATY += [
    f"{event}{suffix}" for event in ("attach", "exhaust") for suffix in ("", "_se", "_exact")
]


def _frame(rows: list[Row], columns: list[str], texts: tuple[str, ...]) -> pd.DataFrame:
    """With the same columns and types even when there are no rows."""
    return pd.DataFrame(rows, columns=columns).astype(
        {name: str if name in texts else float for name in columns}
    )


def _programme(job: PortfolioJob) -> pd.DataFrame:
    rows = [
        {key: getattr(cover, key) for key in _TERMS}
        | {"classes": ", ".join(job.treaty_named[cover.name].classes or ["all"])}
        for cover in job.covers
    ]
    return _frame(rows, [*_TERMS, "classes"], ("name", "type", "classes")).astype({"stage": int})


def _treaty_row(
    t: int, cover: Cover, survey: dict[Any, Any], exact: dict[str, float], tail_index: float
) -> Row:
    recovery, reinstated, both = (
        survey[f"{name} {t}"] for name in ("recovery", "reinstated", "both")
    )
    n, (attached, exhausted) = recovery.n, survey["reached"].values[t].tolist()
    premium, error = recovery.mean / (1 + reinstated.mean), recovery.mean_se
    if reinstated.n > 1:  # The error of a ratio is that of recovery - premium x reinstated.
        covariance = (both.variance - recovery.variance - cover.limit**2 * reinstated.variance) / (
            2 * cover.limit
        )
        variance = recovery.variance - 2 * premium * covariance + premium**2 * reinstated.variance
        error = math.sqrt(max(variance, 0) / (n - 1)) / (1 + reinstated.mean)
    rough = tail_index <= 3 or recovery.skewness > LOPSIDED * math.sqrt(n)
    note = (
        missing_moment(tail_index)
        if tail_index <= 2
        else FEW
        if attached < FEW_BEYOND
        else ROUGH
        if rough
        else ""
    )
    if (
        not recovery.s2
        and not note
        and not math.isclose(recovery.mean, exact["mean"], rel_tol=1e-9)
    ):
        note = UNREACHED  # Every year used the whole cover.
    trust = math.nan if note not in ("", ROUGH) else 1
    exhaust = exhausted / n if math.isfinite(cover.yearly_terms[1]) else math.nan
    row = {
        "name": cover.name,
        "mean": recovery.mean,
        "mean_se": trust * recovery.mean_se,
        "note": note,
    }
    row |= {
        "premium": premium,
        "premium_se": trust * error,
        "exact": exact["premium"],
        "attach": attached / n,
        "exhaust": exhaust,
    }
    for event, seen in (("attach", attached), ("exhaust", exhausted)):
        row[f"{event}_se"] = share_se(seen / n, n) if n > seen >= FEW_BEYOND else math.nan
    return row | {f"{name}_exact": exact[name] for name in ("mean", "attach", "exhaust")}


def _classes(job: PortfolioJob, survey: dict[Any, Any], tails: dict[str, Floats]) -> pd.DataFrame:
    rows = []
    for number, risk in enumerate(job.classes):
        row: Row = {"class": risk.name}
        covered = any(cover.classes[number] for cover in job.covers)
        law = Compound((risk.paying(risk.severity.distribution),)).cumulants
        for view in VIEWS:
            moments = survey[f"{view} {number}"]
            constant = (
                (view == "ceded" and not covered)
                or (not law.variance and not covered)
                or not law.mean
            )
            known = tails[view][number] > 2 and (moments.s2 or constant)
            row |= {view: moments.mean, f"{view}_se": moments.mean_se if known else math.nan}
            if view == "gross":
                row["gross_exact"] = float(risk.expected_loss)
        gross, tail_index = survey[f"gross {number}"], tails["gross"][number]
        if tail_index <= 2:
            row["note"] = missing_moment(tail_index)
        elif not gross.s2:
            row["note"] = UNREACHED if law.variance else ""
        else:
            row["note"] = (
                ROUGH
                if np.fmax(gross.skewness, law.skewness) > LOPSIDED * math.sqrt(gross.n)
                else ""
            )
        rows.append(row)
    return pd.DataFrame(rows)


def _allocation(job: PortfolioJob, series: Series, sums: Floats, tails: Floats) -> pd.DataFrame:
    """Each class's mean loss in the worst years. Years at the quantile share what weight is left.

    The parts are as trustworthy as the TVaR that they add up to, and carry its note.
    """
    (beyond, total, squares), (tied, tied_total, _), (near, near_total, _) = sums
    n, level = job.paths, job.tables.allocation_level
    worst = n * (1 - level)
    value = (total + (worst - beyond) * tied_total / tied) / worst
    # As the quantile moves, years like those near it come in or go out, so the error is about their mean.
    edge = near_total / near
    gap, gap_squares = total - beyond * edge, squares - 2 * edge * total + beyond * edge * edge
    at_edge = np.maximum(sums[1, 2] - tied_total**2 / tied, 0) * ((worst - beyond) / tied) ** 2
    error = np.sqrt(np.maximum(gap_squares - gap * gap / n, 0) + at_edge) / worst
    error = np.where((tails > 2) & (worst >= FEW_BEYOND), error, np.nan)
    (whole,) = series.quantile_rows([level])
    can_lose = np.array([risk.expected_loss > 0 for risk in job.classes])
    unreached = can_lose & (error == 0) & ((value == 0) | (whole["tvar_se"] != 0))
    error = np.where(unreached | (whole["note"] == FEW), np.nan, error)
    table = pd.DataFrame(
        {**series.key, "class": job.names, "level": level, "value": value, "se": error}
    )
    return table.assign(
        share=value / (value.sum() or math.nan),
        note=whole["note"] or np.where(unreached, UNREACHED, ""),
    )


def _largest(
    job: PortfolioJob, search: TailSearch | None, calculation: Calculation
) -> pd.DataFrame:
    rows = []
    for level in job.tables.levels:
        exact = calculation.largest(level)
        found = search.quantile(level) if search else None
        sample = (
            {"value": found.value, "lower": found.lower, "upper": found.upper}
            if found
            else {"value": exact}
        )
        rows.append(
            {"level": level, "return_period": round(1 / (1 - level), 6), **sample, "exact": exact}
        )
    return pd.DataFrame(rows)


def _headline(tables: dict[str, pd.DataFrame]) -> dict[str, str]:
    shown = ("gross", "net") if len(tables["treaties"]) else ("gross",)
    moments, quantiles = tables["moments"].set_index("view"), tables["quantiles"]
    headline = {f"Mean loss, {view}": mean_headline(moments.loc[view]) for view in shown}
    for view in shown:
        if len(rows := quantiles[quantiles["view"] == view]):
            headline |= tail_headline(rows, view)
    return {label: text for label, text in headline.items() if text}


def _unsettled(calculation: Calculation, treaties: pd.DataFrame, notes: list[str]) -> list[str]:
    gaps = treaties.loc[treaties["name"].isin(list(calculation.recoveries)), "exact"].isna()
    return [UNSETTLED] if gaps.any() and UNSETTLED not in notes else []


def _series(
    job: PortfolioJob,
    survey: dict[Any, Any],
    searches: dict[str, TailSearch],
    calculation: Calculation,
) -> dict[str, Series]:
    tails, _ = tail_indices(job)
    means, most, found = calculation.means(), ceilings(job), {}
    for view in VIEWS:
        law, tail_index = calculation.views.get(view), float(tails[view].min())
        missed = Missed()
        if tail_index > 3 and (law is None or math.isnan(law.cumulants.third)):
            missed = missed_claims(job, view, survey[f"{view} buckets"].largest)
        known = Known(law, tail_index, means[view], most[view], missed)
        found[view] = Series({"view": view}, survey[view], searches[view], known)
    return found


def _disagreements(
    job: PortfolioJob,
    tables: dict[str, pd.DataFrame],
    series: list[Series],
    calculation: Calculation,
) -> list[str]:
    agreement, treaties = Agreement(accuracy_of(calculation.laws)), tables["treaties"]
    loss_tables.check_against_exact(agreement, tables, series)
    agreement.means("treaties", treaties, "mean", "mean_se", "mean_exact")
    agreement.means("treaties", treaties, "premium", "premium_se", "exact")
    for event in ("attach", "exhaust"):
        agreement.shares("treaties", treaties, event, f"{event}_exact", job.paths)
    agreement.means("classes", tables["classes"], "gross", "gross_se", "gross_exact")
    agreement.quantiles(
        "largest",
        tables["largest"],
        job.paths,
        lambda _, amount: calculation.largest_passes(amount),
    )
    return agreement.warnings()


def simulated(job: PortfolioJob, summaries: list[dict[Any, Any]]) -> Results:
    survey, searches, calculation = summaries[0], searches_after(job, summaries), Calculation(job)
    tails, treaty_tails = tail_indices(job)
    views = _series(job, survey, searches, calculation)
    series = list(views.values())
    tables = loss_tables.simulated_tables(series, job.tables)
    rows = [
        _treaty_row(t, c, survey, calculation.treaty(c), treaty_tails[c.name])
        for t, c in enumerate(job.covers)
    ]
    shares = [
        _allocation(job, views[view], summaries[-1][view].values, tails[view]) for view in ALLOCATED
    ]
    tables |= {
        "treaties": _frame(rows, [*_TREATY, "note"], ("name", "note")),
        "allocation": pd.concat(shares, ignore_index=True),
        "classes": _classes(job, survey, tails),
        "largest": _largest(job, searches["largest"], calculation),
        "programme": _programme(job),
    }
    title = f"{job.paths:,} simulated years of a book"
    notes = calculation.notes() + accuracy_notes(calculation.laws)
    results = Results(
        kind=job.kind, title=title, tables=tables, headline=_headline(tables), notes=notes
    )
    results.warnings += _disagreements(job, tables, series, calculation)
    if math.sqrt(survey["gross"].s2) > 1e10 * survey["net"].mean > 0:
        results.warnings.append(
            "Some gross losses are so vast that the net is lost in their rounding. Give the claims a limit."
        )
    loss_tables.remark_on(results, series)
    results.notes += _unsettled(calculation, tables["treaties"], results.notes)
    return results


def calculated(job: PortfolioJob, method: str) -> Results:
    if method != "fft":
        raise InputError("method: a portfolio is always calculated by FFT; leave the method out")
    calculation = Calculation(job)
    laws: list[tuple[Row, LossLaw]] = [
        ({"view": v}, calculation.views[v]) for v in VIEWS if v in calculation.views
    ]
    tables = loss_tables.calculated_tables(laws, job.tables)
    notes = calculation.notes() + loss_tables.calculation_notes(tables)
    moments = tables["moments"].set_index("view").reindex(list(VIEWS)).reset_index()
    rows = [{"name": cover.name, **calculation.treaty(cover)} for cover in job.covers]
    tables |= {
        "moments": moments.assign(mean=moments["view"].map(calculation.means()).astype(float)),
        "treaties": _frame(
            rows, ["name", "mean", "premium", "attach", "exhaust"], ("name",)
        ).assign(exact=lambda t: t["premium"]),
        "largest": _largest(job, None, calculation),
        "programme": _programme(job),
    }
    notes += _unsettled(calculation, tables["treaties"], notes) + accuracy_notes(calculation.laws)
    return Results(
        kind=job.kind,
        title="A book by calculation (fft)",
        tables=tables,
        headline=_headline(tables),
        notes=notes,
    )
