"""How steady a tariff is over time and under one large loss, beside the older French method."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats
from actsim.files.claims.experience import Claims, Experience
from actsim.rating.credibility.buhlmann import ratio

Tariff = Callable[[Experience], Floats]
BANDS = {
    "0-5%": 0.05,
    "5-10%": 0.1,
    "10-15%": 0.15,
    "15-20%": 0.2,
    "20-30%": 0.3,
    "over 30%": np.inf,
}


def raw(data: Experience) -> Floats:
    return ratio(data.loss.sum(axis=1), data.weight.sum(axis=1), np.nan)


def _premium(data: Experience) -> Floats:
    return (
        data.weight * (data.loss.sum() / data.weight.sum())
        if data.premium is None
        else data.premium
    )


def capping(data: Experience) -> Floats:
    """Cap each claim at its class's premium for the year, spread the excess over the other classes by premium,
    and carry each class's straight-line trend one period on, though not below zero.

    With no dated single claims, a year's loss counts as one claim.
    """
    premium, claims = _premium(data), data.claims
    excess = np.maximum(data.loss - premium, 0)
    if claims and claims.periods is not None:
        excess[:] = 0
        cells = claims.classes, claims.periods
        np.add.at(excess, cells, np.maximum(claims.amounts - premium[cells], 0))
    others = premium.sum(axis=0) - premium
    levy = ratio(excess, others)
    rates = ratio(
        data.loss - excess * (others > 0) + premium * (levy.sum(axis=0) - levy), data.weight
    )

    present = data.weight > 0
    middle, mean = (
        ratio(np.sum(present * x, axis=1), present.sum(axis=1), np.nan) for x in (data.times, rates)
    )
    gaps = present * (data.times - np.nan_to_num(middle)[:, None])
    slope = ratio(np.sum(gaps * rates, axis=1), np.sum(gaps * gaps, axis=1))
    ahead = data.times[-1] + np.diff(data.times).min()
    return np.maximum(mean + slope * (ahead - middle), 0)


def stability(data: Experience, credibility: Tariff, window: int) -> dict[str, pd.DataFrame]:
    """Each class's coefficient of variation over rolling windows in which it has weight."""
    windows = [
        data.window(first, first + window) for first in range(len(data.periods) - window + 1)
    ]
    windows = [each for each in windows if each.weight.any()]
    present = np.array([each.weight.any(axis=1) for each in windows])
    count, variations = present.sum(axis=0), {}
    for name, tariff in (("raw", raw), ("credibility", credibility), ("capping", capping)):
        rates = np.where(present, [tariff(each) for each in windows], 0)
        mean = ratio(rates.sum(axis=0), count)
        sd = np.sqrt(ratio(np.sum(present * (rates - mean) ** 2, axis=0), count))
        variations[name] = np.where(count > 1, ratio(sd, mean), np.nan)
    edges = [0, *BANDS.values()]
    bands = {
        name: np.histogram(cv[count > 1], edges)[0] / max(np.sum(count > 1), 1)
        for name, cv in variations.items()
    }
    return {
        "stability": data.keys.assign(**variations),
        "stability_bands": pd.DataFrame({"band": list(BANDS), **bands}),
    }


def shock(
    data: Experience, credibility: Tariff, row: int, period: int, amount: float
) -> dict[str, pd.DataFrame]:
    """Add one loss and fit again. `pays` is a class's extra premium over all periods, as a share of the loss."""
    loss, claims = data.loss.copy(), data.claims
    loss[row, period] += amount
    if claims and claims.periods is not None:
        claims = Claims(
            np.append(claims.classes, row),
            np.append(claims.periods, period),
            np.append(claims.amounts, amount),
        )
    shocked, weight = (
        replace(data, loss=loss, claims=claims, premium=_premium(data)),
        data.weight.sum(axis=1),
    )
    table = data.keys.copy()
    for prefix, tariff in (("", credibility), ("capping_", capping)):
        before, after = tariff(data), tariff(shocked)
        figures = {"before": before, "after": after, "change": ratio(after, before, np.nan) - 1}
        figures["pays"] = np.nan_to_num(weight * (after - before)) / amount
        table = table.assign(**{prefix + name: values for name, values in figures.items()})

    names = list(data.keys.columns)
    shared = np.sum(
        [nodes == nodes[row] for nodes in data.nodes], axis=0
    )  # levels in common with the shocked class
    who = [
        f"every other {names[0]}",
        *(f"the rest of its {name}" for name in names[:-1]),
        f"the {names[-1]} itself",
    ]
    summary = {"who": who, "classes": np.bincount(shared, minlength=len(who))}
    summary |= {
        name: np.bincount(shared, table[column], len(who))
        for name, column in (("credibility", "pays"), ("capping", "capping_pays"))
    }
    return {"shock": table, "shock_summary": pd.DataFrame(summary)[::-1].reset_index(drop=True)}
