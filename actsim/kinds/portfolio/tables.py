"""The results of a `portfolio` job, simulated or calculated."""

import math

import numpy as np
import pandas as pd

from actsim.analytic.aggregate import UNSETTLED, LossLaw, accuracy_notes, accuracy_of
from actsim.core.results import Context, Results
from actsim.errors import InputError
from actsim.kinds.portfolio.bounds import TailIndices, ceilings, missed_claims, tail_indices
from actsim.kinds.portfolio.class_tables import allocation_table, classes_table
from actsim.kinds.portfolio.exact import Calculation
from actsim.kinds.portfolio.exceedance import (
    calculated_exceedance,
    rank_notes,
    simulated_exceedance,
)
from actsim.kinds.portfolio.headline import headline_figures
from actsim.kinds.portfolio.later_passes import Passes
from actsim.kinds.portfolio.money.calculated import (
    calculated_tables,
    doubts_on_prices,
    remarks_on_prices,
)
from actsim.kinds.portfolio.money.errors import Linearised
from actsim.kinds.portfolio.money.exact import ExactAccounts
from actsim.kinds.portfolio.money.simulated import SimulatedAccounts, unpriced_table
from actsim.kinds.portfolio.passes import (
    ALLOCATED,
    VIEWS,
    AllocationSummary,
    MomentsSummary,
    searches_after,
)
from actsim.kinds.portfolio.schemas import CLASSES, LARGEST, PRICES, RESULT, RUIN, TREATIES
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.kinds.portfolio.togetherness import asked_correlation
from actsim.kinds.portfolio.treaty_tables import (
    calculated_treaties,
    programme_table,
    simulated_treaties,
)
from actsim.model import loss_tables
from actsim.model.agreement import Agreement
from actsim.model.precision import MOST_USEFUL
from actsim.model.readings import headline_of
from actsim.model.series import Known, Missed, Row, Series
from actsim.stats.tail import TailSearch


def simulated(found: Passes) -> Results:
    """The tables of a run, from the summaries of all its passes, beside the exact figures."""
    job = found.job
    sample = found.first
    summaries = found.losses
    accounts = found.accounts
    worst_years = summaries[-1]
    assert isinstance(worst_years, AllocationSummary)
    searches = searches_after(job, summaries)
    calculation = Calculation(job)
    tails = tail_indices(job)
    views = _views(job, sample, searches, calculation, tails)
    series = list(views.values())

    tables = loss_tables.simulated_tables(series, job.tables)
    tables["treaties"] = simulated_treaties(job, sample.treaties, calculation, tails.treaties)
    allocations = [
        allocation_table(job, views[view], worst_years.views[view], tails.views[view])
        for view in ALLOCATED
    ]
    tables["allocation"] = pd.concat(allocations, ignore_index=True)
    tables["classes"] = classes_table(job, sample.classes, tails.views)
    tables["largest"] = _largest_table(job, calculation, searches["largest"])
    tables["programme"] = programme_table(job)
    if job.exceedance_levels:
        largest = (sample.series["largest"], searches["largest"])
        tables["exceedance"] = simulated_exceedance(views, largest, found.occurrences, calculation)
    if job.moves_together:
        tables["correlation"] = found.togetherness.correlation(tails)
        tables["diversification"] = found.togetherness.diversification(views)

    exact_accounts = ExactAccounts(calculation)
    exact = calculated_tables(exact_accounts)
    workings = {}
    if job.has_accounts:
        tables |= SimulatedAccounts(accounts, accounts.summaries[-1].influences, tables).tables(
            exact
        )
        workings = Linearised.of(accounts).workings() | {"ruin slopes": accounts.ruin_slopes}
    elif job.prices:
        tables["prices"] = unpriced_table(accounts, tables["treaties"], exact["prices"])

    results = Results(
        kind=job.kind,
        title=f"{job.paths:,} simulated years of a book",
        tables=tables,
        notes=calculation.notes() + accuracy_notes(calculation.laws),
        context=Context(arrays=workings),
    )
    _summarise(results, exact_accounts)
    results.warnings += _disagreements(job, tables, series, calculation)
    if _is_net_lost_in_rounding(sample):
        results.warnings.append(
            "Some gross losses are so vast that the net is lost in their rounding. "
            "Give the claims a limit."
        )
    loss_tables.remark_on(results, series)
    if job.year_tables:
        results.context.arrays[MOST_USEFUL] = np.array(job.table_years)
    if UNSETTLED not in results.notes and _has_unsettled_premium(tables["treaties"], calculation):
        results.notes.append(UNSETTLED)
    return results


