"""Counting policyholders by class."""

import numpy as np

from actsim.compiled.jit import int64, kernel, routine, uint8, uint64
from actsim.compiled.lanes import MATCHED, matches
from actsim.core.arrays import Floats, Integers
from actsim.kinds.bonus_malus.simulation.layout import LIMB

CACHED = 4096  # classes that stay in the cache while each class is counted among them
FEW_CLASSES = 32  # up to which comparing is faster than counting one policyholder at a time
TALLIES = 4  # so that the count of a crowded class need not wait for its own last step


@routine
def _count_by_comparing(row: Integers, counts: Integers) -> None:
    """Add a row of classes to `counts`. The row is bytes, a multiple of CACHED in length."""
    address = int64(row.ctypes.data)
    for first in range(address, address + len(row), CACHED):
        for number in range(len(counts)):
            found = 0
            for at in range(0, CACHED, MATCHED):
                found += matches(first + at, uint8(number))
            counts[number] += found


@kernel
def count_by_class(classes: Integers, counts: Integers) -> None:
    """Add `classes` (years + 1, policyholders) to `counts` (years + 1, classes).

    It must equal: for each year and each i, counts[year, classes[year, i]] += 1.
    """
    by_comparing = 0  # policyholders; the rest are counted one at a time
    if counts.shape[1] <= FEW_CLASSES:
        by_comparing = classes.shape[1] // CACHED * CACHED
    tallies = np.empty((counts.shape[1], TALLIES), np.int64)
    for year in range(len(classes)):
        _count_by_comparing(classes[year, :by_comparing], counts[year])
        rest = classes[year, by_comparing:]
        tallies[:] = 0
        rounds = len(rest) // TALLIES
        for turn in range(rounds):
            for tally in range(TALLIES):
                tallies[uint64(rest[uint64(turn * TALLIES + tally)]), tally] += 1
        for i in range(rounds * TALLIES, len(rest)):
            counts[year, rest[i]] += 1
        for number in range(len(tallies)):
            for tally in range(TALLIES):
                counts[year, number] += tallies[number, tally]


@kernel
def add_levels(cells: Integers, levels: Floats, coarse: Floats, fine: Floats) -> None:
    """Add each policyholder's risk level to its cell, as (coarse + fine / LIMB) / LIMB.

    Both parts are whole numbers, so their sums are exact, and do not depend on the order.
    """
    for i in range(len(cells)):
        scaled = levels[i] * LIMB
        whole = np.floor(scaled)
        coarse[uint64(cells[i])] += whole
        fine[uint64(cells[i])] += np.rint((scaled - whole) * LIMB)
