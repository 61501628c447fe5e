"""Frequency laws by maximum likelihood. An exposure multiplies the mean and leaves the shape alone.

A policy with n claims adds log P(N = n) to log L, or log P(N >= n) if its cell is "n or more".
"""

import math
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import special

from actsim.core.arrays import Floats, Integers
from actsim.errors import InputError
from actsim.files.claims.observations import Counts
from actsim.laws.frequency.panjer import Panjer
from actsim.laws.law import Section
from actsim.rating.fitting import goodness
from actsim.rating.fitting.likelihood import Fitted, Ranking, Search, maximise

OF_YEARS = ("poisson", "negative_binomial")
PLAIN = (*OF_YEARS, "geometric")
ZERO_MODIFIED = ("zero_modified_poisson", "zero_modified_negative_binomial")
ZERO_TRUNCATED = ("zero_truncated_poisson", "zero_truncated_negative_binomial")
LAWS = (*PLAIN, "binomial", *ZERO_MODIFIED, *ZERO_TRUNCATED)
FEWEST_ZEROS = 3  # that a plain law must expect before their absence says anything: exp(-3) is 5%
MOST_CELLS = 60  # in the table of fitted against observed
NUDGE = 0.0001  # the relative change in a parameter that gives a slope


def _log_likelihood(counts: Counts, section: Section) -> float:
    law = Panjer.unchecked(section)
    logs = law.log_masses(counts.claims, counts.exposure)
    if counts.open.any():
        logs = np.where(counts.open, law.log_at_least(counts.claims, counts.exposure), logs)
    return float(counts.policies @ logs)


def _search(name: str, counts: Counts) -> Search:
    """The coordinates are log(mean / rate), then any log shape, then any logit of P(N = 0)."""
    parent = name.removeprefix("zero_modified_").removeprefix("zero_truncated_")
    rate = counts.frequency
    start = [0.0]
    if parent == "negative_binomial":
        start.append(0.0)
    if name in ZERO_MODIFIED:
        claim_free = float(counts.policies[counts.claims == 0].sum())
        start.append(float(special.logit(claim_free / float(counts.policies.sum()))))

    def law_at(x: Floats) -> Section:
        coordinates = iter(x)
        law: Section = {"law": parent, "mean": rate * math.exp(next(coordinates))}
        if parent == "negative_binomial":
            law["shape"] = math.exp(next(coordinates))
        if name in ZERO_MODIFIED:
            law["zero_probability"] = float(special.expit(next(coordinates)))
        if name in ZERO_TRUNCATED:
            law["zero_truncated"] = True
        return law

    return Search(law_at, start)


def _fit(name: str, counts: Counts) -> Fitted:
    if name == "binomial":
        return _fit_binomial(counts)
    policies = float(counts.policies.sum())
    return maximise(name, _search(name, counts), partial(_log_likelihood, counts), policies)


def _fit_binomial(counts: Counts) -> Fitted:
    """The trials are whole, so they are chosen first, each number with p = mean / trials."""
    mean = counts.frequency
    fewest = int(counts.claims.max())

    def profile(trials: int) -> float:
        return _log_likelihood(counts, {"law": "binomial", "trials": trials, "p": mean / trials})

    near = np.arange(fewest, fewest + 100)
    far = np.geomspace(fewest, 1000 * fewest, 200).astype(int)
    trials = max(np.union1d(near, far).tolist(), key=profile)
    search = Search(
        law_at=lambda x: {"law": "binomial", "trials": trials, "p": float(special.expit(x[0]))},
        start=[float(special.logit(mean / trials))],
    )
    policies = float(counts.policies.sum())
    fitted = maximise("binomial", search, partial(_log_likelihood, counts), policies)
    fitted.free = 2
    # The error of p is that for known trials.
    neighbours = [n for n in (trials - 1, trials + 1) if n >= fewest]
    if max(map(profile, neighbours)) > fitted.log_likelihood - 2:
        fitted.withhold_errors("no errors: other numbers of trials fit as well")
    return fitted


