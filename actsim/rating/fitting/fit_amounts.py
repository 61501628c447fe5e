"""Severity laws by maximum likelihood, for single or grouped claims with truncation and censoring."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats
from actsim.errors import InputError
from actsim.files.claims.observations import Amounts
from actsim.rating.fitting import goodness
from actsim.rating.fitting.densities import (
    FAMILIES,
    distribution_function,
    log_density,
    log_survival,
)
from actsim.rating.fitting.likelihood import Fitted, maximise
from actsim.rating.fitting.survival import survival_of

Law = dict[str, Any]
LAWS = tuple(FAMILIES)
TAIL_LAWS = ("generalised_pareto", "pareto", "exponential")
CURVE_POINTS = 120
BANDS, KEPT_APART = 3000, 300


def chance_above(law: Law, amounts: Floats, given: float | Floats = 0.0) -> Floats:
    """P(X > amount), given that X passes another amount."""
    return np.exp(log_survival(law, amounts) - log_survival(law, np.asarray(given)))


def _log_between(law: Law, lower: Floats, upper: Floats) -> Floats:
    """log P(lower < X <= upper), from the nearer tail."""
    near, far, below = (
        log_survival(law, lower),
        log_survival(law, upper),
        distribution_function(law, upper),
    )
    with np.errstate(all="ignore"):
        above = np.where(near > -np.inf, near + np.log(-np.expm1(far - near)), -np.inf)
        return np.where(below < 0.5, np.log(below - distribution_function(law, lower)), above)


def _condensed(claims: Amounts) -> Amounts:
    """Many claims as few, for the likelihood.

    The claims in a band of 0.5% or less give way to the two points that have their number, and the mean, variance and
    skewness of their logarithms (Gauss's rule). The smallest and largest claims, which can decide a law's end, stay.
    """
    exact = np.flatnonzero(claims.lower == claims.upper)[KEPT_APART:-KEPT_APART]
    if len(exact) < 4 * BANDS or np.ptp(claims.truncation):
        return claims
    logs, weights = (
        np.log(claims.lower[exact] - claims.truncation[0] * (1 - 1e-9)),
        claims.weights[exact],
    )
    bands = max(BANDS, math.ceil(200 * (logs[-1] - logs[0])))
    starts = np.unique(np.searchsorted(logs, np.linspace(logs[0], logs[-1], bands, endpoint=False)))
    total = np.add.reduceat(weights, starts)
    mean = np.add.reduceat(weights * logs, starts) / total
    logs -= np.repeat(mean, np.diff(starts, append=len(logs)))
    variance, third = (
        np.add.reduceat(weights * logs * logs * factor, starts) / total for factor in (1, logs)
    )
    shift = third / np.maximum(2 * variance, 1e-300)
    reach = np.sqrt(variance + shift**2)
    upper_share = (1 - shift / np.maximum(reach, 1e-300)) / 2
    points = np.exp(np.append(mean + shift - reach, mean + shift + reach)) + claims.truncation[
        0
    ] * (1 - 1e-9)
    rest = claims.take(np.delete(np.arange(len(claims.lower)), exact))
    weights = np.concatenate([rest.weights, total * (1 - upper_share), total * upper_share])
    floors = np.full(len(weights), claims.truncation[0])
    return Amounts(
        np.append(rest.lower, points), np.append(rest.upper, points), weights, floors, False
    )


def _fit(name: str, claims: Amounts, *, tail: bool) -> Fitted:
    exact = claims.lower == claims.upper
    known, ranges = claims.take(exact), claims.take(~exact)
    floors, position = np.unique(claims.truncation, return_inverse=True)
    floor_weights, total = np.bincount(position, claims.weights), float(claims.weights.sum())

    def log_likelihood(law: Law) -> float:
        value = known.weights @ log_density(law, known.lower) if len(known.lower) else 0.0
        value += (
            ranges.weights @ _log_between(law, ranges.lower, ranges.upper)
            if len(ranges.lower)
            else 0.0
        )
        return float(value - (floor_weights @ log_survival(law, floors) if floors[-1] else 0.0))

    middles = np.where(np.isfinite(claims.upper), (claims.lower + claims.upper) / 2, claims.lower)
    centre, floor = float(np.average(np.log(middles), weights=claims.weights)), float(floors[0])
    size, minimum = math.exp(centre), floor or float(claims.lower.min())
    excess = float(np.average(middles - floor, weights=claims.weights))
    forms: dict[str, tuple[list[float], Callable[..., Law]]] = {
        "exponential": ([0], lambda a: {"mean": excess * a}),
        "lognormal": ([0, 0], lambda a, b: {"mu": centre + 3 * math.log(a), "sigma": b}),
        "burr": ([0, 0.5, 0], lambda a, b, c: {"shape1": 0.06 + a, "shape2": b, "scale": size * c}),
        "inverse_gaussian": ([0, 0], lambda a, b: {"mean": size * a, "shape": size * b}),
        "pareto": ([0], lambda a: {"shape": a, "minimum": minimum}),
        # Below a shape of -1 the likelihood has no maximum.
        "generalised_pareto": (
            [0.2, 0],
            lambda a, b: {"shape": a - 1, "scale": excess * b, "location": floor},
        ),
    }
    start, keys = forms.get(name, ([0, 0], lambda a, b: {"shape": a, "scale": size * b}))
    fitted = maximise(
        name, lambda x: {"law": name, **keys(*np.exp(x).tolist())}, log_likelihood, start, total
    )
    fitted.free += name == "pareto" and not floor
    if (
        tail and name == "exponential"
    ):  # The same law above the threshold, but one that starts there.
        fitted.law = {
            "law": "generalised_pareto",
            "shape": 0.0,
            "scale": fitted.law["mean"],
            "location": floor,
        }
        fitted.errors = {"scale": fitted.errors.get("mean", math.nan)}
    if (
        name == "generalised_pareto" and fitted.law["shape"] < -0.5
    ):  # Smith (1985): the largest claim then decides.
        fitted.withhold_errors("no errors: the usual ones fail below a shape of -0.5")
    return fitted


def suitable(claims: Amounts, *, tail: bool) -> list[str]:
    """A Pareto law needs a floor. Without one, the generalised Pareto law is the Lomax law again."""
    if tail:
        return list(TAIL_LAWS)
    floored = claims.truncation.min() > 0 or (not claims.grouped)
    return [name for name in LAWS if name != "generalised_pareto" and (floored or name != "pareto")]


def above(claims: Amounts, threshold: float) -> Amounts:
    """The claims known to pass the threshold. One that is censored below it says nothing of the tail's shape."""
    straddling = (claims.lower < threshold) & (claims.upper > threshold)
    if claims.grouped and np.any(straddling & (claims.weights > 0)):
        raise InputError(
            f"threshold: the claims of one group may lie on either side of {threshold:g}; take an edge"
        )
    tail = claims.take((claims.upper > threshold) & ~straddling)
    if tail.weights.sum() < 5 or not threshold > 0:
        raise InputError(
            f"threshold: must be above 0 and leave 5 claims above it; {threshold:g} leaves {tail.weights.sum():g}"
        )
    return replace(tail, truncation=np.maximum(tail.truncation, threshold))


def _goodness(
    fitted: Fitted, claims: Amounts, chances: Floats, observed: Floats
) -> dict[str, float]:
    """`chances` and `observed` are those of passing each edge of the groups, if there are groups."""
    if claims.grouped:
        total = float(claims.weights.sum())
        seen, expected = (
            -total * np.diff(curve, prepend=1, append=0) for curve in (observed, chances)
        )
        return goodness.chi_square(seen, expected, fitted.free)
    floor = claims.truncation if np.ptp(claims.truncation) else claims.truncation[0]
    shares = 1 - chance_above(fitted.law, claims.lower, floor)
    return {
        "ks_distance": goodness.kolmogorov_distance(shares, claims.weights, np.isinf(claims.upper))
    }


def fit_amounts(
    claims: Amounts, names: list[str], *, tail: bool
) -> tuple[list[Fitted], list[dict[str, float]], pd.DataFrame]:
    """The fits, best first; their goodness; and the chance of passing each amount, fitted against observed."""
    seen = _condensed(claims.take(claims.weights > 0))
    if len(np.unique(seen.lower)) < 3 or not np.isfinite(seen.upper).any():
        raise InputError("at least 3 different amounts, not all censored, are needed to fit a law")
    fits = sorted((_fit(name, seen, tail=tail) for name in names), key=lambda fitted: fitted.aic)
    if not (fits := [fitted for fitted in fits if math.isfinite(fitted.aic)]):
        raise InputError(
            f"law: {', '.join(names)} cannot give some of these amounts; choose another"
        )
    curve = survival_of(claims)
    if not len(curve.amounts):
        raise InputError("too few claims are known exactly to fit a law")
    # Evenly through the body, and ever closer together towards the largest claims.
    size = len(curve.amounts)
    picks = np.append(
        np.linspace(1, size, CURVE_POINTS // 2), np.geomspace(1, size, CURVE_POINTS // 2)
    )
    shown = np.unique(size - picks.round().astype(int))
    used = np.arange(size) if claims.grouped else shown
    table = pd.DataFrame(
        {"amount": curve.amounts[used], "observed": curve.chances[used]}, index=used
    )
    for fitted in fits:
        table[fitted.name] = chance_above(fitted.law, curve.amounts[used], curve.start)
    tests = [
        _goodness(fitted, claims, table[fitted.name].to_numpy(), curve.chances) for fitted in fits
    ]
    return fits, tests, table.loc[shown].reset_index(drop=True)
