"""The burning cost: what a programme would have paid on past claims, beside the model's price."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.diagnostics import Diagnostic, note, warning
from actsim.core.results import Results
from actsim.core.rounding import counted, estimate, figure, listing
from actsim.core.verdicts import FEW_BEYOND
from actsim.files.claims import listed_claims
from actsim.files.claims.listings import Listing
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.losses.gross_years import PastYears
from actsim.losses.layout import LargeClaims
from actsim.measures.tables import Row
from actsim.model.readings import best_known
from actsim.reinsurance.ceding import Programme
from actsim.reinsurance.programme import is_chronological
from actsim.reinsurance.treaties import Treaty
from actsim.studies.schemas import BURN

MOST_IN_HEADLINE = 8
FEW_HITS = FEW_BEYOND / 2  # years with a recovery
FEW_YEARS = "few years reach it"
NO_YEAR = "no year reached it"
OTHER_SIZE = "yearly terms met years of another size"
MOST_SIZE_GAP = 0.05  # of the years' volumes from 1, on average, for yearly terms to fit them
MATERIAL = 0.05  # of a burning cost: what years of another size must change, to be named
NOTICEABLE = 0.005  # of the gross loss
FAR_APART = 3  # standard errors


def order_matters(job: PortfolioJob) -> bool:
    """Whether the treaties need the claims' days, and not only their years."""
    return any(
        treaty.is_per_event or is_chronological(treaty, job.programme) for treaty in job.programme
    )


def _classes(job: PortfolioJob, past: Listing) -> Integers:
    with_claims = [c for c, risk in enumerate(job.classes) if risk.has_claims] or [0]
    are_alike = all(treaty.classes[with_claims].all() for treaty in job.programme)
    if are_alike and not past.table.role("by"):
        return np.full(len(past.amounts), with_claims[0])
    return listed_claims.classes_of(past.table, job.class_names)


def _under_surplus(job: PortfolioJob) -> Array:
    """For each class, whether a surplus covers it."""
    surpluses = [treaty.classes for treaty in job.programme if treaty.type == "surplus"]
    return np.any([np.zeros(len(job.classes), bool), *surpluses], axis=0)


def _gross_years(job: PortfolioJob, past: Listing) -> PastYears:
    """Past claims as gross years, each event in the year of its first claim.

    Sums insured inflate with the claims.
    """
    table = past.table
    classes = _classes(job, past)
    insured = np.ones(len(classes))
    if any(treaty.type == "surplus" for treaty in job.programme):
        is_needed = _under_surplus(job)[classes]
        insured = listed_claims.sums_insured_of(table, is_needed) * past.factors[past.place]
    events = np.arange(len(classes))
    if any(treaty.is_per_event for treaty in job.programme):
        if (found := listed_claims.events_of(table)) is None:
            table.account.note(
                "claims_as_events",
                "took each claim for an event; --event names a column of events.",
            )
        else:
            events = found
    by_event = pd.Series(past.dates.astype(np.int64)).groupby(events)
    first_days = by_event.transform("min").to_numpy()
    if heading := table.role("event"):
        is_long = by_event.transform("max").to_numpy() - first_days > 300
        table.refuse(is_long, heading, "names claims of different years; give each event one name")
    years = pd.Series(past.place).groupby(events).transform("min").to_numpy()
    order = np.lexsort((events, first_days))
    columns = (each[order] for each in (classes, years, events, past.inflated, insured))
    return PastYears.of((len(job.classes), len(past.years)), *columns)


def _ratio(values: Floats, weights: Floats) -> tuple[float, float]:
    """The ratio m = sum values / sum weights over n years, and its standard error.

    se^2 = n / (n - 1) x sum (value - m weight)^2 / (sum weights)^2
    """
    ratio = values.sum() / weights.sum()
    n = np.count_nonzero(weights)
    if n < 2 or not values.any():
        return float(ratio), math.nan
    squares = np.sum((values - ratio * weights) ** 2)
    return float(ratio), float(math.sqrt(n / (n - 1) * squares) / weights.sum())


def _treaty_row(treaty: Treaty, recovery: Floats, volumes: Floats) -> Row:
    """A treaty's burning cost, and the initial premium that with reinstatements pays it."""
    mean, mean_se = _ratio(recovery, volumes)
    premium, premium_se = _ratio(recovery, volumes + treaty.reinstatement_premiums(recovery))
    hits = int(np.count_nonzero(recovery))
    verdict = "" if hits >= FEW_HITS else FEW_YEARS if hits else NO_YEAR
    figures = {"mean": mean, "mean_se": mean_se, "premium": premium, "premium_se": premium_se}
    return {"name": treaty.name, **figures, "years_hit": hits, "note": verdict}


