"""Reading eight values before any of them is used.

A loop that stores where its last value says makes its next load wait, in case that is the same
place. With this, only each eighth load waits.
"""

from typing import Any

from actsim.compiled.jit import inline, uint64
from actsim.core.arrays import Array

EIGHT = 8


@inline
def eight_from(values: Array, first: int) -> tuple[Any, ...]:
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
def places_where(flags: Array, size: int, places: Array) -> int:
    """places[:found] = the i below `size` whose flag is 1. `flags` has room for eight more."""
    for i in range(size, size + EIGHT):
        flags[i] = 0
    found = uint64(0)
    for first in range(0, size, EIGHT):
        for k, flag in enumerate(eight_from(flags, first)):
            places[found] = first + k  # The next overwrites it unless it is flagged.
            found += uint64(flag)
    return found
