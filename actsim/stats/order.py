"""Exact order statistics of more values than memory holds.

A first pass counts the values by the leading bits of their keys (see `keys`), which tells the
window of keys where a rank lies. The next pass tallies that window's distinct keys. If they are too
many it drops trailing bits, and so finds a narrower window for one more pass.

Zeros, which most contracts' losses are, are never counted or tallied: they are the rest of the n.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.stats.intervals import interval_ranks, quantile_rank
from actsim.stats.keys import BUCKET_SHIFT, KEY_OF_INFINITY, keys_of, values_of

MOST_DISTINCT = 2**20  # keys in a tally
ENOUGH_BEYOND = 10_000  # values past a quantile, for its interval to give a steady density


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

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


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

    def windows(self, ranks: list[int], n: int) -> dict[int, Window]:
        """Where each rank lies among n values. Ranks among the zeros are left out."""
        last_negative = int(self.negative_counts.sum())
        last_zero = n - int(self.positive_counts.sum())
        negative = self._negative.windows([r for r in ranks if r <= last_negative], below=0)
        positive = self._positive.windows([r for r in ranks if r > last_zero], below=last_zero)
        return negative | positive


class Ranked:
    """The buckets of n values, with their running counts, for many questions on ranks."""

    def __init__(self, buckets: Buckets, n: int, independent: int | None = None) -> None:
        """Rank n values, of which only so many may be `independent`."""
        self.n = n
        self.independent = min(independent or n, n)
        negative = np.flatnonzero(buckets.negative_counts)
        positive = np.flatnonzero(buckets.positive_counts)
        prefixes = np.append(buckets.lowest_negative + negative, buckets.lowest_positive + positive)
        counts = np.append(buckets.negative_counts[negative], buckets.positive_counts[positive])
        first_keys = prefixes << BUCKET_SHIFT
        # The zeros make a bucket of their own, with no width.
        self.zeros = n - int(counts.sum())
        self.counts = np.insert(counts, len(negative), self.zeros)
        self.bottoms = np.insert(values_of(first_keys), len(negative), 0.0)
        self.tops = np.insert(values_of(first_keys + 2**BUCKET_SHIFT - 1), len(negative), 0.0)
        self.running = np.cumsum(self.counts)

    def _span(self, level: float, independent: int) -> tuple[float, float, int]:
        """The ends of a quantile's 95% interval among so many values, and the ranks between."""
        lower, upper = np.clip(interval_ranks(level, self.n, independent), 1, self.n).tolist()
        first, last = np.searchsorted(self.running, [lower, upper])
        return float(self.bottoms[first]), float(self.tops[last]), max(upper - lower, 1)

    def _span_of_density(self, level: float) -> tuple[float, float, int]:
        enough = math.ceil(ENOUGH_BEYOND / min(level, 1 - level))
        return self._span(level, min(self.independent, enough))

    def lowest_around(self, level: float) -> float:
        """The least value that `around` looks at."""
        return self._span_of_density(level)[0]

    def around(self, level: float) -> Neighbourhood:
        """Roughly where a quantile lies. Its density takes a span wider than a bucket."""
        place = np.searchsorted(self.running, quantile_rank(level, self.n))
        low = float(self.bottoms[place])
        high = float(self.tops[place])
        near_low, near_high, _ = self._span(level, self.independent)
        bottom, top, ranks = self._span_of_density(level)
        spread = max((top - bottom) - (high - low), 0.0)
        return Neighbourhood(low, high, near_low, near_high, spread * self.n / ranks)

    def values_at(self, levels: Floats) -> Floats:
        """The quantiles, each at the bottom of its bucket."""
        ranks = np.clip(np.ceil(levels * self.n), 1, self.n)
        return self.bottoms[np.searchsorted(self.running, ranks)]

    @property
    def middles(self) -> Floats:
        return (self.bottoms + self.tops) / 2

    def level_of(self, amount: float) -> float:
        """About the share of the values that are at most this amount; never quite 0 or 1."""
        below = self.counts[: np.searchsorted(self.middles, amount, "right")].sum()
        return float(np.clip(below, 0.5, self.n - 0.5)) / self.n


@dataclass
class Tally:
    """The distinct keys inside some windows with their counts, to as many bits as fit."""

    shift: int = 0  # trailing bits dropped
    prefixes: Integers = field(default_factory=_no_integers)  # key >> shift, rising
    counts: Integers = field(default_factory=_no_integers)

    def merge(self, later: "Tally") -> None:
        if not len(later.prefixes):
            return
        shift = max(self.shift, later.shift)
        prefixes = np.concatenate([part.prefixes >> (shift - part.shift) for part in (self, later)])
        counts = np.concatenate([self.counts, later.counts])
        order = np.argsort(prefixes, kind="stable")
        prefixes = prefixes[order]
        starts = starts_of_ties(prefixes)
        while len(starts) > MOST_DISTINCT:
            prefixes >>= 1
            shift += 1
            starts = starts_of_ties(prefixes)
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


def starts_of_ties(ordered: Integers) -> Integers:
    """The index at which each distinct number first occurs."""
    differs = ordered[1:] != ordered[:-1]
    return np.flatnonzero(np.concatenate([[True], differs]))
