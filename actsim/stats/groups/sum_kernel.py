"""Sums of consecutive values, added in the very order that NumPy's `sum` uses."""

import numpy as np

from actsim.compiled.jit import inline, int64, kernel, routine, uint64
from actsim.compiled.lanes import FLOAT_BYTES, sum_of_rows
from actsim.core.arrays import Floats, Integers

TILE = 2**12  # values that all sizes take their turn on, so that they come from memory only once
SIZE, FIRST_VALUE, GROUPS, FIRST_SUM, FIRST_RUN, END_OF_RUNS = range(6)  # of a grouping
LENGTH, JOINS = range(2)  # the columns of a table of runs
_1 = uint64(1)  # A signed number added to an index would make it signed.


@inline
def _run_sum(values: Floats, at: int, length: int) -> float:
    """values[at : at + length].sum() for at most 128 values: eight totals, and then the rest."""
    end = at + uint64(length)
    total = 0.0
    if length >= 8:
        total = sum_of_rows(int64(values.ctypes.data) + FLOAT_BYTES * int64(at), length >> 3)
        at += uint64(length & -8)
    while at < end:
        total += values[at]
        at += _1
    return total


@routine
def _sums(values: Floats, size: int, runs: Integers, stack: Floats, out: Floats) -> None:
    """out[i] = values[i * size : (i + 1) * size].sum(). `stack` is room for partial sums."""
    if size == 4:  # Spelt out, so that it vectorises.
        for i in range(len(out)):
            out[i] = values[4 * i] + values[4 * i + 1] + values[4 * i + 2] + values[4 * i + 3]
    elif size == 9:
        for i in range(len(out)):
            out[i] = _run_sum(values, uint64(9 * i), 9)
    elif len(runs) == 1:
        for i in range(len(out)):
            out[i] = _run_sum(values, uint64(size * i), size)
    else:
        at = uint64(0)
        for i in range(len(out)):
            depth = 0
            for run in range(len(runs)):
                total = _run_sum(values, at, runs[run, LENGTH])
                at += uint64(runs[run, LENGTH])
                for _ in range(runs[run, JOINS]):
                    depth -= 1
                    total += stack[depth]
                stack[depth] = total
                depth += 1
            out[i] = stack[0]


@kernel
def group_sums(values: Floats, groupings: Integers, runs: Integers, out: Floats) -> None:
    """The sums of groups of several sizes.

    `groupings` has a row for each size, with the fields of `sums.Grouping`. `runs` has a row for
    each run of each size, as `sums._runs` gives them. The plain loop is

        for size, first_value, groups, first_sum, _, _ in groupings:
            for i in range(groups):
                out[first_sum + i] = values[first_value + i * size :][:size].sum()
    """
    done = np.zeros(len(groupings), np.int64)  # groups of each size
    stack = np.empty(64)
    for end in range(TILE, len(values) + TILE, TILE):
        for row in range(len(groupings)):
            size = groupings[row, SIZE]
            first_value = groupings[row, FIRST_VALUE]
            groups = groupings[row, GROUPS]
            first_sum = groupings[row, FIRST_SUM]
            ready = min(max(end - first_value, 0) // size, groups)
            rest = values[first_value + done[row] * size :]
            sums = out[first_sum + done[row] : first_sum + ready]
            own_runs = runs[groupings[row, FIRST_RUN] : groupings[row, END_OF_RUNS]]
            _sums(rest, size, own_runs, stack, sums)
            done[row] = ready
