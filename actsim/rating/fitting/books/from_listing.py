"""A job from a listing of dated claims.

A year's count is Poisson or negative binomial. Its mean is the job's frequency times the year's
volume: the share of it that was observed, times its exposure over that of the job's year.
"""

import math

import numpy as np
import pandas as pd
from scipy import special

from actsim.core.arrays import Array, Floats
from actsim.core.diagnostics import Diagnostic, warning
from actsim.core.rounding import figure
from actsim.errors import InputError
from actsim.files.claims import fields
from actsim.files.claims.amounts import ranges_of
from actsim.files.claims.listings import Listing, read_listing
from actsim.files.claims.observations import Amounts, Counts
from actsim.files.tables.table import Table
from actsim.laws.law import Section
from actsim.rating.calibration import Calibration, add_note, add_warning
from actsim.rating.fitting.books.assembly import Classes, balanced, with_job
from actsim.rating.fitting.books.request import Request
from actsim.rating.fitting.books.rescaling import (
    can_keep_its_floor,
    factor_for_capped_mean,
    resized,
    shortened,
)
from actsim.rating.fitting.books.segments import frequencies, mean_claims, segments_of
from actsim.rating.fitting.books.severity import job_severity
from actsim.rating.fitting.frequency_results import fit_frequency

TREND_P_VALUE = 0.01
FEWEST_YEARS = 3  # from which their spread is fitted, unless a law is asked for


def _truncation(request: Request) -> float:
    """The reporting threshold as given, in the money of each claim's own year."""
    given = request.truncation or 0.0
    if isinstance(given, str) or not given >= 0:
        raise InputError(
            f"truncation: dated claims take one amount for all, not {given!r}; "
            "give the highest, and keep the claims above it with --where"
        )
    return float(given)


def _add_threshold_diagnostics(
    results: Calibration, listing: Listing, request: Request, left_out: int
) -> None:
    """Say that a fixed reporting threshold inflates, so that old years lack smaller claims."""
    if left_out:
        floor = listing.complete_above(float(request.truncation or 0))
        claims = "claim" if left_out == 1 else "claims"
        add_note(
            results,
            "threshold_inflated",
            f"With inflation, only claims above {figure(floor)} were listed in every year. The job "
            f"has those alone, and leaves out {left_out:,} smaller {claims}.",
        )
    elif request.truncation is None and listing.apparent_threshold and np.ptp(listing.factors):
        least = listing.apparent_threshold
        add_warning(
            results,
            "apparent_threshold",
            f"No claim is below {figure(least)}. If smaller ones went unlisted, that threshold "
            f"inflates too, and the job has too few claims below "
            f"{figure(listing.complete_above(least))}. Give it with --truncation, or "
            "--truncation 0 if there is none.",
        )


def _frequency(listing: Listing, counts: Floats, request: Request) -> Calibration:
    seen = listing.volumes > 0
    years = np.count_nonzero(seen)
    names = request.frequency_laws
    if years == 1 and "poisson" not in names:
        raise InputError("law: one year shows no spread between years; take poisson")
    is_too_short = years < FEWEST_YEARS and len(names) > 1
    yearly = Counts(
        claims=counts[seen].astype(np.int64),
        policies=np.ones(years),
        exposure=listing.volumes[seen],
        open=np.zeros(years, bool),
        yearly=True,
    )
    results = fit_frequency(yearly, ["poisson"] if is_too_short else names, rows_assumed=False)
    if is_too_short:
        add_warning(
            results,
            "few_years",
            f"Fewer than {FEWEST_YEARS} years cannot show how years differ, so the frequency is "
            "Poisson. That may understate the spread.",
        )
    return results


def _trend(years: pd.DataFrame) -> list[Diagnostic]:
    """Student's test of a line through claims / expected, by least squares weighted by expected."""
    years = years[years["expected"] > 0]
    degrees = len(years) - 2
    if degrees < 2:
        return []
    weights = years["expected"].to_numpy()
    gaps = years["claims"].to_numpy() / weights - 1
    times = years["year"].to_numpy() - np.average(years["year"], weights=weights)
    slope = weights @ (times * gaps) / (weights @ times**2)
    dispersion = max(weights @ (gaps - slope * times) ** 2 / degrees, 1)
    t = slope * math.sqrt(weights @ times**2 / dispersion)
    if 2 * special.stdtr(degrees, -abs(t)) > TREND_P_VALUE:
        return []
    text = (
        f"Claims {'rise' if slope > 0 else 'fall'} by {abs(slope):.1%} of their mean a year. The "
        "job has the mean of all years, and takes that trend for chance. Allow for it with "
        "--exposure or --inflation, or take later years with --first-day."
    )
    return [warning("trend", text)]


