"""The results of a `portfolio` job: what is added to its measures, and what is said of them."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from actsim.analytic.aggregate import UNSETTLED, accuracy_notes
from actsim.core.diagnostics import Diagnostic, note, warning
from actsim.core.results import Results, schema_of, tell
from actsim.core.rounding import Z95, figure, percent
from actsim.errors import InputError
from actsim.kinds.portfolio.headline import headline_figures
from actsim.kinds.portfolio.rows import ALLOCATED, measures
from actsim.kinds.portfolio.series import BookSeries
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.measures.losses import diagnostics_on_losses
from actsim.measures.sample import NoSample
from actsim.measures.tables import calculated_table
from actsim.model.precision import MOST_USEFUL
from actsim.model.readings import best_known, headline_of
from actsim.stats.curves import density, exceedance_curve

ROUNDING = 1e-9  # of a treaty's expected recovery
# Columns are declared with their types, so that a table with no rows has them too.
_TERMS: dict[str, type] = {
    "name": str,
    "type": str,
    "share": float,
    "retention": float,
    "limit": float,
    "aggregate_deductible": float,
    "aggregate_limit": float,
    "stage": int,
}


def calculated(job: PortfolioJob, method: str) -> Results:
    """The tables that need no simulation."""
    if method != "fft":
        raise InputError("method: a portfolio is always calculated by FFT; leave the method out")
    book = BookSeries(job, NoSample())
    results = Results(kind=job.kind, title="A book by calculation (fft)", tables={})
    results.tables = {
        name: calculated_table(schema_of(results, name), rows)
        for name, rows in measures(book).items()
    }
    complete(results, book)
    return results


def complete(results: Results, book: BookSeries) -> None:
    """Add the programme, the headline and the diagnostics to the measured tables."""
    job = book.job
    tables = list(results.tables.items())
    tables.insert(list(results.tables).index("largest") + 1, ("programme", _programme(job)))
    results.tables = dict(tables)
    results.headline = headline_of(results, headline_figures(results.tables))
    tell(results, book.calculation.notes())
    tell(results, accuracy_notes(book.calculation.laws))
    tell(results, diagnostics_on_losses(results.tables, book.views))
    tell(results, _on_prices(book))
    tell(results, rank_notes(job))
    if job.has_accounts:
        tell(results, unprofitable_prices(job, results.tables["prices"]))
    if not book.sample.is_calculation:
        tell(results, _on_rounding(book))
        _add_curves(results, book)


def _programme(job: PortfolioJob) -> pd.DataFrame:
    rows = []
    for treaty in job.programme:
        row = {term: getattr(treaty, term) for term in _TERMS}
        row["classes"] = ", ".join(job.slip_named[treaty.name].classes or ["all"])
        rows.append(row)
    return pd.DataFrame(rows, columns=[*_TERMS, "classes"]).astype(_TERMS | {"classes": str})


def _add_curves(results: Results, book: BookSeries) -> None:
    """Keep the curves that pictures draw of each view: its loss, or with premiums its result."""
    arrays = results.context.arrays
    for view in ALLOCATED:
        loss = drawn = book.views[view]
        if book.job.has_premiums:
            account = book.gross_and_net[view]
            drawn = account.cost
            arrays[f"best {view}"] = np.array(account.best.value)
        arrays[f"curve {view}"] = exceedance_curve(loss.ranked)
        arrays[f"density {view}"] = density(drawn.ranked)
    if book.job.year_tables:
        arrays[MOST_USEFUL] = np.array(book.job.table_years)


def _on_rounding(book: BookSeries) -> Iterator[Diagnostic]:
    """A warning if the gross is 1e10 times the net, which then keeps few digits."""
    # sd x sqrt(n). With a tail so heavy that this matters, it is about the largest year.
    gross_size = math.sqrt(book.views["gross"].moments.sum_of_squares)
    if gross_size > 1e10 * book.views["net"].moments.mean > 0:
        yield warning(
            "net_lost_in_rounding",
            "Some gross losses are so vast that the net is lost in their rounding. "
            "Give the claims a limit.",
        )


def rank_notes(job: PortfolioJob) -> Iterator[Diagnostic]:
    """A note that a vendor's curves for a year table are one rank higher than actsim's."""
    if job.year_tables and job.tables.rank is None:
        yield note(
            "rank",
            "In exceedance, the loss at T years is the quantile at 1 - 1 / T. Oasis and RMS take "
            "one rank higher: the k-th largest of N years at N / k. "
            'For theirs, set tables.rank = "vendor".',
            table="exceedance",
        )


def _on_prices(book: BookSeries) -> Iterator[Diagnostic]:
    job = book.job
    has_layers = False
    for priced in book.priced:
        treaty = priced.price.treaty
        exact_premiums = (priced.premium.exact, priced.pure_initial_premium.exact)
        if priced.recovery.known.law and np.isnan(exact_premiums).any():
            yield UNSETTLED
        if job.has_accounts and priced.price.is_at_cost:
            yield warning(
                "no_price",
                f"{treaty.name!r} has no price, so it is bought for its expected recovery and "
                "costs nothing. Give it a premium, rate_on_line, rate or loading.",
            )
        if job.has_accounts and priced.premium.exact == math.inf:
            yield warning(
                "infinite_premium",
                f"The true premium of {treaty.name!r} is infinite, and a simulated one means "
                "nothing. Give the treaty or the claims a limit.",
            )
        has_own_price = job.slip_named[treaty.name].has_own_premium
        if treaty.is_proportional and has_layers and job.has_premiums and not has_own_price:
            yield note(
                "gross_subject_premium",
                f"{treaty.name!r} takes its share of the premium before the cost of the layers "
                "that inure to it. To take that cost off, give its premium or rate.",
            )
        has_layers |= not treaty.is_proportional
    if not job.has_accounts:
        return
    has_law = book.accounts[-1].cost.known.law is not None
    if not has_law and book.views["net"].known.law:
        yield note(
            "no_exact_result",
            "The net result has no exact law: a commission depends on another sum of claims "
            "than the net loss does.",
        )
    if job.tables.ruin and has_law and np.isnan(np.concatenate(book.surpluses.exact)).any():
        yield note(
            "unsettled_ruin",
            "Some exact figures of ruin are left empty: the grid of surpluses cannot bring them "
            "within 0.5%, as where a surplus can land on zero. A run estimates them.",
        )


def unprofitable_prices(job: PortfolioJob, prices: pd.DataFrame) -> Iterator[Diagnostic]:
    """Warnings of prices at which no reinsurer would write the treaty."""
    recoveries = best_known(prices, "pure_premium")
    loads = best_known(prices, "premium") + best_known(prices, "reinstatement_premium") - recoveries
    costs = best_known(prices, "cost")
    margins = ROUNDING * recoveries
    if "cost_se" in prices:
        margins += Z95 * prices["cost_se"].where(prices["cost_exact"].isna(), 0)
    for t, price in enumerate(job.prices):
        name = price.treaty.name
        if costs[t] < -margins[t]:
            yield warning(
                "reinsurer_loses",
                f"The reinsurer of {name!r} expects to lose {figure(-costs[t], digits=3)} a year: "
                "the premiums, less any commissions, do not pay for the expected recovery. "
                "Check the price; a loading is not raised to pay for commissions.",
            )
        if price.loading.cost_of_capital and loads[t] <= ROUNDING * recoveries[t]:
            level = percent(price.loading.capital_level)
            yield warning(
                "no_loading",
                f"The loading of {name!r} adds nothing: the {level} quantile of its recovery is no "
                "more than the mean, so it needs no capital. For so remote a layer, raise the "
                "loading's level, or load it by sd or wang, or give a rate_on_line.",
            )
