"""What a treaty costs. None of this changes a path."""

import math
from dataclasses import dataclass, replace

import numpy as np

from actsim.core.arrays import Floats
from actsim.laws.severity.payout import Payout
from actsim.reinsurance.commissions import Commission
from actsim.reinsurance.loadings import AT_COST, Loading
from actsim.reinsurance.treaties import Treaty


@dataclass(frozen=True)
class Price:
    """A treaty with its price. Every amount is for the placed share.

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
    def by_default(cls, treaty: Treaty) -> "Price":
        """The price with no terms: a proportional treaty's part of the premium, or else at cost."""
        price = cls(treaty, None, AT_COST, Commission())
        takes_part = treaty.is_proportional and not math.isnan(treaty.subject_premium)
        return price.stated(treaty.subject_premium) if takes_part else price

    def stated(self, premium: float) -> "Price":
        """The price with this initial premium for 100% of the treaty."""
        return replace(self, premium=self.treaty.share * premium)

    @property
    def is_at_cost(self) -> bool:
        """Whether the treaty has no price, and so is bought for its expected recovery."""
        return self.premium is None and self.loading == AT_COST

    @property
    def has_surcharge(self) -> bool:
        return self.treaty.has_reinstatement_premiums or self.commission.varies

    def outgo(self, recovery: Floats, premium: float) -> Floats:
        premiums: Floats | float = premium
        if self.treaty.has_reinstatement_premiums:
            premiums = premium * (1 + self.treaty.reinstatement_premiums(recovery))
        return premiums - self.commission.amount(recovery, premium)

    def fixed_outgo(self, premium: float) -> float:
        return float(self.outgo(np.zeros(1), premium)[0])

    def surcharge(self, recovery: Floats, premium: float) -> Floats:
        return np.maximum(self.outgo(recovery, premium) - self.fixed_outgo(premium), 0)

    def surcharge_slope(self, recovery: Floats, premium: float) -> Floats:
        """The change in the surcharge for one more unit of initial premium."""
        premiums = 1 + self.treaty.reinstatement_premiums(recovery)
        return premiums - self.commission.slope(recovery, premium) - self.fixed_outgo(1.0)

    def surcharge_payout(self, premium: float) -> Payout:
        """The surcharge as a function of the recovery, for exact figures."""
        corners = np.append(
            premium * self.commission.corners, self.treaty.reinstatement_scale.losses
        )
        return Payout.through(lambda recovery: self.surcharge(recovery, premium), corners)

    @property
    def line(self) -> float:
        """The placed limit, on which a rate on line is reckoned; NaN if there is none."""
        has_line = self.treaty.limit < math.inf and not self.treaty.is_proportional
        return self.treaty.share * self.treaty.limit if has_line else math.nan
