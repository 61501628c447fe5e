"""What each part of a loss adds to its worst years, and what a sieve must keep to tell that."""

from dataclasses import dataclass

import numpy as np

from actsim.core.arrays import Floats
from actsim.stats.order import Neighbourhood
from actsim.stats.sieve import FEW, MANY_TIES

TIE = 1e-10  # relative: amounts that a treaty makes equal may differ by rounding


@dataclass
class PartSums:
    """The sums of each part, and of its square, over a set of years."""

    years: int
    total: Floats  # (parts,)
    squares: Floats  # (parts,)

    @classmethod
    def empty(cls, parts: int) -> "PartSums":
        return cls(years=0, total=np.zeros(parts), squares=np.zeros(parts))

    def add(self, losses: Floats) -> None:
        """Add `losses` of the shape (parts, years)."""
        self.merge(PartSums(losses.shape[1], losses.sum(axis=1), (losses * losses).sum(axis=1)))

    def merge(self, later: "PartSums") -> None:
        self.years += later.years
        self.total = self.total + later.total
        self.squares = self.squares + later.squares


def _ends(around: Neighbourhood) -> tuple[float, float, float, float]:
    """The least and largest loss of the years tied at a quantile, and then of those near it."""
    low = around.low * (1 - TIE)
    high = around.high * (1 + TIE)
    # An end of the interval is NaN when the sample is too small to give it.
    return low, high, np.fmin(around.near_low, low), np.fmax(around.near_high, high)


@dataclass
class WorstYears:
    """Three sets of years, by where the whole loss lies beside its quantile."""

    beyond: PartSums
    tied: PartSums  # at the quantile
    near: PartSums  # at the quantile, or within its 95% interval

    @classmethod
    def empty(cls, parts: int) -> "WorstYears":
        return cls(*(PartSums.empty(parts) for _ in range(3)))

    def add(self, loss: Floats, parts: Floats, around: Neighbourhood) -> None:
        low, high, near_low, near_high = _ends(around)
        bad = np.flatnonzero(loss >= near_low)
        loss = loss[bad]
        parts = parts.take(bad, axis=1)
        self.beyond.add(np.compress(loss > high, parts, axis=1))
        self.tied.add(np.compress((loss >= low) & (loss <= high), parts, axis=1))
        self.near.add(np.compress(loss <= near_high, parts, axis=1))

    def add_sieved(self, sieved: "BadYears", around: Neighbourhood) -> bool:
        """Take in what a sieve kept, if that is enough."""
        _, _, near_low, near_high = _ends(around)
        if sieved.has_overflowed or near_low < sieved.low or near_high > sieved.high:
            return False
        self.beyond.merge(PartSums(sieved.years_beyond, *sieved.sums_beyond))
        self.add(sieved.losses[0], sieved.losses[1:], around)
        return True


@dataclass
class BadYears:
    """The parts of each year whose loss is from `low` to `high`, and their sums in worse years."""

    low: float
    high: float
    years_beyond: int
    sums_beyond: Floats  # (2, parts): of the parts, and of their squares
    losses: Floats  # (1 + parts, years): the whole loss, and then each part
    has_overflowed: bool = False

    @classmethod
    def empty(cls, low: float, high: float, parts: int) -> "BadYears":
        edges = (low * (1 - 2 * TIE), high * (1 + 2 * TIE))
        return cls(*edges, 0, np.zeros((2, parts)), np.zeros((1 + parts, 0)))

    def add(self, loss: Floats, parts: Floats) -> None:
        if self.has_overflowed:
            return
        bad = np.flatnonzero(loss >= self.low)
        is_near = loss[bad] <= self.high
        near = bad[is_near]
        self.has_overflowed = len(near) > max(MANY_TIES * len(loss), FEW / len(parts))
        if not self.has_overflowed:
            beyond = PartSums.empty(len(parts))
            beyond.add(parts.take(bad[~is_near], axis=1))
            sums = np.array([beyond.total, beyond.squares])
            losses = np.vstack([loss[near], parts.take(near, axis=1)])
            self.merge(BadYears(self.low, self.high, beyond.years, sums, losses))

    def merge(self, later: "BadYears") -> None:
        self.years_beyond += later.years_beyond
        self.sums_beyond = self.sums_beyond + later.sums_beyond
        self.losses = np.hstack([self.losses, later.losses])
        self.has_overflowed |= later.has_overflowed
