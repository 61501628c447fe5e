"""The accounts by calculation. What cannot be calculated is NaN."""

import math
from functools import cached_property

import numpy as np

from actsim.analytic.aggregate import Paid
from actsim.analytic.ruin import Ruin, ruin
from actsim.analytic.spread import distorted_mean, standard_deviation
from actsim.kinds.portfolio.bounds import tail_indices
from actsim.kinds.portfolio.exact import Calculation
from actsim.kinds.portfolio.money.accounts import Accounts
from actsim.kinds.portfolio.money.rows import PriceRow, Result
from actsim.laws.severity.payout import Payout
from actsim.reinsurance.prices import Price


class ExactAccounts:
    def __init__(self, calculation: Calculation) -> None:
        self.calculation = calculation
        self.job = calculation.job

    @cached_property
    def prices(self) -> list[PriceRow]:
        tails = tail_indices(self.job).treaties
        return [self._price(deal, tails[deal.treaty.name]) for deal in self.job.prices]

    def _price(self, deal: Price, tail_index: float) -> PriceRow:
        stated = math.nan if deal.premium is None else deal.premium
        law = self.calculation.recoveries.get(deal.treaty.name)
        mean = self.calculation.expected_recovery(deal.treaty)
        sd = standard_deviation(law) if law else math.nan
        reinstated = self.calculation.expected_reinstatements(deal.treaty)
        premium = stated
        if deal.premium is None:
            premium = _loaded(deal, law, mean, sd, tail_index) / (1 + reinstated)
        commission = premium * deal.commission.least_share
        if deal.commission.varies:
            surcharge = math.nan
            if law and math.isfinite(premium):
                surcharge = _then(law, deal.surcharge_payout(premium)).cumulants.mean
            commission = premium * (1 + reinstated) - deal.fixed_outgo(premium) - surcharge
        return PriceRow(mean, sd, premium, premium * reinstated, commission)

    @cached_property
    def accounts(self) -> Accounts:
        return Accounts(self.job.income, self.job.prices, [each.premium for each in self.prices])

    def _cost_law(self, stage: int) -> Paid | None:
        """It is known if the loss that is left, and every surcharge, is a function of one sum."""
        calculation = self.calculation.after(stage)
        left = calculation.views.get("net")
        if left is None:
            return None
        parts = [left.payout]
        for deal, price in zip(self.job.prices[:stage], self.prices, strict=False):
            if deal.has_surcharge:
                recovery = calculation.recoveries.get(deal.treaty.name)
                if (
                    not recovery
                    or recovery.total is not left.total
                    or not math.isfinite(price.premium)
                ):
                    return None
                parts.append(recovery.payout.then(deal.surcharge_payout(price.premium)))
        return Paid(left.total, Payout.combination(parts, [1] * len(parts)))

    @cached_property
    def cost_laws(self) -> list[Paid | None]:
        return [self._cost_law(stage) for stage in self.accounts.stages]

    def mean_result(self, stage: int) -> float:
        gross_loss = sum(risk.expected_loss for risk in self.job.classes)
        law = self.cost_laws[stage]
        if law is not None and not math.isfinite(gross_loss):
            return self.accounts.best_results[stage] - law.cumulants.mean
        return self.job.income - gross_loss - sum(price.cost for price in self.prices[:stage])

    def capital(self, stage: int, level: float) -> float:
        law = self.cost_laws[stage]
        if law is None or not math.isfinite(law.cumulants.mean):
            return math.nan
        return law.quantile(level) - law.cumulants.mean

    def result(self, stage: int, level: float) -> Result:
        law = self.cost_laws[stage]
        best = self.accounts.best_results[stage]
        mean = self.mean_result(stage)
        if law is None:
            return Result(mean)
        break_even = self.accounts.break_even(stage)
        loss_chance = 1.0 if break_even < 0 else law.sf(break_even)
        value = best - law.quantile(level)
        return Result(mean, standard_deviation(law), loss_chance, value, self.capital(stage, level))

    @cached_property
    def ruin(self) -> Ruin:
        asked = self.job.tables.ruin
        assert asked is not None
        law = self.cost_laws[-1]
        if law is None or not math.isfinite(self.accounts.best_results[-1]):
            return Ruin(np.full(asked.years, math.nan), np.full(len(asked.chance), math.nan))
        surplus = self.accounts.surplus(asked.interest)
        return ruin(law, surplus, asked.capital, asked.years, np.array(asked.chance))


def _then(law: Paid, payout: Payout) -> Paid:
    return Paid(law.total, law.payout.then(payout))


def _loaded(deal: Price, law: Paid | None, mean: float, sd: float, tail_index: float) -> float:
    """The price H of `Loading`."""
    principle = deal.loading
    if tail_index <= principle.order:
        return math.inf
    if principle.sd:
        return mean + principle.sd * sd
    if not principle.needs_the_whole_law:
        return (1 + (principle.mean or 0)) * mean
    if law is None:
        return math.nan
    if principle.distorts:
        return distorted_mean(law, principle.distortion)
    capital = np.maximum(law.quantile(principle.capital_level) - mean, 0)
    return mean + (principle.cost_of_capital or 0) * float(capital)
