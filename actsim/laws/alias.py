"""Choosing one of many weighted things at a constant cost (Walker, 1977; Vose, 1991)."""

import numpy as np

from actsim.core.arrays import Floats

THRESHOLD, ALIAS = range(2)  # the columns of a table; they are part of the store format


def alias_table(weights: Floats) -> Floats:
    """The alias table, (n, 2): cell i of n gives i below its threshold, and its alias above."""
    size = len(weights)
    heights = (weights * (size / np.cumsum(weights)[-1])).tolist()
    aliases = list(range(size))
    short = [i for i, height in enumerate(heights) if height < 1]
    tall = [i for i, height in enumerate(heights) if height >= 1]
    while short and tall:
        filled = short.pop()
        giver = aliases[filled] = tall[-1]
        heights[giver] -= 1 - heights[filled]
        if heights[giver] < 1:
            short.append(tall.pop())
    return np.column_stack([heights, aliases])  # What rounding leaves over is its own alias.
