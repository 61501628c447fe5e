"""What a fit of claim counts reports."""

import math
from collections.abc import Sequence

from actsim.core.rounding import figure
from actsim.files.claims.observations import Counts
from actsim.files.claims.yearly_counts import MANY_POLICY_YEARS
from actsim.laws.frequency.base import Frequency
from actsim.laws.law import Section
from actsim.rating.calibration import Calibration, add_note, add_warning
from actsim.rating.fitting import fit_counts
from actsim.rating.fitting.saved_laws import frequency_sections
from actsim.rating.fitting.tables import add_check, add_to_ranking, laws_chosen, results_of
from actsim.rating.fitting.uncertainty import add_uncertainty, estimate_of


def _mean(law: Section) -> float:
    """A frequency law's mean; NaN if no job would accept the law."""
    try:
        return Frequency.choose(law).cumulants.mean
    except ValueError:
        return math.nan


def _rows_were(counts: Counts, *, assumed: bool) -> str:
    meaning = "years of a whole book" if counts.yearly else "single policies"
    other = "policies" if counts.yearly else "years"
    return f"{meaning} (assumed; if not, give --rows {other})" if assumed else meaning


def fit_frequency(counts: Counts, laws: Sequence[str] | None, *, rows_assumed: bool) -> Calibration:
    """Fit and rank laws of counts. With `rows_assumed`, the user did not say what a row is."""
    names = laws_chosen(laws, fit_counts.possible(counts), default=fit_counts.suitable(counts))
    ranking = fit_counts.fit_counts(counts, names, asked_for=bool(laws))
    best = ranking.fits[0]
    rows = counts.policies.sum()
    exposure = counts.policies @ counts.exposure
    totals = {"policies": rows, "exposure": exposure, "claims": counts.policies @ counts.claims}
    remedy = "a mixture from `actsim structure`"
    if counts.yearly:
        totals["policies"] = exposure if counts.has_exposure else math.nan
        totals["years"] = rows
        remedy = "--law negative_binomial"

    results = results_of(ranking, totals, observations=rows, remedy=remedy)
    results.law = frequency_sections(best.law, counts)
    add_to_ranking(results, "mean", [_mean(fitted.law) for fitted in ranking.fits])
    add_check(results, counts)
    add_uncertainty(results, "frequency", estimate_of(best, _mean))
    results.headline["Rows"] = _rows_were(counts, assumed=rows_assumed)

    if counts.yearly and best.name != "poisson":
        add_note(
            results,
            "spread_of_years",
            "The spread is that of good and bad years, so it does not average out with exposure.",
        )
    if "heterogeneity" in results.law and exposure > MANY_POLICY_YEARS * rows:
        add_warning(
            results,
            "large_rows",
            "Each row was taken as one risk, though its exposure averages "
            f"{figure(exposure / rows)}. In a job, differences between contracts average out, so a "
            "class of that exposure will spread less than these rows do. "
            "For their spread, give --rows years.",
        )
    return results
