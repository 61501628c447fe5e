"""What a treaty pays.

Write layer(x; d, l) = min(max(x - d, 0), l). The subject claims X_1, ..., X_N are those of a year
in the classes covered, net of the earlier stages of the programme. With share s, the recovery is

    quota share       s sum X_i
    stop loss         s layer(sum X_i; retention, limit)
    excess of loss    s layer(sum Y_i; aggregate deductible, aggregate limit),
                      where Y_i = layer(X_i; retention, limit)
    surplus           s sum X_i layer(SI_i; retention, lines x retention) / SI_i,
                      where SI_i is the gross sum insured of the risk that had the claim

See Albrecher, Beirlant and Teugels (2017), and Sundt (1991) for reinstatements. All have one
form: a function of each claim, a sum over the year, and a function of that sum.

A later stage may need each claim net of a treaty with yearly terms. The rules by which a year's
recovery then goes to its claims are in kinds/portfolio/simulation/treaty_kernel.py.
"""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from actsim.core.arrays import Array, Floats
from actsim.laws.severity.payout import Payout
from actsim.reinsurance.slips import TreatyType


@dataclass(frozen=True)
class Treaty:
    """A treaty with its amounts worked out and its place in the programme.

    A term that the treaty lacks does nothing: a retention or deductible of 0, an infinite limit.
    """

    name: str
    type: TreatyType
    classes: Array  # for each class of the book, whether it is covered
    stage: int  # the treaties of one stage share one subject loss
    share: float
    retention: float
    limit: float
    aggregate_deductible: float
    aggregate_limit: float
    reinstatements: tuple[float, ...]  # their prices, as shares of the initial premium
    is_per_event: bool  # whether its claims are the sums of each event over its classes
    gross_premium: float  # of its classes, yearly amounts included; NaN if they have none
    subject_premium: float  # what proportional treaties leave of that; for a surplus, its part

    @property
    def is_proportional(self) -> bool:
        return self.type in ("quota_share", "surplus")

    @property
    def is_per_claim(self) -> bool:
        return self.type in ("excess_of_loss", "surplus")

    @property
    def is_on_whole_year(self) -> bool:
        """Whether it needs only the year's subject loss of the whole book."""
        return not self.is_per_claim and bool(self.classes.all())

    @property
    def is_unlimited(self) -> bool:
        return self.limit == math.inf and self.aggregate_limit == math.inf

    @property
    def has_yearly_terms(self) -> bool:
        """Whether what it pays on one claim can depend on the other claims of the year."""
        if self.type == "stop_loss":
            return True
        return self.aggregate_deductible > 0 or self.aggregate_limit < math.inf

    @property
    def yearly_deductible(self) -> float:
        """What comes off the year's total."""
        return self.retention if self.type == "stop_loss" else self.aggregate_deductible

    @property
    def yearly_limit(self) -> float:
        """The most that is paid in a year, before the share."""
        return self.limit if self.type == "stop_loss" else self.aggregate_limit

    @property
    def largest_recovery(self) -> float:
        return self.share * self.yearly_limit

    def for_size(self, size: float) -> "Treaty":
        """The treaty with its yearly deductible and limit multiplied by `size` (above 0)."""
        deductible = size * self.yearly_deductible
        limit = size * self.yearly_limit
        if self.type == "stop_loss":
            return replace(self, retention=deductible, limit=limit)
        return replace(self, aggregate_deductible=deductible, aggregate_limit=limit)

    def shares_a_class_with(self, other: "Treaty") -> bool:
        return bool((self.classes & other.classes).any())

    def part_of(self, sums_insured: Floats) -> Floats:
        """The share of each risk that goes to 100% of a surplus."""
        return np.clip(sums_insured - self.retention, 0, self.limit) / sums_insured

    def of_each_claim(self, subject: Payout) -> Payout:
        """What a gross claim adds to the year's total, if earlier stages leave `subject` of it."""
        assert self.type != "surplus"
        if self.is_per_claim:
            return subject.then(Payout.layer(self.retention, self.limit))
        return subject.then(Payout.whole())

    @property
    def of_the_year(self) -> Payout:
        """The recovery on the year's total T: share * layer(T; yearly deductible, yearly limit)."""
        return Payout.layer(self.yearly_deductible, self.yearly_limit, self.share)

    def reinstatement_premiums(self, recovery: Floats) -> Floats:
        """What is due on each year's recovery R, in initial premiums, pro rata of the amount.

        With prices c_1, ..., c_K and u = R / (share * limit) limits used, it is
        sum c_k layer(u; k - 1, 1) (Sundt, 1991).
        """
        if not self.reinstatements:
            return np.zeros_like(recovery)
        limits_used = recovery / (self.share * self.limit)
        if len(self.reinstatements) <= 3:  # This is then the quicker way.
            layers = enumerate(self.reinstatements)
            due = (price * (np.clip(limits_used, k, k + 1) - k) for k, price in layers)
            return reduce(np.add, due)
        due_at_whole_limits = np.cumsum([0, *self.reinstatements])
        return np.interp(limits_used, range(len(due_at_whole_limits)), due_at_whole_limits)
