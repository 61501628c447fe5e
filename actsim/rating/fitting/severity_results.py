"""What a fit of claim amounts reports."""

import math
from collections.abc import Sequence

import numpy as np

from actsim.core.rounding import figure
from actsim.files.claims.observations import Amounts
from actsim.laws.law import Section
from actsim.laws.severity.base import Severity
from actsim.rating.calibration import Calibration, add_note, add_warning
from actsim.rating.fitting import fit_amounts
from actsim.rating.fitting.fit_amounts import chance_above
from actsim.rating.fitting.likelihood import Fitted
from actsim.rating.fitting.saved_laws import SavedSeverity, given_above, with_tail
from actsim.rating.fitting.tables import add_check, add_to_ranking, laws_chosen, results_of
from actsim.rating.fitting.thresholds import quantile_table, threshold_table
from actsim.rating.fitting.uncertainty import add_uncertainty, estimate_of, with_body


def _mean(law: Section) -> float:
    """A severity law's mean; NaN if no job would accept the law."""
    try:
        return Severity.choose(law).distribution.moment(1)
    except ValueError:
        return math.nan


def _totals(sample: Amounts) -> dict[str, float]:
    is_censored = np.isinf(sample.upper)
    totals = {"claims": sample.weights.sum(), "censored": sample.weights[is_censored].sum()}
    if not sample.grouped:
        totals["amount"] = sample.weights @ sample.lower
    return totals


def _add_means(results: Calibration, fits: list[Fitted], floor: float, *, tail: bool) -> None:
    """A tail has its mean above the threshold; a truncated law has that and the ground-up one."""
    means_above = [_mean(given_above(fitted.law, floor)) for fitted in fits]
    if tail or floor == 0:
        add_to_ranking(results, "mean", means_above)
        return
    chances = [float(chance_above(fitted.law, np.array(floor))) for fitted in fits]
    add_to_ranking(results, "mean", [_mean(fitted.law) for fitted in fits])
    add_to_ranking(results, "mean_above", means_above)
    add_to_ranking(results, "chance_above", chances)
    results.headline[f"Its chance of passing {figure(floor)}"] = figure(chances[0], digits=3)


def _say_which_frequency(results: Calibration, claims: Amounts, saved: SavedSeverity) -> None:
    """A claim seen above a truncation d beyond the law's start stands for 1 / P(X > d) losses."""
    start = saved.start
    seen = claims.take(claims.upper > start if claims.grouped else claims.lower >= start)
    all_claims = claims.weights.sum()
    higher = seen.truncation > start
    if higher.any() and len(results.tables["check"]):
        chances = Severity.choose(saved.law).distribution.sf(seen.truncation[higher])
        losses = seen.weights[~higher].sum() + seen.weights[higher] @ (1 / chances)
        results.tables["summary"]["losses"] = losses
        add_note(
            results,
            "truncations_differ",
            f"The saved law is that of all losses above {figure(start)}. As truncations differ, "
            f"the {figure(all_claims)} claims stand for about {figure(losses, digits=3)} such "
            f"losses: in a job, multiply their frequency by {losses / all_claims:.3g}, "
            "and give each class its deductible.",
        )
    elif start > 0:
        text = (
            f"The saved law is that of the losses above {figure(start)}, "
            "to go with their frequency."
        )
        if "truncation" in saved.law:
            text += " For the ground-up law, add truncation = 0."
        add_note(results, "law_truncated", text)
    left_out = all_claims - seen.weights.sum()
    if left_out > 0:
        add_note(
            results,
            "small_claims_left_out",
            f"It leaves out {figure(left_out)} smaller claims, too few to show what lies below.",
        )


def fit_severity(
    claims: Amounts, laws: Sequence[str] | None, threshold: float | None
) -> Calibration:
    """Fit and rank laws of amounts: of all the claims, or of those above a threshold."""
    tail = threshold is not None
    sample = claims if threshold is None else fit_amounts.above(claims, threshold)
    names = laws_chosen(laws, fit_amounts.LAWS, default=fit_amounts.suitable(sample, tail=tail))
    ranking = fit_amounts.fit_amounts(sample, names, tail=tail)
    best = ranking.fits[0]
    floor = float(sample.truncation.min())
    if threshold is None:
        remedy = "--threshold for the tail, or the observed claims"
        saved = SavedSeverity(given_above(best.law, floor), start=floor)
    else:
        remedy = "a higher --threshold, or the observed claims"
        saved = with_tail(claims, best.law, threshold)

    totals = _totals(sample)
    results = results_of(ranking, totals, observations=totals["claims"], remedy=remedy)
    results.law = {"severity": saved.law}
    _add_means(results, ranking.fits, floor, tail=tail)
    add_check(results, claims, saved.start)
    _say_which_frequency(results, claims, saved)
    if not claims.grouped and len(thresholds := threshold_table(claims, threshold)):
        quantiles = quantile_table(sample, ranking.fits)
        results.tables = {**results.tables, "thresholds": thresholds, "quantiles": quantiles}

    start = floor if threshold is None else max(threshold, saved.start)
    mean_claim = estimate_of(best, lambda law: _mean(given_above(law, start)))
    if saved.law["law"] == "spliced":
        mean_claim = with_body(mean_claim, claims, saved.law["threshold"], _mean(saved.law))
    add_uncertainty(results, "severity", mean_claim)

    estimated_its_minimum = best.name == "pareto" and best.free == 2
    if estimated_its_minimum:
        least = f"{best.law['minimum']:.15g}"
        add_note(
            results,
            "possible_truncation",
            f"If losses below {least} went unrecorded, give --truncation {least}: "
            "other laws may then win.",
        )
    if math.isinf(results.tables["ranking"]["mean"].iloc[0]):
        add_warning(
            results,
            "infinite_mean",
            f"The best law, {best.name}, has an infinite mean. Give it a limit in a job.",
        )
    return results
