"""Fit the frequency or severity laws to a user's table, and rank them."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from actsim.errors import InputError, suggest
from actsim.files.reading import ReadOptions, TableSource, read_table
from actsim.laws.frequency import Frequency
from actsim.laws.severity import Severity
from actsim.rating import fit_amounts, fit_counts
from actsim.rating.calibration import Calibration
from actsim.rating.likelihood import Fitted
from actsim.rating.observations import HEADINGS, Amounts, holds_counts, read_amounts, read_counts
from actsim.rounding import estimate, figure


def _chosen(laws: Sequence[str] | None, known: Sequence[str], suitable: list[str]) -> list[str]:
    for name in laws or ():
        if name not in known:
            raise InputError(f"law: {name!r} cannot be fitted to these data; {suggest(name, known)}")
    return list(dict.fromkeys(laws)) if laws else suitable


def _spliced(claims: Amounts, tail: dict[str, Any], threshold: float) -> dict[str, Any]:
    """The claims as they were below the threshold, a group at its middle, and the fitted law above."""
    body = claims.take((claims.upper <= threshold) & (claims.weights > 0))
    if not len(body.weights):
        return tail
    observed = {"law": "discrete", "values": ((body.lower + body.upper) / 2).tolist(), "weights": body.weights.tolist()}
    chance = 1 - float(body.weights.sum() / claims.weights.sum())
    return {"law": "spliced", "threshold": float(threshold), "tail_probability": chance, "body": observed, "tail": tail}


def _frequency_sections(law: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """A negative binomial law is a Poisson law with a gamma risk level."""
    if law["law"] not in ("negative_binomial", "geometric") or any(key.startswith("zero") for key in law):
        return {"frequency": law}
    levels = {"law": "gamma", "shape": law.get("shape", 1.0)}
    return {"frequency": law, "average_frequency": {"law": "poisson", "mean": law["mean"]}, "heterogeneity": levels}


def _mean(law: dict[str, Any], counted: bool) -> float:
    try:
        return Frequency.choose(law).cumulants.mean if counted else Severity.choose(law).distribution.moment(1)
    except ValueError:
        return math.nan


def fit(
    data: TableSource,
    *,
    laws: Sequence[str] | None = None,
    claims: str | None = None,
    policies: str | None = None,
    exposure: str | None = None,
    amount: str | None = None,
    count: str | None = None,
    truncation: float | str | None = None,
    limit: float | str | None = None,
    censored: str | None = None,
    threshold: float | None = None,
    **reading: Unpack[ReadOptions],
) -> Calibration:
    """Fit laws by maximum likelihood and rank them by AIC. The result's `law` is the best.

    Claim counts are fitted if `claims`, `policies` or `exposure` name a column, or the headings say so;
    otherwise amounts. `truncation` and `limit` are ground-up amounts, or columns of them.
    """
    for_counts = {"claims": claims, "policies": policies, "exposure": exposure}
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
    table = read_table(data, [*HEADINGS, *(value for value in given.values() if isinstance(value, str))], **reading)
    laws = [laws] if isinstance(laws, str) else laws
    counted = bool(given.keys() & for_counts) or (not given and holds_counts(table))

    if counted:
        counts = read_counts(table, claims, policies, exposure)
        names = _chosen(laws, fit_counts.suitable(counts), fit_counts.suitable(counts))
        fits, goodness, fitted = fit_counts.fit_counts(counts, names)
        totals = {
            "policies": counts.policies.sum(),
            "exposure": counts.policies @ counts.exposure,
            "claims": counts.policies @ counts.claims,
        }
        sections = _frequency_sections(fits[0].law)
    else:
        amounts = read_amounts(table, amount, count, truncation, limit, censored)
        sample, tail = (amounts if threshold is None else fit_amounts.above(amounts, threshold), threshold is not None)
        names = _chosen(laws, fit_amounts.LAWS, fit_amounts.suitable(sample, tail=tail))
        fits, goodness, fitted = fit_amounts.fit_amounts(sample, names, tail=tail)
        totals = {"claims": sample.weights.sum(), "censored": sample.weights[np.isinf(sample.upper)].sum()}
        totals |= {} if sample.grouped else {"amount": sample.weights @ sample.lower}
        sections = {"severity": fits[0].law if threshold is None else _spliced(amounts, fits[0].law, threshold)}

    results = Calibration(kind="fit", tables=_tables(fits, goodness, counted), law=sections, notes=table.notes)
    results.tables = {**results.tables, "fitted": fitted, "summary": pd.DataFrame([totals])}
    above = "" if threshold is None else f" above {threshold:g}"
    results.title = f"{'Frequency' if counted else 'Severity'} laws fitted to {Path(table.name).name}{above}"
    results.inputs = {"data": table.name} | {
        k: v for k, v in {"laws": laws and list(laws), **given, **reading}.items() if v is not None
    }
    _describe(results, fits[0], goodness[0], totals)
    if not counted and amounts.truncation.any() and threshold is None:
        results.notes.append(
            "The law is ground-up: it takes in losses below the truncation, so a job's frequency must too."
        )
    return results


def _parameters(fitted: Fitted) -> list[tuple[str, float, float]]:
    return [
        (key, float(v), fitted.errors.get(key, math.nan)) for key, v in fitted.law.items() if type(v) in (int, float)
    ]


def _tables(fits: list[Fitted], goodness: list[dict[str, float]], counted: bool) -> dict[str, pd.DataFrame]:
    ranking = [
        {
            "law": f.name,
            "parameters": f.free,
            "log_likelihood": f.log_likelihood,
            "aic": f.aic,
            "delta_aic": f.aic - fits[0].aic,
        }
        | {**good, "mean": _mean(f.law, counted), "note": f.note}
        for f, good in zip(fits, goodness, strict=True)
    ]
    rows = [(fitted.name, *row) for fitted in fits for row in _parameters(fitted)]
    return {"ranking": pd.DataFrame(ranking), "parameters": pd.DataFrame(rows, columns=["law", "name", "value", "se"])}


def _describe(results: Calibration, best: Fitted, goodness: dict[str, float], totals: dict[str, Any]) -> None:
    owner = "Its parent's" if best.name.startswith("zero") else "Its"
    results.headline = {
        "Data": ", ".join(f"{name} {figure(float(value), digits=9)}" for name, value in totals.items() if value),
        "Best by AIC": best.name,
        **{f"{owner} {key}": estimate(value, error) for key, value, error in _parameters(best)},
    }
    poor = goodness.get("p_value", 1) < 0.001 or goodness.get("ks_distance", 0) * math.sqrt(totals["claims"]) > 1.63
    if poor:
        other = (
            "a mixture from `actsim structure`"
            if "frequency" in results.law
            else "--threshold for the tail, or the observed claims"
        )
        results.warnings.append(f"Even the best law, {best.name}, fits worse than chance explains. Try {other}.")
    if best.name == "pareto" and best.free == 2:
        floor = figure(best.law["minimum"])
        results.notes.append(
            f"If losses below {floor} went unrecorded, give --truncation {floor}: other laws may then win."
        )
    if best.note:
        results.warnings.append(f"The best law, {best.name}, is {best.note}: it lies at the edge of its family.")
    if math.isinf(results.tables["ranking"]["mean"][0]):
        results.warnings.append(f"The best law, {best.name}, has an infinite mean. Give it a limit in a job.")
