"""Sums of consecutive values, added in the very order that NumPy's `sum` uses."""

import numpy as np

from actsim.compiled.jit import inline, kernel, routine, uint64
from actsim.core.arrays import Floats, Integers

TILE = 2**12  # values that all sizes take their turn on, so that they come from memory only once
_1, _2, _3, _4 = map(uint64, range(1, 5))


@inline
def _short_sum(values: Floats, at: int, size: int) -> float:
    end, total = at + uint64(size), 0.0
    if size >= 8:
        a = b = c = d = e = f = g = h = 0.0
        for _ in range(size >> 3):
            a, b, c, d = (
                a + values[at],
                b + values[at + _1],
                c + values[at + _2],
                d + values[at + _3],
            )
            at += _4
            e, f, g, h = (
                e + values[at],
                f + values[at + _1],
                g + values[at + _2],
                h + values[at + _3],
            )
            at += _4
        total = ((a + b) + (c + d)) + ((e + f) + (g + h))
    while at < end:
        total += values[at]
        at += _1
    return total


@routine
def _sums(values: Floats, size: int, runs: Integers, stack: Floats, out: Floats) -> None:
    """Each row of `runs` is the length of a run to add up, and how many partial sums to join after it."""
    if size == 4:
        for i in range(len(out)):
            out[i] = values[4 * i] + values[4 * i + 1] + values[4 * i + 2] + values[4 * i + 3]
    elif len(runs) == 1:
        for i in range(len(out)):
            out[i] = _short_sum(values, uint64(size * i), size)
    else:
        at = uint64(0)
        for i in range(len(out)):
            depth = 0
            for run in range(len(runs)):
                total = _short_sum(values, at, runs[run, 0])
                at += uint64(runs[run, 0])
                for _ in range(runs[run, 1]):
                    depth -= 1
                    total += stack[depth]
                stack[depth] = total
                depth += 1
            out[i] = stack[0]


@kernel
def group_sums(values: Floats, series: Integers, runs: Integers, out: Floats) -> None:
    """A row of `series` has a size, its first value, its number of sums, their place in `out`, and its runs."""
    done, stack = np.zeros(len(series), np.int64), np.empty(64)
    for end in range(TILE, len(values) + TILE, TILE):
        for s in range(len(series)):
            size, first, count, place, first_run, last_run = series[s]
            ready = min(max(end - first, 0) // size, count)
            sums = out[place + done[s] : place + ready]
            _sums(values[first + done[s] * size :], size, runs[first_run:last_run], stack, sums)
            done[s] = ready
