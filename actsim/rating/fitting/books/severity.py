"""The severity law of a job. It must fit, since no one may look at it before the job runs."""

import math

import numpy as np

from actsim.core.diagnostics import warning
from actsim.core.rounding import figure
from actsim.errors import InputError
from actsim.files.claims.observations import Amounts
from actsim.rating.calibration import Calibration, add_note
from actsim.rating.fitting.books.request import Request
from actsim.rating.fitting.severity_results import fit_severity
from actsim.rating.fitting.tables import add_check
from actsim.rating.fitting.thresholds import leaving, rounded_down

TAIL_SHARE = 0.05  # of the claims, that a threshold of our choice leaves above it
FEWEST_IN_TAIL = 50  # unless that is over half of them


def _best(results: Calibration) -> str:
    return str(results.tables["ranking"]["law"].iloc[0])


def _described(results: Calibration, threshold: float | None) -> Calibration:
    """The result, with its law on one line of the headline."""
    description = _best(results)
    if threshold is not None:
        description += f" above {figure(threshold)}"
    if results.law["severity"]["law"] == "spliced":
        description += ", and as observed below"
    parameters = [
        f"{label.removeprefix('Its ')} {text}"
        for label, text in results.headline.items()
        if label.startswith("Its ") and "±" in text
    ]
    results.headline = {"Severity": "; ".join([description, *parameters])}
    return results


def _usual_threshold(claims: Amounts) -> float:
    exact = claims.take(np.isfinite(claims.upper))
    count = exact.weights.sum()
    in_tail = min(max(TAIL_SHARE * count, FEWEST_IN_TAIL), math.ceil(count / 2))
    return rounded_down(float(leaving(exact, np.array(in_tail))))


def _as_observed(results: Calibration, claims: Amounts) -> Calibration:
    law = {"law": "discrete", "values": claims.lower.tolist(), "weights": claims.weights.tolist()}
    results.law = {"severity": law}
    results.headline = {"Severity": "as observed"}
    results.uncertainty = {}
    results.notes = []
    text = (
        f"The best law, {_best(results)}, does not pass its checks, and too few large claims "
        "differ to fit a tail. So the job has the observed claims, and none above "
        f"{figure(float(claims.lower[-1]))}. For larger ones, choose a law with --law."
    )
    results.warnings = [warning("severity_as_observed", text)]
    add_check(results, claims, float(claims.truncation.min()))
    return results


def job_severity(claims: Amounts, request: Request) -> Calibration:
    """The law asked for; or else the best law, if nothing speaks against it; or else a splice."""
    results = fit_severity(claims, request.severity_laws, request.threshold)
    if request.threshold is not None or request.severity_laws or not results.warnings:
        return _described(results, request.threshold)
    threshold = _usual_threshold(claims)
    try:
        spliced = fit_severity(claims, None, threshold)
    except InputError:
        if np.isinf(claims.upper).any():  # Censored claims cannot stand as they are.
            return _described(results, None)
        return _as_observed(results, claims)
    add_note(
        spliced,
        "severity_spliced",
        f"The best law for all claims, {_best(results)}, does not pass its checks. So the job has "
        f"the claims as observed up to {figure(threshold)}, and a fitted tail. To choose another "
        "--threshold, see the table thresholds.",
    )
    return _described(spliced, threshold)
