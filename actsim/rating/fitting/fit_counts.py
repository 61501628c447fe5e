"""Frequency laws by maximum likelihood. An exposure multiplies the mean and leaves the shape alone."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from actsim.core.arrays import Floats, Integers
from actsim.errors import InputError
from actsim.files.claims.observations import Counts
from actsim.rating.fitting import goodness
from actsim.rating.fitting.likelihood import Fitted, maximise

PLAIN = ("poisson", "negative_binomial", "geometric")
LAWS = (
    *PLAIN,
    "binomial",
    *(f"zero_{form}_{law}" for form in ("modified", "truncated") for law in PLAIN[:2]),
)
FEWEST_ZEROS = 3  # that a plain law must expect before their absence says anything: exp(-3) is 5%
MOST_CELLS = 60  # in the table of fitted against observed


def _log_chances(law: dict[str, Any], claims: Any, years: Any, at_least: Any) -> Floats:
    """log P(N = claims), or log P(N >= claims) where `at_least`."""
    from scipy import stats  # It takes half a second to load, which a fit of amounts is spared.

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
        return float(
            counts.policies @ _log_chances(law, counts.claims, counts.exposure, counts.open)
        )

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
            start = [0.0] * (1 + ("negative" in name)) + (
                [float(special.logit(zeros))] if "modified" in name else []
            )
            yield maximise(name, builder(name), log_likelihood, start, policies)


def _binomial(
    counts: Counts, mean: float, log_likelihood: Callable[[dict[str, Any]], float]
) -> Fitted:
    least = int(counts.claims.max())
    choices = np.unique(
        np.append(np.arange(least, least + 100), np.geomspace(least, 1000 * least, 200).astype(int))
    )
    trials = max(
        choices.tolist(),
        key=lambda n: log_likelihood({"law": "binomial", "trials": n, "p": mean / n}),
    )
    fitted = maximise(
        "binomial",
        lambda x: {"law": "binomial", "trials": trials, "p": float(special.expit(x[0]))},
        log_likelihood,
        [float(special.logit(mean / trials))],
        float(counts.policies.sum()),
    )
    fitted.free = 2
    neighbours = [
        {"law": "binomial", "trials": n, "p": mean / n}
        for n in (trials - 1, trials + 1)
        if n >= least
    ]
    if (
        max(map(log_likelihood, neighbours)) > fitted.log_likelihood - 2
    ):  # The error of p is that for known trials.
        fitted.withhold_errors("no errors: other numbers of trials fit as well")
    return fitted


def suitable(counts: Counts) -> list[str]:
    """The laws that can describe these counts."""
    if counts.yearly:
        return list(PLAIN[:2])
    if counts.has_exposure:
        return list(PLAIN)
    mean = np.average(counts.claims, weights=counts.policies)
    narrow = np.average((counts.claims - mean) ** 2, weights=counts.policies) < mean
    form = "modified" if counts.claims.min() == 0 else "truncated"
    return [*PLAIN, *(["binomial"] if narrow else []), *(f"zero_{form}_{law}" for law in PLAIN[:2])]


def possible(counts: Counts) -> list[str]:
    """Those that may be asked for by name."""
    return list(PLAIN) if counts.yearly else suitable(counts)


def _misses_no_zeros(fitted: Fitted, policies: float) -> bool:
    """A zero-truncated law whose parent would hardly have shown a zero either is that parent again."""
    if not fitted.law.get("zero_truncated"):
        return False
    parent = {key: value for key, value in fitted.law.items() if key != "zero_truncated"}
    return policies * math.exp(_log_chances(parent, np.array(0), 1.0, False)) < FEWEST_ZEROS


def _ranked(counts: Counts, names: list[str], *, asked_for: bool) -> list[Fitted]:
    fits = sorted(_fits(counts, names), key=lambda fitted: fitted.aic)
    idle = [fitted for fitted in fits if _misses_no_zeros(fitted, float(counts.policies.sum()))]
    for fitted in idle:
        fitted.note = "no zero could be expected anyway"
    return [fitted for fitted in fits if fitted not in idle] + (idle if asked_for else [])


def _cell_chances(law: dict[str, Any], starts: Integers, years: Floats) -> Floats:
    """A row for each exposure, and a column for each cell of counts."""
    at_least = np.exp(_log_chances(law, starts, years[:, None], True))
    return -np.diff(np.broadcast_to(at_least, (len(years), len(starts))), append=0)


def _goodness(
    fitted: Fitted, counts: Counts, starts: Integers, observed: Floats
) -> dict[str, float]:
    law = fitted.law
    if counts.yearly and law["law"] == "poisson":
        return goodness.poisson_dispersion(
            counts.claims, law["mean"] * counts.exposure, counts.policies
        )
    years, policies = counts.bands()
    chances = _cell_chances(law, starts, years)
    if len(years) == 1:
        return goodness.chi_square(observed, policies @ chances, fitted.free)
    nudged = [law | {key: law[key] * 1.0001} for key in ("mean", "shape") if key in law]
    slopes = (
        np.array([policies @ (_cell_chances(other, starts, years) - chances) for other in nudged])
        / 0.0001
    )
    return goodness.chi_square_of_unlike_rows(observed, policies, chances, slopes)


def fit_counts(
    counts: Counts, names: list[str], *, asked_for: bool
) -> tuple[list[Fitted], list[dict[str, float]], pd.DataFrame]:
    """The fits, best first; their goodness; and fitted against observed."""
    if not counts.claims.any():
        raise InputError("no policy has a claim, so there is no frequency to fit")
    fits = _ranked(counts, names, asked_for=asked_for)
    low, top = int(counts.claims.min()), counts.top
    starts = (
        np.arange(top + 1)
        if top < MOST_CELLS
        else np.unique(np.linspace(low, top, MOST_CELLS).astype(int))
    )
    starts[0] = 0
    observed = np.bincount(
        np.searchsorted(starts, counts.claims, "right") - 1, counts.policies, len(starts)
    )
    labels = [f"{a}" if b == a + 1 else f"{a} to {b - 1}" for a, b in pairwise(starts)]
    table = pd.DataFrame({"cell": [*labels, f"{top}+"], "observed": observed})
    years, policies = counts.bands(2000)
    for fitted in fits:
        table[fitted.name] = policies @ _cell_chances(fitted.law, starts, years)
    return fits, [_goodness(fitted, counts, starts, observed) for fitted in fits], table
