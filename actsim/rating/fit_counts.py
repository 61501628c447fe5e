"""Frequency laws by maximum likelihood. An exposure multiplies the mean and leaves the shape alone."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from actsim.arrays import Floats
from actsim.errors import InputError
from actsim.rating.likelihood import Fitted, chi_square, maximise
from actsim.rating.observations import Counts

PLAIN = ("poisson", "negative_binomial", "geometric")
LAWS = (*PLAIN, "binomial", *(f"zero_{form}_{law}" for form in ("modified", "truncated") for law in PLAIN[:2]))
MOST_CELLS = 60  # in the table of fitted against observed


def _log_chances(law: dict[str, Any], claims: Any, years: Any, at_least: Any) -> Floats:
    """log P(N = claims), or log P(N >= claims) where `at_least`."""
    if law["law"] == "binomial":
        family, arguments = stats.binom, [law["trials"], law["p"]]
    elif law["law"] == "poisson":
        family, arguments = stats.poisson, [law["mean"] * years]
    else:
        shape = law.get("shape", 1.0)
        family, arguments = stats.nbinom, [shape, shape / (shape + law["mean"] * years)]
    logs = family.logpmf(claims, *arguments)
    with np.errstate(divide="ignore"):
        if np.any(at_least):
            logs = np.where(at_least, np.log(family.sf(claims - 1, *arguments)), logs)
        if (zero := 0.0 if law.get("zero_truncated") else law.get("zero_probability")) is not None:
            none = np.where(at_least, 0.0, np.log(zero))
            logs = np.where(claims == 0, none, logs + np.log((1 - zero) / family.sf(0, *arguments)))
    return logs


def _fits(counts: Counts, names: list[str]) -> Iterator[Fitted]:
    policies = float(counts.policies.sum())
    rate = float(counts.policies @ counts.claims / (counts.policies @ counts.exposure))
    zeros = float(counts.policies[counts.claims == 0].sum()) / policies

    def log_likelihood(law: dict[str, Any]) -> float:
        return float(counts.policies @ _log_chances(law, counts.claims, counts.exposure, counts.open))

    def builder(name: str) -> Callable[[Floats], dict[str, Any]]:
        parent = name.removeprefix("zero_modified_").removeprefix("zero_truncated_")

        def law_at(x: Floats) -> dict[str, Any]:
            law: dict[str, Any] = {"law": parent, "mean": rate * math.exp(x[0])}
            law |= {"shape": math.exp(x[1])} if parent == "negative_binomial" else {}
            law |= {"zero_probability": float(special.expit(x[-1]))} if "modified" in name else {}
            return law | ({"zero_truncated": True} if "truncated" in name else {})

        return law_at

    for name in names:
        if name == "binomial":
            yield _binomial(counts, rate, log_likelihood)
        else:
            start = [0.0] * (1 + ("negative" in name)) + ([float(special.logit(zeros))] if "modified" in name else [])
            yield maximise(name, builder(name), log_likelihood, start, policies)


def _binomial(counts: Counts, mean: float, log_likelihood: Callable[[dict[str, Any]], float]) -> Fitted:
    least = int(counts.claims.max())
    choices = np.unique(np.append(np.arange(least, least + 100), np.geomspace(least, 1000 * least, 200).astype(int)))
    trials = max(choices.tolist(), key=lambda n: log_likelihood({"law": "binomial", "trials": n, "p": mean / n}))
    fitted = maximise(
        "binomial",
        lambda x: {"law": "binomial", "trials": trials, "p": float(special.expit(x[0]))},
        log_likelihood,
        [float(special.logit(mean / trials))],
        float(counts.policies.sum()),
    )
    fitted.free = 2
    return fitted


def suitable(counts: Counts) -> list[str]:
    """The laws that can describe these counts."""
    if counts.has_exposure:
        return list(PLAIN)
    mean = np.average(counts.claims, weights=counts.policies)
    narrow = np.average((counts.claims - mean) ** 2, weights=counts.policies) < mean
    form = "modified" if counts.claims.min() == 0 else "truncated"
    return [*PLAIN, *(["binomial"] if narrow else []), *(f"zero_{form}_{law}" for law in PLAIN[:2])]


def fit_counts(counts: Counts, names: list[str]) -> tuple[list[Fitted], list[dict[str, float]], pd.DataFrame]:
    """The fits, best first; their goodness; and fitted against observed."""
    if not counts.claims.any():
        raise InputError("no policy has a claim, so there is no frequency to fit")
    fits = sorted(_fits(counts, names), key=lambda fitted: fitted.aic)
    low, top = int(counts.claims.min()), counts.top
    starts = np.arange(top + 1) if top < MOST_CELLS else np.unique(np.linspace(low, top, MOST_CELLS).astype(int))
    starts[0] = 0
    observed = np.bincount(np.searchsorted(starts, counts.claims, "right") - 1, counts.policies, len(starts))
    labels = [f"{a}" if b == a + 1 else f"{a} to {b - 1}" for a, b in pairwise(starts)]
    table = pd.DataFrame({"cell": [*labels, f"{top}+"], "observed": observed})
    for fitted in fits:
        beyond = [
            counts.policies
            @ np.exp(_log_chances(fitted.law, np.array(start), counts.exposure, True) + 0 * counts.exposure)
            for start in starts
        ]
        table[fitted.name] = -np.diff(beyond, append=0)
    return fits, [chi_square(observed, table[fitted.name].to_numpy(), fitted.free) for fitted in fits], table
