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
from functools import cached_property, lru_cache

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.stats.intervals import Excess, interval_ranks, quantile_rank
from actsim.stats.keys import keys_of, values_of
from actsim.stats.order import Buckets, Tally, Window
from actsim.stats.sieve import POWERS, Bands, Sieved, Span, above, origins_of
from actsim.stats.summary import Sums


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

    @cached_property
    def _spans(self) -> list[Span]:
        """The values that the next pass must see one by one."""
        windows = {(window.bottom, window.top) for window in self.windows.values()}
        return [*windows, *((threshold, threshold) for threshold in self.thresholds)]

    @cached_property
    def _bands(self) -> Bands:
        return _bands_over(tuple(self._spans))

    @cached_property
    def _reaches_below_zero(self) -> bool:
        return any(low < 0 for low, _ in self._spans)

    def add(self, summary: Gathered, values: Floats) -> None:
        """Gather one chunk of the series into `summary`."""
        if self.done:
            return
        values = np.ascontiguousarray(values, np.float64)
        kept, gaps = self._bands.sift(above(values, 0.0))
        if self._reaches_below_zero:
            kept = np.append(kept, values[values <= 0])
        self._add_gaps(summary, origins_of(self._bands.edges), gaps)
        self._add_counted(summary, *np.unique(kept, return_counts=True))

    def add_sieved(self, summary: Gathered, sieved: Sieved) -> bool:
        """Gather what a sieve left of some chunks with no negative value, if that is enough."""
        if self._reaches_below_zero or not sieved.holds(self._spans):
            return False
        self._add_gaps(summary, origins_of(sieved.edges), sieved.gaps)
        self.add(summary, sieved.singles)
        if len(sieved.ties):
            values, places = np.unique(sieved.ties, return_inverse=True)
            counts = np.bincount(places, sieved.counts, len(values)).astype(np.int64)
            self._add_counted(summary, values, counts)
        return True

    def _add_gaps(self, summary: Gathered, origins: Floats, gaps: Floats) -> None:
        """Add sums over gaps to the excesses. Each gap is wholly above or below each threshold.

        gaps[g, r] is the sum of (value - origins[g])^r.
        """
        is_filled = gaps[:, 0] > 0
        distances = origins[is_filled] - np.array(self.thresholds)[:, None]
        moved = np.broadcast_arrays(*_moved(gaps[is_filled].T, distances))
        summary.excesses.values += np.where(distances >= 0, moved, 0).sum(axis=2).T

    def _add_counted(self, summary: Gathered, values: Floats, counts: Integers) -> None:
        """Add distinct, rising values with their counts to the excesses and the tally."""
        if not len(values):
            return
        if self.thresholds:
            self._add_gaps(summary, *_between(np.array(self.thresholds), values, counts))
        if self.windows:
            keys = keys_of(values)
            shift = next(iter(self.windows.values())).shift
            prefixes = np.array(sorted(window.prefix for window in self.windows.values()))
            nearest = prefixes.take(np.searchsorted(prefixes, keys >> shift), mode="clip")
            is_inside = (keys >> shift == nearest) & (keys != 0)
            summary.tally.merge(Tally(0, keys[is_inside], counts[is_inside]))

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
        """The quantile at one of `levels`, once the search is done."""
        value = self.values[quantile_rank(level, self.n)]
        lower_rank, upper_rank = interval_ranks(level, self.n, self.independent)
        return Quantile(
            value=value,
            lower=self.values.get(lower_rank, math.nan),
            upper=self.values.get(upper_rank, math.nan),
            excess=self.excesses[value],
        )


@lru_cache(maxsize=64)
def _bands_over(spans: tuple[Span, ...]) -> Bands:
    """`Bands.over`, cached: each task's copy of a search would make the same bands again."""
    return Bands.over(spans)


def _between(thresholds: Floats, values: Floats, counts: Integers) -> tuple[Floats, Floats]:
    """The thresholds that have values above them and up to the next, and those values' sums."""
    starts = np.searchsorted(values, thresholds, "right")
    lengths = np.diff(starts, append=len(values))
    is_filled = lengths > 0
    terms = np.empty((POWERS, lengths.sum()))
    terms[0] = counts[starts[0] :]
    excesses = values[starts[0] :] - np.repeat(thresholds, lengths)
    for power in range(1, POWERS):
        terms[power] = terms[power - 1] * excesses
    return thresholds[is_filled], np.add.reduceat(terms, starts[is_filled] - starts[0], axis=1).T


def _power_sums(excesses: Floats, counts: Integers) -> Floats:
    sums = np.zeros(POWERS)
    terms = counts.astype(float)
    for power in range(POWERS):
        sums[power] = terms.sum()
        terms *= excesses
    return sums


def _moved(sums: Floats, d: Floats | float) -> list[Floats]:
    """The sums of (y + d)^r, from the sums Sr of y^r, by the binomial theorem."""
    s0, s1, s2, s3 = sums
    return [s0, s1 + d * s0, s2 + d * (2 * s1 + d * s0), s3 + d * (3 * s2 + d * (3 * s1 + d * s0))]


def _lowered(excess: Excess, top: float, threshold: float, inside: Tally) -> Excess:
    """The excess over `threshold`, from that over `top` and a tally of the values between them."""
    over_top = np.array([excess.beyond, excess.total, excess.sum_of_squares, excess.sum_of_cubes])
    gaps = values_of(inside.prefixes) - threshold
    between = _power_sums(gaps[gaps > 0], inside.counts[gaps > 0])
    return Excess.of(excess.n, (_moved(over_top, top - threshold) + between).tolist())
