"""The estimation error of a saved law's mean, in the form of a class's `uncertainty`."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from actsim.files.claims.observations import Amounts
from actsim.laws.law import Section
from actsim.rating.calibration import Calibration, add_note
from actsim.rating.fitting.likelihood import Fitted
from actsim.rating.fitting.survival import survival_of

STEP = 0.01  # of central differences, in standard errors


class Mean(NamedTuple):
    value: float
    variance: float = math.nan  # of its estimate
    obstacle: str = ""  # why it has no variance


def estimate_of(fitted: Fitted, mean_of: Callable[[Section], float]) -> Mean:
    """A fitted law's mean, and its variance g' C g by the delta method.

    With the covariance C = R R', that is the sum of the squared slopes along the columns of R.
    """
    mean = mean_of(fitted.law)
    if not math.isfinite(mean):
        return Mean(mean, obstacle="the law has no finite mean")
    if not fitted.errors or fitted.law_near is None:
        return Mean(mean, obstacle="the fit has no standard errors")
    variance = 0.0
    for axis in np.eye(fitted.axes):
        if not all(math.isfinite(mean_of(fitted.law_near(shift))) for shift in (axis, -axis)):
            return Mean(mean, obstacle="a law within one standard error has no finite mean")
        rise = mean_of(fitted.law_near(STEP * axis)) - mean_of(fitted.law_near(-STEP * axis))
        variance += (rise / (2 * STEP)) ** 2
    return Mean(mean, variance)


def with_body(tail: Mean, claims: Amounts, threshold: float, mean: float) -> Mean:
    """The `mean` of the observed claims spliced to a fitted tail, which has the chance p.

    Its variance is p^2 Var(the tail's mean), plus that of Kaplan and Meier's shares, which are
    independent of it. By Greenwood's formula the latter is the sum, over the amounts x up to the
    threshold, of A^2 h / (n (1 - h)): of n claims at risk the share h ends at x, and
    A = E(X - x)+. With no truncation or censoring, that is Var(Y) / claims, where Y is the claim,
    or the tail's mean if it is in the tail. A group of claims stands at its middle.
    """
    if tail.obstacle:
        return tail
    curve = survival_of(claims)
    amounts = curve.amounts
    if claims.grouped:
        amounts = (np.append(curve.start, amounts[:-1]) + amounts) / 2
    below = (curve.amounts <= threshold) & (curve.masses > 0)
    amounts = amounts[below]
    masses = curve.masses[below]
    chances = curve.chances[below]
    tail_chance = chances[-1]

    parts = masses * amounts
    mean_beyond = parts.sum() - np.cumsum(parts) + tail_chance * tail.value  # E(X; X > x)
    excess = mean_beyond - chances * amounts
    odds = masses / chances  # h / (1 - h)
    of_shares = np.sum(excess**2 * odds / curve.at_risk[below])
    return Mean(mean, float(of_shares + tail_chance**2 * tail.variance))


def add_uncertainty(results: Calibration, role: str, mean: Mean) -> None:
    """Save the standard error of the mean over the mean, for a frequency or a severity."""
    cv = math.sqrt(mean.variance) / mean.value
    if math.isfinite(cv):
        results.uncertainty = {f"{role}_cv": float(cv)}
    else:
        reason = mean.obstacle or "its mean has no standard error"
        add_note(results, "no_uncertainty", f"The saved law has no [uncertainty], as {reason}.")
