"""The tables of the accounts with no simulation. A run sets its own figures beside these."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from actsim.core.diagnostics import warning
from actsim.core.rounding import Z95, figure, percent
from actsim.kinds.portfolio.money.exact import ExactAccounts
from actsim.kinds.portfolio.money.rows import PriceRow
from actsim.kinds.portfolio.spec import PortfolioJob

Tables = dict[str, pd.DataFrame]
ROUNDING = 1e-9  # of a treaty's expected recovery


def price_table(
    job: PortfolioJob, prices: list[PriceRow], capitals: list[float] | None
) -> pd.DataFrame:
    """`capitals` are by stage. A treaty saves the fall from the stage before it."""
    table = pd.DataFrame(prices, columns=PriceRow._fields, dtype=float)
    table.insert(0, "name", pd.Series([deal.treaty.name for deal in job.prices], dtype=str))
    table.insert(4, "rate_on_line", table["premium"] / [deal.line for deal in job.prices])
    table["commission_rate"] = table["commission"] / table["premium"]
    table["cost"] = np.array([price.cost for price in prices], float)
    if capitals is not None:
        table["capital_saved"] = -np.diff(capitals)
        saved = table["capital_saved"].where(table["capital_saved"] > 0)
        table["cost_of_capital"] = table["cost"] / saved
    return table


def capital_table(job: PortfolioJob, prices: list[PriceRow], capitals: list[float]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "view": ["gross", "net"],
            "level": job.capital_level,
            "capital": [capitals[0], capitals[-1]],
            "cost": [0.0, sum(price.cost for price in prices)],
        }
    )


def calculated_tables(exact: ExactAccounts) -> Tables:
    job = exact.job
    accounts = exact.accounts
    if not job.has_accounts:
        return {"prices": price_table(job, exact.prices, capitals=None)} if job.prices else {}
    capitals = [exact.capital(stage, job.capital_level) for stage in accounts.stages]
    tables = {
        "prices": price_table(job, exact.prices, capitals),
        "capital": capital_table(job, exact.prices, capitals),
    }
    if job.has_premiums:
        tables["result"] = pd.DataFrame(
            {"view": view, "level": level, **exact.result(stage, level)._asdict()}
            for view, stage in accounts.stage_of.items()
            for level in job.result_levels
        )
    if asked := job.tables.ruin:
        ruin = exact.ruin
        years = np.arange(1, asked.years + 1)
        tables["ruin"] = pd.DataFrame({"year": years, "probability": ruin.chances})
        tables["ruin_capital"] = pd.DataFrame({"chance": asked.chance, "capital": ruin.capitals})
    return tables


def remarks_on_prices(exact: ExactAccounts) -> tuple[list[str], list[str]]:
    """The warnings and the notes."""
    job = exact.job
    warnings = []
    notes = []
    has_layers = False
    for deal, price in zip(job.prices, exact.prices, strict=True):
        name = deal.treaty.name
        if job.has_accounts and deal.is_at_cost:
            warnings.append(
                f"{name!r} has no price, so it is bought for its expected recovery and costs "
                "nothing. Give it a premium, rate_on_line, rate or loading."
            )
        if job.has_accounts and price.premium == np.inf:
            warnings.append(
                f"The true premium of {name!r} is infinite, and a simulated one means nothing. "
                "Give the treaty or the claims a limit."
            )
        has_own_price = job.slip_named[name].has_own_premium
        if deal.treaty.is_proportional and has_layers and job.has_premiums and not has_own_price:
            notes.append(
                f"{name!r} takes its share of the premium before the cost of the layers that "
                "inure to it. To take that cost off, give its premium or rate."
            )
        has_layers |= not deal.treaty.is_proportional
    if job.has_accounts and exact.cost_laws[-1] is None and "net" in exact.calculation.views:
        notes.append(
            "The net result has no exact law: a commission depends on another sum of claims "
            "than the net loss does."
        )
    if job.tables.ruin and exact.cost_laws[-1] and np.isnan(np.concatenate(exact.ruin)).any():
        notes.append(
            "Some exact figures of ruin are left empty: the grid of surpluses cannot bring them "
            "within 0.5%, as where a surplus can land on zero. A run estimates them."
        )
    return warnings, notes


def doubts_on_prices(job: PortfolioJob, prices: pd.DataFrame) -> Iterator[str]:
    """Warnings of prices at which no reinsurer would write the treaty."""

    def best_known(column: str) -> pd.Series:
        return prices.get(f"{column}_exact", prices[column]).fillna(prices[column])

    recoveries = best_known("pure_premium")
    loads = best_known("premium") + best_known("reinstatement_premium") - recoveries
    costs = best_known("cost")
    margins = ROUNDING * recoveries
    if "cost_se" in prices:
        margins += Z95 * prices["cost_se"].where(prices["cost_exact"].isna(), 0)
    for t, deal in enumerate(job.prices):
        name = deal.treaty.name
        if costs[t] < -margins[t]:
            yield warning(
                "reinsurer_loses",
                f"The reinsurer of {name!r} expects to lose {figure(-costs[t], digits=3)} a year: "
                "the premiums, less any commissions, do not pay for the expected recovery. "
                "Check the price; a loading is not raised to pay for commissions.",
            )
        if deal.loading.cost_of_capital and loads[t] <= ROUNDING * recoveries[t]:
            level = percent(deal.loading.capital_level)
            yield (
                f"The loading of {name!r} adds nothing: the {level} quantile of its recovery is no "
                "more than the mean, so it needs no capital. For so remote a layer, raise the "
                "loading's level, or load it by sd or wang, or give a rate_on_line."
            )
