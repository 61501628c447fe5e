"""The stored results of a `portfolio` job, from earlier releases."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from actsim.core.results import Results
from actsim.core.rounding import listing
from actsim.kinds.portfolio.exceedance import rank_notes
from actsim.kinds.portfolio.headline import headline_figures
from actsim.kinds.portfolio.money.calculated import doubts_on_prices, price_table
from actsim.kinds.portfolio.money.rows import PriceRow
from actsim.kinds.portfolio.money.simulated import beside_exact
from actsim.kinds.portfolio.schemas import PRICES
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.model.readings import headline_of
from actsim.model.upgrade import name_as_missing, remedy


def upgrade(results: Results, store: str) -> None:
    """The first release's lack some tables. The second's have all, and a few may be wrong."""
    job = PortfolioJob.parse(results.inputs)
    if "curve gross" not in results.context.arrays:
        _add_what_the_first_lacks(results, job, store)
        return
    results.warnings += _short_rates(job, store)
    results.notes += rank_notes(job)
    if job.has_accounts:
        results.warnings += doubts_on_prices(job, results.tables["prices"])
    if job.has_premiums:
        doubts = ["Its chance of a loss may count years that only break even."]
        if job.tables.ruin:
            doubts.append("Its exact figures of ruin may be less accurate than is said.")
        results.notes.append(
            f"The second release of actsim made this store. {' '.join(doubts)} {remedy(store)}"
        )


def _add_what_the_first_lacks(results: Results, job: PortfolioJob, store: str) -> None:
    tables = dict(results.tables)
    missing = [
        "the picture of the year's loss",
        "the marks on rough errors in classes and allocation",
    ]
    for name in ("classes", "allocation"):
        tables[name] = tables[name].assign(note="")
    if job.programme:
        tables["prices"] = _prices(job, tables["treaties"])
        missing.append("the sd of each recovery")
        if any(any(cover.reinstatements) for cover in job.programme):
            missing.append("the errors of reinstatement premiums")
    results.tables = tables
    results.headline = headline_of(results, headline_figures(tables))
    name_as_missing(results, missing, store)


def _prices(job: PortfolioJob, treaties: pd.DataFrame) -> pd.DataFrame:
    """Each treaty was bought at cost, so its reinstatement premiums make up its mean recovery."""

    def at_cost(means: pd.Series, premiums: pd.Series) -> pd.DataFrame:
        pairs = zip(means, premiums, strict=True)
        prices = [
            PriceRow(mean, math.nan, premium, mean - premium, 0 * premium)
            for mean, premium in pairs
        ]
        return price_table(job, prices, capitals=None)

    is_reinstated = [any(cover.reinstatements) for cover in job.programme]
    table = at_cost(treaties["mean"], treaties["premium"]).assign(
        pure_premium_se=treaties["mean_se"],
        sd_se=math.nan,
        premium_se=treaties["premium_se"],
        reinstatement_premium_se=np.where(is_reinstated, math.nan, 0 * treaties["mean_se"]),
        note=treaties["note"],
    )
    return beside_exact(PRICES, table, at_cost(treaties["mean_exact"], treaties["exact"]))


def _short_rates(job: PortfolioJob, store: str) -> Iterator[str]:
    """A layer's `rate` was not applied to the premium of a class that is one amount a year."""
    if not any(risk.premium and not risk.has_claims for risk in job.classes):
        return
    layers = [each for each in job.slips if each.type == "excess_of_loss" and not each.classes]
    if names := [repr(treaty.name) for treaty in layers if treaty.plain().get("rate")]:
        yield (
            f"The premium of {listing(names)} is too low, and the costs and results that follow "
            "from it are wrong: the release that made this store left the yearly amounts out of "
            f"the base of a rate. {remedy(store)}"
        )
