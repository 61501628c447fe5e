"""Sorting several images of 100 values at once, with one network of comparisons (Batcher, 1968)."""

from collections.abc import Iterator

import numpy as np

from actsim.compiled.jit import fma, int64, kernel, routine
from actsim.compiled.lanes import WIDTH, sorter
from actsim.core.arrays import Floats

RANKS = 100
NETWORK_ROWS = 128  # The network needs a power of 2.


def _merging(rows: range) -> Iterator[tuple[int, int]]:
    """The pairs of rows to put in order, for the odd-even merge of two sorted halves."""
    if len(rows) == 2:
        yield rows[0], rows[1]
        return
    yield from _merging(rows[::2])
    yield from _merging(rows[1::2])
    yield from zip(rows[1:-1:2], rows[2::2], strict=True)


def _sorting(rows: range) -> Iterator[tuple[int, int]]:
    """The pairs that sort each half, and then those that merge the halves."""
    half = len(rows) // 2
    if half:
        yield from _sorting(rows[:half])
        yield from _sorting(rows[half:])
        yield from _merging(rows)


# The rows from 100 on would hold infinities, which no comparison moves.
_PAIRS = [(low, high) for low, high in _sorting(range(NETWORK_ROWS)) if high < RANKS]
_sort_lanes = sorter(RANKS, _PAIRS)


@routine
def _sort(images: Floats, ranked: Floats) -> None:
    """Sort WIDTH images, from images[image, place] into ranked[rank, image]; both are flat.

    A function of its own, so that numba keeps the arrays alive while their addresses are in use.
    """
    _sort_lanes(int64(images.ctypes.data), int64(ranked.ctypes.data))


@kernel
def rank_sums(values: Floats, origin: Floats, sums: Floats, squares: Floats) -> None:
    """Add up whole images, of values that are not negative, rank by rank.

    `origin`, which is sorted, `sums` and `squares` have a place for each rank. The plain loop is

        for image in values.reshape(-1, RANKS):
            sums += sort(image) - origin
            squares += (sort(image) - origin) ** 2
    """
    size = RANKS * WIDTH
    # These four are [rank, lane], flat. A lane takes every WIDTH-th image.
    ranked = np.zeros(size)
    lane_origins = np.zeros(size)
    lane_sums = np.zeros(size)
    lane_squares = np.zeros(size)
    padded = np.empty(size)
    for i in range(size):
        lane_origins[i] = origin[i // WIDTH]

    for first in range(0, len(values), size):
        images = values[first : first + size]
        if len(images) < size:  # Spare lanes sort the origin itself, and so add nothing.
            for i in range(size):
                padded[i] = images[i] if i < len(images) else origin[i % RANKS]
            images = padded
        _sort(images, ranked)
        for i in range(size):
            gap = ranked[i] - lane_origins[i]
            lane_sums[i] += gap
            lane_squares[i] = fma(gap, gap, lane_squares[i])

    for i in range(size):
        sums[i // WIDTH] += lane_sums[i]
        squares[i // WIDTH] += lane_squares[i]
