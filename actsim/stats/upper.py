"""The highest values of a series, counted in one pass that needs no guide to where they lie.

Each chunk gives a good many more of its highest values than will lie beyond the run's quantile.
Only those above every chunk's least are counted whole, and all but surely they are enough.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.stats.keys import BUCKET_SHIFT, values_of
from actsim.stats.order import Buckets, Ranked, starts_of_ties

HALF_BUCKET_SHIFT = BUCKET_SHIFT - 1  # so that the excess over the middle of a bucket is exact


@dataclass
class UpperTail:
    """The number and the sum of the values above zero in each half of a bucket, from `lowest`."""

    lowest: int = 0  # a bucket
    halves: Integers = field(default_factory=lambda: np.zeros(0, np.int64))  # rising
    counts: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    sums: Floats = field(default_factory=lambda: np.zeros(0))

    def add(self, values: Floats, share: float) -> None:
        """Take in a chunk of amounts, of which about this share lie beyond the quantile."""
        expected = share * len(values)
        wanted = math.ceil(2 * expected + 6 * math.sqrt(expected) + 10)
        lowest = self.lowest
        floor = values_of(np.array([max(lowest << BUCKET_SHIFT, 1)])).item()
        keys = np.compress(values >= floor, values).view(np.int64)
        if len(keys) > wanted:
            lowest = int(np.partition(keys, -wanted)[-wanted]) >> BUCKET_SHIFT
            keys = np.compress(keys >= lowest << BUCKET_SHIFT, keys)
        keys.sort()
        self.merge(
            UpperTail(lowest, keys >> HALF_BUCKET_SHIFT, np.ones_like(keys), keys.view(np.float64))
        )

    def merge(self, later: "UpperTail") -> None:
        self.lowest = max(self.lowest, later.lowest)
        halves = np.append(self.halves, later.halves)
        order = np.argsort(halves, kind="stable")
        order = order[np.searchsorted(halves[order], 2 * self.lowest) :]
        starts = starts_of_ties(halves[order])[: len(order)]
        self.halves = halves[order[starts]]
        self.counts = np.add.reduceat(np.append(self.counts, later.counts)[order], starts)
        self.sums = np.add.reduceat(np.append(self.sums, later.sums)[order], starts)

    def ranked(self, n: int, independent: int | None, level: float) -> Ranked | None:
        """The ranks among n values, with the lower ones as zero; None if `level` needs those."""
        first = int(self.halves[0]) >> 1 if len(self.halves) else 0
        counts = np.bincount((self.halves >> 1) - first, self.counts).astype(np.int64)
        ranked = Ranked(Buckets(first, counts), n, independent)
        return None if self.lowest and ranked.lowest_around(level) == 0 else ranked

    def excess(self, threshold: float, n: int) -> tuple[float, float]:
        """The mean of (x - threshold)+ over n values, and closely its standard error.

        The threshold is 0 or the middle of a bucket, and no lower than those that were counted.
        """
        excesses = np.maximum(self.sums / self.counts - threshold, 0)
        mean = float(np.sum(self.counts * excesses)) / n
        variance = float(np.sum(self.counts * excesses**2)) / n - mean**2
        return mean, math.sqrt(max(variance, 0) / n)