def calculated(job: PortfolioJob, method: str) -> Results:
    """The tables that need no simulation."""
    if method != "fft":
        raise InputError("method: a portfolio is always calculated by FFT; leave the method out")
    calculation = Calculation(job)
    laws: list[tuple[Row, LossLaw]] = [
        ({"view": view}, calculation.views[view]) for view in VIEWS if view in calculation.views
    ]
    tables = (
        loss_tables.calculated_tables(laws, job.tables)
        if laws
        else loss_tables.tables_with_no_law("view")
    )
    notes = calculation.notes() + loss_tables.calculation_notes(tables)

    # A view with no law still has a row, since its mean may be known.
    moments = tables["moments"].set_index("view").reindex(list(VIEWS)).reset_index()
    moments["mean"] = moments["view"].map(calculation.means()).astype(float)
    tables["moments"] = moments
    tables["treaties"] = calculated_treaties(job, calculation)
    tables["largest"] = _largest_table(job, calculation, search=None)
    tables["programme"] = programme_table(job)
    if job.exceedance_levels:
        tables["exceedance"] = calculated_exceedance(calculation)
    if job.dependence:
        tables["correlation"] = asked_correlation(job)

    if UNSETTLED not in notes and _has_unsettled_premium(tables["treaties"], calculation):
        notes.append(UNSETTLED)
    exact_accounts = ExactAccounts(calculation)
    tables |= calculated_tables(exact_accounts)
    notes += accuracy_notes(calculation.laws)
    results = Results(
        kind=job.kind, title="A book by calculation (fft)", tables=tables, notes=notes
    )
    _summarise(results, exact_accounts)
    return results


def _summarise(results: Results, exact: ExactAccounts) -> None:
    results.headline = headline_of(results, headline_figures(results.tables))
    warnings, notes = remarks_on_prices(exact)
    results.warnings += warnings
    results.notes += notes + rank_notes(exact.job)
    if exact.job.has_accounts:
        results.warnings += doubts_on_prices(exact.job, results.tables["prices"])
    for deal, price in zip(exact.job.prices, exact.prices, strict=True):
        has_law = deal.treaty.name in exact.calculation.recoveries
        if has_law and math.isnan(price.premium) and UNSETTLED not in results.notes:
            results.notes.append(UNSETTLED)


def _views(
    job: PortfolioJob,
    sample: MomentsSummary,
    searches: dict[str, TailSearch],
    calculation: Calculation,
    tails: TailIndices,
) -> dict[str, Series]:
    """Each view's sample, with all that calculation can tell of it."""
    means = calculation.means()
    most = ceilings(job)
    views = {}
    for view in VIEWS:
        seen = sample.series[view]
        law = calculation.views.get(view)
        tail_index = float(tails.views[view].min())
        missed = Missed()
        is_third_moment_unknown = law is None or math.isnan(law.cumulants.third)
        if tail_index > 3 and is_third_moment_unknown:
            missed = missed_claims(job, view, seen.buckets.largest)
        known = Known(law, tail_index, mean=means[view], ceiling=most[view], missed=missed)
        views[view] = Series({"view": view}, seen.moments, searches[view], known)
    return views


def _largest_table(
    job: PortfolioJob, calculation: Calculation, search: TailSearch | None
) -> pd.DataFrame:
    """Quantiles of the year's largest claim. With no sample to search, the values are exact."""
    rows = []
    for level, exact in zip(
        job.tables.levels, calculation.maximum().quantiles(job.tables.levels), strict=True
    ):
        row = {"level": level, "return_period": round(1 / (1 - level), 6)}
        if search is None:
            row["value"] = exact
        else:
            quantile = search.quantile(level)
            row |= {"value": quantile.value, "lower": quantile.lower, "upper": quantile.upper}
        row["exact"] = exact
        rows.append(row)
    return pd.DataFrame(rows)


def _disagreements(
    job: PortfolioJob,
    tables: dict[str, pd.DataFrame],
    series: list[Series],
    calculation: Calculation,
) -> list[str]:
    """Warnings of estimates that lie further from their exact values than chance allows."""
    agreement = Agreement(accuracy_of(calculation.laws))
    loss_tables.check_against_exact(agreement, tables, series)
    for schema in (TREATIES, CLASSES, PRICES, RESULT, RUIN):
        if schema.name in tables:
            agreement.check(schema, tables[schema.name], sizes=job.paths)
    agreement.check(
        LARGEST,
        tables[LARGEST.name],
        sizes=job.paths,
        survival=lambda _, amount: float(calculation.maximum().sf(np.array([amount]))[0]),
    )
    return agreement.warnings()


def _is_net_lost_in_rounding(sample: MomentsSummary) -> bool:
    """The net is gross less ceded, so it keeps few digits where those are 1e10 times as large."""
    # sd x sqrt(n). With a tail so heavy that this matters, it is about the largest year.
    gross_size = math.sqrt(sample.series["gross"].moments.sum_of_squares)
    net_mean = sample.series["net"].moments.mean
    return net_mean > 0 and gross_size > 1e10 * net_mean


def _has_unsettled_premium(treaties: pd.DataFrame, calculation: Calculation) -> bool:
    """Whether a treaty has an exact law, and yet no exact premium."""
    has_law = treaties["name"].isin(list(calculation.recoveries))
    return bool(treaties.loc[has_law, "exact"].isna().any())