def _model_figures(model: Results) -> pd.DataFrame:
    """The model's recovery and premiums for each treaty: exact if known, or else simulated."""
    treaties = model.tables["treaties"]
    exact = treaties.get("mean_exact", treaties["mean"])
    prices = model.tables["prices"]
    premium = best_known(prices, "premium")
    return pd.DataFrame(
        {
            "model": best_known(treaties, "mean"),
            "model_se": np.where(exact.isna(), treaties.get("mean_se", math.nan), 0.0),
            "model_premium": treaties["exact"].fillna(treaties["premium"]),
            "price": premium,
            "expected_premium": premium + best_known(prices, "reinstatement_premium"),
        }
    )


def _with_scaled_terms(job: PortfolioJob, batch: PastYears, volumes: Floats) -> Floats:
    """The recoveries, as (treaties, years), had each year's yearly terms been of its own size."""
    recovery = np.zeros((len(job.programme), len(volumes)))
    for volume in np.unique(volumes[batch.large_claims.years]):
        scaled = Programme([treaty.for_size(volume or 1.0) for treaty in job.programme], job.leads)
        np.copyto(recovery, scaled.apply(batch).recovery, where=volumes == volume)
    return recovery


def _treaty_table(job: PortfolioJob, recovery: Floats, volumes: Floats) -> pd.DataFrame:
    pairs = zip(job.programme, recovery, strict=True)
    return pd.DataFrame([_treaty_row(treaty, own, volumes) for treaty, own in pairs])


def _verdicts(
    job: PortfolioJob, batch: PastYears, volumes: Floats, treaties: pd.DataFrame
) -> tuple[pd.Series, pd.Series]:
    """For each treaty: whether the years' size changed its cost, and whether the model is too far.

    Yearly terms in full err one way on a year of another size. Terms in proportion err the other
    way, as a small year varies more for its size. So a right model lies between the two burns.
    """
    scaled = treaties
    is_of_other_size = np.mean(np.abs(volumes - 1)) > MOST_SIZE_GAP
    if is_of_other_size and any(treaty.has_yearly_terms for treaty in job.programme):
        scaled = _treaty_table(job, _with_scaled_terms(job, batch, volumes), volumes)
    shifts = (scaled["mean"] - treaties["mean"]).abs()
    is_misfit = shifts > MATERIAL * np.maximum(scaled["mean"], treaties["mean"])
    scaled = scaled.where(is_misfit, treaties, axis=0)

    def lies_beyond(burnt: pd.DataFrame, sign: int) -> pd.Series:
        return sign * (treaties["model"] - burnt["mean"]) > FAR_APART * burnt["mean_se"].fillna(0)

    is_above = lies_beyond(treaties, 1) & lies_beyond(scaled, 1)
    is_below = lies_beyond(treaties, -1) & lies_beyond(scaled, -1)
    has_errors = np.maximum(scaled["years_hit"], treaties["years_hit"]) >= FEW_HITS
    return is_misfit, (is_above | is_below) & has_errors


def burn(job: PortfolioJob, past: Listing, model: Results) -> Results:
    """Take past claims through a job's treaties, beside the job's own figures in `model`."""
    batch = _gross_years(job, past)
    claims = batch.large_claims
    count = len(past.years)
    recovery = Programme(job.programme, job.leads).apply(batch).recovery
    gross = np.bincount(claims.years, claims.amounts, count)
    ceded = recovery.sum(axis=0)
    years = pd.DataFrame(
        {
            "year": past.years,
            "volume": past.volumes,
            "claims": np.bincount(claims.years, minlength=count),
            "gross": gross,
            "ceded": ceded,
            "net": np.maximum(gross - ceded, 0),
        }
    )
    for treaty, own in zip(job.programme, recovery, strict=True):
        years[f"{treaty.name} recovery" if treaty.name in years else treaty.name] = own
    treaties = _treaty_table(job, recovery, past.volumes).join(_model_figures(model))
    treaties["note"] = treaties.pop("note")
    is_misfit, is_apart = _verdicts(job, batch, past.volumes, treaties)
    treaties.loc[is_misfit, "note"] = OTHER_SIZE

    past_gross = estimate(*_ratio(gross, past.volumes))
    headline = {"Gross loss": f"{past_gross} (model {figure(job.expected_loss)})"}
    for row in treaties.head(MOST_IN_HEADLINE).itertuples():
        modelled = figure(row.model, row.model_se or row.mean_se)
        headline[f"Burning cost, {row.name}"] = (
            f"{estimate(row.mean, row.mean_se)} (model {modelled})"
        ) + (f", but {OTHER_SIZE}" if is_misfit[row.Index] else "")
    return Results(
        kind=BURN.kind,
        tables={"treaties": treaties, "years": years},
        headline=headline | past.headline,
        warnings=[
            *past.warnings,
            *_overruns(job, past, claims),
            *_warnings(job, past, treaties, is_misfit, is_apart),
        ],
        notes=list(_notes(job, past, claims, has_misfit=is_misfit.any())),
    )


