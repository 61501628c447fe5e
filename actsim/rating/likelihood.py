"""Maximising a likelihood, and judging the fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize, special

from actsim.arrays import Floats

BOUND = 14.0  # on each free parameter, which is a log or a logit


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


def maximise(
    name: str,
    law_at: Callable[[Floats], dict[str, Any]],
    log_likelihood: Callable[[dict[str, Any]], float],
    start: list[float],
    observations: float,
) -> Fitted:
    """`law_at` turns free parameters of order 1 into a law. Errors come from the curvature at the top."""

    def cost(x: Floats) -> float:
        with np.errstate(all="ignore"):
            value = -log_likelihood(law_at(x)) / observations
        return value if math.isfinite(value) else 1e10

    bounds = [(-BOUND, BOUND)] * len(start)
    rough = optimize.minimize(cost, np.clip(start, -BOUND, BOUND), method="L-BFGS-B", bounds=bounds)
    simplex = rough.x - np.vstack([np.zeros(len(start)), 0.01 * np.eye(len(start))]) * np.where(rough.x < 0, -1, 1)
    options = {"xatol": 1e-7, "fatol": 1e-13, "initial_simplex": simplex, "maxfev": 400 * len(start)}
    top = optimize.minimize(cost, rough.x, method="Nelder-Mead", bounds=bounds, options=options)
    fitted = Fitted(name, law_at(top.x), len(start), -top.fun * observations if top.fun < 1e10 else -math.inf)

    steps = 1e-4 * np.eye(len(start))
    curvature = (
        np.array(
            [
                [cost(top.x + a + b) - cost(top.x + a - b) - cost(top.x - a + b) + cost(top.x - a - b) for b in steps]
                for a in steps
            ]
        )
        / 4e-8
    )
    if np.max(np.abs(top.x)) > BOUND - 1 or not 1e-7 < np.linalg.eigvalsh(curvature)[0] < 1e9:
        fitted.note = "ill-determined"
        return fitted
    covariance = np.linalg.inv(curvature * observations)
    for key, value in fitted.law.items():
        if isinstance(value, float):
            slope = np.array([law_at(top.x + step)[key] - law_at(top.x - step)[key] for step in steps]) / 2e-4
            fitted.errors[key] = math.sqrt(slope @ covariance @ slope) or math.nan
    return fitted


def chi_square(observed: Floats, expected: Floats, free: int) -> dict[str, float]:
    """Pearson's test, with neighbouring cells pooled until each expects 5."""
    starts, running = [0], 0.0
    for i, count in enumerate(expected):
        running += count
        if running >= 5 and expected[i + 1 :].sum() >= 5:
            starts.append(i + 1)
            running = 0.0
    observed, expected = np.add.reduceat(observed, starts), np.add.reduceat(expected, starts)
    statistic, degrees = float(np.sum((observed - expected) ** 2 / expected)), len(starts) - 1 - free
    chance = float(special.chdtrc(degrees, statistic)) if degrees > 0 else math.nan
    return {"chi_square": statistic, "degrees": max(degrees, 0), "p_value": chance}
