"""A job from a policy file, in which an amount is the total of a row's claims.

The mean claim is the total amount over the number of claims, which needs no law. The shape of the
law comes from the rows with exactly one claim, whose amounts are single claims.
"""

import math

import numpy as np

from actsim.core.arrays import Floats
from actsim.core.diagnostics import warning
from actsim.core.rounding import figure
from actsim.errors import InputError
from actsim.files.claims.observations import Amounts, Counts
from actsim.files.claims.policies import Policies, read_policies
from actsim.files.tables.table import Table
from actsim.laws.law import Section
from actsim.rating.calibration import Calibration, add_note, add_warning
from actsim.rating.fitting.books.assembly import Classes, balanced, with_job
from actsim.rating.fitting.books.request import Request
from actsim.rating.fitting.books.rescaling import mean_of, resized, shortened
from actsim.rating.fitting.books.segments import frequencies, mean_claims, segments_of
from actsim.rating.fitting.books.severity import job_severity
from actsim.rating.fitting.fit_counts import fit_counts
from actsim.rating.fitting.frequency_results import fit_frequency
from actsim.rating.schemas import FIT

FEWEST_SINGLES = 30  # rows with one claim, from which a law is fitted
WIDE_RESIZING = 1.2  # a factor on the fitted claims, or its inverse, that is warned of


def _spread(book: Policies, law: Section, relativities: Floats, names: list[str]) -> Section:
    """The frequency law of a year's exposure, but for its mean.

    Segments explain part of the spread, so it is fitted again given each row's relativity. Rows of
    exposures t with the shape a add (mean t)^2 / a each to the variance. Contracts of one year add
    as much if their shape is a sum t / sum t^2.
    """
    if np.ptp(relativities) > 0:
        within = Counts.of(book.claims, book.exposure * relativities)
        law = fit_counts(within, names, asked_for=True).fits[0].law
    if "shape" not in law:
        return {"law": "poisson"}
    shape = law["shape"] * book.exposure.sum() / (book.exposure @ book.exposure)
    return {"law": "negative_binomial", "shape": float(shape)}


def _claim_variance(book: Policies) -> float:
    """A total T of n claims has variance n s^2, so s^2 = sum n (T / n - mean)^2 / (rows - 1)."""
    claims = book.claims[book.claims > 0]
    means = book.amounts[book.claims > 0] / claims
    squares = claims @ (means - np.average(means, weights=claims)) ** 2
    return float(squares / max(len(claims) - 1, 1))


def _gamma_by_moments(book: Policies, mean: float, request: Request) -> Calibration:
    few = f"fewer than {FEWEST_SINGLES} rows have just one claim"
    request.refuse("threshold", reason=f"needs single claims, and {few}")
    if request.severity_laws not in ([], ["gamma"]):
        raise InputError(f"law: only gamma can be fitted to totals, and {few}; leave it out")
    sd = math.sqrt(_claim_variance(book))
    law: Section = {"law": "gamma", "mean": mean, "shape": (mean / max(sd, 1e-6 * mean)) ** 2}
    if sd <= 1e-6 * mean:
        law = {"law": "discrete", "values": [mean]}
    text = (
        f"As {few}, the severity has only the mean and the variance that the totals show. "
        "Its tail is a guess: price no layer on it."
    )
    headline = {"Severity": f"{law['law']}, by moments; sd {figure(sd, digits=3)}"}
    return Calibration(
        kind=FIT.kind,
        tables={},
        law={"severity": law},
        headline=headline,
        warnings=[warning("severity_by_moments", text)],
    )


def _of_single_claims(paid: Floats, mean: float, request: Request) -> Calibration:
    """The severity of the rows with one claim, resized to the `mean` of all claims above 0."""
    results = job_severity(Amounts.of(paid, paid), request)
    law = results.law["severity"]
    if not math.isfinite(fitted_mean := mean_of(law)):
        raise InputError(
            f"the severity ({results.headline['Severity']}) has no finite mean, so a job cannot "
            "keep the file's loss; choose another --threshold, or a law such as --law 'lognormal'"
        )
    # A policy file takes no truncation.
    useless = [each for each in results.diagnostics if each.code == "possible_truncation"]
    results.notes = [each for each in results.notes if each not in useless]
    factor = mean / fitted_mean
    results.law = {"severity": resized(law, factor)}
    add = add_note if 1 / WIDE_RESIZING < factor < WIDE_RESIZING else add_warning
    add(
        results,
        "severity_rescaled",
        f"The severity was fitted to the {len(paid):,} rows with one claim, as its tables show. "
        f"Its claims were then multiplied by {factor:.4g}, to have the mean of all claims.",
    )
    return results


def _with_nil_claims(law: Section, share: float) -> Section:
    if not share:
        return law
    nil = {"law": "discrete", "values": [0.0]}
    return {"law": "mixture", "weights": [share, 1 - share], "components": [nil, law]}


def fit_policies(table: Table, request: Request) -> Calibration:
    reason = "applies to single claims, and a job from policies takes their totals as they are"
    request.refuse("count", "truncation", "limit", "censored", reason=reason)
    book = read_policies(table, request.rows)
    segments = segments_of(book.table)
    exposure = segments.sums(book.exposure)
    claims = segments.sums(book.claims)
    loss = segments.sums(book.amounts)
    mean = float(loss.sum() / claims.sum())

    singles = book.amounts[book.claims == 1]
    paid = singles[singles > 0]
    nil_share = 0.0
    if len(paid) < FEWEST_SINGLES:
        severity = _gamma_by_moments(book, mean, request)
    elif len(np.unique(paid)) < 3:
        raise InputError(
            f"{table.name}: the rows with one claim have fewer than 3 different amounts in "
            f"{table.role('amount')!r}; name the column of their costs with --amount"
        )
    else:
        nil_share = 1 - len(paid) / len(singles)
        severity = _of_single_claims(paid, mean / (1 - nil_share), request)
    if nil_share:
        add_note(
            severity,
            "nil_claims",
            f"As in those rows, {nil_share:.2%} of the job's claims cost nothing.",
        )
    law = severity.law["severity"]
    severity.law = {"severity": _with_nil_claims(law, nil_share)}
    severity.uncertainty = {"severity_cv": math.sqrt(_claim_variance(book) / claims.sum()) / mean}

    names = request.frequency_laws
    frequency = fit_frequency(Counts.of(book.claims, book.exposure), names, rows_assumed=False)
    rates = frequencies(exposure, claims)
    sizes = mean_claims(segments, book.claims, book.amounts)
    means = balanced(sizes.estimates, exposure * rates.estimates, loss.sum())
    short = shortened(law)
    classes = Classes(
        names=segments.names,
        exposure=exposure,
        claims=claims,
        loss=loss,
        frequency=rates,
        claim_factors=sizes.factors,
        severities=[_with_nil_claims(resized(short, own / mean), nil_share) for own in means],
    )
    relativities = rates.estimates[segments.of_row] / rates.estimates.mean()
    spread = _spread(book, frequency.law["frequency"], relativities, names)
    return with_job(frequency, severity, classes, spread)
