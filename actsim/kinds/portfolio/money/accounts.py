"""A year's accounts, once each treaty has its premium."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from actsim.analytic.ruin import Surplus
from actsim.core.arrays import Floats
from actsim.kinds.portfolio.passes import BY_CLASS
from actsim.model.base import Batch
from actsim.reinsurance.prices import Price

ROUNDING = 1e-9  # of the income: a result that is only so far below 0 is 0


@dataclass(frozen=True)
class Accounts:
    """result = the classes' premiums - expenses - gross loss + sum over treaties of (R - outgo)."""

    income: float  # the classes' premiums less their expenses
    deals: list[Price]
    premiums: list[float]  # the initial premium of each

    @property
    def stages(self) -> range:
        return range(len(self.deals) + 1)

    @property
    def stage_of(self) -> dict[str, int]:
        return {"gross": 0, "net": len(self.deals)}

    @property
    def needs(self) -> tuple[str, ...]:
        return ("gross", "net", "recovery") if self.deals else ("gross", "net")

    def _priced(self) -> Iterator[tuple[Price, float]]:
        return zip(self.deals, self.premiums, strict=True)

    @property
    def best_results(self) -> list[float]:
        """At each stage, the result of a year with no loss."""
        outgoes = [-deal.fixed_outgo(premium) for deal, premium in self._priced()]
        return list(accumulate(outgoes, initial=self.income))

    def break_even(self, stage: int) -> float:
        """The cost above which a year's result is a loss. A year that breaks even is none."""
        return self.best_results[stage] + ROUNDING * abs(self.income)

    def costs(self, batch: Batch) -> Iterator[Floats]:
        """At each stage in turn, how far each year's result falls short of the best."""
        loss = batch["gross"]
        surcharges: Floats | float = 0.0
        yield loss
        for t, (deal, premium) in enumerate(self._priced()):
            recovery = batch["recovery"][t]
            is_last = t == len(self.deals) - 1
            loss = batch["net"] if is_last else np.maximum(loss - recovery, 0)
            if deal.has_surcharge:
                surcharges = surcharges + deal.surcharge(recovery, premium)
            yield loss + surcharges

    def net_cost(self, batch: Batch) -> Floats:
        *_, cost = self.costs(batch)
        return cost

    def class_costs(self, view: str, batch: Batch) -> Floats:
        """(classes, years). A treaty's classes share its surcharge as they do their cessions."""
        costs = batch[BY_CLASS[view]]
        for t, (deal, premium) in enumerate(self._priced()):
            if view == "net" and deal.has_surcharge:
                ceded = batch["class_ceded"] * deal.treaty.classes[:, None]
                total = ceded.sum(axis=0)
                surcharge = deal.surcharge(batch["recovery"][t], premium)
                costs = costs + ceded * (surcharge / np.where(total > 0, total, 1))
        return costs

    def outgo_slopes(self, batch: Batch) -> Floats:
        """(treaties, years): the change in each one's outgo for one more unit of its premium."""
        slopes = np.zeros((len(self.deals), len(batch["gross"])))
        for t, (deal, premium) in enumerate(self._priced()):
            if deal.premium is None:
                slopes[t] = deal.outgo_slope(batch["recovery"][t], premium)
        return slopes

    def surplus(self, interest: float) -> Surplus:
        """Premiums, expenses and each treaty's least commission are paid as the year starts."""
        ceded = sum(premium * (1 - deal.commission.least_share) for deal, premium in self._priced())
        at_start = self.income - ceded
        return Surplus(at_start, at_end=self.best_results[-1] - at_start, interest=interest)
