"""Compiled passes over values that are not negative.

A sum runs in LANES separate totals. That lets it vectorise while its order, and so its bits, stay fixed.
"""

import numpy as np

from actsim.arrays import Floats, Integers
from actsim.jit import bits_of, fma, inline, int64, kernel, routine, uint64

LANES = 128
PIECE = 2048
BUCKET_SHIFT = 39  # leaves a float's exponent and 13 bits: 8,192 buckets between one power of 2 and the next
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
    """Copy the values above `floor` to the front of `out`, and say how many there are."""
    n = uint64(0)
    for i in range(len(values)):
        out[n] = values[i]
        n += uint64(values[i] > floor)
    return int64(n)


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
    """Four rows of LANES values at a time, to spare stores."""
    for first in range(0, len(values), 4 * LANES):
        part = values[first:]
        for j in range(LANES):
            count = total = squares = cubes = 0.0
            for row in range(4):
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
    lanes, kept = np.zeros((len(thresholds), 4 * LANES)), np.zeros(PIECE + 4 * LANES)
    for first in range(0, len(values), PIECE):
        part = values[first : first + PIECE]
        size = len(part)
        for i in range(size):
            kept[i] = part[i]
        for t in range(len(thresholds)):
            if t % 8 == 0:  # Now and then, drop what lies below all the thresholds still to come.
                size = pack_above(kept[:size], thresholds[t], kept)
                kept[size : size + 4 * LANES] = 0.0
            _add_excesses(kept[:size], thresholds[t], lanes[t])
    for t in range(len(thresholds)):
        for r in range(4):
            sums[t, r] += _fold(lanes[t, r * LANES :])


@kernel
def short_sums(values: Floats, size: int, out: Floats) -> None:
    """Sums of `size` consecutive values, up to 128, added in the very order that NumPy's `sum` uses."""
    one = uint64(1)
    if size == 4:
        for i in range(len(out)):
            out[i] = values[4 * i] + values[4 * i + 1] + values[4 * i + 2] + values[4 * i + 3]
        return
    for i in range(len(out)):
        at, end, total = uint64(i * size), uint64((i + 1) * size), 0.0
        if size >= 8:
            a = b = c = d = e = f = g = h = 0.0
            for _ in range(size >> 3):
                v = values[int64(at) :]
                a, b, c, d = a + v[0], b + v[1], c + v[2], d + v[3]
                e, f, g, h = e + v[4], f + v[5], g + v[6], h + v[7]
                at += uint64(8)
            total = ((a + b) + (c + d)) + ((e + f) + (g + h))
        while at < end:
            total += values[at]
            at += one
        out[i] = total
