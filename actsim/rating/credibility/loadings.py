"""The loading for fluctuation, by the normal-power approximation to a compound Poisson law."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from actsim.core.arrays import Floats
from actsim.files.claims.experience import Experience
from actsim.rating.credibility.buhlmann import Level, ratio

TOO_SKEW = 2.0


def _from_yearly_rates(weight: Floats, loss: Floats) -> tuple[Floats, Floats]:
    """Unbiased a2 and a3, where a year's rate has variance a2 / weight and third cumulant a3 / weight^2."""
    total, periods = weight.sum(axis=1), np.count_nonzero(weight, axis=1)
    gaps = ratio(loss, weight) - ratio(loss.sum(axis=1), total)[:, None]
    second = ratio(np.sum(weight * gaps**2, axis=1), periods - 1, np.nan)
    freedom = (periods - 3 + 2 * ratio(np.sum(weight**2, axis=1), total**2)) * (periods > 2)
    return second, np.maximum(ratio(np.sum(weight**2 * gaps**3, axis=1), freedom), 0)


def loadings(
    data: Experience, levels: list[Level], chance: float, next_weight: Floats
) -> pd.DataFrame:
    """For the whole portfolio, then for every node. `next_weight` is each class's in the year being priced."""
    y, parts = float(special.ndtri(chance)), []
    for level in range(-1, len(levels)):

        def totals(values: Floats, level: int = level) -> Floats:
            return data.totals(values, level) if level >= 0 else values.sum(axis=0, keepdims=True)

        weight, priced = totals(data.weight), totals(next_weight)
        if data.claims:
            powers = (
                np.bincount(data.claims.classes, data.claims.amounts**r, len(data.keys))
                for r in (2, 3)
            )
            a2, a3 = (ratio(totals(power), weight.sum(axis=1), np.nan) for power in powers)
        else:
            a2, a3 = _from_yearly_rates(weight, totals(data.loss))
        sd, lean = np.sqrt(ratio(a2, priced, np.nan)), ratio(ratio(a3, a2), priced, np.nan)
        loading, skewness = y * sd + lean * (y * y - 1) / 6, ratio(lean, sd)
        rate = (
            levels[level].rate
            if level >= 0
            else ratio(totals(data.totals(next_weight, 0) * levels[0].rate), priced, np.nan)
        )
        reasons = {
            "no weight next year": priced == 0,
            "too few periods": np.isnan(a2),
            "no fluctuation seen": a2 == 0,
        }
        reasons["too skew for the formula"] = skewness > TOO_SKEW
        columns = {
            "weight": priced,
            "rate": rate,
            "loading": loading,
            "loaded_rate": rate + loading,
            "skewness": skewness,
        }
        part = data.labels(level).assign(
            **columns, a2=a2, a3=a3, note=np.select(list(reasons.values()), list(reasons), "")
        )
        part.insert(0, "scope", data.keys.columns[level] if level >= 0 else "portfolio")
        parts.append(part)
    return pd.concat(parts, ignore_index=True)


def next_year(data: Experience, outermost: pd.DataFrame) -> list[dict[str, Any]]:
    """A compound Poisson class for each outermost row of `loadings`, whose mean is its credibility premium.

    Its claims are resampled; with no single claims they are lognormal, matching a2 and where it can a3.
    """
    classes = []
    for node, (weight, rate, a2, a3) in enumerate(
        outermost[["weight", "rate", "a2", "a3"]].to_numpy(float).tolist()
    ):
        severity: dict[str, Any] = {"law": "discrete", "values": [1.0]}
        mean = 0.0
        if a2 > 0 and weight * rate > 0:
            if data.claims:
                amounts = data.claims.amounts[data.nodes[0][data.claims.classes] == node]
                severity, size = (
                    {"law": "observed", "values": amounts.tolist()},
                    float(amounts.mean()),
                )
            else:
                spread = max(rate * a3 / a2**2, 1.0001)  # exp(sigma^2)
                size = a2 / rate / spread
                severity = {"law": "lognormal", "mean": size, "sd": size * math.sqrt(spread - 1)}
            mean = weight * rate / size
        classes.append(
            {"name": str(node), "frequency": {"law": "poisson", "mean": mean}, "severity": severity}
        )
    return classes
