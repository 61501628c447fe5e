"""Compiled passes over values that are not negative.

A sum runs in LANES separate totals. That lets it vectorise while its order, and so its bits, stay fixed.
"""

import numpy as np

from actsim.compiled.jit import bits_of, fma, inline, int64, kernel, routine, uint64
from actsim.compiled.lanes import WIDTH, keep_above
from actsim.core.arrays import Floats, Integers

LANES = 64
PIECE = 2048
BUCKET_SHIFT = (
    39  # leaves a float's exponent and 13 bits: 8,192 buckets between one power of 2 and the next
)
FLAGS = 2**16


@inline
def _fold(lanes: Floats) -> float:
    width = LANES // 2
    while width:
        low, high = lanes[:width], lanes[width:]
        for j in range(width):
            low[j] += high[j]
        width //= 2
    return lanes[0]


@kernel
def power_sums(values: Floats, origin: float) -> tuple[float, float, float, float]:
    """The sums of (value - origin)^r, for r from 1 to 4."""
    lanes = np.zeros(4 * LANES)
    for first in range(0, len(values), LANES):
        part = values[first : first + LANES]
        for j in range(min(len(part), LANES)):
            d = part[j] - origin
            square = d * d
            lanes[j] += d
            lanes[j + LANES] += square
            lanes[j + 2 * LANES] = fma(square, d, lanes[j + 2 * LANES])
            lanes[j + 3 * LANES] = fma(square, square, lanes[j + 3 * LANES])
    return _fold(lanes), _fold(lanes[LANES:]), _fold(lanes[2 * LANES :]), _fold(lanes[3 * LANES :])


@kernel
def pack_above(values: Floats, floor: float, out: Floats) -> int:
    """Copy the values above `floor` to the front of `out`, which may be `values`. Returns their number."""
    source, target, whole, n = (
        int64(values.ctypes.data),
        int64(out.ctypes.data),
        len(values) // WIDTH * WIDTH,
        0,
    )
    for first in range(0, whole, WIDTH):
        n += keep_above(source + 8 * first, floor, target + 8 * n)
    for i in range(whole, len(values)):
        out[n] = values[i]
        n += out[n] > floor
    return n


@kernel
def bucket_range(values: Floats) -> tuple[int, int]:
    low, high = 2**63 - 1, 0
    for i in range(len(values)):
        low, high = min(low, bits_of(values[i])), max(high, bits_of(values[i]))
    return low >> BUCKET_SHIFT, high >> BUCKET_SHIFT


@kernel
def count_buckets(values: Floats, lowest: int, counts: Integers) -> None:
    for i in range(len(values)):
        counts[uint64((bits_of(values[i]) >> BUCKET_SHIFT) - lowest)] += 1


@kernel
def count_classes(values: Floats, edges: Floats, counts: Integers) -> None:
    """counts[i] gains the values in (edges[i - 1], edges[i]]. The edges are near multiples of a step."""
    inverse, last = 1 / edges[1], float(len(edges) - 2)
    for i in range(len(values)):
        near = uint64(int64(min(fma(values[i], inverse, 0.5), last)))
        counts[near + uint64(values[i] > edges[near])] += 1


@kernel
def pack_flagged(values: Floats, flags: Integers, out: Floats) -> int:
    """Copy the values whose bucket may be one of a few wanted ones."""
    n = 0
    for i in range(len(values)):
        if flags[uint64((bits_of(values[i]) >> BUCKET_SHIFT) & (FLAGS - 1))]:
            out[n] = values[i]
            n += 1
    return n


@routine
def _add_excesses(values: Floats, threshold: float, lanes: Floats) -> None:
    """Two rows of LANES values at a time, to spare stores."""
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
    """sums[t, r] gains (value - thresholds[t])^r over the values above it, r from 0 to 3. Thresholds rise."""
    lanes, kept = np.zeros((len(thresholds), 4 * LANES)), np.zeros(PIECE + 2 * LANES)
    for first in range(0, len(values), PIECE):
        part = values[first : first + PIECE]
        for t in range(len(thresholds)):
            if t % 2 == 0:  # Drop what lies below all the thresholds still to come.
                part = kept[: pack_above(part, thresholds[t], kept)]
                padding = kept[len(part) :]
                for i in range(2 * LANES):
                    padding[i] = 0.0
            _add_excesses(part, thresholds[t], lanes[t])
    for t in range(len(thresholds)):
        for r in range(4):
            sums[t, r] += _fold(lanes[t, r * LANES :])
