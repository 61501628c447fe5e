"""Maximising a likelihood, and the standard errors that its top allows.

The search runs over *coordinates* of order 1, each the log or the logit of a parameter, so that
every point is a law. It minimises the *cost*, -log L divided by the number of observations.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from actsim.core.arrays import Floats
from actsim.laws.law import Section

BOUND = 14.0  # on each coordinate
STEP = 1e-4  # of central differences
IMPOSSIBLE = 1e10  # the cost of a law that cannot give the data
# Why a fit has no standard errors.
AT_THE_EDGE = "ill-determined"
IRREGULAR = "no errors: its likelihood is not bell-shaped"
# A parabola falls by 1/2 at one standard error from its top. A likelihood may fall by so much:
LEAST_FALL = 0.15
MOST_FALL = 1.5
Cost = Callable[[Floats], float]


@dataclass
class Fitted:
    name: str
    law: Section
    free: int  # the number of parameters estimated
    log_likelihood: float
    errors: dict[str, float] = field(default_factory=dict)  # standard errors, by parameter
    test: dict[str, float] = field(default_factory=dict)  # of its goodness, by column
    note: str = ""
    # The law at so many standard errors from the top, along each of `axes` independent directions.
    law_near: Callable[[Floats], Section] | None = None
    axes: int = 0

    @property
    def aic(self) -> float:
        """2 (free parameters - log L) (Akaike, 1974)."""
        return 2 * (self.free - self.log_likelihood)

    def withhold_errors(self, reason: str) -> None:
        self.errors = {}
        self.note = self.note or reason


class Ranking(NamedTuple):
    fits: list[Fitted]  # best first
    beside_observed: pd.DataFrame  # what was observed, and a column for what each fit expects


class Search(NamedTuple):
    """The law at each point of the coordinates, and the point to start from."""

    law_at: Callable[[Floats], Section]
    start: list[float]


def _minimum(cost: Cost, start: Floats) -> tuple[Floats, float]:
    """Where the cost is least, and that cost: roughly by L-BFGS-B, then by Nelder and Mead."""
    size = len(start)
    bounds = [(-BOUND, BOUND)] * size
    rough = optimize.minimize(cost, np.clip(start, -BOUND, BOUND), method="L-BFGS-B", bounds=bounds)
    steps = np.vstack([np.zeros(size), 0.01 * np.eye(size)])
    outwards = np.where(rough.x < 0, -1, 1)
    simplex = rough.x - steps * outwards  # inside the bounds
    options = {"xatol": 1e-7, "fatol": 1e-13, "initial_simplex": simplex, "maxfev": 400 * size}
    fine = optimize.minimize(cost, rough.x, method="Nelder-Mead", bounds=bounds, options=options)
    return fine.x, fine.fun


def _hessian(cost: Cost, at: Floats) -> Floats:
    """Second derivatives, by central differences."""

    def across(a: Floats, b: Floats) -> float:
        difference = cost(at + a + b) - cost(at + a - b) - cost(at - a + b) + cost(at - a - b)
        return difference / (4 * STEP**2)

    steps = STEP * np.eye(len(at))
    return np.array([[across(a, b) for b in steps] for a in steps])


def _is_bell_shaped(cost: Cost, top: Floats, covariance: Floats, observations: float) -> bool:
    """Whether log L falls by about 1/2 at one standard error to either side, as errors assume.

    It is tried along each axis of the covariance, with the others free to follow a curved ridge.
    """
    variances, directions = np.linalg.eigh(covariance)
    axes = (directions * np.sqrt(variances)).T
    least_cost = cost(top)

    def fall(shift: Floats, start: Floats, others: Floats) -> float:
        return observations * (cost(start + shift @ others) - least_cost)

    for number, axis in enumerate(axes):
        others = np.delete(axes, number, axis=0)
        no_shift = np.zeros(len(others))
        for start in (top + axis, top - axis):
            found = fall(no_shift, start, others)
            if found > MOST_FALL and len(others):
                found = optimize.minimize(fall, no_shift, (start, others), method="Nelder-Mead").fun
            if not LEAST_FALL < found <= MOST_FALL:
                return False
    return True


def _standard_errors(search: Search, top: Floats, covariance: Floats) -> dict[str, float]:
    """Standard errors by the delta method: sqrt(g' C g), with g a parameter's gradient.

    A parameter that is held fixed has none.
    """
    steps = STEP * np.eye(len(top))
    errors = {}
    for key, value in search.law_at(top).items():
        if isinstance(value, float):
            rises = [search.law_at(top + h)[key] - search.law_at(top - h)[key] for h in steps]
            gradient = np.array(rises) / (2 * STEP)
            error = math.sqrt(gradient @ covariance @ gradient)
            errors[key] = error if error > 0 else math.nan
    return errors


def maximise(
    name: str, search: Search, log_likelihood: Callable[[Section], float], observations: float
) -> Fitted:
    """The law of greatest likelihood, with standard errors where they can be trusted.

    The covariance of the coordinates is the inverse of the observed information, the Hessian of
    -log L at its top.
    """

    def cost(x: Floats) -> float:
        try:
            with np.errstate(all="ignore"):
                value = -log_likelihood(search.law_at(x)) / observations
        except (OverflowError, ValueError):
            return IMPOSSIBLE
        return value if math.isfinite(value) else IMPOSSIBLE

    top, least_cost = _minimum(cost, np.array(search.start, float))
    greatest = -least_cost * observations if least_cost < IMPOSSIBLE else -math.inf
    fitted = Fitted(name, search.law_at(top), free=len(top), log_likelihood=greatest)

    hessian = _hessian(cost, top)
    is_near_a_bound = np.max(np.abs(top)) > BOUND - 1
    if is_near_a_bound or not 1e-7 < np.linalg.eigvalsh(hessian).min() < 1e9:
        fitted.withhold_errors(AT_THE_EDGE)
        return fitted
    covariance = np.linalg.inv(hessian * observations)
    if _is_bell_shaped(cost, top, covariance, observations):
        fitted.errors = _standard_errors(search, top, covariance)
        root = np.linalg.cholesky(covariance)
        fitted.law_near = lambda shift: search.law_at(top + root @ shift)
        fitted.axes = len(top)
    else:
        fitted.withhold_errors(IRREGULAR)
    return fitted
