"""What a treaty costs. None of this changes a path."""

import math
from dataclasses import dataclass

import numpy as np

from actsim.core.arrays import Floats
from actsim.laws.severity.payout import Payout
from actsim.reinsurance.commissions import Commission
from actsim.reinsurance.loadings import AT_COST, Loading
from actsim.reinsurance.slips import Slip
from actsim.reinsurance.treaties import Treaty

STEP = 1e-6  # relative, of a difference quotient in the premium


@dataclass(frozen=True)
class Price:
    """A cover with its price. Every amount is for the placed share.

    With an initial premium P, the insurer's outgo in a year whose recovery is R is

        P + P A(R) - commission(R),

    where A are the reinstatement premiums in units of P. That is a fixed part, the outgo with no
    recovery, and a surcharge that rises with R.
    """

    treaty: Treaty
    premium: float | None  # if it is stated; otherwise the loading sets it
    loading: Loading
    commission: Commission

    @classmethod
    def of(cls, treaty: Slip, cover: Treaty) -> "Price":
        commission = Commission.of(treaty.commission, treaty.profit_commission)
        for_all = _stated_premium(treaty, cover)
        premium = None if for_all is None else cover.share * for_all
        return cls(cover, premium, treaty.loading or AT_COST, commission)

    @property
    def is_at_cost(self) -> bool:
        """Whether it has no price, and so is bought for its expected recovery."""
        return self.premium is None and self.loading == AT_COST

    @property
    def has_surcharge(self) -> bool:
        return any(self.treaty.reinstatements) or self.commission.varies

    def outgo(self, recovery: Floats, premium: float) -> Floats:
        premiums = premium * (1 + self.treaty.reinstatement_premiums(recovery))
        return premiums - self.commission.amount(recovery, premium)

    def fixed_outgo(self, premium: float) -> float:
        return float(self.outgo(np.zeros(1), premium)[0])

    def surcharge(self, recovery: Floats, premium: float) -> Floats:
        return np.maximum(self.outgo(recovery, premium) - self.fixed_outgo(premium), 0)

    def outgo_slope(self, recovery: Floats, premium: float) -> Floats:
        """The change in the outgo for one more unit of initial premium."""
        step = STEP * premium or STEP
        return (self.outgo(recovery, premium + step) - self.outgo(recovery, premium)) / step

    def surcharge_payout(self, premium: float) -> Payout:
        """The surcharge as calculation takes it."""
        corners = premium * self.commission.corners
        if self.treaty.reinstatements:
            whole_limits = np.arange(len(self.treaty.reinstatements) + 1)
            corners = np.append(corners, self.line * whole_limits)
        return Payout.through(lambda recovery: self.surcharge(recovery, premium), corners)

    @property
    def line(self) -> float:
        """The placed limit, on which a rate on line is reckoned; NaN if there is none."""
        has_line = self.treaty.limit < math.inf and not self.treaty.is_proportional
        return self.treaty.share * self.treaty.limit if has_line else math.nan


def _stated_premium(treaty: Slip, cover: Treaty) -> float | None:
    """For 100% of the treaty. A proportional one with no price takes its part of the premium."""
    if treaty.premium is not None:
        return treaty.premium
    if treaty.rate_on_line is not None:
        return treaty.rate_on_line * cover.limit
    if treaty.rate is not None:
        return treaty.rate * cover.gross_premium
    if cover.is_proportional and treaty.loading is None and not math.isnan(cover.subject_premium):
        return cover.subject_premium
    return None
