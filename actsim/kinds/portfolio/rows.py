"""The rows of a book's tables. One set of formulas serves a run and a calculation."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from actsim.kinds.portfolio.series import VIEWS, BookSeries
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.measures.allocation import allocation
from actsim.measures.dependence import correlations, standalone
from actsim.measures.estimates import ZERO, Estimate
from actsim.measures.exceedance import at_vendors_rank, level_of
from actsim.measures.losses import level_row
from actsim.measures.prices import Priced
from actsim.measures.series import share
from actsim.measures.tables import SERIES, Measures, Row
from actsim.stats.worst_years import TIE

ALLOCATED = ("gross", "net")  # the views whose TVaR is shared among the classes
MOST_PAIRED = 60  # classes in the table `correlation`
NO_FIGURE = Estimate.of(math.nan)


def measures(book: BookSeries) -> Measures:
    """The rows of each table that the job has. The tables by class need a run."""
    job = book.job
    is_run = not book.sample.is_calculation
    tables = {
        "treaties": (True, _treaties),
        "allocation": (is_run, _allocation),
        "classes": (is_run, _classes),
        "largest": (True, _largest),
        "exceedance": (job.return_periods, _exceedance),
        "correlation": (job.has_dependence if is_run else job.dependence, _correlation),
        "diversification": (is_run and job.has_dependence, _diversification),
        "prices": (job.programme or job.has_accounts, _prices),
        "capital": (job.has_accounts, _capital),
        "result": (job.has_premiums, _result),
        "ruin": (job.tables.ruin, _ruin),
        "ruin_capital": (job.tables.ruin, _ruin_capital),
        "capital_shares": (is_run and job.has_accounts, _capital_shares),
    }
    own = {name: rows(book) for name, (is_wanted, rows) in tables.items() if is_wanted}
    return {**job.tables.measures_of("view", book.views), **own}


def _treaties(book: BookSeries) -> Iterator[Row]:
    for priced in book.priced:
        yield {
            "name": priced.price.treaty.name,
            "mean": priced.pure_premium,
            "premium": priced.pure_initial_premium,
            "attach": priced.recovery.chance_of_any(),
            "exhaust": _chance_of_exhausting(book, priced),
            SERIES: priced.recovery,
        }


def _chance_of_exhausting(book: BookSeries, priced: Priced) -> Estimate:
    treaty = priced.price.treaty
    if not math.isfinite(treaty.largest_recovery):
        return NO_FIGURE
    most = treaty.largest_recovery * (1 - TIE)
    is_exhausted = priced.recovery.values.through(np.greater_equal, most)
    exact = book.sample.exactly(lambda: book.calculation.treaty(treaty).exhaust)
    return share(book.sample, is_exhausted, exact)


def _allocation(book: BookSeries) -> Iterator[Row]:
    level = book.job.tables.allocation_level
    for view in ALLOCATED:
        found = allocation(book.views[view], book.by_class(view), book.classes(view), level)
        tvar = found.whole.value or math.nan
        for name, part in zip(book.job.class_names, found.parts, strict=True):
            keys = {"view": view, "class": name, "level": level}
            yield keys | {"value": part, "share": part.value / tvar}


def _classes(book: BookSeries) -> Iterator[Row]:
    for c, name in enumerate(book.job.class_names):
        yield {"class": name} | {view: book.classes(view)[c].mean() for view in VIEWS}


def _largest(book: BookSeries) -> Iterator[Row]:
    largest = book.largest("gross")
    for level in book.job.tables.levels:
        yield level_row(level) | {"value": largest.quantile(level), SERIES: largest}


def _exceedance(book: BookSeries) -> Iterator[Row]:
    job = book.job
    for view in VIEWS if job.programme else ALLOCATED:
        for basis, loss in (("oep", book.largest(view)), ("aep", book.views[view])):
            for period in job.return_periods:
                value = loss.quantile(level_of(period))
                if job.tables.rank == "vendor":
                    value = at_vendors_rank(loss, period, job.independent_years, job.table_years)
                row = {"view": view, "basis": basis, "return_period": period, "value": value}
                yield row | {"exact": value.exact, "tvar": loss.tvar(level_of(period))}


def _paired_classes(job: PortfolioJob) -> list[int]:
    """The joined classes, and then those that share a catalogue."""
    sharing = [c for c in range(len(job.classes)) if len(job.sharing(c)) > 1]
    return list(dict.fromkeys([*job.joined, *sharing]))[:MOST_PAIRED]


def _correlation(book: BookSeries) -> Iterator[Row]:
    """A row for each pair of classes: what the copula gives it, and what a run shows."""
    job = book.job
    paired = _paired_classes(job)
    asked = np.full((2, MOST_PAIRED, MOST_PAIRED), math.nan)
    if job.dependence:
        joined = len(job.joined)
        given = np.array([job.dependence.taus(joined), job.dependence.rhos(joined)])
        asked[:, :joined, :joined] = given[:, :MOST_PAIRED, :MOST_PAIRED]
    rows: list[Row] = [
        {
            "class": job.class_names[paired[i]],
            "other": job.class_names[paired[j]],
            "asked_kendall": asked[0, i, j],
            "asked_correlation": asked[1, i, j],
        }
        for i, j in combinations(range(len(paired)), 2)
    ]
    if not book.sample.is_calculation:
        losses = [book.classes("gross")[c] for c in paired]
        of_losses = correlations(losses, [each.moments.mean for each in losses], job.paths)
        for row, (kendall, pearson) in zip(rows, of_losses, strict=True):
            row |= {"kendall": kendall, "correlation": pearson}
        if job.dependence and job.dependence.on == "counts":
            counts = book.counts
            means = [job.classes[c].expected_claims for c in paired]
            of_counts = correlations([counts[c] for c in paired], means, job.paths)
            for row, (_, pearson) in zip(rows, of_counts, strict=True):
                row["count_correlation"] = pearson
    yield from rows


def _diversification(book: BookSeries) -> Iterator[Row]:
    level = book.job.capital_level
    for view in ALLOCATED if book.job.programme else ("gross",):
        loss = book.views[view]
        alone = standalone(book.by_class(view), book.classes(view), level)
        for measure, together in (("quantile", loss.quantile(level)), ("tvar", loss.tvar(level))):
            yield {
                "view": view,
                "measure": measure,
                "level": level,
                "standalone": alone[measure],
                "together": together,
                "benefit": alone[measure] - together,
                "share": 1 - together / alone[measure],
            }


def _prices(book: BookSeries) -> Iterator[Row]:
    """A row for each treaty's price, and the fall in capital as it joins those before it."""
    level = book.job.capital_level
    for t, priced in enumerate(book.priced):
        row: Row = {
            "name": priced.price.treaty.name,
            "pure_premium": priced.pure_premium,
            "sd": priced.recovery.sd(),
            "premium": priced.premium,
            "rate_on_line": priced.premium / priced.price.line,
            "reinstatement_premium": priced.reinstatement_premium,
            "commission": priced.commission,
            "commission_rate": priced.commission / priced.premium,
            "cost": priced.cost,
        }
        if book.job.has_accounts:
            saved = book.accounts[t].capital(level) - book.accounts[t + 1].capital(level)
            row["capital_saved"] = saved
            row["cost_of_capital"] = priced.cost / saved if saved.value > 0 else math.nan
        yield row


