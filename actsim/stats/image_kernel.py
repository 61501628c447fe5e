"""Sorting many images of 100 values at once, with one network of comparisons."""

import numpy as np

from actsim.arrays import Floats
from actsim.jit import fma, kernel

RANKS = 100
ABREAST = 32  # images sorted side by side: together they fit the fastest cache


def _network(size: int) -> list[tuple[int, int]]:
    """Batcher's merge exchange (Knuth, volume 3, algorithm 5.2.2 M)."""
    pairs, top = [], 1 << (size - 1).bit_length() - 1
    p = top
    while p:
        q, r, d = top, 0, p
        while d:
            pairs += [(i, i + d) for i in range(size - d) if i & p == r]
            d, q, r = q - p, q // 2, p
        p //= 2
    return pairs


_PAIRS = np.array(_network(RANKS), np.uint16) * np.uint16(ABREAST)


@kernel
def rank_sums(values: Floats, origin: Floats, sums: Floats, squares: Floats) -> None:
    """For each rank, add up (value - origin[rank]) and its square over the images in `values`."""
    grid, totals = np.zeros(RANKS * ABREAST), np.zeros((2, RANKS, ABREAST))
    for first in range(0, len(values), RANKS * ABREAST):
        part = values[first : first + RANKS * ABREAST]
        images = len(part) // RANKS
        for image in range(images):
            for rank in range(RANKS):
                grid[rank * ABREAST + image] = part[image * RANKS + rank]
        for pair in range(len(_PAIRS)):
            low, high = grid[_PAIRS[pair, 0] :], grid[_PAIRS[pair, 1] :]
            for j in range(ABREAST):
                x, y = low[j], high[j]
                low[j], high[j] = (x if x < y else y), (x if x > y else y)
        for rank in range(RANKS):
            row, total, square = grid[rank * ABREAST :], totals[0, rank], totals[1, rank]
            for j in range(ABREAST):
                d = row[j] - origin[rank] if j < images else 0.0
                total[j] += d
                square[j] = fma(d, d, square[j])
    for rank in range(RANKS):
        for j in range(ABREAST):
            sums[rank] += totals[0, rank, j]
            squares[rank] += totals[1, rank, j]
