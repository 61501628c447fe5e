"""Sorting several images of 100 values at once, with one network of comparisons (Batcher, 1968)."""

from collections.abc import Iterator

import numpy as np

from actsim.compiled.jit import fma, inline, int64, kernel, routine, uint64
from actsim.compiled.lanes import WIDTH, sorter
from actsim.core.arrays import Floats, Integers

RANKS = 100
TOP_RANKS = 56  # A network for so many has two fifths of the comparisons.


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


def _network(ranks: int) -> list[tuple[int, int]]:
    """The sorting network for the next power of 2, less the rows from `ranks` on.

    Those would hold infinities, which no comparison moves.
    """
    rows = range(1 << (ranks - 1).bit_length())
    return [(low, high) for low, high in _sorting(rows) if high < ranks]


_sort_lanes = sorter(RANKS, _network(RANKS))
_sort_top_lanes = sorter(TOP_RANKS, _network(TOP_RANKS))


@routine
def _sort(images: Floats, ranked: Floats) -> None:
    """Sort WIDTH images, from images[image, place] into ranked[rank, image]; both are flat.

    A function of its own, so that numba keeps the arrays alive while their addresses are in use.
    """
    _sort_lanes(int64(images.ctypes.data), int64(ranked.ctypes.data))


@routine
def _sort_tops(tops: Floats, ranked: Floats) -> None:
    """Sort the TOP_RANKS largest values of WIDTH images, as `_sort` does whole ones."""
    _sort_top_lanes(int64(tops.ctypes.data), int64(ranked.ctypes.data))


@inline
def _to_lanes(by_rank: Floats, lanes: Floats) -> None:
    """lanes[rank, lane] = by_rank[rank]."""
    for i in range(len(lanes)):
        lanes[i] = by_rank[i // WIDTH]


@inline
def _add_lanes(lanes: Floats, by_rank: Floats) -> None:
    """by_rank[rank] += sum(lanes[rank])."""
    for i in range(len(lanes)):
        by_rank[i // WIDTH] += lanes[i]


@inline
def _add_gaps(ranked: Floats, origins: Floats, sums: Floats, squares: Floats) -> None:
    for i in range(len(ranked)):
        gap = ranked[i] - origins[i]
        sums[i] += gap
        squares[i] = fma(gap, gap, squares[i])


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
    _to_lanes(origin, lane_origins)

    for first in range(0, len(values), size):
        images = values[first : first + size]
        if len(images) < size:  # Spare lanes sort the origin itself, and so add nothing.
            for i in range(size):
                padded[i] = images[i] if i < len(images) else origin[i % RANKS]
            images = padded
        _sort(images, ranked)
        _add_gaps(ranked, lane_origins, lane_sums, lane_squares)

    _add_lanes(lane_sums, sums)
    _add_lanes(lane_squares, squares)


@kernel
def top_rank_sums(
    values: Floats,
    positive: Floats,
    origin: Floats,
    sums: Floats,
    squares: Floats,
    is_left: Integers,
) -> None:
    """`rank_sums` for the TOP_RANKS highest ranks, of the images whose other ranks are all zero.

    `positive` starts with values[values > 0], and only those are sorted. is_left[image] becomes 1
    for an image that is left out, and otherwise 0.
    """
    size = TOP_RANKS * WIDTH
    tops = np.empty(size)  # [lane, place]
    ranked = np.zeros(size)
    lane_origins = np.zeros(size)
    lane_sums = np.zeros(size)
    lane_squares = np.zeros(size)
    _to_lanes(origin, lane_origins)

    lane = 0
    first = 0  # the image's first value in `positive`
    for image in range(len(is_left)):
        count = 0
        for place in range(RANKS):
            count += values[uint64(RANKS * image + place)] > 0
        is_left[image] = count > TOP_RANKS or first + TOP_RANKS > len(positive)
        if not is_left[image]:
            for place in range(TOP_RANKS):
                value = positive[uint64(first + place)]
                tops[uint64(TOP_RANKS * lane + place)] = value * (place < count)
            lane += 1
        first += count
        if lane == WIDTH or image == len(is_left) - 1:
            for i in range(TOP_RANKS * lane, size):  # Spare lanes add nothing.
                tops[i] = origin[i % TOP_RANKS]
            _sort_tops(tops, ranked)
            _add_gaps(ranked, lane_origins, lane_sums, lane_squares)
            lane = 0

    _add_lanes(lane_sums, sums)
    _add_lanes(lane_squares, squares)
