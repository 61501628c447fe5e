"""PCG64DXSM in compiled code. A cursor is the state's high and low word."""

from typing import Any

import numpy as np

from actsim.arrays import Floats, Words
from actsim.jit import high_word, inline, kernel, routine, uint64
from actsim.streams.layout import BLOCK, DOUBLINGS, LANES, NEXT_BLOCK

_MULTIPLIER = uint64(0xDA942042E4DD58B5)
_HALF, _LOW_HALF = uint64(32), uint64(0xFFFFFFFF)


@inline
def move(table: Words, column: int, cursor: Words) -> None:
    """Apply one of the table's maps to the cursor."""
    high, low = cursor[0], cursor[1]
    product = table[1, column] * low
    cursor[1] = product + table[3, column]
    carried = high_word(table[1, column], low) + uint64(cursor[1] < product)
    cursor[0] = carried + table[0, column] * low + table[1, column] * high + table[2, column]


@routine
def skip(table: Words, cursor: Words, draws: int) -> None:
    column = DOUBLINGS
    while draws:
        if draws & 1:
            move(table, column, cursor)
        draws >>= 1
        column += 1


@inline
def _uniform(high: Any, low: Any) -> float:
    mixed = (high ^ (high >> _HALF)) * _MULTIPLIER
    output = (mixed ^ (mixed >> uint64(48))) * (low | uint64(1))
    return float(np.int64(output >> uint64(11))) * 2.0**-53


@inline
def draw(table: Words, cursor: Words) -> float:
    u = _uniform(cursor[0], cursor[1])
    move(table, 1, cursor)
    return u


@kernel
def fill(table: Words, cursor: Words, out: Floats) -> None:
    """The next uniforms, in NumPy's order.

    Each state is reached from the cursor by a jump of its own, so no draw waits for the one before and the
    loop runs on vector units. Those have no 128-bit product, hence the sum over 32-bit halves.
    """
    a_high, a_low, c_high, c_low = table[0], table[1], table[2], table[3]
    for first in range(0, len(out), LANES):
        part = out[first : first + LANES]
        high, low = cursor[0], cursor[1]
        x1, x0 = low >> _HALF, low & _LOW_HALF
        for j in range(len(part)):
            a1, a0 = a_low[j] >> _HALF, a_low[j] & _LOW_HALF
            bottom = a0 * x0 + (c_low[j] & _LOW_HALF)
            left = a1 * x0 + (bottom >> _HALF) + (c_low[j] >> _HALF)
            right = a0 * x1 + (left & _LOW_HALF)
            carried = a1 * x1 + (left >> _HALF) + (right >> _HALF)
            part[j] = _uniform(
                carried + a_high[j] * low + a_low[j] * high + c_high[j], (right << _HALF) | (bottom & _LOW_HALF)
            )
        move(table, len(part), cursor)


@kernel
def one_for_each_path(table: Words, origin: Words, offset: int, out: Floats) -> None:
    """One uniform a path from one role, starting `offset` paths into the block where it is at `origin`."""
    origin, cursor, done = origin.copy(), origin.copy(), 0
    while done < len(out):
        cursor[0], cursor[1] = origin[0], origin[1]
        skip(table, cursor, offset)
        fill(table, cursor, out[done : done + BLOCK - offset])
        move(table, NEXT_BLOCK, origin)
        done, offset = done + BLOCK - offset, 0
