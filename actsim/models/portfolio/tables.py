"""The tables of a `portfolio` job, simulated or calculated."""

import math

import numpy as np
import pandas as pd

from actsim.analytic.aggregate import UNSETTLED, LossLaw, accuracy_notes
from actsim.arrays import Floats
from actsim.models import loss_tables
from actsim.models.agreement import Agreement
from actsim.models.loss_tables import FEW, FEW_BEYOND, LOPSIDED, ROUGH, Row, Series, missing_moment
from actsim.models.portfolio.calculation import Calculation, tail_indices
from actsim.models.portfolio.reductions import ALLOCATED, VIEWS, searches_after
from actsim.models.portfolio.spec import PortfolioJob
from actsim.models.portfolio.treaties import Cover
from actsim.results import Results
from actsim.stats.intervals import share_se
from actsim.stats.summary import Summary
from actsim.stats.tail import TailSearch

_TERMS = ["name", "type", "share", "retention", "limit", "aggregate_deductible", "aggregate_limit", "stage"]
_TREATY = ["name", "mean", "mean_se", "mean_exact", "premium", "premium_se", "exact"]
_TREATY += [f"{event}{suffix}" for event in ("attach", "exhaust") for suffix in ("", "_se", "_exact")]


def _frame(rows: list[Row], columns: list[str], texts: tuple[str, ...]) -> pd.DataFrame:
    """With the same columns and types even when there are no rows."""
    return pd.DataFrame(rows, columns=columns).astype({name: str if name in texts else float for name in columns})


def _programme(job: PortfolioJob) -> pd.DataFrame:
    rows = [
        {key: getattr(cover, key) for key in _TERMS}
        | {"classes": ", ".join(job.treaty_named[cover.name].classes or ["all"])}
        for cover in job.covers
    ]
    return _frame(rows, [*_TERMS, "classes"], ("name", "type", "classes")).astype({"stage": int})


def _treaty_row(t: int, cover: Cover, survey: Summary, exact: dict[str, float], tail_index: float) -> Row:
    recovery, reinstated, both = (survey[f"{name} {t}"] for name in ("recovery", "reinstated", "both"))
    n, (attached, exhausted) = recovery.n, survey["reached"].values[t].tolist()
    premium, error = recovery.mean / (1 + reinstated.mean), recovery.mean_se
    if reinstated.n > 1:  # The error of a ratio is that of recovery - premium x reinstated.
        covariance = (both.variance - recovery.variance - cover.limit**2 * reinstated.variance) / (2 * cover.limit)
        variance = recovery.variance - 2 * premium * covariance + premium**2 * reinstated.variance
        error = math.sqrt(max(variance, 0) / (n - 1)) / (1 + reinstated.mean)
    rough = tail_index <= 3 or recovery.skewness > LOPSIDED * math.sqrt(n)
    note = missing_moment(tail_index) if tail_index <= 2 else FEW if attached < FEW_BEYOND else ROUGH if rough else ""
    trust = math.nan if note not in ("", ROUGH) else 1
    exhaust = exhausted / n if math.isfinite(cover.yearly_terms[1]) else math.nan
    row = {"name": cover.name, "mean": recovery.mean, "mean_se": trust * recovery.mean_se, "note": note}
    row |= {
        "premium": premium,
        "premium_se": trust * error,
        "exact": exact["premium"],
        "attach": attached / n,
        "exhaust": exhaust,
    }
    for event, seen in (("attach", attached), ("exhaust", exhausted)):
        row[f"{event}_se"] = share_se(seen / n, n) if seen >= FEW_BEYOND else math.nan
    return row | {f"{name}_exact": exact[name] for name in ("mean", "attach", "exhaust")}


def _classes(job: PortfolioJob, survey: Summary, tails: dict[str, Floats]) -> pd.DataFrame:
    table = pd.DataFrame({"class": job.names})
    for view in VIEWS:
        moments = [survey[f"{view} {c}"] for c in range(len(table))]
        table[view] = [each.mean for each in moments]
        table[f"{view}_se"] = np.where(tails[view] > 2, [each.mean_se for each in moments], np.nan)
    table.insert(3, "gross_exact", [float(risk.expected_loss) for risk in job.classes])
    return table


def _allocation(job: PortfolioJob, view: str, sums: Floats, tails: Floats) -> pd.DataFrame:
    """Each class's mean loss in the worst years. Years at the quantile share what weight is left."""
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
    share = value / (value.sum() or math.nan)
    return pd.DataFrame({"view": view, "class": job.names, "level": level, "value": value, "se": error, "share": share})


