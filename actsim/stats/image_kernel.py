"""Sorting several images of 100 values at once, with one network of comparisons."""

from collections.abc import Iterator

import numpy as np

from actsim.compiled.jit import fma, int64, kernel, routine
from actsim.compiled.lanes import WIDTH, sorter
from actsim.core.arrays import Floats

RANKS = 100


def _merging(rows: range) -> Iterator[tuple[int, int]]:
    """Batcher's odd-even merge of two sorted halves."""
    if len(rows) == 2:
        yield rows[0], rows[1]
    else:
        yield from (
            *_merging(rows[::2]),
            *_merging(rows[1::2]),
            *zip(rows[1:-1:2], rows[2::2], strict=True),
        )


def _sorting(rows: range) -> Iterator[tuple[int, int]]:
    if half := len(rows) // 2:
        yield from (*_sorting(rows[:half]), *_sorting(rows[half:]), *_merging(rows))


# The rows from 100 on would hold infinities, which no comparison moves.
_sort_lanes = sorter(RANKS, [(low, high) for low, high in _sorting(range(128)) if high < RANKS])


@routine
def _sort(images: Floats, grid: Floats) -> None:
    """A function of its own, so that numba keeps the arrays alive while their addresses are in use."""
    _sort_lanes(int64(images.ctypes.data), int64(grid.ctypes.data))


@kernel
def rank_sums(values: Floats, origin: Floats, sums: Floats, squares: Floats) -> None:
    """For each rank, add up (value - origin[rank]) and its square over the images in `values`."""
    size = RANKS * WIDTH
    grid, origins, totals, total_squares = (
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
    )
    last = np.empty(size)
    for i in range(size):
        origins[i] = origin[i // WIDTH]
    for first in range(0, len(values), size):
        part = values[first : first + size]
        if len(part) < size:  # Spare lanes sort the origin itself, and so add nothing.
            for i in range(size):
                last[i] = part[i] if i < len(part) else origin[i % RANKS]
            part = last
        _sort(part, grid)
        for i in range(size):
            gap = grid[i] - origins[i]
            totals[i] += gap
            total_squares[i] = fma(gap, gap, total_squares[i])
    for i in range(size):
        sums[i // WIDTH] += totals[i]
        squares[i // WIDTH] += total_squares[i]
