"""Picking some of many values, eight at a time and with no branch that the CPU must guess."""

from typing import Any

import numpy as np

from actsim.compiled.jit import inline, int64, ones_in, uint64
from actsim.compiled.lanes import EIGHT, FLOAT_BYTES, copy_places, farther
from actsim.core.arrays import Array, Floats, Integers

# Row b starts with the places of the binary digits of b that are 1.
_DIGITS = (np.arange(2**EIGHT)[:, None] >> np.arange(EIGHT)) & 1
_PLACES_OF_ONES = np.argsort(-_DIGITS, axis=1, kind="stable").astype(np.uint16)
_PLACE_BYTES = 2


@inline
def eight_from(values: Array, first: int) -> tuple[Any, ...]:
    """Eight values, all read before any is used.

    A loop that stores where its last value says makes its next load wait, in case that is the same
    place. With this, only each eighth load waits.
    """
    at = uint64(first)
    return (
        values[at],
        values[at + uint64(1)],
        values[at + uint64(2)],
        values[at + uint64(3)],
        values[at + uint64(4)],
        values[at + uint64(5)],
        values[at + uint64(6)],
        values[at + uint64(7)],
    )


@inline
def places_beyond(values: Floats, centre: float, gap: float, places: Integers) -> int:
    """places[:found] = flatnonzero(abs(values - centre) > gap), and it returns `found`.

    `values` is contiguous. `places` has 16 bits for each, and is at least as long.
    """
    found = 0
    in_eights = len(values) & -EIGHT
    for first in range(0, in_eights, EIGHT):
        digits = farther(int64(values.ctypes.data) + FLOAT_BYTES * first, centre, gap)
        row = int64(_PLACES_OF_ONES.ctypes.data) + _PLACE_BYTES * EIGHT * digits
        copy_places(row, int64(places.ctypes.data) + _PLACE_BYTES * found, first)
        found += ones_in(digits)
    for i in range(in_eights, len(values)):
        places[found] = i
        found += abs(values[i] - centre) > gap
    return found
