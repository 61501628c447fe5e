"""Drawing from an alias table, in compiled code. `alias.py` makes the table."""

from actsim.compiled.jit import fma, inline, int64, kernel, routine, uint64
from actsim.compiled.lanes import prefetch
from actsim.core.arrays import Floats, Integers
from actsim.laws.alias import ALIAS, THRESHOLD

AHEAD = 1024  # rows of a long table that are asked for before any is used


@inline
def chosen(table: Floats, first_row: int, cells: int, u: float) -> float:
    """The cell in which u falls, or above the cell's threshold its alias.

    It is a float, since the compiler would choose between whole numbers by a branch.
    """
    place = u * cells
    cell = min(int64(place), cells - 1)
    row = uint64(first_row + cell)
    alias = table[row, ALIAS]
    is_alias = 1.0 if place - cell >= table[row, THRESHOLD] else 0.0
    return fma(is_alias, alias - cell, float(cell))


@routine
def choose(table: Floats, uniforms: Floats, out: Integers) -> None:
    """out[i] is the cell that uniforms[i] chooses."""
    for first in range(0, len(uniforms), AHEAD):
        part = uniforms[first : first + AHEAD]
        for i in range(len(part)):
            prefetch(int64(table.ctypes.data) + table.strides[0] * int64(part[i] * len(table)))
        for i in range(len(part)):
            out[uint64(first + i)] = int64(chosen(table, 0, len(table), part[i]))


@kernel
def fill_choices(table: Floats, uniforms: Floats, out: Integers) -> None:
    """`choose`, for Python to call."""
    choose(table, uniforms, out)
