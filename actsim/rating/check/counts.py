"""A frequency law beside the counts that it was fitted to."""

import math

import numpy as np

from actsim.files.claims.observations import Counts
from actsim.laws.frequency.base import Frequency, FrequencyMixture
from actsim.rating.check.significance import (
    LEAST_CHANCE,
    POWERS,
    Comparison,
    ScoreSum,
    compare_largest,
    compare_tail,
    tail_start,
)

POLICY_BANDS = 60  # of exposure, each with a law of its own
YEAR_BANDS = 200
FURTHEST_BEYOND_TOP = 10_000  # that the median of the largest count is sought


def _for_exposure(law: Frequency, exposure: float, *, yearly: bool) -> Frequency:
    """The law of one row.

    A year of a book is like a class in a job. A policy keeps one level of risk for all its time.
    """
    if exposure == 1:
        return law
    if yearly:
        each, copies = law.for_class(exposure)
        return each.summed(copies)  # type: ignore[attr-defined]
    if isinstance(law, FrequencyMixture):
        components = [component.scaled(exposure) for component in law.components]
        return FrequencyMixture(weights=law.weights, components=components)
    return law.scaled(exposure)


def compare_counts(law: Frequency, counts: Counts) -> list[Comparison]:
    """A law beside counts, by three scores of each row's exposure t and capped claims N.

    They are N for the mean, (N - t x the observed frequency)^2 for the sd, and whether N reaches
    the tail.
    """
    top = counts.top
    rows = float(counts.policies.sum())
    band_years, band_policies = counts.bands(YEAR_BANDS if counts.yearly else POLICY_BANDS)
    band_laws = [_for_exposure(law, years, yearly=counts.yearly) for years in band_years.tolist()]
    exposure = float(band_policies @ band_years)

    claims = np.minimum(counts.claims, top)
    frequency = float(counts.policies @ claims) / exposure
    squares = float(counts.policies @ (claims - frequency * counts.exposure) ** 2)
    tail_from = max(tail_start(claims, counts.policies), 1)
    in_tail = float(counts.policies @ (claims >= tail_from))

    values = np.arange(top + 1.0)
    reach = top + min(3 * top + 20, FURTHEST_BEYOND_TOP)
    claim_moments = []
    square_moments = []
    tail_chances = []
    log_none_above = np.zeros(reach)
    for years, policies, band_law in zip(band_years, band_policies, band_laws, strict=True):
        masses = band_law.masses(reach)
        chances = np.append(masses[:top], max(1 - masses[:top].sum(), 0))
        deviations = values - frequency * years
        claim_moments.append([chances @ values**power for power in POWERS])
        square_moments.append([chances @ deviations ** (2 * power) for power in POWERS])
        tail_chances.append(chances[values >= tail_from].sum())
        log_none_above += policies * np.log(np.clip(np.cumsum(masses), LEAST_CHANCE, 1))
    claim_sum = ScoreSum.of(band_policies, np.array(claim_moments).T)
    square_sum = ScoreSum.of(band_policies, np.array(square_moments).T)

    # The law's own mean and sd are shown, unless the data are capped too.
    is_open = counts.open.any()
    if is_open:
        up_to = f", up to {top:,}"
        expected_claims = claim_sum.mean
        expected_squares = square_sum.mean
    else:
        up_to = ""
        means_and_variances = np.array([each.cumulants[:2] for each in band_laws]).T
        expected_claims, expected_squares = means_and_variances @ band_policies
    comparisons = [
        Comparison(
            f"mean{up_to}",
            observed=frequency,
            modelled=expected_claims / exposure,
            p_value=claim_sum.p_value(frequency * exposure),
        ),
        Comparison(
            f"sd{up_to}",
            observed=math.sqrt(squares / rows),
            modelled=math.sqrt(expected_squares / rows),
            p_value=square_sum.p_value(squares),
        ),
        compare_tail(
            f"share with {tail_from:,.0f} or more",
            observed=in_tail,
            expected=float(band_policies @ tail_chances),
            rows=rows,
        ),
    ]
    if top > 0 and not is_open:
        comparisons.append(compare_largest(top, np.arange(reach), np.exp(log_none_above)))
    return comparisons
