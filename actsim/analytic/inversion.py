"""The inverse of a survival function, to the last bit."""

from collections.abc import Callable

import numpy as np

from actsim.core.arrays import Floats


def least_amounts(
    sf: Callable[[Floats], Floats], chances: Floats, *, highest: float, at_once: int
) -> Floats:
    """For each chance, the least x with sf(x) <= chance; or `highest`, if that is less.

    Positive floats are ordered as their bits are, so a search among the bits finds it exactly.
    Each round tries `at_once` amounts for each chance.
    """
    too_low = np.full(len(chances), -1)
    enough = np.full(len(chances), np.float64(highest).view(np.int64))
    rows = np.arange(len(chances))
    while np.any(enough - too_low > 1):
        steps = (enough - too_low + at_once - 1) // at_once
        tried = too_low[:, None] + steps[:, None] * np.arange(at_once + 1)
        tried = np.minimum(tried, enough[:, None])
        # A vast amount over a small scale is rightly infinite.
        with np.errstate(over="ignore"):
            passing = sf(tried[:, 1:-1].ravel().view(np.float64))
        is_enough = passing.reshape(len(chances), -1) <= chances[:, None]
        is_enough = np.column_stack([is_enough, np.ones(len(chances), bool)])
        first = 1 + np.argmax(is_enough, axis=1)
        too_low = tried[rows, first - 1]
        enough = tried[rows, first]
    return enough.view(np.float64)
