"""Which of N years is the loss at a return period T.

Ours is the quantile at 1 - 1 / T: the least loss that N / T of the years pass at most. Oasis and
RMS take the k-th largest year at N / k years, which is one rank higher, and go in a straight line
between two such periods.
"""

import math
from typing import Literal

Rank = Literal["quantile", "vendor"]
_HAIR = 1e-7  # of a chance: more than a calculated law's rounding, and less than a rank


def vendor_weights(period: float, years: int) -> dict[float, float]:
    """The levels whose quantiles make up the vendors' loss at a return period, with their weights.

    The k-th largest of N years is the quantile a hair above 1 - k / N.
    """

    def level(k: int) -> float:
        return 1 - k / years * (1 - _HAIR)

    rank = max(round(years / period, 6), 1)
    higher, lower = math.floor(rank), math.ceil(rank)  # in loss
    if higher == lower:
        return {level(higher): 1.0}
    along = (period - years / lower) / (years / higher - years / lower)
    return {level(lower): 1 - along, level(higher): along}
