"""Quantiles, TVaR and stop losses of one series of values, in two passes or, rarely, more.

The values may have any sign. The first pass fills `Buckets`, and a `TailSearch` directs the rest:

    search = TailSearch.begin(n, buckets, levels, retentions)
    while not search.done:
        gathered = search.empty()
        for chunk in chunks:
            search.add(gathered, chunk)
        search = search.through([gathered])
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from actsim.compiled.scratch import scratch
from actsim.core.arrays import Floats, Integers
from actsim.stats.intervals import Excess, interval_ranks, quantile_rank
from actsim.stats.keys import BUCKET_SHIFT, keys_of, values_of
from actsim.stats.order import Buckets, Tally, Window
from actsim.stats.summary import Sums

POWERS = 4  # of an excess, from 0 to 3


def above(values: Floats, floor: float) -> Floats:
    """The values above `floor`, in a buffer that the next call reuses."""
    from actsim.stats.kernel import pack_above

    out = scratch("above", len(values))
    count = pack_above(values, floor, out)
    return out[:count]


@dataclass(frozen=True)
class Quantile:
    """The value of rank ceil(level n), and its 95% interval. A bound that is missing is NaN."""

    value: float
    lower: float
    upper: float
    excess: Excess  # over the value


@dataclass
class Gathered:
    """What one pass finds for a search."""

    tally: Tally  # the values in the windows that are still open
    excesses: Sums  # [threshold d, power r]: the sum of (x - d)^r over x > d


@dataclass(frozen=True)
class TailSearch:
    """What is known of a series after some passes, and what the next pass must gather."""

    n: int
    independent: int | None  # how many of the n values are, if not all
    levels: tuple[float, ...]
    retentions: tuple[float, ...]
    windows: dict[int, Window]  # by rank, for the values still sought; all have one shift
    values: dict[int, float]  # by rank, those found
    excesses: dict[float, Excess]  # by threshold, those found
    thresholds: tuple[float, ...]  # rising; the next pass sums the excesses over these

    @classmethod
    def begin(
        cls,
        n: int,
        buckets: Buckets,
        levels: list[float],
        retentions: list[float],
        independent: int | None = None,
    ) -> "TailSearch":
        """The search after a first pass, which counted n values into `buckets`."""
        quantile_ranks = {quantile_rank(level, n) for level in levels}
        bound_ranks = {rank for level in levels for rank in interval_ranks(level, n, independent)}
        ranks = sorted(rank for rank in quantile_ranks | bound_ranks if 1 <= rank <= n)
        windows = buckets.windows(ranks, n)
        zeros = {rank: 0.0 for rank in ranks if rank not in windows}
        thresholds = list(retentions)
        if not quantile_ranks.isdisjoint(zeros):
            thresholds.append(0.0)
        search = cls(
            n=n,
            independent=independent,
            levels=tuple(levels),
            retentions=tuple(retentions),
            windows=windows,
            values=zeros,
            excesses={},
            thresholds=(),
        )
        return search._summing_over(thresholds)

    def _summing_over(self, thresholds: list[float]) -> "TailSearch":
        """Have the next pass sum the excesses over these, and over each quantile still sought.

        The top of its window stands in for such a quantile, until `_lowered` corrects for the gap.
        """
        tops = [self.windows[rank].top for rank in self._quantile_ranks if rank in self.windows]
        return replace(self, thresholds=tuple(sorted({*thresholds, *tops})))

    @property
    def _quantile_ranks(self) -> set[int]:
        return {quantile_rank(level, self.n) for level in self.levels}

    @property
    def done(self) -> bool:
        return not self.windows and not self.thresholds

    def empty(self) -> Gathered:
        return Gathered(Tally(), Sums(np.zeros((len(self.thresholds), POWERS))))

    def add(self, summary: Gathered, values: Floats) -> None:
        """Gather one chunk of the series into `summary`."""
        from actsim.stats.kernel import excess_sums

        values = np.ascontiguousarray(values, np.float64)
        if self.thresholds:
            excess_sums(values, np.array(self.thresholds), summary.excesses.values)
        if self.windows:
            summary.tally.add(_keys_inside(list(set(self.windows.values())), values))

    def through(self, summaries: Iterable[Gathered]) -> "TailSearch":
        """The search once these passes are made. It ignores any that came after it was done."""
        search = self
        for summary in summaries:
            if not search.done:
                search = search._after(summary)
        return search

    def _after(self, summary: Gathered) -> "TailSearch":
        excesses = dict(self.excesses)
        for threshold, sums in zip(self.thresholds, summary.excesses.values.tolist(), strict=True):
            excesses[threshold] = Excess.of(self.n, sums)

        values = dict(self.values)
        windows = {}
        quantile_ranks = self._quantile_ranks
        for rank, window in self.windows.items():
            narrower = summary.tally.narrow(window, rank)
            if narrower.shift:
                windows[rank] = narrower
                continue
            value = narrower.top
            values[rank] = value
            if rank in quantile_ranks:
                inside = summary.tally.within(window)
                excesses[value] = _lowered(excesses[window.top], window.top, value, inside)
        return replace(self, windows=windows, values=values, excesses=excesses)._summing_over([])

    def quantile(self, level: float) -> Quantile:
        """The answer at one of `levels`, once the search is done."""
        value = self.values[quantile_rank(level, self.n)]
        lower_rank, upper_rank = interval_ranks(level, self.n, self.independent)
        return Quantile(
            value=value,
            lower=self.values.get(lower_rank, math.nan),
            upper=self.values.get(upper_rank, math.nan),
            excess=self.excesses[value],
        )


def _keys_inside(windows: list[Window], values: Floats) -> Integers:
    """The keys of the values that lie in any of these windows, which have one shift.

    A quick sieve, blind to the sign and to most of the exponent, leaves few for the exact test.
    A window is never wider than a bucket, so the buckets of its two ends cover it.
    """
    from actsim.stats.kernel import FLAGS, pack_flagged

    flags = np.zeros(FLAGS, np.uint8)
    for window in windows:
        for key in (window.first_key, window.last_key):
            flags[(abs(key) >> BUCKET_SHIFT) % FLAGS] = 1
    sieved = scratch("above", len(values))
    count = pack_flagged(values, flags, sieved)

    keys = keys_of(sieved[:count])
    prefixes = [window.prefix for window in windows]
    is_inside = np.isin(keys >> windows[0].shift, prefixes, kind="sort")
    return keys[is_inside & (keys != 0)]


def _lowered(excess: Excess, top: float, threshold: float, inside: Tally) -> Excess:
    """The excess over `threshold`, from that over `top` and a tally of the values between the two.

    Above `top`, (x - threshold)^r = ((x - top) + d)^r with d = top - threshold. The binomial
    theorem gives its sum from the sums Sr of (x - top)^r.
    """
    s0 = excess.beyond
    s1 = excess.total
    s2 = excess.sum_of_squares
    s3 = excess.sum_of_cubes
    d = top - threshold
    sums = [s0, s1 + d * s0, s2 + d * (2 * s1 + d * s0), s3 + d * (3 * s2 + d * (3 * s1 + d * s0))]

    gaps = values_of(inside.prefixes) - threshold
    is_above = gaps > 0
    gaps = gaps[is_above]
    terms = inside.counts[is_above].astype(float)
    for power in range(POWERS):
        sums[power] += float(np.sum(terms))
        terms = terms * gaps
    return Excess.of(excess.n, sums)
