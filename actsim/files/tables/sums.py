"""Whether figures are the sums or statistics of others, and how unlikely it is that they are so by accident.

Evidence is -log10 of the chance of an accident. A figure v in a column of multiples of s equals a given sum of
k others with a chance of about s / (v (k - 1)): so 100 + 200 = 300 shows little, and a sum to the cent shows much.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actsim.core.arrays import Array, Floats, Integers

ROUNDING = 1e-4  # the share by which a total may differ from the sum of its rounded parts
MISS = 1.5  # the evidence that is lost for each column with a figure that is not the sum


def _last_place(values: Floats) -> Floats:
    """0.01 for 12.34, and 1 for 1200."""
    places = np.full(len(values), 1e-9)
    for decimals in range(8, -1, -1):
        places[np.abs(np.round(values, decimals) - values) <= 1e-13 * np.abs(values)] = (
            10.0**-decimals
        )
    return places


@dataclass(frozen=True, eq=False)
class Figures:
    """One column of numbers, with 0 for a cell that has none."""

    values: Floats

    @cached_property
    def _sample(self) -> Floats:
        return self.values[:: len(self.values) // 2000 + 1]

    @cached_property
    def unit(self) -> float:
        return float(_last_place(self._sample).min(initial=1))

    @cached_property
    def step(self) -> float:
        """What all its figures are multiples of."""
        multiples = np.round(np.minimum(np.abs(self._sample) / self.unit, 2**53)).astype(np.int64)
        return self.unit * max(int(np.gcd.reduce(multiples)), 1)

    @cached_property
    def running(self) -> Floats:
        """The sum of the first 0, 1, 2, ... rows."""
        running = np.zeros(len(self.values) + 1)
        np.cumsum(self.values, out=running[1:])
        return running

    def slack(self, own: Floats, parts: Integers, named: Array | bool = False) -> Floats:
        """How far a total may be from the sum: by the rounding of its parts, and further if it is `named` a total."""
        of_parts = np.minimum(self.unit * np.sqrt(parts), ROUNDING * np.abs(own))
        to_whole = np.where((own % 1 == 0) & (np.abs(own) > 100), 0.5, 0)
        return np.maximum(
            of_parts, named * np.maximum(ROUNDING * np.abs(own), to_whole)
        ) + 1e-12 * abs(self.running[-1])

    def evidence(
        self, own: Floats, sums: Floats, parts: Integers, named: Array | bool = False
    ) -> Floats:
        """That each of `own` is the sum beside it. It is 0 where there is no figure, and negative for a miss."""
        gap = np.abs(own - sums)
        odds = np.abs(own) * np.maximum(parts - 1, 1) / np.maximum(self.step, 2 * gap)
        found = np.where(parts > 1, np.log10(np.maximum(odds, 1.1)), 0.01)
        return np.where(
            own == 0,
            0,
            np.where((gap <= self.slack(own, parts, named)) & (parts > 0), found, -MISS),
        )

    def chain(self, *, upwards: bool) -> Integers:
        """The rows that each sum up two or more rows, from one end of the column and with none in between."""
        values = self.values[::-1] if upwards else self.values
        links, start, reach = [], 0, 256
        while start + 2 < len(values):
            own = values[start : start + reach]
            before = np.cumsum(own) - own
            near = np.flatnonzero(
                (np.abs(own - before) <= (ROUNDING + 1e-9) * np.abs(own)) & (own != 0)
            )
            hits = near[(np.abs(own - before)[near] <= self.slack(own[near], near)) & (near > 1)]
            if len(hits):
                links.append(start + hits[0])
                start, reach = start + hits[0] + 1, 256
            elif start + reach < len(values) and abs(before[-1]) <= self._largest:
                reach *= 4
            else:
                break
        found = np.array(links, np.int64)
        return len(values) - 1 - found[::-1] if upwards else found

    @cached_property
    def _largest(self) -> float:
        return 1.001 * max(self.values.max(), -self.values.min())

    def statistic_evidence(self, rows: Integers, data: Array) -> Floats:
        """That each of `rows` is a statistic of the `data`, to its last digit. The least or greatest shows little."""
        own, values = self.values[rows], self.values[data]
        found = np.zeros(len(rows))
        if len(values) > 1 and own.any():
            slack = np.minimum(0.51 * _last_place(own), 0.01 * np.abs(own))
            telling = np.log10(
                np.maximum(values.std() / np.maximum(_last_place(own), self.step), 1.1)
            )
            for statistic, is_telling in _statistics(values):
                matches = (np.abs(own - statistic) <= slack + 1e-12 * abs(statistic)) & (own != 0)
                found = np.maximum(found, matches * (telling if is_telling else 0.01))
        return found


def _statistics(values: Floats) -> Iterator[tuple[float, bool]]:
    sample_sd = values.std(ddof=1)
    yield from (
        (value, True)
        for value in (values.sum(), values.mean(), values.std(), sample_sd, sample_sd**2)
    )
    yield from (
        (value, False) for value in (len(values), *np.quantile(values, [0, 0.25, 0.5, 0.75, 1]))
    )