def _largest(job: PortfolioJob, search: TailSearch | None, calculation: Calculation) -> pd.DataFrame:
    rows = []
    for level in job.tables.levels:
        exact = calculation.largest(level)
        found = search.quantile(level) if search else None
        sample = {"value": found.value, "lower": found.lower, "upper": found.upper} if found else {"value": exact}
        rows.append({"level": level, "return_period": round(1 / (1 - level), 6), **sample, "exact": exact})
    return pd.DataFrame(rows)


def _headline(tables: dict[str, pd.DataFrame]) -> dict[str, str]:
    shown = ("gross", "net") if len(tables["treaties"]) else ("gross",)
    moments, quantiles = tables["moments"].set_index("view"), tables["quantiles"]
    headline = {f"Mean loss, {view}": loss_tables.mean_headline(moments.loc[view]) for view in shown}
    for view in shown:
        if len(rows := quantiles[quantiles["view"] == view]):
            headline |= loss_tables.tail_headline(rows, view)
    return {label: text for label, text in headline.items() if text}


def _unsettled(calculation: Calculation, treaties: pd.DataFrame, notes: list[str]) -> list[str]:
    gaps = treaties.loc[treaties["name"].isin(list(calculation.recoveries)), "exact"].isna()
    return [UNSETTLED] if gaps.any() and UNSETTLED not in notes else []


def simulated(job: PortfolioJob, summaries: list[Summary]) -> Results:
    survey, searches, calculation = summaries[0], searches_after(job, summaries), Calculation(job)
    (tails, treaty_tails), agreement = tail_indices(job), Agreement()
    series = [Series({"view": v}, survey[v], searches[v], calculation.views.get(v), tails[v].min()) for v in VIEWS]
    tables = loss_tables.simulated_tables(series, job.tables, agreement)
    tables["moments"]["exact_mean"] = tables["moments"]["view"].map(calculation.means()).astype(float)
    rows = [_treaty_row(t, c, survey, calculation.treaty(c), treaty_tails[c.name]) for t, c in enumerate(job.covers)]
    shares = [_allocation(job, view, summaries[-1][view].values, tails[view]) for view in ALLOCATED]
    tables |= {
        "treaties": _frame(rows, [*_TREATY, "note"], ("name", "note")),
        "allocation": pd.concat(shares, ignore_index=True),
        "classes": _classes(job, survey, tails),
        "largest": _largest(job, searches["largest"], calculation),
        "programme": _programme(job),
    }
    agreement.means("treaties", tables["treaties"], "premium", "premium_se", "exact")
    agreement.intervals("largest", tables["largest"])
    title = f"{job.paths:,} simulated years of a book"
    results = Results(kind=job.kind, title=title, tables=tables, headline=_headline(tables), notes=calculation.notes())
    results.warnings += agreement.warnings()
    if math.sqrt(survey["gross"].s2) > 1e10 * survey["net"].mean > 0:
        results.warnings.append(
            "Some gross losses are so vast that the net is lost in their rounding. Give the claims a limit."
        )
    loss_tables.remark_on(results, series)
    results.notes += _unsettled(calculation, tables["treaties"], results.notes)
    return results


def calculated(job: PortfolioJob) -> Results:
    calculation = Calculation(job)
    laws: list[tuple[Row, LossLaw]] = [({"view": v}, calculation.views[v]) for v in VIEWS if v in calculation.views]
    tables = loss_tables.calculated_tables(laws, job.tables)
    notes = calculation.notes() + loss_tables.calculation_notes(tables)
    moments = tables["moments"].set_index("view").reindex(list(VIEWS)).reset_index()
    rows = [{"name": cover.name, **calculation.treaty(cover)} for cover in job.covers]
    tables |= {
        "moments": moments.assign(mean=moments["view"].map(calculation.means()).astype(float)),
        "treaties": _frame(rows, ["name", "mean", "premium", "attach", "exhaust"], ("name",)).assign(
            exact=lambda t: t["premium"]
        ),
        "largest": _largest(job, None, calculation),
        "programme": _programme(job),
    }
    notes += _unsettled(calculation, tables["treaties"], notes) + accuracy_notes(calculation.laws)
    return Results(
        kind=job.kind, title="A book by calculation (fft)", tables=tables, headline=_headline(tables), notes=notes
    )
