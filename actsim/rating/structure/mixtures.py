"""A mixture of homogeneous classes, and the search for a class that would improve one.

A class is known by its one parameter. Its *column* holds the chance that it gives to each row of
the data.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from actsim.core.arrays import Floats

Columns = Callable[[Floats], Floats]  # from parameters to a matrix of (rows, parameters)

MOST_STEPS = 2000
LEAST_WEIGHT = 1e-13  # of a class that is kept
ZOOMS = 4
ZOOM_POINTS = 17  # over the two intervals beside a peak, so that each zoom is eightfold


@dataclass(frozen=True)
class Mixture:
    parameters: Floats
    weights: Floats  # which add up to z in the programme's mixture, and otherwise to 1

    @classmethod
    def of(cls, parameters: Floats, weights: Floats) -> Self:
        """A mixture in rising order of parameter, without the classes that have no weight."""
        order = np.argsort(parameters)
        kept = order[weights[order] > LEAST_WEIGHT]
        return cls(parameters[kept], weights[kept])

    @property
    def size(self) -> int:
        return len(self.weights)

    @property
    def shares(self) -> Floats:
        """The weights, rescaled to add up to 1."""
        return self.weights / self.weights.sum()

    def joined(self, first: int) -> "Mixture":
        """The mixture with a class and the next one made into one, at their weighted mean."""
        pair = slice(first, first + 2)
        parameters = np.delete(self.parameters, first)
        weights = np.delete(self.weights, first)
        parameters[first] = np.average(self.parameters[pair], weights=self.weights[pair])
        weights[first] = self.weights[pair].sum()
        return Mixture(parameters, weights)


def join_neighbours(mixture: Mixture, is_as_good: Callable[[Mixture], bool]) -> Mixture:
    """Join the classes that a search left a hair apart."""
    first = 0
    while first + 1 < mixture.size:
        joined = mixture.joined(first)
        if is_as_good(joined):
            mixture = joined
        else:
            first += 1
    return mixture


class Peaks(NamedTuple):
    parameters: Floats
    heights: Floats


class ClassSearch:
    """Finds the classes at which `prices @ column` has a local maximum.

    It looks among the `candidates`, which rise, and also between them if the parameter is `free`.
    """

    def __init__(self, columns: Columns, candidates: Floats, *, free: bool) -> None:
        self.columns = columns
        self.candidates = candidates
        self.free = free
        self.candidate_columns = columns(candidates)

    def peaks(self, prices: Floats) -> Peaks:
        """The local maxima, highest first. `prices` has an entry for each row."""
        heights = prices @ self.candidate_columns
        before = np.append(-np.inf, heights[:-1])
        after = np.append(heights[1:], -np.inf)
        at = np.flatnonzero((heights > before) & (heights >= after))
        if self.free:
            left = self.candidates[np.maximum(at - 1, 0)]
            right = self.candidates[np.minimum(at + 1, len(heights) - 1)]
            peaks = self._zoom_in(prices, left, right)
        else:
            peaks = Peaks(self.candidates[at], heights[at])
        order = np.argsort(-peaks.heights, kind="stable")
        return Peaks(peaks.parameters[order], peaks.heights[order])

    def _zoom_in(self, prices: Floats, left: Floats, right: Floats) -> Peaks:
        """The highest point between each `left` and its `right`."""
        each = np.arange(len(left))
        for _ in range(ZOOMS):
            points = np.linspace(left, right, ZOOM_POINTS)  # (points, peaks)
            heights = (prices @ self.columns(points.ravel())).reshape(points.shape)
            best = heights.argmax(axis=0)
            left = points[np.maximum(best - 1, 0), each]
            right = points[np.minimum(best + 1, ZOOM_POINTS - 1), each]
        return Peaks(points[best, each], heights[best, each])
