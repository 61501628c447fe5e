"""From a fitted law to the sections of a job. Each is the law of what was observed, so that the two go together."""

from typing import Any

import numpy as np

from actsim.core.arrays import Floats
from actsim.errors import InputError
from actsim.files.claims.observations import Amounts, Counts
from actsim.laws.severity.base import MOST_VALUES
from actsim.rating.fitting import fit_amounts
from actsim.rating.fitting.survival import Survival, survival_of

Law = dict[str, Any]
MOST_GROUPS = 40  # below a threshold that keep their own observed shares


def frequency_sections(law: Law, counts: Counts) -> dict[str, Law]:
    """A negative binomial is a Poisson law with a gamma factor: a policy's for life, or a whole book's for a year."""
    if law["law"] not in ("negative_binomial", "geometric") or any(
        key.startswith("zero") for key in law
    ):
        return {"frequency": law}
    shape = law.get("shape", 1.0)
    if counts.yearly:
        return {
            "frequency": {
                "law": "negative_binomial",
                "mean": law["mean"],
                "shape": shape,
                "shared": True,
            }
        }
    return {
        "frequency": law,
        "average_frequency": {"law": "poisson", "mean": law["mean"]},
        "heterogeneity": {"law": "gamma", "shape": shape},
    }


def given_above(law: Law, floor: float) -> Law:
    """The law of the losses that pass `floor`."""
    starts_at = law.get("location") or law.get("minimum") or 0.0
    return law | {"truncation": float(floor)} if floor > starts_at else law


def _spliced(body: Law, threshold: float, tail_probability: float, tail: Law) -> Law:
    keys = {
        "law": "spliced",
        "threshold": float(threshold),
        "tail_probability": float(tail_probability),
    }
    return keys | {"body": body, "tail": tail}


def _single_claims(amounts: Floats, weights: Floats) -> Law:
    """If they are more than a job takes, neighbours are joined at their mean."""
    if len(amounts) > MOST_VALUES:
        starts = np.arange(0, len(amounts), len(amounts) // MOST_VALUES + 1)
        totals, weights = (
            np.add.reduceat(weights * amounts, starts),
            np.add.reduceat(weights, starts),
        )
        amounts = totals / weights
    return {"law": "discrete", "values": amounts.tolist(), "weights": weights.tolist()}


def _groups(claims: Amounts, curve: Survival, threshold: float) -> Law:
    """Each group keeps its observed share. Inside it, claims follow the law that fits all the groups best."""
    fits, _, _ = fit_amounts.fit_amounts(
        claims, fit_amounts.suitable(claims, tail=False), tail=False
    )
    shape = next((fitted for fitted in fits if not fitted.note), fits[0]).law
    below = (curve.amounts <= threshold) & (curve.masses > 0)
    tops, shares = curve.amounts[below], curve.masses[below]
    bottoms = np.append(curve.start, curve.amounts)[:-1][below]
    firsts = np.arange(0, len(tops), len(tops) // MOST_GROUPS + 1)
    bottoms, shares, tops = (
        bottoms[firsts],
        np.add.reduceat(shares, firsts),
        tops[np.append(firsts[1:], 0) - 1],
    )
    # The last group runs on past the threshold until the splice cuts it there, so it starts with that much more.
    shares[-1] /= 1 - fit_amounts.chance_above(shape, np.array(threshold), bottoms[-1])
    law = given_above(shape, bottoms[-1])
    for group in reversed(range(len(tops) - 1)):
        beyond = shares[group + 1 :].sum() / shares[group:].sum()
        law = _spliced(given_above(shape, bottoms[group]), tops[group], beyond, law)
    return law


def with_tail(claims: Amounts, tail: Law, threshold: float) -> tuple[Law, float]:
    """The claims as they were below the threshold and the fitted law above it; and the amount where that starts.

    Shares below the threshold, and the chance of passing it, are Kaplan and Meier's, so they allow for deductibles.
    """
    curve = survival_of(claims)
    below = (curve.amounts <= threshold) & (curve.masses > 0)
    tail = given_above(tail, max(threshold, curve.start))
    if not below.any():
        return tail, max(threshold, curve.start)
    chance = float(curve.chances[below][-1])
    if not chance > 0:
        raise InputError(
            f"threshold: no claim that could have been smaller passes {threshold:g}; raise the truncation"
        )
    if claims.grouped:
        top = float(curve.amounts[below][-1])  # Any groups from here to the threshold are empty.
        return _spliced(_groups(claims, curve, top), top, chance, tail), curve.start
    weights = curve.masses[below] * claims.weights.sum()
    if np.allclose(
        weights, weights.round()
    ):  # They are plain counts, unless claims were truncated or censored.
        weights = weights.round()
    return _spliced(
        _single_claims(curve.amounts[below], weights), threshold, chance, tail
    ), curve.start