def method(past: Listing, model: Results) -> str:
    paths = model.inputs.get("paths")
    simulated = f", or else taken from {paths:,} simulated years" if paths else ""
    return (
        f"The claims of {counted(len(past.years), 'past year')} go through the treaties, and the "
        "errors come from the spread between those years. The model above is there for "
        f"comparison. Its figures are calculated{simulated}."
    )


def _below_the_model(job: PortfolioJob, claims: LargeClaims) -> Array:
    """Whether each claim is smaller than any that its class's law gives."""
    is_below = np.zeros(len(claims.amounts), bool)
    for c, risk in enumerate(job.classes):
        own = claims.classes == c
        if risk.has_claims and own.any() and (law := risk.unbounded_claim):
            is_below[own] = law.sf(claims.amounts[own]) >= law.chance_of_payment
    return is_below


def _overruns(job: PortfolioJob, past: Listing, claims: LargeClaims) -> Iterator[Diagnostic]:
    """A warning if claims under a surplus pass their sums insured, as with other units."""
    ratios = (claims.amounts / claims.sums_insured)[_under_surplus(job)[claims.classes]]
    if count := np.count_nonzero(ratios > 1):
        yield warning(
            "above_sum_insured",
            f"In {count:,} of {len(ratios):,} claims the amount passes the sum insured under "
            f"{past.table.role('sum_insured')!r}, by a factor of up to "
            f"{figure(float(ratios.max()), digits=3)}. Check that both are in the same units, "
            "or the surplus takes the wrong share.",
        )


def _warnings(
    job: PortfolioJob,
    past: Listing,
    treaties: pd.DataFrame,
    is_misfit: pd.Series,
    is_apart: pd.Series,
) -> Iterator[Diagnostic]:
    names = treaties["name"].map(repr)
    if misfitting := names[is_misfit].tolist():
        text = (
            f"The past years were {past.volumes.mean():.0%} of the book's size on average, and "
            "yearly deductibles and limits met each of them in full. So the burning cost of "
            f"{listing(misfitting)} is not that of today's book. "
        )
        if (is_misfit & is_apart).any():
            text += "Burn the treaty without its yearly terms."
        else:
            text += "Lean on the model, or burn the treaty without its yearly terms."
        yield warning("years_of_another_size", text)
    if rare := names[treaties["years_hit"] < FEW_HITS].tolist():
        yield warning(
            "few_years_reach",
            f"Few years or none reach {listing(rare)}, so the burning cost and its error say "
            "little. Lean on the model there.",
        )
    if apart := names[is_apart].tolist():
        yield warning(
            "model_far_from_burn",
            f"The model is more than {FAR_APART} errors from the burning cost of "
            f"{listing(apart)}. Check its laws, and that both have the same "
            "classes, money and exposure.",
        )
    complete = past.complete_above(past.apparent_threshold)
    layers = [treaty for treaty in job.programme if treaty.type == "excess_of_loss"]
    if low := [repr(treaty.name) for treaty in layers if treaty.attachment < 0.99 * complete]:
        yield warning(
            "incomplete_listing",
            f"The listing seems to lack claims below {figure(complete, digits=3)}, after any "
            f"inflation. The burning cost of {listing(low)} would then be too low.",
        )


def _notes(
    job: PortfolioJob, past: Listing, claims: LargeClaims, *, has_misfit: bool
) -> Iterator[Diagnostic]:
    with_terms = [repr(treaty.name) for treaty in job.programme if treaty.has_yearly_terms]
    is_uneven = not np.allclose(past.volumes, 1, rtol=0.02)
    if with_terms and is_uneven and not has_misfit:
        yield note(
            "yearly_terms_in_full",
            f"The yearly terms of {listing(with_terms)} apply in full to each year as it was, "
            "though some were shorter or had another exposure. Only the mean is scaled for that.",
        )
    is_small = _below_the_model(job, claims)
    if claims.amounts[is_small].sum() > NOTICEABLE * claims.amounts.sum():
        rest = claims.amounts[~is_small].sum() / past.volumes.sum()
        yield note(
            "claims_below_the_model",
            f"The listing has {counted(int(is_small.sum()), 'claim')} below any that the model "
            f"has. Without them its gross loss is {figure(rest)}.",
        )
    unlisted = [risk for c, risk in enumerate(job.classes) if c not in claims.classes]
    if amounts := [risk.name for risk in unlisted if not risk.has_claims]:
        text = f"The model has the yearly amounts of {listing(amounts)}, and the listing has none."
        yield note("unlisted_amounts", text)
