"""The loading for fluctuation, by the normal-power approximation to a compound Poisson law.

A year's rate on the weight P has the variance a2 / P and the third cumulant a3 / P^2. With y the
standard normal quantile at the chance that the loaded rate is to suffice,

    loading = y sqrt(a2 / P) + (a3 / a2) (y^2 - 1) / (6 P)

Source: Kauppi and Ojantakanen (1969); Beard, Pentikäinen and Pesonen, Risk Theory.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from actsim.core.arrays import Floats
from actsim.files.experience.matrices import Experience, SingleClaims
from actsim.rating.credibility.buhlmann import LevelFit, ratio

TOO_SKEW = 2.0  # above this skewness the formula fails
PORTFOLIO = -1  # the level above the outermost
LEAST_MOMENT_RATIO = 1.0001  # E X^2 / (E X)^2 of lognormal claims, which must pass 1


class UnitCumulants(NamedTuple):
    """The second and third cumulants of each node's yearly loss, for one unit of weight."""

    a2: Floats
    a3: Floats


def _from_single_claims(data: Experience, claims: SingleClaims, level: int) -> UnitCumulants:
    """a_r = the sum of the claims' r-th powers / the total weight, as under compound Poisson."""
    weight = data.totals(data.weight, level).sum(axis=1)

    def cumulant(power: int) -> Floats:
        by_class = np.bincount(claims.classes, claims.amounts**power, minlength=len(data.keys))
        return ratio(data.totals(by_class, level), weight, np.nan)

    return UnitCumulants(a2=cumulant(2), a3=cumulant(3))


def _from_yearly_rates(data: Experience, level: int) -> UnitCumulants:
    """a2 and a3 from n periods of weights P_i and rates X_i, with the sum P and weighted mean X:

        a2 = sum P_i (X_i - X)^2 / (n - 1)
        a3 = sum P_i^2 (X_i - X)^3 / (n - 3 + 2 sum P_i^2 / P^2)

    Both are unbiased, but a3 is taken as 0 if it is negative or n < 3.
    """
    weight = data.totals(data.weight, level)
    loss = data.totals(data.loss, level)
    total_weight = weight.sum(axis=1)
    periods = np.count_nonzero(weight, axis=1)
    deviations = ratio(loss, weight) - ratio(loss.sum(axis=1), total_weight)[:, None]
    a2 = ratio(np.sum(weight * deviations**2, axis=1), periods - 1, np.nan)
    concentration = ratio(np.sum(weight**2, axis=1), total_weight**2)
    divisor = np.where(periods > 2, periods - 3 + 2 * concentration, 0)
    a3 = ratio(np.sum(weight**2 * deviations**3, axis=1), divisor)
    return UnitCumulants(a2=a2, a3=np.maximum(a3, 0))


def _level_loadings(
    data: Experience, level: int, rate: Floats, next_weight: Floats, chance: float
) -> pd.DataFrame:
    if data.claims is None:
        a2, a3 = _from_yearly_rates(data, level)
    else:
        a2, a3 = _from_single_claims(data, data.claims, level)
    weight = data.totals(next_weight, level)
    y = float(special.ndtri(chance))
    sd = np.sqrt(ratio(a2, weight, np.nan))
    skewness_times_sd = ratio(ratio(a3, a2), weight, np.nan)
    loading = y * sd + skewness_times_sd * (y * y - 1) / 6
    skewness = ratio(skewness_times_sd, sd)
    notes = {
        "no weight next year": weight == 0,
        "too few periods": np.isnan(a2),
        "no fluctuation seen": a2 == 0,
        "too skew for the formula": skewness > TOO_SKEW,
    }
    table = data.labels(level).assign(
        weight=weight,
        rate=rate,
        loading=loading,
        loaded_rate=rate + loading,
        skewness=skewness,
        a2=a2,
        a3=a3,
        note=np.select(list(notes.values()), list(notes), default=""),
    )
    table.insert(0, "scope", "portfolio" if level == PORTFOLIO else data.keys.columns[level])
    return table


def loadings(
    data: Experience, fits: list[LevelFit], chance: float, next_weight: Floats
) -> pd.DataFrame:
    """The table `loadings`: a row for the whole portfolio, then one for every node.

    `next_weight` is each class's weight in the year being priced. The portfolio's rate is the mean
    of the outermost rates on those weights.
    """
    outermost_premiums = data.totals(next_weight, 0) * fits[0].rate
    portfolio_rate = ratio(
        data.totals(outermost_premiums, PORTFOLIO), data.totals(next_weight, PORTFOLIO), np.nan
    )
    parts = [_level_loadings(data, PORTFOLIO, portfolio_rate, next_weight, chance)]
    for level, fit in enumerate(fits):
        parts.append(_level_loadings(data, level, fit.rate, next_weight, chance))
    return pd.concat(parts, ignore_index=True)


class _ClaimLaw(NamedTuple):
    section: dict[str, Any]  # a job's `severity`
    mean: float


def _resampled_claims(data: Experience, claims: SingleClaims, node: int) -> _ClaimLaw:
    outermost_nodes = data.nodes[0][claims.classes]
    amounts = claims.amounts[outermost_nodes == node]
    return _ClaimLaw({"law": "observed", "values": amounts.tolist()}, float(amounts.mean()))


def _lognormal_claims(rate: float, a2: float, a3: float) -> _ClaimLaw:
    """Claims that match a2, and a3 where they can.

    With f claims for each unit of weight, rate = f E X, a2 = f E X^2 and a3 = f E X^3. For a
    lognormal law, then, rate a3 / a2^2 = exp(sigma^2) = E X^2 / (E X)^2.
    """
    moment_ratio = max(rate * a3 / a2**2, LEAST_MOMENT_RATIO)
    mean = a2 / rate / moment_ratio
    sd = mean * math.sqrt(moment_ratio - 1)
    return _ClaimLaw({"law": "lognormal", "mean": mean, "sd": sd}, mean)


def next_year(data: Experience, outermost: pd.DataFrame) -> list[dict[str, Any]]:
    """A portfolio job's class for each of the `outermost` rows of `loadings`.

    It is compound Poisson, and its mean is the credibility premium. A node that shows no
    fluctuation, or has no premium, gets no claims.
    """
    rows = outermost[["weight", "rate", "a2", "a3"]].to_numpy(float).tolist()
    classes = []
    for node, (weight, rate, a2, a3) in enumerate(rows):
        premium = weight * rate
        if a2 > 0 and premium > 0:
            if data.claims is None:
                severity, mean_claim = _lognormal_claims(rate, a2, a3)
            else:
                severity, mean_claim = _resampled_claims(data, data.claims, node)
            expected_claims = premium / mean_claim
        else:
            severity = {"law": "discrete", "values": [1.0]}
            expected_claims = 0.0
        frequency = {"law": "poisson", "mean": expected_claims}
        classes.append({"name": str(node), "frequency": frequency, "severity": severity})
    return classes