def suitable(counts: Counts) -> list[str]:
    """The laws to try if none is named."""
    if counts.yearly:
        return list(OF_YEARS)
    names = list(PLAIN)
    if counts.has_exposure:
        return names
    mean = np.average(counts.claims, weights=counts.policies)
    variance = np.average((counts.claims - mean) ** 2, weights=counts.policies)
    if variance < mean:
        names.append("binomial")
    names.extend(ZERO_MODIFIED if counts.claims.min() == 0 else ZERO_TRUNCATED)
    return names


def possible(counts: Counts) -> list[str]:
    """The laws that may be asked for by name."""
    return list(PLAIN) if counts.yearly else suitable(counts)


def _truncates_nothing(fitted: Fitted, counts: Counts) -> bool:
    """A zero-truncated law whose parent would hardly have shown a zero is that parent again."""
    if fitted.name not in ZERO_TRUNCATED:
        return False
    parent = Panjer.unchecked(fitted.law | {"zero_truncated": False})
    expected_zeros = float(counts.policies.sum()) * math.exp(parent.log_masses(np.array(0)))
    return expected_zeros < FEWEST_ZEROS


def _best_first(counts: Counts, names: list[str], *, asked_for: bool) -> list[Fitted]:
    """The fits by AIC. A law that only repeats another is left out, or last if asked for."""
    distinct = []
    repeats = []
    for fitted in sorted((_fit(name, counts) for name in names), key=lambda fitted: fitted.aic):
        if _truncates_nothing(fitted, counts):
            fitted.note = "no zero could be expected anyway"
            repeats.append(fitted)
        else:
            distinct.append(fitted)
    return distinct + repeats if asked_for else distinct


def _cell_starts(counts: Counts) -> Integers:
    """The least count of each cell of the table."""
    if counts.top < MOST_CELLS:
        return np.arange(counts.top + 1)
    starts = np.unique(np.linspace(int(counts.claims.min()), counts.top, MOST_CELLS).astype(int))
    starts[0] = 0
    return starts


def _cell_chances(section: Section, starts: Integers, exposures: Floats) -> Floats:
    """The chance of each cell of counts at each exposure: the shape is (exposures, cells)."""
    at_least = np.exp(Panjer.unchecked(section).log_at_least(starts, exposures[:, None]))
    return -np.diff(at_least, append=0)


def _test(fitted: Fitted, counts: Counts, starts: Integers, observed: Floats) -> goodness.Test:
    law = fitted.law
    if counts.yearly and law["law"] == "poisson":
        expected = law["mean"] * counts.exposure
        return goodness.poisson_dispersion(counts.claims, expected, counts.policies)
    exposures, policies = counts.bands()
    chances = _cell_chances(law, starts, exposures)
    if len(exposures) == 1:
        return goodness.chi_square(observed, policies @ chances, fitted.free)
    nudged = [law | {key: law[key] * (1 + NUDGE)} for key in ("mean", "shape") if key in law]
    rises = [policies @ (_cell_chances(other, starts, exposures) - chances) for other in nudged]
    return goodness.chi_square_of_unlike_rows(observed, policies, chances, np.array(rises) / NUDGE)


def fit_counts(counts: Counts, names: list[str], *, asked_for: bool) -> Ranking:
    """The fits, best first, and the policies in each cell of counts: observed and under each."""
    if not counts.claims.any():
        raise InputError("no policy has a claim, so there is no frequency to fit")
    fits = _best_first(counts, names, asked_for=asked_for)

    starts = _cell_starts(counts)
    cell = np.searchsorted(starts, counts.claims, "right") - 1
    observed = np.bincount(cell, counts.policies, len(starts))
    labels = [f"{a}" if b == a + 1 else f"{a} to {b - 1}" for a, b in pairwise(starts)]
    table = pd.DataFrame({"cell": [*labels, f"{counts.top}+"], "observed": observed})
    exposures, policies = counts.bands(2000)
    for fitted in fits:
        table[fitted.name] = policies @ _cell_chances(fitted.law, starts, exposures)
        fitted.test = _test(fitted, counts, starts, observed)
    return Ranking(fits, table)
