"""Compiled passes over a series of values: contiguous floats of any sign, unless one says less.

A sum runs in LANES separate totals, which are added up at the end. That lets it vectorise while its
order, and so its bits, stay fixed. It equals the plain loop but for rounding.
"""

import numpy as np

from actsim.compiled.jit import bits_of, float_of, fma, inline, int64, kernel, uint64
from actsim.compiled.lanes import EIGHT, POWER_BYTES, add_powers
from actsim.compiled.selecting import eight_from
from actsim.core.arrays import Floats, Integers
from actsim.stats.keys import BUCKET_SHIFT

LANES = 64
SUM_LANES = 8
PIECE = 1024  # values that stay in the fastest cache from one loop to the next


@inline
def _total(lanes: Floats) -> float:
    """sum(lanes[:LANES]), by halves, which overwrites them."""
    width = LANES // 2
    while width:
        low = lanes[:width]
        high = lanes[width:]
        for j in range(width):
            low[j] += high[j]
        width //= 2
    return lanes[0]


@kernel
def power_sums(values: Floats, origin: float) -> tuple[float, float, float, float]:
    """sum((values - origin) ** r), for r from 1 to 4."""
    lanes = np.zeros(4 * LANES)  # LANES totals for each power in turn
    for first in range(0, len(values), LANES):
        part = values[first : first + LANES]
        for j in range(min(len(part), LANES)):
            gap = part[j] - origin
            square = gap * gap
            lanes[j] += gap
            lanes[j + LANES] += square
            lanes[j + 2 * LANES] = fma(square, gap, lanes[j + 2 * LANES])
            lanes[j + 3 * LANES] = fma(square, square, lanes[j + 3 * LANES])
    gaps = _total(lanes)
    squares = _total(lanes[LANES:])
    cubes = _total(lanes[2 * LANES :])
    fourth_powers = _total(lanes[3 * LANES :])
    return gaps, squares, cubes, fourth_powers


@kernel
def pack_above(values: Floats, floor: float, out: Floats) -> int:
    """out[:count] = values[values > floor]. Returns the count.

    `out` is at least as long as `values`, and may be the same array. The rest of it is spoilt.
    """
    count = uint64(0)
    in_eights = len(values) & -EIGHT
    for first in range(0, in_eights, EIGHT):
        for value in eight_from(values, first):
            out[count] = value  # The next overwrites it unless it is above the floor.
            count += uint64(value > floor)
    for i in range(in_eights, len(values)):
        out[count] = values[i]
        count += uint64(out[count] > floor)
    return int64(count)


@kernel
def extremes(keys: Integers) -> tuple[int, int]:
    """min(keys) and max(keys), in one pass. There is at least one key."""
    smallest = largest = keys[0]
    for i in range(len(keys)):
        smallest = min(smallest, keys[i])
        largest = max(largest, keys[i])
    return smallest, largest


@kernel
def count_buckets(keys: Integers, lowest: int, counts: Integers) -> None:
    """counts[i] gains the keys in bucket lowest + i. It must have a place for every key."""
    for i in range(len(keys)):
        counts[uint64((keys[i] >> BUCKET_SHIFT) - lowest)] += 1


@kernel
def add_by_group(groups: Integers, values: Floats, sums: Floats) -> None:
    """sums += bincount(groups, values), which would take thrice as long."""
    for i in range(len(values)):
        sums[uint64(groups[i])] += values[i]


@kernel
def count_classes(values: Floats, edges: Floats, counts: Integers) -> None:
    """A histogram of values that are not negative: counts[i] gains those in (edges[i-1], edges[i]].

    edges[i] is near i times a step, and the last class takes all beyond the edge before it:

        for value in values:
            counts[searchsorted(edges[:-1], value)] += 1
    """
    per_step = 1 / edges[1]
    last = float(len(edges) - 2)
    for i in range(len(values)):
        nearest = uint64(int64(min(fma(values[i], per_step, 0.5), last)))
        counts[nearest + uint64(values[i] > edges[nearest])] += 1


@kernel
def sift(
    values: Floats,
    shift: int,
    base: int,
    gap_of_cell: Integers,
    origins: Floats,
    sums: Floats,
    kept: Floats,
) -> int:
    """Copy the positive `values` of gap 0 to `kept`, and return their number. For the others:

    for power in range(4):
        sums[gap, lane, power] += (value - origins[gap]) ** power

    `sums` is flat. The values take its lanes in turn, so that no addition waits for the last.
    """
    first_sum = int64(sums.ctypes.data)
    bits = uint64(shift & 63)
    lowest = float_of(max(base, 0) << shift)
    highest = float_of((base + len(gap_of_cell) - 1) << shift)
    cells = np.empty(PIECE, np.uint64)
    count = uint64(0)
    for first in range(0, len(values), PIECE):
        part = values[first : first + PIECE]
        for i in range(len(part)):
            within = part[i] if part[i] > lowest else lowest
            within = within if within < highest else highest
            cells[i] = (uint64(bits_of(within)) >> bits) - uint64(base)
        for i in range(len(part)):
            value = part[i]
            gap = uint64(gap_of_cell[cells[i]])
            kept[count] = value
            count += uint64(gap == 0)
            lane = SUM_LANES * int64(gap) + i % SUM_LANES
            add_powers(first_sum + POWER_BYTES * lane, value - origins[gap])
    return int64(count)
