"""What a treaty pays.

The subject claims X_1, ..., X_N are those of a year in the classes covered, net of the earlier
stages of the programme. Every treaty has one form. With share s, its recovery is

    R = s g(h(X_1) + ... + h(X_N)).

Write layer(x; d, l) = min(max(x - d, 0), l). Unless a term reshapes them, h and g are:

                      h(X)                                g(T)
    quota share       X                                   T
    stop loss         X                                   layer(T; retention, limit)
    excess of loss    layer(X; retention, limit)          layer(T; aggregate deductible, limit)
    surplus           X layer(SI; retention, limit) / SI  T

SI is the gross sum insured of the risk that had the claim, and a surplus's limit is its lines
times its retention. See Albrecher, Beirlant and Teugels (2017).

A later stage may need each claim net of a treaty with yearly terms. `kernel.py` has the rules by
which a year's recovery then goes to its claims.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from actsim.analytic.aggregate import Paid
from actsim.core.arrays import Array, Floats
from actsim.laws.severity.payout import Payout

TreatyType = Literal["quota_share", "excess_of_loss", "stop_loss", "surplus"]
NOTHING = Payout(np.zeros(1), np.zeros(1), slope=0.0)
FEW_TRANCHES = 3  # up to which adding them up is quicker than interpolating


@dataclass(frozen=True)
class Treaty:
    """A treaty with its amounts worked out, and its place in the programme.

    Amounts are for 100% of it. A term that it lacks does nothing: a deductible of 0, no limit.
    """

    name: str
    type: TreatyType
    classes: Array  # for each class of the book, whether it is covered
    stage: int  # the treaties of one stage share one subject loss
    share: float
    retention: float  # the attachment point
    limit: float  # the width of the layer
    is_per_event: bool  # whether its claims are the sums of each event over its classes
    gross_premium: float  # of its classes, yearly amounts included; NaN if they have none
    subject_premium: float  # what proportional treaties leave of that; for a surplus, its part
    # What its terms set:
    aggregate_deductible: float = 0.0
    aggregate_limit: float = math.inf
    reinstatements: tuple[float, ...] = ()  # their prices, as shares of the initial premium
    reinstatement_scale: Payout = NOTHING  # from R to those premiums, in initial premiums
    reshaped_claim: Payout | None = None  # h, where a term has changed it
    reshaped_year: Payout | None = None  # g, likewise

    @property
    def is_proportional(self) -> bool:
        return self.type in ("quota_share", "surplus")

    @property
    def is_per_claim(self) -> bool:
        """Whether the treaty must see single claims, and not only the classes' yearly totals."""
        return self.type in ("excess_of_loss", "surplus") or self.reshaped_claim is not None

    @property
    def is_on_whole_year(self) -> bool:
        """Whether the treaty needs only the year's subject loss of the whole book."""
        return not self.is_per_claim and bool(self.classes.all())

    def shares_a_class_with(self, other: "Treaty") -> bool:
        return bool((self.classes & other.classes).any())

    @property
    def claim_layer(self) -> tuple[float, float]:
        """The retention and the limit of h, before any term reshapes it."""
        return (0.0, math.inf) if self.type == "stop_loss" else (self.retention, self.limit)

    @property
    def year_layer(self) -> tuple[float, float]:
        """The retention and the limit of g, before any term reshapes it."""
        if self.type == "stop_loss":
            return self.retention, self.limit
        return self.aggregate_deductible, self.aggregate_limit

    @cached_property
    def claim_payout(self) -> Payout:
        """h, the payout on each claim. A surplus's is of the sum insured: see `part_of`."""
        return self.reshaped_claim or Payout.layer(*self.claim_layer)

    @cached_property
    def year_payout(self) -> Payout:
        """g, the payout on the year's total, before the share."""
        return self.reshaped_year or Payout.layer(*self.year_layer)

    def part_of(self, sums_insured: Floats) -> Floats:
        """The share of each risk that goes to 100% of a surplus."""
        return np.clip(sums_insured - self.retention, 0, self.limit) / sums_insured

    def of_each_claim(self, subject: Payout) -> Payout:
        """What a gross claim adds to the year's total, if earlier stages leave `subject` of it."""
        assert self.type != "surplus"
        return subject.then(self.claim_payout)

    @cached_property
    def of_the_year(self) -> Payout:
        """The recovery s g(T), as a function of the year's total T."""
        g = self.year_payout
        return Payout(g.losses, self.share * g.payments, self.share * g.slope)

    @property
    def attachment(self) -> float:
        """The attachment point: the largest claim of which the treaty takes nothing."""
        if self.reshaped_claim:
            return float(self.reshaped_claim.inverse(np.zeros(1))[0])
        return 0.0 if self.type == "surplus" else self.claim_layer[0]

    @property
    def has_yearly_terms(self) -> bool:
        """Whether what the treaty pays on one claim can depend on the year's other claims."""
        return self.type == "stop_loss" or not self.year_payout.is_whole

    @property
    def is_unlimited(self) -> bool:
        return self.claim_payout.most == self.yearly_limit == math.inf

    @property
    def yearly_limit(self) -> float:
        """The most that is paid in a year, before the share."""
        return self.reshaped_year.most if self.reshaped_year else self.year_layer[1]

    @property
    def largest_recovery(self) -> float:
        return self.share * self.yearly_limit

    def for_size(self, size: float) -> "Treaty":
        """The treaty for a book of `size` times the volume: its g becomes size x g(T / size)."""
        g = self.reshaped_year
        scaled = replace(
            self, reshaped_year=g and Payout(size * g.losses, size * g.payments, g.slope)
        )
        deductible, limit = (size * amount for amount in self.year_layer)
        if self.type == "stop_loss":
            return replace(scaled, retention=deductible, limit=limit)
        return replace(scaled, aggregate_deductible=deductible, aggregate_limit=limit)

    @property
    def has_reinstatement_premiums(self) -> bool:
        return self.reinstatement_scale.most > 0

    def reinstatement_premiums(self, recovery: Floats) -> Floats:
        """The reinstatement premiums that each year's recovery brings, in initial premiums."""
        tranches = self.reinstatement_scale.segments()
        if not tranches:
            return np.zeros_like(recovery)
        if len(tranches) > FEW_TRANCHES:
            return self.reinstatement_scale(recovery)
        total = None
        for start, end, rate in tranches:  # In place, since fresh memory costs more than the sums.
            due = np.clip(recovery, start, end)
            due -= start
            due *= rate
            total = due if total is None else np.add(total, due, out=total)
        return np.asarray(total)

    def expected_reinstatement_premiums(self, recovery: Paid) -> float:
        """The mean of `reinstatement_premiums`, given the exact law of the recovery."""
        return math.fsum(
            rate * (recovery.stop_loss(start) - recovery.stop_loss(end))
            for start, end, rate in self.reinstatement_scale.segments()
        )
