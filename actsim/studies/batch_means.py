"""The variance of a mean over paths that are not independent, by the method of batch means.

The paths are cut into batches that are independent of each other, and the variance is taken
between the batches' sums. It is itself an estimate, so it is widened by Student's t until 1.96
errors cover 95%.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from actsim.core.arrays import Floats, Integers
from actsim.core.rounding import Z95
from actsim.streams.layout import BLOCK

MOST_BATCHES = 256
FEWEST_STRETCHES = 5
VALUES_IN_A_STRETCH = 32  # at least, so that those that straddle its ends hardly count
ENOUGH_ROUNDS = 15
FEWEST_ROUNDS, USUAL_ROUNDS = 8, 32  # where a run has too few of its own
DRAWS_FOR_ROUNDS = 2**27  # what may be spent to have more than the fewest


@dataclass
class BatchSums:
    """The sum and the number of the values between each two edges."""

    sums: Floats
    counts: Floats

    @classmethod
    def empty(cls, edges: Integers) -> "BatchSums":
        return cls(np.zeros(len(edges) - 1), np.zeros(len(edges) - 1))

    def add(self, values: Floats, start: int, value_paths: int, edges: Integers) -> None:
        """Take the values that begin from path `start` on, each in the batch where it begins.

        A value is made of `value_paths` consecutive paths. The edges are numbers of paths.
        """
        first_value = math.ceil(start / value_paths)
        values_before_edge = (edges + value_paths - 1) // value_paths - first_value
        cuts = np.clip(values_before_edge, 0, len(values))
        counts = np.diff(cuts)
        filled = np.flatnonzero(counts)
        self.sums[filled] += np.add.reduceat(values[: cuts[-1]], cuts[filled])
        self.counts += counts

    def merge(self, later: "BatchSums") -> None:
        self.sums = self.sums + later.sums
        self.counts = self.counts + later.counts

    @property
    def residuals(self) -> Floats:
        """Each sum, less what the mean of all values would give for its count."""
        return self.sums - self.counts * self.sums.sum() / self.counts.sum()


def _widened(variance: float, degrees_of_freedom: float) -> float:
    return float(variance * (special.stdtrit(degrees_of_freedom, 0.975) / Z95) ** 2)


@dataclass(frozen=True)
class Stretches:
    """Batches of whole blocks of the stream, for paths that depend only on their own block."""

    paths: int
    length: int  # in paths

    @classmethod
    def of(cls, paths: int, paths_in_a_value: int) -> "Stretches | None":
        """The stretches for a run of so many paths; None if they would be too few."""
        shortest = max(VALUES_IN_A_STRETCH * paths_in_a_value, paths / MOST_BATCHES)
        length = BLOCK * math.ceil(shortest / BLOCK)
        return cls(paths, length) if paths >= FEWEST_STRETCHES * length else None

    @cached_property
    def edges(self) -> Integers:
        return np.append(np.arange(0, self.paths, self.length), self.paths)

    def variance_of_mean(self, batches: BatchSums, values: int) -> float:
        """The mean's variance: sum (s - w S)^2 / (1 - sum w^2) / n^2, widened by Student's t.

        Its degrees of freedom are 1 / sum w^2 - 1.

        A stretch has the sum s and a share w of the n `values`, whose sum is S.
        """
        concentration = np.sum((batches.counts / values) ** 2)
        variance = np.sum(batches.residuals**2) / (1 - concentration) / values**2
        return _widened(variance, 1 / concentration - 1)


@dataclass(frozen=True)
class Rounds:
    """Batches for paths that are made `length` at a time, and share their noise within a round.

    A run has some whole rounds, and then the head of one more. The sum over a head does not vary
    in proportion to its length, so each round is cut where that head ends. A short run has too few
    rounds to show their spread; those that would follow it are then simulated too.
    """

    paths: int
    length: int  # in paths
    count: int  # the rounds that are looked at

    @classmethod
    def of(cls, paths: int, length: int, draws_per_path: float) -> "Rounds":
        whole = paths // length
        if whole >= ENOUGH_ROUNDS:
            return cls(paths, length, min(whole, MOST_BATCHES))
        affordable = int(DRAWS_FOR_ROUNDS / (length * draws_per_path))
        return cls(paths, length, max(whole, FEWEST_ROUNDS, min(affordable, USUAL_ROUNDS)))

    @cached_property
    def edges(self) -> Integers:
        starts = self.length * np.arange(self.count + 1)
        head_ends = starts[:-1] + self.paths % self.length
        return np.sort(np.concatenate([starts, head_ends]))

    @property
    def further_paths(self) -> list[range]:
        """The paths past the run's end that are looked at, as a range for each round."""
        ends = range(self.length, self.count * self.length + 1, self.length)
        return [range(max(end - self.length, self.paths), end) for end in ends if end > self.paths]

    def variance_of_mean(self, batches: BatchSums, values: int) -> float:
        """(whole rounds x the variance of a round's sum + the variance of a head's sum) / n^2."""
        heads, rests = batches.residuals.reshape(self.count, 2).T
        of_a_round = np.var(heads + rests, ddof=1)
        of_a_head = np.var(heads, ddof=1)
        variance = (self.paths // self.length * of_a_round + of_a_head) / values**2
        return _widened(variance, self.count - 1)
