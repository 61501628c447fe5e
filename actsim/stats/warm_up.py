"""Compile reducers into the cache: `python -m actsim.stats.warm_up [tails] [groups]`."""

import os
import sys

import numpy as np


def _tails() -> None:
    from actsim.stats import kernel

    values = np.ones(1)
    counts = np.zeros(3, np.int64)
    kernel.power_sums(values, 0.0)
    kernel.pack_above(values, 0.0, values)
    kernel.extremes(counts)
    kernel.count_buckets(counts[:0], 0, counts)
    kernel.sift(values[:0], 0, 0, np.zeros(1, np.uint16), values, values, values)


def _groups() -> None:
    from actsim.stats.groups.images import RANKS, Images
    from actsim.stats.groups.sums import sums_of
    from actsim.stats.kernel import count_classes

    values = np.ones(RANKS)
    count_classes(values[:0], values, np.zeros(1, np.int64))
    sums_of([2], values, 0, RANKS)
    Images().add(values, 0)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        {"tails": _tails, "groups": _groups}[name]()
    os._exit(0)  # Nothing is left to write, and a tidy exit takes a quarter of a second.
