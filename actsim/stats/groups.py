"""Sums of consecutive values, equal bit for bit to NumPy's `reshape(-1, size).sum(axis=1)`."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from actsim.compiled.scratch import scratch
from actsim.core.arrays import Floats, Integers


@cache
def _runs(size: int) -> Integers:
    """NumPy halves a row until its parts have at most 128 values, and joins their sums in pairs."""
    if size <= 128:
        return np.array([[size, 0]])
    half = size // 16 * 8
    runs = np.concatenate([_runs(half), _runs(size - half)])
    runs[-1, 1] += 1
    return runs


def sums_of(sizes: Iterable[int], values: Floats, start: int, stop: int) -> dict[int, Floats]:
    """For each size, the complete groups that start from `start` to `stop`, given the values from `start` on.

    The sums lie in a buffer that the next call reuses.
    """
    from actsim.stats.group_kernel import group_sums

    found = dict.fromkeys(sizes, values[: stop - start])
    series, place, run = [], 0, 0
    for size in (size for size in found if size > 1):
        first = -(-start // size)
        count = max(min(-(-stop // size), (start + len(values)) // size) - first, 0)
        series.append((size, first * size - start, count, place, run, run + len(_runs(size))))
        place, run = place + count, series[-1][-1]
    if series:
        out = scratch("sums", place)
        group_sums(
            values, np.array(series), np.concatenate([_runs(size) for size, *_ in series]), out
        )
        found |= {size: out[place : place + count] for size, _, count, place, *_ in series}
    return found
