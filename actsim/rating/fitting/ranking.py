"""Fit the frequency or severity laws to a user's table, and rank them."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from actsim.core.rounding import estimate, figure
from actsim.errors import InputError, suggest
from actsim.files.cells.column import release_memory
from actsim.files.claims.observations import Amounts, Counts, read_amounts, read_counts
from actsim.files.claims.roles import AMOUNTS, COUNTS, NONE, Claims
from actsim.files.claims.years import MANY_POLICY_YEARS
from actsim.files.tables.account import attach
from actsim.files.tables.reading import ReadOptions, TableSource, read_table
from actsim.laws.frequency.base import Frequency
from actsim.laws.severity.base import Severity
from actsim.rating.calibration import Calibration
from actsim.rating.check import checked
from actsim.rating.fitting import fit_amounts, fit_counts, saved_laws
from actsim.rating.fitting.likelihood import AT_THE_EDGE, Fitted
from actsim.rating.schemas import FIT

KOLMOGOROV_1_PERCENT = 1.63  # times the root of the number of claims


def fit(
    data: TableSource | ArrayLike,
    *,
    laws: Sequence[str] | None = None,
    claims: str | None = None,
    policies: str | None = None,
    exposure: str | None = None,
    rows: str | None = None,
    amount: str | None = None,
    count: str | None = None,
    truncation: float | str | None = None,
    limit: float | str | None = None,
    censored: str | None = None,
    threshold: float | None = None,
    **reading: Unpack[ReadOptions],
) -> Calibration:
    """Fit laws by maximum likelihood and rank them by AIC. The result's `law` is the best.

    `data` is a file, a DataFrame, or an array, list or Series of values.
    Claim counts are fitted if `claims`, `policies` or `exposure` name a column, or the `laws` or headings say so;
    otherwise amounts. `rows` says whether rows of counts are "policies" or "years" of a whole book.
    `truncation` and `limit` are ground-up amounts, or columns of them.
    """
    for_counts = {"claims": claims, "policies": policies, "exposure": exposure, "rows": rows}
    for_amounts = {
        "amount": amount,
        "count": count,
        "truncation": truncation,
        "limit": limit,
        "censored": censored,
        "threshold": threshold,
    }
    given = {key: value for key, value in (for_counts | for_amounts).items() if value is not None}
    if given.keys() & for_counts and given.keys() & for_amounts:
        raise InputError(f"{' and '.join(given)} mix claim counts with amounts; fit one at a time")
    laws = [laws] if isinstance(laws, str) else laws
    kind = COUNTS if given.keys() & for_counts else AMOUNTS if given else _kind_of(laws)
    named = {key: value for key, value in given.items() if isinstance(value, str) and key != "rows"}
    table = read_table(data, Claims(kind, **named).layout, **reading)
    account = table.account
    observed = (
        read_counts(table, rows, no_tally=policies == NONE)
        if table.role("claims")
        else read_amounts(table, truncation, limit)
    )
    del table  # Its text takes more memory than the fit.
    release_memory()

    if isinstance(observed, Counts):
        results = _fit_frequency(observed, laws, assumed=rows is None)
        results.title = f"Frequency laws fitted to {Path(account.name).name}"
    else:
        results = _fit_severity(observed, laws, threshold)
        above = "" if threshold is None else f" above {threshold:g}"
        results.title = f"Severity laws fitted to {Path(account.name).name}{above}"
    attach(results, account.entries())
    options = {"laws": laws and list(laws), **given, **reading}
    results.inputs = {"data": account.name} | {
        key: value for key, value in options.items() if value is not None
    }
    return results


def _kind_of(laws: Sequence[str] | None) -> str | None:
    for kind, known in ((COUNTS, fit_counts.LAWS), (AMOUNTS, fit_amounts.LAWS)):
        if laws and all(law in known for law in laws):
            return kind
    return None


def _chosen(laws: Sequence[str] | None, known: Sequence[str], suitable: list[str]) -> list[str]:
    for name in laws or ():
        if name not in known:
            raise InputError(
                f"law: {name!r} cannot be fitted to these data; {suggest(name, known)}"
            )
    return list(dict.fromkeys(laws)) if laws else suitable


def _fit_frequency(counts: Counts, laws: Sequence[str] | None, *, assumed: bool) -> Calibration:
    names = _chosen(laws, fit_counts.possible(counts), fit_counts.suitable(counts))
    fits, goodness, fitted = fit_counts.fit_counts(counts, names, asked_for=bool(laws))
    rows, exposure = counts.policies.sum(), counts.policies @ counts.exposure
    totals = {"policies": rows, "exposure": exposure, "claims": counts.policies @ counts.claims}
    if counts.yearly:
        totals |= {"policies": exposure if counts.has_exposure else math.nan, "years": rows}
    results = _ranked(fits, goodness, fitted, totals, rows)
    remedy = "--law negative_binomial" if counts.yearly else "a mixture from `actsim structure`"
    _doubt(results, fits[0], goodness[0], rows, remedy)
    results.law = saved_laws.frequency_sections(fits[0].law, counts)
    _add_column(results, "mean", [_mean(Frequency, each.law) for each in fits])
    _add_check(results, counts)

    if counts.yearly:
        results.headline["Rows"] = "years of a whole book" + (
            " (assumed; if not, give --rows policies)" if assumed else ""
        )
        if fits[0].name != "poisson":
            results.notes.append(
                "The spread is that of good and bad years, so it does not average out with exposure."
            )
    else:
        results.headline["Rows"] = "single policies" + (
            " (assumed; if not, give --rows years)" if assumed else ""
        )
        if "heterogeneity" in results.law and exposure > MANY_POLICY_YEARS * rows:
            results.warnings.append(
                f"Each row was taken as one risk, though its exposure averages {figure(exposure / rows)}. In a job, "
                "differences between contracts average out, so a class of that exposure will spread less than these "
                "rows do. For their spread, give --rows years."
            )
    return results


def _fit_severity(
    claims: Amounts, laws: Sequence[str] | None, threshold: float | None
) -> Calibration:
    tail = threshold is not None
    sample = claims if threshold is None else fit_amounts.above(claims, threshold)
    names = _chosen(laws, fit_amounts.LAWS, fit_amounts.suitable(sample, tail=tail))
    fits, goodness, fitted = fit_amounts.fit_amounts(sample, names, tail=tail)
    best, floor = fits[0], float(sample.truncation.min())
    totals = {
        "claims": sample.weights.sum(),
        "censored": sample.weights[np.isinf(sample.upper)].sum(),
    }
    totals |= {} if sample.grouped else {"amount": sample.weights @ sample.lower}
    results = _ranked(fits, goodness, fitted, totals, totals["claims"])
    remedy = "a higher --threshold" if tail else "--threshold for the tail"
    _doubt(results, best, goodness[0], totals["claims"], f"{remedy}, or the observed claims")

    means_above = [_mean(Severity, saved_laws.given_above(each.law, floor)) for each in fits]
    means = means_above if tail or not floor else [_mean(Severity, each.law) for each in fits]
    _add_column(results, "mean", means)
    if threshold is None:
        law, start = saved_laws.given_above(best.law, floor), floor
    else:
        law, start = saved_laws.with_tail(claims, best.law, threshold)
    if floor and not tail:
        _add_column(results, "mean_above", means_above)
        chances = [float(fit_amounts.chance_above(each.law, np.array(floor))) for each in fits]
        _add_column(results, "chance_above", chances)
        results.headline[f"Its chance of passing {figure(floor)}"] = figure(chances[0], digits=3)
    results.law = {"severity": law}
    _add_check(results, claims, start)
    _say_what_it_goes_with(results, claims, start)

    if best.name == "pareto" and best.free == 2:
        least = f"{best.law['minimum']:.15g}"
        results.notes.append(
            f"If losses below {least} went unrecorded, give --truncation {least}: other laws may then win."
        )
    if math.isinf(means[0]):
        results.warnings.append(
            f"The best law, {best.name}, has an infinite mean. Give it a limit in a job."
        )
    return results


def _say_what_it_goes_with(results: Calibration, claims: Amounts, start: float) -> None:
    """Which frequency the law needs. A claim seen above a higher truncation d stands for 1 / P(X > d) losses."""
    seen = claims.take(claims.upper > start if claims.grouped else claims.lower >= start)
    higher = seen.truncation > start
    if higher.any() and len(results.tables["check"]):
        chances = Severity.choose(results.law["severity"]).distribution.sf(seen.truncation[higher])
        losses = seen.weights[~higher].sum() + seen.weights[higher] @ (1 / chances)
        results.tables["summary"]["losses"] = losses
        results.notes.append(
            f"The saved law is that of all losses above {figure(start)}. As truncations differ, the "
            f"{figure(claims.weights.sum())} claims stand for about {figure(losses, digits=3)} such losses: in a job, "
            f"multiply their frequency by {losses / claims.weights.sum():.3g}, and give each class its deductible."
        )
    elif start:
        ground_up = (
            " For the ground-up law, add truncation = 0."
            if "truncation" in results.law["severity"]
            else ""
        )
        results.notes.append(
            f"The saved law is that of the losses above {figure(start)}, to go with their frequency.{ground_up}"
        )
    if (left_out := claims.weights.sum() - seen.weights.sum()) > 0:
        results.notes.append(
            f"It leaves out {figure(left_out)} smaller claims, too few to show what lies below."
        )


def _mean(family: type[Frequency] | type[Severity], law: dict[str, Any]) -> float:
    try:
        chosen = family.choose(law)
        return (
            chosen.cumulants.mean
            if isinstance(chosen, Frequency)
            else chosen.distribution.moment(1)
        )
    except ValueError:
        return math.nan


def _add_column(results: Calibration, name: str, values: list[float]) -> None:
    ranking = results.tables["ranking"]
    ranking.insert(ranking.columns.get_loc("note"), name, values)


def _add_check(results: Calibration, data: Counts | Amounts, start: float = 0.0) -> None:
    table, warnings = checked(results.law, data, start)
    results.tables = {**results.tables, "check": table}
    results.warnings += warnings


def _parameters(fitted: Fitted) -> list[tuple[str, float, float]]:
    numbers = {key: value for key, value in fitted.law.items() if type(value) in (int, float)}
    return [(key, float(value), fitted.errors.get(key, math.nan)) for key, value in numbers.items()]


def _ranked(
    fits: list[Fitted],
    goodness: list[dict[str, float]],
    fitted: pd.DataFrame,
    totals: dict[str, Any],
    rows: float,
) -> Calibration:
    """All that counts and amounts share. `rows` is the number of observations."""
    if rows < 1.01:
        for each, test in zip(fits, goodness, strict=True):
            each.errors, each.note = {}, "no errors or test: the weights are shares, not numbers"
            test.update(dict.fromkeys(test.keys() & {"p_value"}, math.nan))
    best = fits[0]
    ranking = [
        {
            "law": each.name,
            "parameters": each.free,
            "log_likelihood": each.log_likelihood,
            "aic": each.aic,
            "delta_aic": each.aic - best.aic,
            **test,
            "note": each.note
            or ("no test: too few cells that expect 5" if test.get("degrees") == 0 else ""),
        }
        for each, test in zip(fits, goodness, strict=True)
    ]
    parameters = [(each.name, *row) for each in fits for row in _parameters(each)]
    tables = {
        "ranking": pd.DataFrame(ranking),
        "parameters": pd.DataFrame(parameters, columns=["law", "name", "value", "se"]),
        "fitted": fitted,
        "summary": pd.DataFrame([totals]),
    }
    results = Calibration(kind=FIT.kind, tables=tables, law={})
    owner = "Its parent's" if best.name.startswith("zero") else "Its"
    shown = {
        name: value
        for name, value in totals.items()
        if value > 0 and not (name == "policies" and "years" in totals)
    }
    results.headline = {
        "Data": ", ".join(
            f"{name} {figure(float(value), digits=9)}" for name, value in shown.items()
        ),
        "Best by AIC": best.name,
        **{f"{owner} {key}": estimate(value, error) for key, value, error in _parameters(best)},
    }
    return results


def _doubt(
    results: Calibration, best: Fitted, goodness: dict[str, float], rows: float, remedy: str
) -> None:
    distance = goodness.get("ks_distance", 0) * math.sqrt(rows)
    if goodness.get("p_value", 1) < 0.001 or distance > KOLMOGOROV_1_PERCENT:
        results.warnings.append(
            f"Even the best law, {best.name}, fits worse than chance explains, and its errors assume that it fits. "
            f"Try {remedy}."
        )
    if best.note == AT_THE_EDGE:
        results.warnings.append(
            f"The best law, {best.name}, is {best.note}: it lies at the edge of its family."
        )
    elif best.note:
        results.notes.append(
            f"For {best.name}, {best.note.replace('no errors', 'there are no standard errors')}."
        )
