"""Severity laws by maximum likelihood, for single or grouped claims, truncated or censored.

With f the density, S the survival function and d a claim's truncation, a claim of x adds
log f(x) - log S(d) to log L. One known only to lie in (a, b] adds log(S(a) - S(b)) - log S(d);
b is infinite if it is censored (Klugman, Panjer and Willmot, Loss Models).
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats, Integers
from actsim.errors import InputError
from actsim.files.claims.observations import Amounts
from actsim.laws.law import Section
from actsim.laws.severity.fittable import Fittable
from actsim.laws.severity.transformed import LEAST_BURR_SHAPE
from actsim.rating.fitting import goodness
from actsim.rating.fitting.condensing import condensed
from actsim.rating.fitting.likelihood import Fitted, Ranking, Search, maximise
from actsim.rating.fitting.survival import Survival, survival_of

LAWS = (
    "exponential",
    "gamma",
    "lognormal",
    "weibull",
    "lomax",
    "log_logistic",
    "burr",
    "inverse_gaussian",
    "pareto",
    "generalised_pareto",
)
TAIL_LAWS = ("generalised_pareto", "pareto", "exponential")
CURVE_POINTS = 120  # in the table of fitted against observed


def chance_above(section: Section, amounts: Floats, given: float | Floats = 0.0) -> Floats:
    """P(X > amount | X > given) = S(amount) / S(given)."""
    law = Fittable.unchecked(section)
    with np.errstate(all="ignore"):
        log_above = law.log_survival(np.asarray(amounts, float))
        log_given = law.log_survival(np.asarray(given, float))
    return np.exp(log_above - log_given)


def _log_between(law: Fittable, lower: Floats, upper: Floats) -> Floats:
    """log P(lower < X <= upper), from the nearer tail, which has the digits."""
    log_s_lower = law.log_survival(lower)
    log_s_upper = law.log_survival(upper)
    cdf_lower = -np.expm1(log_s_lower)
    cdf_upper = -np.expm1(log_s_upper)
    from_below = np.log(cdf_upper - cdf_lower)
    from_above = log_s_lower + np.log(-np.expm1(log_s_upper - log_s_lower))
    from_above = np.where(log_s_lower > -np.inf, from_above, -np.inf)
    return np.where(cdf_upper < 0.5, from_below, from_above)


def _log_likelihood_of(claims: Amounts) -> Callable[[Section], float]:
    is_exact = claims.lower == claims.upper
    exact = claims.take(is_exact)
    ranges = claims.take(~is_exact)
    floors, position = np.unique(claims.truncation, return_inverse=True)
    floor_weights = np.bincount(position, claims.weights)
    is_truncated = floors[-1] > 0

    def log_likelihood(section: Section) -> float:
        law = Fittable.unchecked(section)
        total = 0.0
        if len(exact.lower):
            total += float(exact.weights @ law.log_density(exact.lower))
        if len(ranges.lower):
            total += float(ranges.weights @ _log_between(law, ranges.lower, ranges.upper))
        if is_truncated:
            total -= float(floor_weights @ law.log_survival(floors))
        return total

    return log_likelihood


def _search(name: str, claims: Amounts) -> Search:
    """Each law in terms of factors a, b, c near 1, whose logarithms are the coordinates."""
    middles = np.where(np.isfinite(claims.upper), (claims.lower + claims.upper) / 2, claims.lower)
    mean_log = float(np.average(np.log(middles), weights=claims.weights))
    typical = math.exp(mean_log)
    floor = float(claims.truncation.min())
    mean_excess = float(np.average(middles - floor, weights=claims.weights))

    def over(parameters: Callable[..., Section], start: list[float]) -> Search:
        return Search(lambda x: {"law": name, **parameters(*np.exp(x).tolist())}, start)

    match name:
        case "exponential":
            return over(lambda a: {"mean": mean_excess * a}, start=[0])
        case "lognormal":
            return over(lambda a, b: {"mu": mean_log + 3 * math.log(a), "sigma": b}, start=[0, 0])
        case "burr":
            return over(
                lambda a, b, c: {"shape1": LEAST_BURR_SHAPE + a, "shape2": b, "scale": typical * c},
                start=[0, 0.5, 0],
            )
        case "inverse_gaussian":
            return over(lambda a, b: {"mean": typical * a, "shape": typical * b}, start=[0, 0])
        case "pareto":
            minimum = floor if floor > 0 else float(claims.lower.min())
            return over(lambda a: {"shape": a, "minimum": minimum}, start=[0])
        case "generalised_pareto":  # Below a shape of -1 the likelihood has no maximum.
            return over(
                lambda a, b: {"shape": a - 1, "scale": mean_excess * b, "location": floor},
                start=[0.2, 0],
            )
        case _:
            return over(lambda a, b: {"shape": a, "scale": typical * b}, start=[0, 0])


def _fit(name: str, claims: Amounts, *, tail: bool) -> Fitted:
    observations = float(claims.weights.sum())
    fitted = maximise(name, _search(name, claims), _log_likelihood_of(claims), observations)
    floor = float(claims.truncation.min())
    if name == "pareto" and floor == 0:
        fitted.free += 1  # The minimum too is estimated, by the smallest claim.
    if name == "exponential" and tail:
        # The same law above the threshold, but one that starts there.
        mean = fitted.law["mean"]
        fitted.law = {"law": "generalised_pareto", "shape": 0.0, "scale": mean, "location": floor}
        fitted.errors = {"scale": fitted.errors.get("mean", math.nan)}
    if name == "generalised_pareto" and fitted.law["shape"] < -0.5:
        # The largest claim then decides the estimate (Smith, 1985).
        fitted.withhold_errors("no errors: the usual ones fail below a shape of -0.5")
    return fitted


def suitable(claims: Amounts, *, tail: bool) -> list[str]:
    """The laws to try if none is named."""
    if tail:
        return list(TAIL_LAWS)
    left_out = {"generalised_pareto"}  # With no threshold it is the Lomax law again.
    if claims.grouped and claims.truncation.min() == 0:
        left_out.add("pareto")  # Nothing tells its minimum.
    return [name for name in LAWS if name not in left_out]


def above(claims: Amounts, threshold: float) -> Amounts:
    """The claims known to pass the threshold. One censored below it says nothing of the tail."""
    straddling = (claims.lower < threshold) & (claims.upper > threshold)
    if claims.grouped and np.any(straddling & (claims.weights > 0)):
        raise InputError(
            f"threshold: the claims of one group may lie on either side of {threshold:g}; "
            "take an edge"
        )
    tail = claims.take((claims.upper > threshold) & ~straddling)
    if tail.weights.sum() < 5 or not threshold > 0:
        raise InputError(
            "threshold: must be above 0 and leave 5 claims above it; "
            f"{threshold:g} leaves {tail.weights.sum():g}"
        )
    return replace(tail, truncation=np.maximum(tail.truncation, threshold))


def _test(fitted: Fitted, claims: Amounts, curve: Survival) -> goodness.Test:
    """Pearson's test of groups, or Kolmogorov's distance of single claims."""
    if claims.grouped:
        total = float(claims.weights.sum())
        chances = chance_above(fitted.law, curve.amounts, curve.start)
        observed = -total * np.diff(curve.chances, prepend=1, append=0)
        expected = -total * np.diff(chances, prepend=1, append=0)
        return goodness.chi_square(observed, expected, fitted.free)
    floor = claims.truncation if np.ptp(claims.truncation) > 0 else claims.truncation[0]
    shares = 1 - chance_above(fitted.law, claims.lower, floor)
    distance = goodness.kolmogorov_distance(shares, claims.weights, np.isinf(claims.upper))
    return {"ks_distance": distance}


def points_shown(size: int) -> Integers:
    """Places on a curve: evenly through the body, and ever closer towards the largest claims."""
    even = np.linspace(1, size, CURVE_POINTS // 2)
    crowded = np.geomspace(1, size, CURVE_POINTS // 2)
    from_the_top = np.append(even, crowded).round().astype(int)
    return np.unique(size - from_the_top)


def fit_amounts(claims: Amounts, names: list[str], *, tail: bool) -> Ranking:
    """The fits, best first, and the chance of passing each amount: observed and under each."""
    sample = condensed(claims.take(claims.weights > 0))
    if len(np.unique(sample.lower)) < 3 or not np.isfinite(sample.upper).any():
        raise InputError("at least 3 different amounts, not all censored, are needed to fit a law")
    fits = [_fit(name, sample, tail=tail) for name in names]
    fits = [fitted for fitted in fits if math.isfinite(fitted.aic)]
    if not fits:
        raise InputError(
            f"law: {', '.join(names)} cannot give some of these amounts; choose another"
        )
    fits.sort(key=lambda fitted: fitted.aic)

    curve = survival_of(claims)
    if not len(curve.amounts):
        raise InputError("too few claims are known exactly to fit a law")
    shown = points_shown(len(curve.amounts))
    table = pd.DataFrame({"amount": curve.amounts[shown], "observed": curve.chances[shown]})
    for fitted in fits:
        table[fitted.name] = chance_above(fitted.law, curve.amounts[shown], curve.start)
        fitted.test = _test(fitted, claims, curve)
    return Ranking(fits, table)
