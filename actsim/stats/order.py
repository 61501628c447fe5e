"""Exact order statistics of more values than memory holds.

A first pass counts the values by the leading bits of their keys (see `keys`), which tells the
window of keys where a rank lies. The next pass tallies that window's distinct keys. If they are too
many it drops trailing bits, and so finds a narrower window for one more pass.

Zeros, which most contracts' losses are, are never counted or tallied: they are the rest of the n.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.stats.intervals import interval_ranks, quantile_rank
from actsim.stats.keys import BUCKET_SHIFT, KEY_OF_INFINITY, keys_of, values_of

MOST_DISTINCT = 2**20  # keys in a tally


def _no_integers() -> Integers:
    return np.zeros(0, np.int64)


class Window(NamedTuple):
    """The floats, other than zero, with key >> shift == prefix. With no shift it is one float."""

    prefix: int
    shift: int
    below: int  # how many values of the sample are smaller than all of these

    @property
    def first_key(self) -> int:
        return self.prefix << self.shift

    @property
    def last_key(self) -> int:
        return ((self.prefix + 1) << self.shift) - 1

    @property
    def bottom(self) -> float:
        """The smallest float in the window."""
        return values_of(np.array([self.first_key])).item()

    @property
    def top(self) -> float:
        """The largest float in the window."""
        return values_of(np.array([self.last_key])).item()


class Neighbourhood(NamedTuple):
    """Roughly where a quantile lies, as the buckets alone can tell."""

    low: float
    high: float
    near_low: float  # these two enclose its 95% interval
    near_high: float
    inverse_density: float  # 1 / f(quantile): the width of that interval over its share of values


def _locate(rank: int, counts: Integers, running: Integers) -> tuple[int, int]:
    """The index of the count that holds a rank, and the number of values before that count.

    running[i] is the number of values up to and including those of counts[i].
    """
    index = int(np.searchsorted(running, rank))
    return index, int(running[index] - counts[index])


class _Histogram(NamedTuple):
    """counts[i] values lie in bucket lowest + i. Methods reuse `counts` where they can."""

    lowest: int
    counts: Integers

    @property
    def highest(self) -> int:
        return self.lowest + len(self.counts) - 1

    def _widened(self, low: int, high: int) -> "_Histogram":
        if not len(self.counts):
            return _Histogram(low, np.zeros(high + 1 - low, np.int64))
        before = max(self.lowest - low, 0)
        after = max(high - self.highest, 0)
        if before or after:
            return _Histogram(self.lowest - before, np.pad(self.counts, (before, after)))
        return self

    def with_keys(self, keys: Integers, smallest: int, largest: int) -> "_Histogram":
        from actsim.stats.kernel import count_buckets

        wider = self._widened(smallest >> BUCKET_SHIFT, largest >> BUCKET_SHIFT)
        count_buckets(keys, wider.lowest, wider.counts)
        return wider

    def merged(self, other: "_Histogram") -> "_Histogram":
        if not len(other.counts):
            return self
        wider = self._widened(other.lowest, other.highest)
        start = other.lowest - wider.lowest
        wider.counts[start : start + len(other.counts)] += other.counts
        return wider

    def windows(self, ranks: list[int], below: int) -> dict[int, Window]:
        """The bucket of each rank, when `below` values are smaller than all those counted here."""
        if not ranks:
            return {}
        running = below + np.cumsum(self.counts)
        found = {}
        for rank in ranks:
            index, before = _locate(rank, self.counts, running)
            found[rank] = Window(self.lowest + index, BUCKET_SHIFT, before)
        return found


@dataclass
class Buckets:
    """Counts of the values other than zero, by bucket.

    Each sign has a histogram of its own, as 17 million buckets lie between -1 and 1.
    """

    lowest_positive: int = 0
    positive_counts: Integers = field(default_factory=_no_integers)
    lowest_negative: int = 0
    negative_counts: Integers = field(default_factory=_no_integers)

    @property
    def _positive(self) -> _Histogram:
        return _Histogram(self.lowest_positive, self.positive_counts)

    @property
    def _negative(self) -> _Histogram:
        return _Histogram(self.lowest_negative, self.negative_counts)

    def add(self, positive: Floats) -> None:
        """Count values above zero: the quick way for losses, as `add(above(losses, 0.0))`."""
        from actsim.stats.kernel import extremes

        if not len(positive):
            return
        keys = positive.view(np.int64)
        smallest, largest = extremes(keys)
        if smallest <= 0 or largest >= KEY_OF_INFINITY:
            raise ArithmeticError("a simulated amount is negative, infinite or not a number")
        counted = self._positive.with_keys(keys, smallest, largest)
        self.lowest_positive, self.positive_counts = counted

    def add_all(self, values: Floats) -> None:
        """Count finite values of any sign. If one is not finite, count none and raise."""
        values = np.asarray(values, np.float64)
        if not np.isfinite(values).all():
            raise ArithmeticError("a simulated amount is infinite or not a number")
        self.add(values.compress(values > 0))
        keys = keys_of(values.compress(values < 0))
        if len(keys):
            counted = self._negative.with_keys(keys, int(keys.min()), int(keys.max()))
            self.lowest_negative, self.negative_counts = counted

    def merge(self, later: "Buckets") -> None:
        self.lowest_positive, self.positive_counts = self._positive.merged(later._positive)
        self.lowest_negative, self.negative_counts = self._negative.merged(later._negative)

    @property
    def largest(self) -> float:
        """The largest value, or a hair more; 0 if none is positive."""
        if not len(self.positive_counts):
            return 0.0
        return Window(self._positive.highest, BUCKET_SHIFT, below=0).top

    def histogram(self) -> tuple[Floats, Integers]:
        """The middle of each bucket of positive values that is not empty, and its count."""
        filled = np.flatnonzero(self.positive_counts)
        middles = ((self.lowest_positive + filled) << BUCKET_SHIFT) + 2 ** (BUCKET_SHIFT - 1)
        return values_of(middles), self.positive_counts[filled]

    def around(self, level: float, n: int, independent: int | None = None) -> "Neighbourhood":
        lower_rank, upper_rank = interval_ranks(level, n, independent)
        wanted = [max(lower_rank, 1), quantile_rank(level, n), min(upper_rank, n)]
        windows = self.windows(wanted, n)
        spans = [
            (windows[r].bottom, windows[r].top) if r in windows else (0.0, 0.0) for r in wanted
        ]
        (near_low, _), (low, high), (_, near_high) = spans
        ranks = max(min(upper_rank, n) - max(lower_rank, 1), 1)
        spread = (near_high - near_low) - (high - low)
        return Neighbourhood(low, high, near_low, near_high, max(spread, 0.0) * n / ranks)

    def windows(self, ranks: list[int], n: int) -> dict[int, Window]:
        """Where each rank lies among n values. Ranks among the zeros are left out."""
        last_negative = int(self.negative_counts.sum())
        last_zero = n - int(self.positive_counts.sum())
        negative = self._negative.windows([r for r in ranks if r <= last_negative], below=0)
        positive = self._positive.windows([r for r in ranks if r > last_zero], below=last_zero)
        return negative | positive


@dataclass
class Tally:
    """The distinct keys inside some windows with their counts, to as many bits as fit."""

    shift: int = 0  # trailing bits dropped
    prefixes: Integers = field(default_factory=_no_integers)  # key >> shift, rising
    counts: Integers = field(default_factory=_no_integers)

    def add(self, keys: Integers) -> None:
        distinct, counts = np.unique(keys, return_counts=True)
        self.merge(Tally(shift=0, prefixes=distinct, counts=counts))

    def merge(self, later: "Tally") -> None:
        if not len(later.prefixes):
            return
        shift = max(self.shift, later.shift)
        prefixes = np.concatenate([part.prefixes >> (shift - part.shift) for part in (self, later)])
        counts = np.concatenate([self.counts, later.counts])
        order = np.argsort(prefixes, kind="stable")
        prefixes = prefixes[order]
        starts = _starts_of_ties(prefixes)
        while len(starts) > MOST_DISTINCT:
            prefixes >>= 1
            shift += 1
            starts = _starts_of_ties(prefixes)
        self.shift = shift
        self.prefixes = prefixes[starts]
        self.counts = np.add.reduceat(counts[order], starts)

    def within(self, window: Window) -> "Tally":
        start = np.searchsorted(self.prefixes, window.first_key >> self.shift, side="left")
        stop = np.searchsorted(self.prefixes, window.last_key >> self.shift, side="right")
        return Tally(self.shift, self.prefixes[start:stop], self.counts[start:stop])

    def narrow(self, window: Window, rank: int) -> Window:
        """The window inside `window` that holds a rank."""
        inside = self.within(window)
        running = window.below + np.cumsum(inside.counts)
        index, before = _locate(rank, inside.counts, running)
        return Window(int(inside.prefixes[index]), self.shift, before)


def _starts_of_ties(ordered: Integers) -> Integers:
    """The index at which each distinct number first occurs."""
    differs = ordered[1:] != ordered[:-1]
    return np.flatnonzero(np.concatenate([[True], differs]))
