"""The severity law of a job. It must fit, since no one may look at it before the job runs."""

import math

import numpy as np

from actsim.core.arrays import Floats
from actsim.core.rounding import figure
from actsim.errors import InputError, with_flags
from actsim.files.claims.distinct import distinct_rows
from actsim.files.claims.observations import Amounts
from actsim.rating.calibration import Calibration
from actsim.rating.fitting.books.request import Request
from actsim.rating.fitting.contests import fit_severity
from actsim.rating.fitting.thresholds import leaving, rounded_down

TAIL_SHARE = 0.05  # of the claims, that a threshold of our choice leaves above it
FEWEST_IN_TAIL = 50  # unless that is over half of them


def amounts_of(lower: Floats, upper: Floats, truncation: float = 0.0) -> Amounts:
    columns = [lower, upper, np.full(len(lower), truncation)]
    (lower, upper, truncations), weights = distinct_rows(columns, np.ones(len(lower)))
    return Amounts(lower, upper, weights, truncations, grouped=False)


def _best(results: Calibration) -> str:
    return str(results.tables["ranking"]["law"].iloc[0])


def job_severity(claims: Amounts, request: Request) -> Calibration:
    """What was asked for; or else the best law, if nothing speaks against it; or else a splice."""
    results = fit_severity(claims, request.severity_laws, request.threshold)
    threshold = request.threshold
    if results.warnings and threshold is None and not request.severity_laws:
        exact = claims.take(np.isfinite(claims.upper))
        count = exact.weights.sum()
        in_tail = min(max(TAIL_SHARE * count, FEWEST_IN_TAIL), math.ceil(count / 2))
        chosen = rounded_down(float(leaving(exact, np.array(in_tail))))
        try:
            spliced = fit_severity(claims, None, chosen)
        except InputError as error:
            results.notes.append(f"No tail could be fitted in its place ({with_flags(error)}).")
        else:
            spliced.notes.append(
                f"The best law for all claims, {_best(results)}, does not pass its checks. So the "
                f"job has the claims as observed up to {figure(chosen)}, and a fitted tail. To "
                "choose another --threshold, see the table thresholds."
            )
            results = spliced
            threshold = chosen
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
