"""Exact order statistics of more values than memory holds.

Floats that are not negative sort like their bits. A first pass counts values by their leading bits, which
tells the window of bits where a rank lies. The next pass tallies that window's distinct values; if they are
too many it drops trailing bits, and so finds a narrower window for one more pass.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats, Integers

BUCKET_SHIFT = 39
MOST_DISTINCT = 2**20


def _no_integers() -> Integers:
    return np.zeros(0, np.int64)


class Window(NamedTuple):
    """The floats whose bits, less the last `shift`, equal `key`."""

    key: int
    shift: int
    below: int  # how many values of the sample are smaller than all of these

    @property
    def top(self) -> float:
        return float(np.int64(((self.key + 1) << self.shift) - 1).view(np.float64))

    @property
    def bucket(self) -> int:
        return self.key >> (BUCKET_SHIFT - self.shift)


@dataclass
class Buckets:
    """Counts of the values above zero, by leading bits."""

    lowest: int = 0
    counts: Integers = field(default_factory=_no_integers)

    def _cover(self, low: int, high: int) -> None:
        if not len(self.counts):
            self.lowest = low
        before, after = max(self.lowest - low, 0), max(high + 1 - self.lowest - len(self.counts), 0)
        if before or after:
            self.lowest, self.counts = self.lowest - before, np.pad(self.counts, (before, after))

    def add(self, positive: Floats) -> None:
        from actsim.stats.kernel import bucket_range, count_buckets

        if len(positive):
            low, high = bucket_range(positive)
            if low < 0 or high >= 2047 << (52 - BUCKET_SHIFT):
                raise ArithmeticError("a simulated amount is negative, infinite or not a number")
            self._cover(low, high)
            count_buckets(positive, self.lowest, self.counts)

    def merge(self, later: "Buckets") -> None:
        if size := len(later.counts):
            self._cover(later.lowest, later.lowest + size - 1)
            self.counts[later.lowest - self.lowest :][:size] += later.counts

    @property
    def largest(self) -> float:
        """The largest value, or a hair more."""
        return (
            Window(self.lowest + len(self.counts) - 1, BUCKET_SHIFT, 0).top
            if len(self.counts)
            else 0.0
        )

    def windows(self, ranks: list[int], n: int) -> dict[int, Window | None]:
        """Where each rank lies among n values; None for a rank among the zeros."""
        running = np.cumsum(self.counts)
        zeros = n - int(running[-1]) if len(running) else n
        found: dict[int, Window | None] = dict.fromkeys(ranks)
        for rank in (rank for rank in ranks if rank > zeros):
            i = int(np.searchsorted(running, rank - zeros))
            found[rank] = Window(
                self.lowest + i, BUCKET_SHIFT, zeros + int(running[i] - self.counts[i])
            )
        return found


@dataclass
class Tally:
    """The distinct values inside some windows with their counts, to as many bits as fit."""

    shift: int = 0
    keys: Integers = field(default_factory=_no_integers)
    counts: Integers = field(default_factory=_no_integers)

    def add(self, values: Floats) -> None:
        self.merge(Tally(0, *np.unique(values.view(np.int64), return_counts=True)))

    def merge(self, later: "Tally") -> None:
        if not len(later.keys):
            return
        shift = max(self.shift, later.shift)
        keys = np.concatenate(
            [self.keys >> (shift - self.shift), later.keys >> (shift - later.shift)]
        )
        order = np.argsort(keys, kind="stable")
        keys, counts = keys[order], np.concatenate([self.counts, later.counts])[order]
        while np.count_nonzero(np.diff(keys)) >= MOST_DISTINCT:
            keys, shift = keys >> 1, shift + 1
        starts = np.flatnonzero(np.diff(keys, prepend=-1))
        self.shift, self.keys, self.counts = shift, keys[starts], np.add.reduceat(counts, starts)

    def within(self, window: Window) -> "Tally":
        first, last = np.searchsorted(
            self.keys, np.array([window.key, window.key + 1]) << (window.shift - self.shift)
        )
        return Tally(self.shift, self.keys[first:last], self.counts[first:last])

    def narrow(self, window: Window, rank: int) -> Window:
        """The window inside `window` that holds a rank. With no shift left, it is the value itself."""
        inside = self.within(window)
        running = window.below + np.cumsum(inside.counts)
        i = int(np.searchsorted(running, rank))
        return Window(int(inside.keys[i]), self.shift, int(running[i] - inside.counts[i]))
