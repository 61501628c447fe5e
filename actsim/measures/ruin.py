"""Ruin by simulation. Years i T to (i + 1) T - 1 make path i of the surplus."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actsim.analytic.ruin import Ruin, Surplus
from actsim.core.arrays import Floats
from actsim.measures.capital import Account
from actsim.measures.estimates import Estimate
from actsim.measures.series import Parameter, Series, share
from actsim.model.values import Values, rows_of

NUDGE = 0.1  # of the sd of the yearly cost, over the root of the years


@dataclass(frozen=True)
class Surpluses:
    """Where a premium is estimated, so is the yearly income. A figure's slope in that income is
    found by nudging it both ways.
    """

    account: Account
    surplus: Surplus
    years: int
    inputs: Sequence[Values]  # all that the cost and the premiums are worked out from
    exact: Ruin

    @cached_property
    def _income(self) -> Estimate:
        """The error of the mean yearly income, which the estimated premiums cause."""
        return self.account.best.noise - self.account.cost.drift

    @cached_property
    def _nudge(self) -> float:
        return NUDGE * self.account.cost.moments.sd / math.sqrt(self.years)

    def _needed(self, extra_income: float = 0.0) -> Values:
        cost = self.account.cost
        costs = cost.sample.with_groups(cost.values, self.years, self.inputs)
        income = float(self.surplus.before_loss(np.array([extra_income]))[0])
        return costs.through(_capital_needed, income, 1 + self.surplus.interest)

    def chances(self, capital: float) -> list[Estimate]:
        """The chance of ruin by the end of each year."""
        sample = self.account.cost.sample
        enough = capital + self.surplus.rounding(capital)

        def by_year(extra_income: float) -> list[Estimate]:
            ruined = rows_of(self._needed(extra_income).through(np.greater, enough), self.years)
            return [share(sample, *pair) for pair in zip(ruined, self.exact.chances, strict=True)]

        chances = by_year(0.0)
        if not self._income.slopes:
            return chances
        nudged = zip(chances, by_year(-self._nudge), by_year(self._nudge), strict=True)
        return [
            chance.moved_by(self._income, (more.value - less.value) / (2 * self._nudge or math.inf))
            for chance, less, more in nudged
        ]

    def capitals(self, chances: Sequence[float]) -> list[Estimate]:
        """For each chance, the least capital with which ruin by the last year is no likelier."""
        sample = self.account.cost.sample
        if sample.is_calculation:
            return list(map(Estimate.of, self.exact.capitals))
        parameters = []
        if self._income.slopes:
            less, more = self._needed(-self._nudge), self._needed(self._nudge)
            slopes = more.through(_slope_of_last, less, 2 * self._nudge or math.inf)
            parameters.append(Parameter(self._income, slopes))
        in_all = self._needed().through(_last, is_amount=True)
        needed = Series(sample, in_all, parameters=parameters, is_ranked=True)
        return [
            replace(needed.quantile(1 - chance), exact=float(exact), least=0.0)
            for chance, exact in zip(chances, self.exact.capitals, strict=True)
        ]


def _capital_needed(costs: Floats, income: float, growth: float) -> Floats:
    """The least capital with which each path lasts to each year: (years, paths), as `costs` is.

    The surplus after year t is growth^t (capital - D_t), where D_t is the sum over s <= t of
    (cost_s - income) / growth^s. Ruin is for good, so the capital needed is the largest D.
    """
    needed = np.empty(costs.shape)
    deficit = np.zeros(costs.shape[1])
    so_far = np.zeros(costs.shape[1])
    for year, cost in enumerate(costs):
        step = np.subtract(cost, income, out=needed[year])  # In place, to stay in the cache.
        step *= growth ** -(year + 1)
        deficit += step
        so_far = np.maximum(so_far, deficit, out=needed[year])
    return needed


def _last(needed: Floats) -> Floats:
    return needed[-1]


def _slope_of_last(more: Floats, less: Floats, step: float) -> Floats:
    return (more[-1] - less[-1]) / step
