"""The stored results of a `portfolio` job, from earlier releases."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from actsim.core.diagnostics import Diagnostic, note, warning
from actsim.core.results import Results
from actsim.core.rounding import listing
from actsim.kinds.portfolio.headline import headline_figures
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.kinds.portfolio.tables import rank_notes, unprofitable_prices
from actsim.model.readings import headline_of
from actsim.model.upgrade import name_as_missing, remedy


def upgrade(results: Results, store: str) -> None:
    """Add the tables that the first release lacked, or warn of what the second got wrong."""
    job = PortfolioJob.parse(results.inputs)
    if "curve gross" not in results.context.arrays:
        _add_what_the_first_lacks(results, job, store)
        return
    results.warnings += _short_rates(job, store)
    results.notes += rank_notes(job)
    if job.has_accounts:
        results.warnings += unprofitable_prices(job, results.tables["prices"])
    if job.has_premiums:
        caveats = ["Its chance of a loss may count years that only break even."]
        if job.tables.ruin:
            caveats.append("Its exact figures of ruin may be less accurate than is said.")
        text = f"The second release of actsim made this store. {' '.join(caveats)} {remedy(store)}"
        results.notes.append(note("old_store", text))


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
        if any(any(treaty.reinstatements) for treaty in job.programme):
            missing.append("the errors of reinstatement premiums")
    results.tables = tables
    results.headline = headline_of(results, headline_figures(tables))
    name_as_missing(results, missing, store)


def _prices(job: PortfolioJob, treaties: pd.DataFrame) -> pd.DataFrame:
    """The table `prices` of the first release, in which each treaty was bought at cost."""
    is_reinstated = [any(treaty.reinstatements) for treaty in job.programme]
    lines = [price.line for price in job.prices]
    mean, premium = treaties["mean"], treaties["premium"]
    exact_mean, exact_premium = treaties["mean_exact"], treaties["exact"]
    figures = {  # each with its error and its exact value
        "pure_premium": (mean, treaties["mean_se"], exact_mean),
        "sd": (math.nan, math.nan, math.nan),
        "premium": (premium, treaties["premium_se"], exact_premium),
        "rate_on_line": (premium / lines,),
        "reinstatement_premium": (
            mean - premium,
            np.where(is_reinstated, math.nan, 0 * treaties["mean_se"]),
            exact_mean - exact_premium,
        ),
        "commission": (0.0, None, 0 * exact_premium),
        "commission_rate": (0 / premium,),
        "cost": (0.0, None, 0 * exact_premium),
    }
    table = treaties[["name"]].copy()
    for name, columns in figures.items():
        for suffix, column in zip(("", "_se", "_exact"), columns, strict=False):
            if column is not None:
                table[name + suffix] = column
    return table.assign(note=treaties["note"])


def _short_rates(job: PortfolioJob, store: str) -> Iterator[Diagnostic]:
    """A warning if the second release left yearly amounts out of the base of a `rate`."""
    if not any(risk.premium and not risk.has_claims for risk in job.classes):
        return
    layers = [each for each in job.slips if each.type == "excess_of_loss" and not each.classes]
    if names := [repr(treaty.name) for treaty in layers if treaty.plain().get("rate")]:
        yield warning(
            "old_store_wrong",
            f"The premium of {listing(names)} is too low, and the costs and results that follow "
            "from it are wrong: the release that made this store left the yearly amounts out of "
            f"the base of a rate. {remedy(store)}",
        )
