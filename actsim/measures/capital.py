"""A year's result and its capital, before any treaty and after each in turn.

The result is the best there can be, that of a year with no loss, less the year's cost. The cost is
the loss that the treaties leave, and what they charge beyond their fixed outgo.
"""

import math
from dataclasses import dataclass, replace

from actsim.measures.allocation import allocation
from actsim.measures.estimates import Estimate
from actsim.measures.series import Series
from actsim.measures.tables import Row
from actsim.model.values import Values

ROUNDING = 1e-9  # of the income: a result that is only so far below 0 is 0


@dataclass(frozen=True)
class Account:
    """The book under some of its treaties."""

    income: float  # the classes' premiums less their expenses
    best: Estimate  # that income, less the treaties' fixed outgo
    cost: Series

    def capital(self, level: float) -> Estimate:
        """The mean result less its bad quantile, which is the cost's quantile less its mean."""
        mean = self.cost.mean()
        capital = self.cost.quantile(level) - mean
        if math.isinf(mean.exact):
            return (
                capital * math.nan if math.isinf(mean.value) else replace(capital, exact=math.nan)
            )
        return capital

    def result(self, level: float) -> Row:
        """Only the worst years, beyond the level, fall short of `value`."""
        return {
            "mean": self.best - self.cost.mean(),
            "sd": self.cost.sd(),
            "loss_chance": self.cost.chance(self.best + ROUNDING * abs(self.income)),
            "value": self.best - self.cost.quantile(level),
            "capital": self.capital(level),
        }

    def shares(self, parts: Values, of_parts: list[Series], level: float) -> list[Estimate]:
        """Each part's share of the capital: as its mean in the worst years passes its usual mean.

        `parts` (parts, years) add up to the cost, and its rows are the series `of_parts`.
        """
        worst = allocation(self.cost, parts, of_parts, level, roughly=True)
        in_all = worst.whole - self.cost.mean() + self.cost.drift
        pairs = zip(worst.parts, of_parts, strict=True)
        shares = [(part - usual.mean()) / in_all for part, usual in pairs]
        if len(shares) == 1 and in_all.value:
            return [Estimate.of(1.0)]
        return shares