def _capital(book: BookSeries) -> Iterator[Row]:
    level = book.job.capital_level
    costs = {"gross": ZERO, "net": sum((each.cost for each in book.priced), ZERO)}
    for view, account in book.gross_and_net.items():
        yield {"view": view, "level": level, "capital": account.capital(level), "cost": costs[view]}


def _result(book: BookSeries) -> Iterator[Row]:
    for view, account in book.gross_and_net.items():
        for level in book.job.result_levels:
            yield {"view": view, "level": level, **account.result(level)}


def _ruin(book: BookSeries) -> Iterator[Row]:
    assert book.job.tables.ruin is not None
    chances = book.surpluses.chances(book.job.tables.ruin.capital)
    for year, chance in enumerate(chances, start=1):
        yield {"year": year, "probability": chance}


def _ruin_capital(book: BookSeries) -> Iterator[Row]:
    assert book.job.tables.ruin is not None
    chances = book.job.tables.ruin.chance
    for chance, capital in zip(chances, book.surpluses.capitals(chances), strict=True):
        yield {"chance": chance, "capital": capital}


def _capital_shares(book: BookSeries) -> Iterator[Row]:
    level = book.job.capital_level
    for view, account in book.gross_and_net.items():
        capital = account.capital(level)
        costs = book.class_costs(view)
        shares = account.shares(costs, book.classes(view, costs), level)
        for name, own in zip(book.job.class_names, shares, strict=True):
            yield {"view": view, "class": name, "capital": own * capital, "share": own}