def _years(listing: Listing, kept: Array, inflated: Floats) -> pd.DataFrame:
    place = listing.place[kept]
    size = len(listing.years)
    return pd.DataFrame(
        {
            "year": listing.years,
            "observed": listing.shares,
            "exposure": listing.exposures,
            "claims": np.bincount(place, minlength=size),
            "expected": listing.volumes * len(place) / listing.volumes.sum(),
            "loss": np.bincount(place, listing.amounts[kept], size),
            "inflated": np.bincount(place, inflated, size),
        }
    )


def _severities(
    severity: Calibration, means: Floats, mean: float, floor: float, limit: float
) -> list[Section]:
    """Each class has the law, with its excess over the `floor` in proportion to the class's own.

    With a finite `limit` the means are of capped claims, and each class's law has its own.
    """
    law = shortened(severity.law["severity"])
    terms = {"limit": limit} if limit < math.inf else {}
    if np.allclose(means, mean, rtol=1e-9, atol=0):
        return [law | terms for _ in means]
    if floor and not (can_keep_its_floor(law) and means.min() > floor):
        add_note(
            severity,
            "classes_rescaled",
            f"A class's claims are the book's times a factor, so they do not start at "
            f"{figure(floor)}. With --threshold they would.",
        )
        floor = 0.0
    if terms:
        factors = [factor_for_capped_mean(law, own, limit, floor) for own in means.tolist()]
    else:
        factors = ((means - floor) / (mean - floor)).tolist()
    return [resized(law, factor, floor) | terms for factor in factors]


def fit_listing(table: Table, request: Request) -> Calibration:
    request.refuse("claims", "policies", "rows", reason="is for counts, and not for dated claims")
    listing = read_listing(table, request.listing, fields.LIMIT)
    truncation = _truncation(request)
    floor = listing.complete_above(truncation)
    known, most = ranges_of(listing.table, listing.amounts, truncation)
    is_censored = np.isinf(most)
    lower = known * listing.factors[listing.place]
    kept = lower >= floor
    if not kept.any():
        raise InputError(
            f"truncation: inflates to {figure(floor)}, which no claim passes; check it"
        )
    lower = lower[kept]
    claims = Amounts.of(lower, np.where(is_censored[kept], np.inf, lower), floor)
    severity = job_severity(claims, request)
    _add_threshold_diagnostics(severity, listing, request, left_out=int(np.sum(~kept)))
    years = _years(listing, kept, lower)
    frequency = _frequency(listing, years["claims"].to_numpy(), request)

    segments = segments_of(listing.table.take(kept))
    volume = listing.volumes.sum()
    ones = np.ones(len(lower))
    counts = segments.sums(ones)
    rates = frequencies(np.full(len(counts), volume), counts)
    limit = math.inf if isinstance(request.limit, str | None) else float(request.limit)
    capped = np.minimum(lower, limit)
    sizes = mean_claims(segments, ones, capped)
    means = balanced(sizes.estimates, volume * rates.estimates, capped.sum())
    apparent = float(lower.min()) if listing.apparent_threshold else 0.0
    classes = Classes(
        names=segments.names,
        exposure=np.ones(len(counts)),
        claims=counts / volume,
        loss=segments.sums(capped) / volume,
        frequency=rates,
        claim_factors=sizes.factors,
        severities=_severities(severity, means, float(capped.mean()), floor or apparent, limit),
    )
    if len(counts) > 1 and (cut := np.count_nonzero(is_censored[kept] & (lower < limit))):
        add_warning(
            severity,
            "censored_classes",
            f"The classes' mean claims are compared as listed, though {cut:,} are censored. A "
            "class with more than its share of those comes out too low, and the others too high. "
            "Fit each class by itself, with --where.",
        )
    if limit == math.inf and is_censored.any():
        add_note(
            severity,
            "limits_not_kept",
            "The job's claims have no limit, and the file's loss is after limits.",
        )

    law = frequency.law["frequency"]
    if len(counts) == 1:
        spread = {key: value for key, value in law.items() if key != "mean"}
        results = with_job(frequency, severity, classes, spread)
    else:  # A good or bad year is the same for all classes, so that the book keeps its spread.
        results = with_job(frequency, severity, classes, {"law": "poisson"}, law.get("shape"))
    results.tables = {**results.tables, "years": years}
    results.headline = listing.headline | results.headline
    results.warnings = [*listing.warnings, *results.warnings, *_trend(years)]
    return results
