"""A fitted severity law, resized for a class and made short enough to read."""

import math
from typing import Any

import numpy as np
from scipy import optimize

from actsim.laws.law import Section
from actsim.laws.severity.base import Severity

BANDS = 64  # of the observed claims below a threshold
LOWEST_BAND = 0.001  # of the largest of them; all that lie below it share a band
DIGITS = 7
NEAREST_TO_LIMIT = 0.999  # of the way from the floor; only an infinite factor would reach it
_AMOUNTS = ("mean", "scale", "minimum", "location", "truncation", "threshold")


def mean_of(law: Section) -> float:
    return Severity.choose(law).distribution.moment(1)


def _as_generalised_pareto(law: Section) -> Section | None:
    """The same law, if it has a form whose start can stay while its excess grows."""
    start = max(law.get(key, 0.0) for key in ("truncation", "minimum", "location"))
    match law["law"]:
        case "generalised_pareto":
            shape = law["shape"]
            scale = law["scale"] + shape * (start - law["location"])
        case "pareto" | "lomax":
            shape = 1 / law["shape"]
            scale = shape * (start + law.get("scale", 0.0))
        case "exponential":
            shape = 0.0
            scale = law["mean"]
        case _:
            return None
    return {"law": "generalised_pareto", "shape": shape, "scale": scale, "location": start}


def can_keep_its_floor(law: Section) -> bool:
    """Whether `resized` takes a floor. A law that starts at 0 would be moved below 0."""
    tail = _as_generalised_pareto(law.get("tail", law))
    return law["law"] == "discrete" or (tail is not None and tail["location"] > 0)


def resized(law: Section, factor: float, floor: float = 0.0) -> Section:
    """The law of floor + factor (X - floor). Only one that `can_keep_its_floor` takes a floor."""
    if factor == 1:
        return law

    def moved(amount: float) -> float:
        return floor + factor * (amount - floor)

    if law["law"] == "discrete":
        return law | {"values": [moved(value) for value in law["values"]]}
    if law["law"] == "spliced":
        parts = {key: resized(law[key], factor, floor) for key in ("body", "tail")}
        return law | parts | {"threshold": moved(law["threshold"])}
    if floor and (tail := _as_generalised_pareto(law)):
        return tail | {"scale": factor * tail["scale"], "location": moved(tail["location"])}
    changed = {key: factor * law[key] for key in _AMOUNTS if key in law}
    if law["law"] == "lognormal":
        changed["mu"] = law["mu"] + math.log(factor)
    if law["law"] == "inverse_gaussian":
        changed["shape"] = factor * law["shape"]
    return law | changed


def factor_for_capped_mean(law: Section, mean: float, limit: float, floor: float = 0.0) -> float:
    """The f with which E min(floor + f (X - floor), limit) is `mean`.

    A cap takes more from larger claims, so f is further from 1 than the ratio of capped means.
    """
    wanted = min(mean, floor + NEAREST_TO_LIMIT * (limit - floor))

    def gap(log_factor: float) -> float:
        return mean_of(resized(law, math.exp(log_factor), floor) | {"limit": limit}) - wanted

    step = 1.0 if gap(0.0) < 0 else -1.0
    end = step
    while gap(end) * step < 0:
        end += step
    return math.exp(optimize.brentq(gap, end - step, end, xtol=1e-8))


def shortened(law: Section) -> Section:
    """Observed claims in bands that are even in log amount, each at its mean.

    That keeps the mean, and the cost of any layer from the edge of one band to that of another.
    """
    if law["law"] == "spliced":
        return law | {"body": shortened(law["body"])}
    if law["law"] != "discrete" or len(law["values"]) <= BANDS:
        return law
    values = np.array(law["values"])
    weights = np.array(law["weights"])
    edges = np.geomspace(max(values[0], LOWEST_BAND * values[-1]), values[-1], BANDS + 1)
    _, band = np.unique(np.searchsorted(edges[1:-1], values), return_inverse=True)
    totals = np.bincount(band, weights)
    means = np.minimum(np.bincount(band, weights * values) / totals, values[-1])
    return law | {"values": means.tolist(), "weights": totals.tolist()}


def rounded(value: Any) -> Any:
    """A job's numbers to so many digits, with no decimal point on a whole one."""
    if isinstance(value, dict):
        return {key: rounded(each) for key, each in value.items()}
    if isinstance(value, list):
        return [rounded(each) for each in value]
    if not isinstance(value, float):
        return value
    number = float(f"{value:.{DIGITS}g}")
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
