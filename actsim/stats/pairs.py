"""Kendall's tau and Pearson's correlation of several series, each with its standard error."""

from dataclasses import dataclass

import numpy as np

from actsim.core.arrays import Floats, Integers

_AT_ONCE = 2**13  # values of each series
_ROUNDING = 1e-13  # relative, in a difference of sums


@dataclass
class Pairs:
    """Sums over the sample, each (series, series). x and y are the gaps from the series' means.

    s and t are the signs of the changes in two series from one value to the next, in pairs of
    values that do not overlap. Such pairs are independent, so tau needs no sorting. Value 2k
    is paired with value 2k + 1, wherever the sample is cut.
    """

    n: int
    xy: Floats
    xxyy: Floats
    xxxy: Floats
    st: Floats
    sstt: Floats
    unpaired: Floats  # (series, k): the gaps whose partners lie outside the part that was seen
    places: Integers  # (k,): theirs in the whole sample

    @classmethod
    def empty(cls, series: int) -> "Pairs":
        xy, xxyy, xxxy, st, sstt = np.zeros((5, series, series))
        return cls(0, xy, xxyy, xxxy, st, sstt, np.zeros((series, 0)), np.zeros(0, np.int64))

    def add(self, values: Floats, means: Floats, start: int = 0) -> None:
        """Add `values` (series, sample), which begin at place `start` of the whole sample."""
        for first in range(0, values.shape[1], _AT_ONCE):
            gaps = values[:, first : first + _AT_ONCE] - means[:, None]
            squares = gaps * gaps
            self.n += gaps.shape[1]
            # Not by BLAS, whose last bits depend on how many threads it has.
            self.xy += np.einsum("ik,jk->ij", gaps, gaps)
            self.xxyy += np.einsum("ik,jk->ij", squares, squares)
            self.xxxy += np.einsum("ik,jk->ij", squares * gaps, gaps)
            self._pair(gaps, start + first + np.arange(gaps.shape[1]))

    def _pair(self, gaps: Floats, places: Integers) -> None:
        """Count the pairs that these later values complete, and keep the values that are left."""
        gaps = np.hstack([self.unpaired, gaps])
        places = np.append(self.places, places)
        firsts = np.flatnonzero(places[:-1] // 2 == places[1:] // 2)
        signs = np.sign(gaps[:, firsts + 1] - gaps[:, firsts])
        self.st = self.st + signs @ signs.T  # Whole numbers add exactly in any order.
        self.sstt = self.sstt + np.abs(signs) @ np.abs(signs).T
        left = np.delete(np.arange(len(places)), np.append(firsts, firsts + 1))
        self.unpaired = gaps[:, left]
        self.places = places[left]

    def merge(self, later: "Pairs") -> None:
        for name in ("n", "xy", "xxyy", "xxxy", "st", "sstt"):
            setattr(self, name, getattr(self, name) + getattr(later, name))
        self._pair(later.unpaired, later.places)

    @np.errstate(invalid="ignore", divide="ignore")
    def kendall(self) -> tuple[Floats, Floats]:
        """Kendall's tau-b of each pair, and its error: the correlation of s and t about zero."""
        return _correlation(self.st, xxyy=self.sstt, xxxy=self.st)

    @np.errstate(invalid="ignore", divide="ignore")
    def pearson(self) -> tuple[Floats, Floats]:
        return _correlation(self.xy, self.xxyy, self.xxxy)


def _correlation(xy: Floats, xxyy: Floats, xxxy: Floats) -> tuple[Floats, Floats]:
    """Correlations r and their errors: r moves as sum x y - r (x^2 + y^2) / 2, once scaled."""
    scales = np.sqrt(np.diag(xy))
    r = xy / np.outer(scales, scales)
    squares = xxyy / np.outer(scales**2, scales**2)
    cubes = xxxy / np.outer(scales**3, scales)
    fourth = np.diag(squares)
    variance = squares - r * (cubes + cubes.T) + r**2 * (fourth + fourth[:, None] + 2 * squares) / 4
    is_noise = variance < _ROUNDING * (fourth + fourth[:, None])  # as where r is 1
    return r, np.sqrt(np.where(is_noise, 0, variance))
