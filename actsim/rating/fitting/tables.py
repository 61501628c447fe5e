"""The tables, headline and warnings that fits of counts and of amounts share."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from actsim.core.rounding import estimate, figure
from actsim.errors import InputError, suggest
from actsim.files.claims.observations import Amounts, Counts
from actsim.rating.calibration import Calibration, add_note, add_warning
from actsim.rating.check import checked
from actsim.rating.fitting.likelihood import AT_THE_EDGE, Fitted, Ranking
from actsim.rating.schemas import FIT

KOLMOGOROV_1_PERCENT = 1.63  # the critical distance, times the root of the number of claims
POOR_P_VALUE = 0.001


class _Parameter(NamedTuple):
    law: str
    name: str
    value: float
    se: float


def _parameters(fitted: Fitted) -> list[_Parameter]:
    return [
        _Parameter(fitted.name, name, float(value), fitted.errors.get(name, math.nan))
        for name, value in fitted.law.items()
        if not isinstance(value, str | bool)
    ]


def _ranking_row(fitted: Fitted, best: Fitted) -> dict[str, str | float]:
    no_test = "no test: too few cells that expect 5" if fitted.test.get("degrees") == 0 else ""
    return {
        "law": fitted.name,
        "parameters": fitted.free,
        "log_likelihood": fitted.log_likelihood,
        "aic": fitted.aic,
        "delta_aic": fitted.aic - best.aic,
        **fitted.test,
        "note": fitted.note or no_test,
    }


def _withhold_inference(fitted: Fitted) -> None:
    """Errors and p-values rest on the number of observations, which shares do not tell."""
    fitted.errors = {}
    fitted.note = "no errors or test: the weights are shares, not numbers"
    if "p_value" in fitted.test:
        fitted.test["p_value"] = math.nan


def _headline(best: Fitted, totals: dict[str, float]) -> dict[str, str]:
    shown = {name: value for name, value in totals.items() if value > 0}
    if "years" in totals:
        shown.pop("policies", None)  # It repeats the exposure.
    data = ", ".join(f"{name} {figure(float(value), digits=9)}" for name, value in shown.items())
    headline = {"Data": data, "Best by AIC": best.name}
    owner = "Its parent's" if best.name.startswith("zero") else "Its"
    for parameter in _parameters(best):
        headline[f"{owner} {parameter.name}"] = estimate(parameter.value, parameter.se)
    return headline


def _judge_best_law(results: Calibration, best: Fitted, observations: float, remedy: str) -> None:
    scaled_distance = best.test.get("ks_distance", 0) * math.sqrt(observations)
    if best.test.get("p_value", 1) < POOR_P_VALUE or scaled_distance > KOLMOGOROV_1_PERCENT:
        add_warning(
            results,
            "poor_fit",
            f"Even the best law, {best.name}, fits worse than chance explains, "
            f"and its errors assume that it fits. Try {remedy}.",
        )
    if best.note == AT_THE_EDGE:
        add_warning(
            results,
            "ill_determined",
            f"The best law, {best.name}, is {best.note}: it lies at the edge of its family.",
        )
    elif best.note:
        reason = best.note.replace("no errors", "there are no standard errors")
        add_note(results, "no_standard_errors", f"For {best.name}, {reason}.")


def results_of(
    ranking: Ranking, totals: dict[str, float], observations: float, remedy: str
) -> Calibration:
    """A result that has no saved law yet. `remedy` is what to try if even the best fit is poor."""
    fits = ranking.fits
    best = fits[0]
    if observations < 1.01:
        for fitted in fits:
            _withhold_inference(fitted)
    tables = {
        "ranking": pd.DataFrame([_ranking_row(fitted, best) for fitted in fits]),
        "parameters": pd.DataFrame([row for fitted in fits for row in _parameters(fitted)]),
        "fitted": ranking.beside_observed,
        "summary": pd.DataFrame([totals]),
    }
    results = Calibration(kind=FIT.kind, tables=tables, law={}, headline=_headline(best, totals))
    _judge_best_law(results, best, observations, remedy)
    return results


def add_to_ranking(results: Calibration, column: str, values: list[float]) -> None:
    ranking = results.tables["ranking"]
    ranking.insert(ranking.columns.get_loc("note"), column, values)


def add_check(results: Calibration, data: Counts | Amounts, start: float = 0.0) -> None:
    """Set the saved law, as a job will use it, beside the data above `start`."""
    table, warnings = checked(results.law, data, start)
    results.tables = {**results.tables, "check": table}
    results.warnings += warnings


def laws_chosen(
    laws: Sequence[str] | None, possible: Sequence[str], default: list[str]
) -> list[str]:
    if not laws:
        return default
    for name in laws:
        if name not in possible:
            raise InputError(
                f"law: {name!r} cannot be fitted to these data; {suggest(name, possible)}"
            )
    return list(dict.fromkeys(laws))
