"""The figures of one row, simulated or calculated. The fields are named as the columns are."""

import math
from typing import NamedTuple


class PriceRow(NamedTuple):
    """Expected amounts in a year, for the placed share."""

    pure_premium: float  # the expected recovery
    sd: float  # of the recovery
    premium: float  # the initial one
    reinstatement_premium: float
    commission: float

    @property
    def cost(self) -> float:
        """What the treaty takes off the mean result. What is only rounding is 0."""
        outgo = self.premium + self.reinstatement_premium - self.commission
        cost = outgo - self.pure_premium
        return 0.0 if abs(cost) < 1e-12 * self.pure_premium else cost


class Result(NamedTuple):
    mean: float
    sd: float = math.nan
    loss_chance: float = math.nan
    value: float = math.nan  # the result that only the worst years, beyond the level, fall short of
    capital: float = math.nan  # the mean less that value
