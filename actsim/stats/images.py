"""Percentile images: 100 consecutive values, sorted, and averaged rank by rank (D'Hooghe and others, 1965)."""

from dataclasses import dataclass, field

import numpy as np

from actsim.core.arrays import Floats

RANKS = 100


@dataclass
class Images:
    """An image may straddle two pieces of work, so the values at either ragged end are kept."""

    start: int = 0  # the position of the first value in the whole series
    n: int = 0  # values seen
    head: Floats = field(default_factory=lambda: np.empty(0))  # before the first image boundary
    tail: Floats = field(default_factory=lambda: np.empty(0))  # after the last
    count: int = 0
    mean: Floats = field(default_factory=lambda: np.zeros(RANKS))
    s2: Floats = field(default_factory=lambda: np.zeros(RANKS))

    def add(self, values: Floats, position: int) -> None:
        """Take the values that come next; `position` is the place of the first in the whole series."""
        if not self.n:
            self.start = position
        self.n += len(values)
        wanted = -self.start % RANKS - len(self.head)
        self.head, values = np.append(self.head, values[:wanted]), values[wanted:]
        wanted = -len(self.tail) % RANKS
        self.tail, values = np.append(self.tail, values[:wanted]), values[wanted:]
        if len(self.tail) == RANKS:
            self._absorb(1, np.sort(self.tail), np.zeros(RANKS))
            self.tail = np.empty(0)
        if count := len(values) // RANKS:
            from actsim.stats.image_kernel import rank_sums

            origin = np.sort(self.mean if self.count else values[:RANKS])
            sums, squares = np.zeros(RANKS), np.zeros(RANKS)
            rank_sums(values[: count * RANKS], origin, sums, squares)
            self._absorb(count, origin + sums / count, np.maximum(squares - sums * sums / count, 0))
        self.tail = np.append(self.tail, values[count * RANKS :])

    def _absorb(self, count: int, mean: Floats, s2: Floats) -> None:
        share, gap = count / (self.count + count), mean - self.mean
        self.s2 = self.s2 + s2 + gap * gap * self.count * share
        self.mean, self.count = self.mean + share * gap, self.count + count

    def merge(self, later: "Images") -> None:
        if later.n:
            self.add(later.head, later.start)
            if later.count:
                self._absorb(later.count, later.mean, later.s2)
                self.n += later.count * RANKS
            self.add(later.tail, later.start)

    @property
    def se(self) -> Floats:
        return (
            np.sqrt(self.s2 / (self.count * (self.count - 1)))
            if self.count > 1
            else np.full(RANKS, np.nan)
        )


def image_stop_loss(image: Floats, rho: float) -> tuple[float, float]:
    """The adverse probability and the stop-loss rate when each rank of an image weighs the same."""
    mean = float(np.mean(image))
    excess = np.maximum(image - mean * (1 + rho), 0)
    return float(np.mean(excess > 0)), float(np.mean(excess)) / mean if mean else np.nan
