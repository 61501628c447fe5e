"""Sorting a pool's years into the bands of its law, and within them."""

import numpy as np

from actsim.compiled.jit import bits_of, kernel, uint64
from actsim.core.arrays import Array, Floats, Integers

_PLACE_BITS = 24  # enough for a place in any pool
_DIGIT_BITS = 13
_DIGITS = 3
PIECE = 1024  # years that stay in the fastest cache while they meet each edge


@kernel
def rising(values: Floats) -> Integers:
    """The places of values that are not negative, in the order of their first 39 bits.

    It is a radix sort, which keeps ties in their order. Each place rides in its value's last bits.
    """
    place_mask = 2**_PLACE_BITS - 1
    digit_mask = 2**_DIGIT_BITS - 1
    keys = np.empty(len(values), np.int64)
    moved = np.empty(len(values), np.int64)
    starts = np.zeros((_DIGITS, digit_mask + 1), np.uint32)
    for i in range(len(values)):
        key = keys[i] = (bits_of(values[i]) & ~place_mask) | i
        for digit in range(_DIGITS):
            starts[digit, uint64((key >> (_PLACE_BITS + digit * _DIGIT_BITS)) & digit_mask)] += 1
    for digit in range(_DIGITS):
        following = starts[digit]
        total = 0
        for cell in range(len(following)):
            count = following[cell]
            following[cell] = total
            total += count
        shift = _PLACE_BITS + digit * _DIGIT_BITS
        for i in range(len(keys)):
            value = uint64((keys[i] >> shift) & digit_mask)
            moved[following[value]] = keys[i]
            following[value] += 1
        keys, moved = moved, keys
    for i in range(len(keys)):
        keys[i] &= place_mask
    return keys


@kernel
def fill_bands(edges: Floats, totals: Floats, wanted: Integers) -> Array:
    """Whether each year is kept: its band still wants one. Band k goes up to edges[k]."""
    is_kept = np.empty(len(totals), np.bool_)
    bands = np.empty(PIECE, np.int64)
    for first in range(0, len(totals), PIECE):
        part = totals[first : first + PIECE]
        bands[:] = 0
        for edge in edges[:-1]:
            for i in range(len(part)):
                bands[i] += part[i] > edge
        for i in range(len(part)):
            left = wanted[uint64(bands[i])]
            is_kept[uint64(first + i)] = left > 0
            wanted[uint64(bands[i])] = max(left - 1, 0)
    return is_kept
