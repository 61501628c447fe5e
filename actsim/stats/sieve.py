"""All that quantiles and stop losses need of a series, in far less room than its values.

A sieve keeps the values that lie in some narrow bands. Of those in each gap between two bands it
keeps only the sums of powers. The excess over any threshold inside a band then follows exactly,
and so does the order of the values there. Values that are not above zero are passed over.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from actsim.compiled.scratch import scratch
from actsim.core.arrays import Floats, Integers
from actsim.stats.keys import keys_of, values_of
from actsim.stats.order import Buckets

POWERS = 4  # of an excess, from 0 to 3
CELL_BITS = 15  # Bands are made of cells, of which up to 2^15 lie between the outermost edges.
MARGIN = 4.5  # standard errors, on either side of where earlier values put a figure
MANY_TIES = 1 / 16  # of a chunk's values: if a sieve keeps more, it counts equal ones together
MOST_KEPT = 1 / 6  # of them, beyond which sieving saves too little
LARGEST = 1e300  # An edge beyond it counts as infinite.
FEW = 2**14  # So many are always worth keeping.

Span = tuple[float, float]  # from one amount to another, both included


def above(values: Floats, floor: float, name: str = "above") -> Floats:
    """The values above `floor`, in a buffer that the next call with this name reuses."""
    from actsim.stats.kernel import pack_above

    out = scratch(name, len(values))
    return out[: pack_above(values, floor, out)]


@dataclass(frozen=True)
class Bands:
    """Bands of cells. Cell c has the keys with key >> shift == base + c; end cells, all beyond."""

    shift: int
    base: int
    cells: int
    firsts: Integers  # (bands,): the first cell of each
    lasts: Integers

    @classmethod
    def over(cls, spans: Iterable[Span]) -> "Bands":
        """Bands that hold all these spans, and little else."""
        ends = np.array(sorted(span for span in spans if span[1] > 0), float).reshape(-1, 2)
        ends[ends > LARGEST] = math.inf
        keys = keys_of(np.maximum(ends, 0) + 0.0)
        inner = keys[(ends > 0) & (ends < math.inf)].tolist() or [1]
        shift = max((max(inner) - min(inner)).bit_length() - CELL_BITS, 0)
        base = (min(inner) >> shift) - 1
        cells = (max(inner) >> shift) - base + 2
        firsts, lasts = np.clip((keys >> shift) - base, 0, cells - 1).T
        lasts = np.maximum.accumulate(lasts)
        is_new = firsts > np.append(-2, lasts[:-1])[: len(firsts)] + 1
        return cls(shift, base, cells, firsts[is_new], lasts[np.roll(is_new, -1)])

    @cached_property
    def edges(self) -> Floats:
        """(bands, 2): the least and the largest float of each."""
        bottoms = values_of(np.maximum(self.base + self.firsts, 0) << self.shift)
        tops = values_of(((self.base + self.lasts + 1) << self.shift) - 1)
        bottoms[self.firsts == 0] = 0
        tops[self.lasts == self.cells - 1] = math.inf
        return np.column_stack([bottoms, tops])

    @cached_property
    def gap_of_cell(self) -> Integers:
        """The gap that each cell lies in, counted from 1 below the first band; 0 in a band."""
        starts = np.column_stack([self.firsts, self.lasts + 1]).ravel()
        numbers = np.zeros(len(starts) + 1, np.uint16)
        numbers[::2] = np.arange(1, len(self.firsts) + 2)
        return np.repeat(numbers, np.diff(starts, prepend=0, append=self.cells))

    def sift(self, positive: Floats) -> tuple[Floats, Floats]:
        """The values in the bands, in a buffer that is reused; and the sums of the gaps."""
        from actsim.stats.kernel import SUM_LANES, sift

        origins = np.append(0.0, origins_of(self.edges))
        sums = scratch(
            "gaps", len(origins) * SUM_LANES * POWERS
        )  # Being aligned, it is far quicker.
        sums[:] = 0
        kept = scratch("sifted", len(positive) + 1)
        count = sift(positive, self.shift, self.base, self.gap_of_cell, origins, sums, kept)
        return kept[:count], sums.reshape(-1, SUM_LANES, POWERS)[1:].sum(axis=1)


def origins_of(edges: Floats) -> Floats:
    """Where each gap between bands starts: its sums are those of (value - origin)^r."""
    return np.append(0.0, edges[:, 1])


def quantile_spans(buckets: Buckets, n: int, levels: Iterable[float]) -> list[Span]:
    """For each level, the values from MARGIN errors below its rank among n to as many above."""
    ranks = []
    for level in levels:
        margin = MARGIN * math.sqrt(n * level * (1 - level)) + MARGIN**2 / 3  # It allows for skew.
        ranks.append((math.floor(n * level - margin), math.ceil(n * level + margin)))
    windows = buckets.windows([rank for pair in ranks for rank in pair if 1 <= rank <= n], n)
    spans = []
    for low, high in ranks:
        top = windows[high].top if high in windows else 0.0
        spans.append(
            (windows[low].bottom if low in windows else 0.0, math.inf if high > n else top)
        )
    return spans


@dataclass
class Sieved:
    """What one set of bands has left of some chunks."""

    edges: Floats  # as `Bands.edges`
    gaps: Floats  # (bands + 1, POWERS)
    singles: Floats = field(default_factory=lambda: np.zeros(0))  # values in the bands
    ties: Floats = field(default_factory=lambda: np.zeros(0))  # more, with their counts
    counts: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    has_overflowed: bool = False

    @classmethod
    def empty(cls, bands: Bands) -> "Sieved":
        return cls(bands.edges, np.zeros((len(bands.edges) + 1, POWERS)))

    def add(self, bands: Bands, positive: Floats) -> None:
        if self.has_overflowed:
            return
        kept, gaps = bands.sift(positive)
        later = Sieved(self.edges, gaps, kept)
        if len(kept) > max(MANY_TIES * len(positive), FEW):
            values, counts = np.unique(kept, return_counts=True)
            is_tie = counts > 1
            later = Sieved(self.edges, gaps, values[~is_tie], values[is_tie], counts[is_tie])
            later.has_overflowed = len(values) > max(MOST_KEPT * len(positive), FEW)
        self.merge(later)

    def merge(self, later: "Sieved") -> None:
        self.has_overflowed |= later.has_overflowed
        if not self.has_overflowed:
            self.gaps = self.gaps + later.gaps
            self.singles = np.append(self.singles, later.singles)
            self.ties = np.append(self.ties, later.ties)
            self.counts = np.append(self.counts, later.counts)

    def holds(self, spans: Iterable[Span]) -> bool:
        """Whether each span lies within a band, or is zero alone."""
        bands = self.edges.tolist()
        return not self.has_overflowed and all(
            low == high == 0
            or (low > 0 and any(bottom <= low and high <= top for bottom, top in bands))
            for low, high in spans
        )
