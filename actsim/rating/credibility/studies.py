"""How steady a tariff is over time and under one large loss, beside the method of capping."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats
from actsim.files.experience.matrices import Experience, SingleClaims
from actsim.rating.credibility.buhlmann import ratio
from actsim.rating.credibility.capping import capping, premiums

Tariff = Callable[[Experience], Floats]  # gives each class's rate
BAND_TOPS = {
    "0-5%": 0.05,
    "5-10%": 0.1,
    "10-15%": 0.15,
    "15-20%": 0.2,
    "20-30%": 0.3,
    "over 30%": np.inf,
}


def observed_rates(data: Experience) -> Floats:
    return ratio(data.loss.sum(axis=1), data.weight.sum(axis=1), np.nan)


def stability(data: Experience, credibility: Tariff, window: int) -> dict[str, pd.DataFrame]:
    """Refit on each run of `window` periods, and give the coefficient of variation of each rate.

    It is sd / mean over the n windows in which the class has weight, with the divisor n in both.
    It needs n >= 2.
    """
    firsts = range(len(data.periods) - window + 1)
    windows = [data.window(first, first + window) for first in firsts]
    windows = [each for each in windows if each.weight.any()]
    present = np.array([each.weight.any(axis=1) for each in windows])  # (windows, classes)
    windows_present = present.sum(axis=0)
    measurable = windows_present > 1

    by_class = data.keys.copy()
    by_band = pd.DataFrame({"band": list(BAND_TOPS)})
    tariffs: dict[str, Tariff] = {
        "raw": observed_rates,
        "credibility": credibility,
        "capping": capping,
    }
    for name, tariff in tariffs.items():
        rates = np.where(present, [tariff(each) for each in windows], 0)
        mean = ratio(rates.sum(axis=0), windows_present)
        variance = ratio(np.sum(present * (rates - mean) ** 2, axis=0), windows_present)
        variation = np.where(measurable, ratio(np.sqrt(variance), mean), np.nan)
        classes_in_band, _ = np.histogram(variation[measurable], [0, *BAND_TOPS.values()])
        by_class[name] = variation
        by_band[name] = classes_in_band / max(measurable.sum(), 1)
    return {"stability": by_class, "stability_bands": by_band}


def shock(
    data: Experience, credibility: Tariff, *, row: int, period: int, amount: float
) -> dict[str, pd.DataFrame]:
    """Add one loss to the class in `row`, and fit again.

    A class `pays` its weight over all periods x the rise in its rate / the added loss.
    """
    shocked = _with_loss(data, row, period, amount)
    weight = data.weight.sum(axis=1)
    table = data.keys.copy()
    tariffs: dict[str, Tariff] = {"": credibility, "capping_": capping}
    for prefix, tariff in tariffs.items():
        before = tariff(data)
        after = tariff(shocked)
        table[f"{prefix}before"] = before
        table[f"{prefix}after"] = after
        table[f"{prefix}change"] = ratio(after, before, np.nan) - 1
        table[f"{prefix}pays"] = np.nan_to_num(weight * (after - before)) / amount
    return {"shock": table, "shock_summary": _who_pays(data, table, row)}


def _with_loss(data: Experience, row: int, period: int, amount: float) -> Experience:
    """The experience with one more loss. The premiums stay as they were."""
    loss = data.loss.copy()
    loss[row, period] += amount
    claims = data.claims
    if claims is not None and claims.periods is not None:
        claims = SingleClaims(
            classes=np.append(claims.classes, row),
            periods=np.append(claims.periods, period),
            amounts=np.append(claims.amounts, amount),
        )
    return replace(data, loss=loss, claims=claims, premium=premiums(data))


def _who_pays(data: Experience, by_class: pd.DataFrame, row: int) -> pd.DataFrame:
    """Classes by how many levels they share with the one in `row`, the nearest first."""
    names = list(data.keys.columns)
    shared_levels = np.sum([nodes == nodes[row] for nodes in data.nodes], axis=0)
    groups = [
        f"every other {names[0]}",
        *(f"the rest of its {name}" for name in names[:-1]),
        f"the {names[-1]} itself",
    ]
    summary = pd.DataFrame(
        {
            "who": groups,
            "classes": np.bincount(shared_levels, minlength=len(groups)),
            "credibility": np.bincount(shared_levels, by_class["pays"], len(groups)),
            "capping": np.bincount(shared_levels, by_class["capping_pays"], len(groups)),
        }
    )
    return summary[::-1].reset_index(drop=True)
