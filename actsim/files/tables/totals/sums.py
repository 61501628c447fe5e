"""Whether figures are the sums or statistics of others, and how unlikely that is by accident.

Evidence is -log10 of the chance of an accident. In a column of multiples of s, a figure v equals a
given sum of k others with a chance of about s / (v (k - 1)). So 100 + 200 = 300 shows little, and
a sum to the cent shows much.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actsim.core.arrays import Array, Floats, Integers

ROUNDING = 1e-4  # the share by which a total may differ from the sum of its rounded parts
SLIGHT = 0.01  # the evidence of a match that could well be an accident


def _last_place(values: Floats) -> Floats:
    """0.01 for 12.34, and 1 for 1200."""
    places = np.full(len(values), 1e-9)
    for decimals in range(8, -1, -1):
        is_round = np.abs(np.round(values, decimals) - values) <= 1e-13 * np.abs(values)
        places[is_round] = 10.0**-decimals
    return places


def _running(values: Array) -> Floats:
    """The sum of the first 0, 1, 2, ... values."""
    running = np.zeros(len(values) + 1)
    np.cumsum(values, out=running[1:])
    return running


@dataclass(frozen=True, eq=False)
class Figures:
    """One column of numbers, with 0 for a cell that has none."""

    values: Floats

    @cached_property
    def _sample(self) -> Floats:
        figures = self.values if self.values.all() else self.values[self.values != 0]
        return figures[:: len(figures) // 2000 + 1]

    @cached_property
    def unit(self) -> float:
        """The last decimal place of the figures, as 0.01."""
        return float(_last_place(self._sample).min(initial=1))

    @cached_property
    def step(self) -> float:
        """What all its figures are multiples of."""
        multiples = np.round(np.minimum(np.abs(self._sample) / self.unit, 2**53))
        return self.unit * max(int(np.gcd.reduce(multiples.astype(np.int64))), 1)

    @cached_property
    def running(self) -> Floats:
        return _running(self.values)

    @property
    def total(self) -> float:
        return float(self.running[-1])

    @cached_property
    def _running_count(self) -> Floats | None:
        return None if self.values.all() else _running(self.values != 0)

    def sums(self, starts: Integers, stops: Integers) -> Floats:
        return self.running[stops] - self.running[starts]

    def parts(self, starts: Integers, stops: Integers) -> Array:
        """How many figures make each of those sums. An empty cell or a 0 is none."""
        if self._running_count is None:
            return stops - starts
        return self._running_count[stops] - self._running_count[starts]

    def slack(self, own: Floats, parts: Array, named: Array | bool = False) -> Floats:
        """How far a total may be from the sum, by the rounding of its parts.

        One that is `named` a total may itself be rounded.
        """
        of_parts = np.minimum(self.unit * np.sqrt(np.maximum(parts, 0)), ROUNDING * np.abs(own))
        to_whole = np.where((own % 1 == 0) & (np.abs(own) > 100), 0.5, 0)
        of_itself = np.where(named, np.maximum(ROUNDING * np.abs(own), to_whole), 0)
        return np.maximum(of_parts, of_itself) + 1e-12 * abs(self.total)

    def evidence(
        self, own: Floats, sums: Floats, parts: Array, named: Array | bool = False
    ) -> Floats:
        """The evidence that `own` is the sum beside it: 0 for no figure, and -1 for a miss."""
        gap = np.abs(own - sums)
        odds = np.abs(own) * np.maximum(parts - 1, 1) / np.maximum(self.step, 2 * gap)
        found = np.where(parts > 1, np.log10(np.maximum(odds, 1.1)), SLIGHT)
        matches = (gap <= self.slack(own, parts, named)) & (parts > 0)
        return np.where(own == 0, 0, np.where(matches, found, -1))

    def evidence_of_the_rest(self, rows: Integers, *, named: bool = False) -> Floats:
        """The evidence that each of these rows is the sum of all the others."""
        own = self.values[rows]
        parts = np.array([np.count_nonzero(self.values) - 1])
        return self.evidence(own, self.total - own, parts, named)

    def chain(self, *, upwards: bool) -> Integers:
        """The rows that each sum up two or more, from one end and with no row left between."""
        values = self.values[::-1] if upwards else self.values
        largest = 1.001 * max(values.max(), -values.min())
        links = []
        start = 0
        reach = 256  # rows that are looked at at once
        while start + 2 < len(values):
            own = values[start : start + reach]
            before = np.cumsum(own) - own
            gaps = np.abs(own - before)
            near = np.flatnonzero((gaps <= (ROUNDING + 1e-9) * np.abs(own)) & (own != 0))
            hits = near[(gaps[near] <= self.slack(own[near], near)) & (near > 1)]
            if len(hits):
                links.append(start + hits[0])
                start += hits[0] + 1
                reach = 256
            elif start + reach < len(values) and abs(before[-1]) <= largest:
                reach *= 4
            else:
                break
        found = np.array(links, np.int64)
        return len(values) - 1 - found[::-1] if upwards else found

    def statistic_evidence(self, rows: Integers, data: Array | slice) -> Floats:
        """The evidence that each of `rows` is a statistic of the `data`, to its last digit."""
        own = self.values[rows]
        values = self.values[data]
        found = np.zeros(len(rows))
        if len(values) < 2 or not own.any():
            return found
        last_place = _last_place(own)
        slack = np.minimum(0.51 * last_place, 0.01 * np.abs(own))
        strong = np.log10(np.maximum(values.std() / np.maximum(last_place, self.step), 1.1))
        for statistic, is_telling in _statistics(values):
            matches = (np.abs(own - statistic) <= slack + 1e-12 * abs(statistic)) & (own != 0)
            found = np.maximum(found, matches * (strong if is_telling else SLIGHT))
        return found


def _statistics(values: Floats) -> Iterator[tuple[float, bool]]:
    """Each statistic, and whether a match tells much. A claim can well equal the largest."""
    sample_sd = values.std(ddof=1)
    for statistic in (values.sum(), values.mean(), values.std(), sample_sd, sample_sd**2):
        yield statistic, True
    for statistic in (len(values), *np.quantile(values, [0, 0.25, 0.5, 0.75, 1])):
        yield statistic, False
