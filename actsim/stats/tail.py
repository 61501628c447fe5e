"""Quantiles, TVaR and stop losses of one series of values, in two passes or, rarely, more."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from actsim.compiled.scratch import scratch
from actsim.core.arrays import Floats
from actsim.stats.intervals import Excess, interval_ranks, quantile_rank
from actsim.stats.order import Buckets, Tally, Window
from actsim.stats.summary import Sums


def above(values: Floats, floor: float) -> Floats:
    """The values above `floor`, in a buffer that the next call reuses."""
    from actsim.stats.kernel import pack_above

    out = scratch("above", len(values))
    return out[: pack_above(values, floor, out)]


@dataclass(frozen=True)
class Quantile:
    value: float
    lower: float
    upper: float
    excess: Excess  # over the value


@dataclass
class Gathered:
    """What one pass finds for a search."""

    tally: Tally  # the values in the windows that are still open
    excesses: Sums  # for each threshold d, the sums of (x - d)^r over x > d, for r from 0 to 3


@dataclass(frozen=True)
class TailSearch:
    """What is known of a series after some passes, and what the next pass must gather."""

    n: int
    levels: tuple[float, ...]
    retentions: tuple[float, ...]
    open: dict[int, Window]  # ranks whose values are still sought
    values: dict[int, float]
    excesses: dict[float, Excess]
    wanted: tuple[float, ...]  # rising thresholds whose excesses the next pass sums

    @classmethod
    def begin(
        cls, n: int, buckets: Buckets, levels: list[float], retentions: list[float]
    ) -> "TailSearch":
        ranks = {
            r for level in levels for r in (quantile_rank(level, n), *interval_ranks(level, n))
        }
        windows = buckets.windows([rank for rank in ranks if 1 <= rank <= n], n)
        zeros = {rank: 0.0 for rank, window in windows.items() if window is None}
        sought = {rank: window for rank, window in windows.items() if window}
        search = cls(n, tuple(levels), tuple(retentions), sought, zeros, {}, ())
        at_zero = [0.0] if any(quantile_rank(level, n) in zeros for level in levels) else []
        return search._wanting([*retentions, *at_zero])

    def _wanting(self, thresholds: list[float]) -> "TailSearch":
        tops = [self.open[rank].top for rank in self._central_ranks if rank in self.open]
        return replace(self, wanted=tuple(sorted({*thresholds, *tops})))

    @property
    def _central_ranks(self) -> list[int]:
        return [quantile_rank(level, self.n) for level in self.levels]

    @property
    def done(self) -> bool:
        return not self.open and not self.wanted

    def empty(self) -> Gathered:
        return Gathered(Tally(), Sums(np.zeros((len(self.wanted), 4))))

    def add(self, summary: Gathered, values: Floats) -> None:
        from actsim.stats.kernel import FLAGS, excess_sums, pack_flagged

        if self.wanted:
            excess_sums(values, np.array(self.wanted), summary.excesses.values)
        if windows := set(self.open.values()):
            flags, near = np.zeros(FLAGS, np.uint8), scratch("above", len(values))
            flags[[window.bucket % FLAGS for window in windows]] = 1
            near = near[: pack_flagged(values, flags, near)]
            shift = next(iter(windows)).shift  # The windows of one pass are all as wide.
            inside = np.isin(
                near.view(np.int64) >> shift, [window.key for window in windows], kind="sort"
            )
            summary.tally.add(near[inside])

    def through(self, summaries: Iterable[Gathered]) -> "TailSearch":
        """The search once these passes are made. It took no part in any that came after it was done."""
        search = self
        for summary in summaries:
            search = search if search.done else search._after(summary)
        return search

    def _after(self, summary: Gathered) -> "TailSearch":
        sums = summary.excesses.values.tolist()
        excesses = self.excesses | {
            t: Excess(self.n, *row) for t, row in zip(self.wanted, sums, strict=True)
        }
        values, still_open = dict(self.values), {}
        for rank, window in self.open.items():
            tally: Tally = summary.tally
            inner = tally.narrow(window, rank)
            if inner.shift:
                still_open[rank] = inner
                continue
            values[rank] = inner.top
            if rank in self._central_ranks:
                excesses[inner.top] = _lowered(
                    excesses[window.top], window.top, inner.top, tally.within(window)
                )
        return replace(self, open=still_open, values=values, excesses=excesses)._wanting([])

    def quantile(self, level: float) -> Quantile:
        value = self.values[quantile_rank(level, self.n)]
        lower, upper = (self.values.get(rank, math.nan) for rank in interval_ranks(level, self.n))
        return Quantile(value, lower, upper, self.excesses[value])


def _lowered(excess: Excess, top: float, threshold: float, tally: Tally) -> Excess:
    """The excess over `threshold`, from that over `top` and the values between the two."""
    n, s0, s1, s2, s3 = excess
    d = top - threshold
    sums = [s0, s1 + d * s0, s2 + d * (2 * s1 + d * s0), s3 + d * (3 * s2 + d * (3 * s1 + d * s0))]
    gaps = tally.keys.view(np.float64) - threshold
    terms, gaps = tally.counts[gaps > 0].astype(float), gaps[gaps > 0]
    for r in range(4):
        sums[r] += float(np.sum(terms))
        terms = terms * gaps
    return Excess(n, *sums)
