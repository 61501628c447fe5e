"""From a fitted law to the sections of a job.

Each is the law of what was observed, so that a saved frequency and a saved severity go together.
"""

from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats
from actsim.errors import InputError
from actsim.files.claims.observations import Amounts, Counts
from actsim.laws.law import Section
from actsim.laws.severity.discrete import MOST_VALUES
from actsim.rating.fitting import fit_amounts
from actsim.rating.fitting.survival import Survival, survival_of

MOST_GROUPS = 40  # below a threshold that keep their own observed shares


class SavedSeverity(NamedTuple):
    law: Section
    start: float  # it is the law of the losses above this amount


def frequency_sections(law: Section, counts: Counts) -> dict[str, Section]:
    """The frequency, and where it is a Poisson law with a gamma factor, those two parts.

    The factor of a negative binomial law is a policy's for life, or a whole book's for a year.
    """
    has_gamma_factor = law["law"] in ("negative_binomial", "geometric")
    changes_zero = "zero_truncated" in law or "zero_probability" in law
    if not has_gamma_factor or changes_zero:
        return {"frequency": law}
    mean = law["mean"]
    shape = law.get("shape", 1.0)
    if counts.yearly:
        shared = {"law": "negative_binomial", "mean": mean, "shape": shape, "shared": True}
        return {"frequency": shared}
    return {
        "frequency": law,
        "average_frequency": {"law": "poisson", "mean": mean},
        "heterogeneity": {"law": "gamma", "shape": shape},
    }


def given_above(law: Section, floor: float) -> Section:
    """The law of the losses that pass `floor`."""
    least_loss = max(law.get("location", 0.0), law.get("minimum", 0.0))
    if floor > least_loss:
        return law | {"truncation": float(floor)}
    return law


def _spliced(body: Section, threshold: float, tail_probability: float, tail: Section) -> Section:
    return {
        "law": "spliced",
        "threshold": float(threshold),
        "tail_probability": float(tail_probability),
        "body": body,
        "tail": tail,
    }


def _body_of_claims(amounts: Floats, weights: Floats) -> Section:
    """The claims themselves. If a job cannot take so many, neighbours are joined at their mean."""
    if np.allclose(weights, weights.round()):  # as when no claim was truncated or censored
        weights = weights.round()
    if len(amounts) > MOST_VALUES:
        starts = np.arange(0, len(amounts), len(amounts) // MOST_VALUES + 1)
        totals = np.add.reduceat(weights * amounts, starts)
        weights = np.add.reduceat(weights, starts)
        amounts = totals / weights
    return {"law": "discrete", "values": amounts.tolist(), "weights": weights.tolist()}


def _body_of_groups(claims: Amounts, curve: Survival, threshold: float) -> Section:
    """Each group keeps its observed share. Inside it, claims follow the law that fits all best."""
    names = fit_amounts.suitable(claims, tail=False)
    fits = fit_amounts.fit_amounts(claims, names, tail=False).fits
    well_determined = [fitted for fitted in fits if not fitted.note]
    within = well_determined[0].law if well_determined else fits[0].law

    below = (curve.amounts <= threshold) & (curve.masses > 0)
    bottoms = np.append(curve.start, curve.amounts[:-1])[below]
    tops = curve.amounts[below]
    # Too many groups are joined in runs.
    firsts = np.arange(0, len(tops), len(tops) // MOST_GROUPS + 1)
    lasts = np.append(firsts[1:], len(tops)) - 1
    bottoms = bottoms[firsts]
    tops = tops[lasts]
    shares = np.add.reduceat(curve.masses[below], firsts)

    # The last group runs on until the splice cuts it at the threshold, so it starts with more.
    shares[-1] /= 1 - fit_amounts.chance_above(within, np.array(threshold), bottoms[-1])
    law = given_above(within, bottoms[-1])
    for group in reversed(range(len(tops) - 1)):
        beyond = shares[group + 1 :].sum() / shares[group:].sum()
        law = _spliced(given_above(within, bottoms[group]), tops[group], beyond, law)
    return law


def with_tail(claims: Amounts, tail: Section, threshold: float) -> SavedSeverity:
    """The claims as they were below the threshold, and the fitted law above it.

    The shares below the threshold and the chance of passing it are Kaplan and Meier's, so they
    allow for deductibles.
    """
    curve = survival_of(claims)
    tail_start = max(threshold, curve.start)
    tail = given_above(tail, tail_start)
    below = (curve.amounts <= threshold) & (curve.masses > 0)
    if not below.any():
        return SavedSeverity(tail, tail_start)
    chance = float(curve.chances[below][-1])
    if not chance > 0:
        raise InputError(
            f"threshold: no claim that could have been smaller passes {threshold:g}; "
            "raise the truncation"
        )
    if claims.grouped:
        join = float(curve.amounts[below][-1])  # Any groups from here to the threshold are empty.
        body = _body_of_groups(claims, curve, join)
    else:
        join = threshold
        body = _body_of_claims(curve.amounts[below], curve.masses[below] * claims.weights.sum())
    return SavedSeverity(_spliced(body, join, chance, tail), curve.start)
