"""Drawing from an alias table, in compiled code. `alias.py` makes the table."""

from actsim.compiled.jit import int64, kernel, routine, uint64
from actsim.compiled.lanes import prefetch
from actsim.core.arrays import Floats, Integers
from actsim.laws.alias import ALIAS, THRESHOLD

AHEAD = 1024  # rows of a long table that are asked for before any is used


@routine
def choose(table: Floats, uniforms: Floats, out: Integers) -> None:
    """out[i] is the cell in which uniforms[i] falls, or above the cell's threshold its alias."""
    for first in range(0, len(uniforms), AHEAD):
        part = uniforms[first : first + AHEAD]
        for i in range(len(part)):
            prefetch(int64(table.ctypes.data) + table.strides[0] * int64(part[i] * len(table)))
        for i in range(len(part)):
            place = part[i] * len(table)
            cell = min(int64(place), len(table) - 1)
            is_alias = int64(place - cell >= table[uint64(cell), THRESHOLD])
            out[uint64(first + i)] = cell + is_alias * (int64(table[uint64(cell), ALIAS]) - cell)


@kernel
def fill_choices(table: Floats, uniforms: Floats, out: Integers) -> None:
    """`choose`, for Python to call."""
    choose(table, uniforms, out)
