"""Compiled passes over a series of values: contiguous floats of any sign, unless one says less.

A sum runs in LANES separate totals, which are added up at the end. That lets it vectorise while its
order, and so its bits, stay fixed. It equals the plain loop but for rounding.
"""

import numpy as np

from actsim.compiled.jit import bits_of, fma, inline, int64, kernel, routine, uint64
from actsim.compiled.lanes import FLOAT_BYTES, WIDTH, keep_above
from actsim.core.arrays import Floats, Integers
from actsim.stats.keys import BUCKET_SHIFT

LANES = 64
PIECE = 2048  # values that stay in the CPU's cache while each threshold takes its turn
FLAGS = 2**16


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
    source = int64(values.ctypes.data)
    target = int64(out.ctypes.data)
    in_vectors = len(values) // WIDTH * WIDTH
    count = 0
    for first in range(0, in_vectors, WIDTH):
        count += keep_above(source + FLOAT_BYTES * first, floor, target + FLOAT_BYTES * count)
    for i in range(in_vectors, len(values)):
        out[count] = values[i]
        count += out[count] > floor
    return count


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
def pack_flagged(values: Floats, flags: Integers, out: Floats) -> int:
    """out[:count] = the values x with flags[bucket(|x|) % FLAGS] set. Returns the count."""
    count = 0
    for i in range(len(values)):
        if flags[uint64((bits_of(values[i]) >> BUCKET_SHIFT) & (FLAGS - 1))]:
            out[count] = values[i]
            count += 1
    return count


@routine
def _add_excesses(values: Floats, threshold: float, lanes: Floats) -> None:
    """Add the powers 0 to 3 of the excesses to `lanes`, which has LANES totals for each in turn.

    It takes two rows of LANES values at a time, to spare stores. So it reads up to 2 LANES places
    past the end of `values`, where nothing may exceed the threshold.
    """
    for first in range(0, len(values), 2 * LANES):
        part = values[first:]
        for j in range(LANES):
            count = total = squares = cubes = 0.0
            for row in range(2):
                excess = part[j + row * LANES] - threshold
                excess = excess if excess > 0 else 0.0
                count += 1.0 if excess > 0 else 0.0
                total += excess
                squares = fma(excess, excess, squares)
                cubes = fma(excess * excess, excess, cubes)
            lanes[j] += count
            lanes[j + LANES] += total
            lanes[j + 2 * LANES] += squares
            lanes[j + 3 * LANES] += cubes


@kernel
def excess_sums(values: Floats, thresholds: Floats, sums: Floats) -> None:
    """Add to sums[threshold, power] the powers 0 to 3 of the excesses over rising thresholds.

    for t, threshold in enumerate(thresholds):
        for power in range(4):
            sums[t, power] += sum((values[values > threshold] - threshold) ** power)
    """
    lanes = np.zeros((len(thresholds), 4 * LANES))
    kept = np.zeros(PIECE + 2 * LANES)
    for first in range(0, len(values), PIECE):
        part = values[first : first + PIECE]
        for t in range(len(thresholds)):
            threshold = thresholds[t]
            if t % 2 == 0:  # Drop what lies below all the thresholds still to come.
                count = pack_above(part, threshold, kept)
                part = kept[:count]
                padding = kept[count:]
                for i in range(2 * LANES):
                    padding[i] = threshold
            _add_excesses(part, threshold, lanes[t])
    for t in range(len(thresholds)):
        for power in range(4):
            sums[t, power] += _total(lanes[t, power * LANES :])
