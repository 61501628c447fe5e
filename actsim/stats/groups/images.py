"""Percentile images (D'Hooghe and others, 1965).

An image is 100 consecutive values, sorted. The images of a series are averaged rank by rank.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from actsim.core.arrays import Floats

RANKS = 100
# Sorting only the values above zero pays when there are this many values, and few enough such.
MANY_VALUES = 2**19
MOST_POSITIVE = 0.48


@dataclass
class Images:
    """The mean image of a stretch of a series that is never negative.

    An image may straddle two stretches, so the values at either ragged end are kept.
    """

    start: int = 0  # the position of the first value in the whole series
    n: int = 0  # values seen
    head: Floats = field(default_factory=lambda: np.empty(0))  # before the first image boundary
    tail: Floats = field(default_factory=lambda: np.empty(0))  # after the last
    count: int = 0  # whole images
    mean: Floats = field(default_factory=lambda: np.zeros(RANKS))
    sum_of_squares: Floats = field(default_factory=lambda: np.zeros(RANKS))  # about the mean

    def add(self, values: Floats, position: int, positive: Floats | None = None) -> None:
        """Take the values that come next. The first has this position in the whole series.

        `positive`, which starts with values[values > 0], only makes it quicker.
        """
        given = values
        if not self.n:
            self.start = position
        self.n += len(values)

        to_first_image = -self.start % RANKS  # values before the next multiple of 100
        head_lacks = to_first_image - len(self.head)
        self.head = np.append(self.head, values[:head_lacks])
        values = values[head_lacks:]

        tail_lacks = -len(self.tail) % RANKS
        self.tail = np.append(self.tail, values[:tail_lacks])
        values = values[tail_lacks:]
        if len(self.tail) == RANKS:
            self._pool(1, np.sort(self.tail), np.zeros(RANKS))
            self.tail = np.empty(0)

        in_images = len(values) // RANKS * RANKS
        if in_images:
            if positive is not None:
                positive = positive[np.count_nonzero(given[: len(given) - len(values)]) :]
            self._add_images(values[:in_images], positive)
        self.tail = np.append(self.tail, values[in_images:])

    def _add_images(self, values: Floats, positive: Floats | None) -> None:
        """Add whole images, by sums about an origin near the mean: their squares keep digits."""
        from actsim.stats.groups.image_kernel import rank_sums

        count = len(values) // RANKS
        origin = np.sort(self.mean if self.count else values[:RANKS])
        sums = np.zeros(RANKS)
        squares = np.zeros(RANKS)
        is_many = len(values) >= MANY_VALUES
        if is_many and positive is not None and len(positive) <= MOST_POSITIVE * len(values):
            values = _add_sparse(values, positive, origin, sums, squares)
        rank_sums(values, origin, sums, squares)
        self._pool(count, origin + sums / count, np.maximum(squares - sums * sums / count, 0))

    def _pool(self, count: int, mean: Floats, sum_of_squares: Floats) -> None:
        """Take in so many more images, by the formula for M2 of `Moments.merge`."""
        share = count / (self.count + count)
        gap = mean - self.mean
        self.sum_of_squares = self.sum_of_squares + sum_of_squares + gap * gap * self.count * share
        self.mean = self.mean + share * gap
        self.count += count

    def merge(self, later: "Images") -> None:
        if not later.n:
            return
        self.add(later.head, later.start)
        if later.count:
            self._pool(later.count, later.mean, later.sum_of_squares)
            self.n += later.count * RANKS
        self.add(later.tail, later.start)

    @property
    def se(self) -> Floats:
        """The standard error of the mean at each rank."""
        if self.count <= 1:
            return np.full(RANKS, np.nan)
        return np.sqrt(self.sum_of_squares / (self.count * (self.count - 1)))


def _add_sparse(
    values: Floats, positive: Floats, origin: Floats, sums: Floats, squares: Floats
) -> Floats:
    """Add the images that have many zeros to the sums, and return the values of the others."""
    from actsim.stats.groups.image_kernel import TOP_RANKS, top_rank_sums

    images = values.reshape(-1, RANKS)
    is_left = np.empty(len(images), np.uint8)
    zeros = RANKS - TOP_RANKS
    top_rank_sums(values, positive, origin[zeros:], sums[zeros:], squares[zeros:], is_left)
    left = images[is_left.view(bool)]
    added = len(images) - len(left)
    sums[:zeros] -= added * origin[:zeros]
    squares[:zeros] += added * origin[:zeros] ** 2
    return left.ravel()


def image_stop_loss(image: Floats, rho: float) -> tuple[float, float]:
    """The adverse probability P(X > d) and the stop-loss rate E(X - d)+ / E X.

    X takes each value of the image with the same chance, and d = (1 + rho) E X.
    """
    mean = float(np.mean(image))
    excess = np.maximum(image - mean * (1 + rho), 0)
    probability = float(np.mean(excess > 0))
    rate = float(np.mean(excess)) / mean if mean else math.nan
    return probability, rate
