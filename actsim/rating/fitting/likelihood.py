"""Maximising a likelihood, and the standard errors that its top allows."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize

from actsim.core.arrays import Floats

BOUND = 14.0  # on each free parameter, which is a log or a logit
STEP = 1e-4
# Why a fit has no standard errors.
AT_THE_EDGE = "ill-determined"
IRREGULAR = "no errors: its likelihood is not bell-shaped"
Cost = Callable[[Floats], float]


@dataclass
class Fitted:
    name: str
    law: dict[str, Any]  # a section of a job
    free: int  # the number of parameters estimated
    log_likelihood: float
    errors: dict[str, float] = field(default_factory=dict)
    note: str = ""

    @property
    def aic(self) -> float:
        return 2 * (self.free - self.log_likelihood)

    def withhold_errors(self, reason: str) -> None:
        self.errors, self.note = {}, self.note or reason


def _lowest(cost: Cost, start: Floats) -> Any:
    bounds = [(-BOUND, BOUND)] * len(start)
    rough = optimize.minimize(cost, np.clip(start, -BOUND, BOUND), method="L-BFGS-B", bounds=bounds)
    simplex = rough.x - np.vstack([np.zeros(len(start)), 0.01 * np.eye(len(start))]) * np.where(
        rough.x < 0, -1, 1
    )
    options = {
        "xatol": 1e-7,
        "fatol": 1e-13,
        "initial_simplex": simplex,
        "maxfev": 400 * len(start),
    }
    return optimize.minimize(cost, rough.x, method="Nelder-Mead", bounds=bounds, options=options)


def _curvature(cost: Cost, at: Floats) -> Floats:
    """Second derivatives, by central differences."""

    def across(a: Floats, b: Floats) -> float:
        return (cost(at + a + b) - cost(at + a - b) - cost(at - a + b) + cost(at - a - b)) / (
            4 * STEP**2
        )

    steps = STEP * np.eye(len(at))
    return np.array([[across(a, b) for b in steps] for a in steps])


def _is_bell_shaped(cost: Cost, top: Floats, covariance: Floats, observations: float) -> bool:
    """Whether the log-likelihood falls by about 1/2 at one standard error to either side, as those errors assume.

    It is tried along each axis of the covariance, with the others free to follow a ridge that bends.
    """
    variances, directions = np.linalg.eigh(covariance)
    axes, least = (directions * np.sqrt(variances)).T, cost(top)

    def fall(shift: Floats, start: Floats, others: Floats) -> float:
        return observations * (cost(start + shift @ others) - least)

    for number, axis in enumerate(axes):
        others = np.delete(axes, number, axis=0)
        for start in (top + axis, top - axis):
            found = fall(np.zeros(len(others)), start, others)
            if found > 1.5 and len(others):
                found = optimize.minimize(
                    fall, np.zeros(len(others)), (start, others), method="Nelder-Mead"
                ).fun
            if not 0.15 < found <= 1.5:
                return False
    return True


def maximise(
    name: str,
    law_at: Callable[[Floats], dict[str, Any]],
    log_likelihood: Callable[[dict[str, Any]], float],
    start: list[float],
    observations: float,
) -> Fitted:
    """`law_at` turns free parameters of order 1 into a law.

    The covariance of those parameters is the inverse of the curvature of -log L at its top, and the delta method
    carries it to the law's own.
    """

    def cost(x: Floats) -> float:
        try:
            with np.errstate(all="ignore"):
                value = -log_likelihood(law_at(x)) / observations
        except (OverflowError, ValueError):
            return 1e10
        return value if math.isfinite(value) else 1e10

    top = _lowest(cost, np.array(start, float))
    fitted = Fitted(
        name, law_at(top.x), len(start), -top.fun * observations if top.fun < 1e10 else -math.inf
    )
    curvature = _curvature(cost, top.x)
    if np.max(np.abs(top.x)) > BOUND - 1 or not 1e-7 < np.linalg.eigvalsh(curvature)[0] < 1e9:
        fitted.withhold_errors(AT_THE_EDGE)
        return fitted
    covariance = np.linalg.inv(curvature * observations)
    if not _is_bell_shaped(cost, top.x, covariance, observations):
        fitted.withhold_errors(IRREGULAR)
        return fitted
    for key, value in fitted.law.items():
        if isinstance(value, float):
            rises = [
                law_at(top.x + step)[key] - law_at(top.x - step)[key]
                for step in STEP * np.eye(len(start))
            ]
            slope = np.array(rises) / (2 * STEP)
            fitted.errors[key] = math.sqrt(slope @ covariance @ slope) or math.nan
    return fitted
