"""What a pass over the paths can gather, and the sieve that spares later passes the paths."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from actsim.core.arrays import Floats
from actsim.model.values import Paths, Stored, Values, are_known, name_of, needs_of
from actsim.stats.clusters import Clustered, Grouped
from actsim.stats.moments import Comoment, Extent, Moments
from actsim.stats.order import Buckets, Neighbourhood
from actsim.stats.sieve import Bands, Sieved, Span
from actsim.stats.tail import Gathered, TailSearch
from actsim.stats.worst_years import BadYears, WorstYears


class Gatherer(ABC):
    """It adds each chunk to a summary of its own: accumulators, as `stats/summary.py` has them.

    Two of one class with the same arguments are equal, and a pass then has only one of them.
    """

    def __init__(self, *arguments: object, stop: float = math.inf) -> None:
        """With a `stop`, it takes the run as if that ended there."""
        self.stop = stop
        self.name = name_of(type(self).__name__, arguments)
        if stop < math.inf:
            self.name += f" before {stop}"
        self.needs = needs_of(arguments)
        self.is_known = are_known(arguments)
        self.span = max(getattr(each, "span", 1) for each in arguments)

    @abstractmethod
    def empty(self) -> Any: ...

    @abstractmethod
    def add(self, summary: Any, paths: Paths) -> None: ...

    @property
    def sieve(self) -> "Gatherer | None":
        """The gatherer whose summary of a chunk may stand for the paths."""
        return None

    def add_sieved(self, summary: Any, sieved: Any) -> bool:
        """Take in the summary of its `sieve` if that is enough; if not, change nothing."""
        return False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Gatherer) and self.name == other.name

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return self.name


Summaries = dict[Gatherer, Any]


@dataclass(frozen=True)
class Pass:
    """Any gatherers side by side, as one of the engine's reductions."""

    gatherers: tuple[Gatherer, ...]
    # Of a sieve: the variables that later passes will read in spite of it, each up to some path.
    unsieved: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def needs(self) -> tuple[str, ...]:
        return needs_of(self.gatherers)

    def empty(self) -> Summaries:
        return {each: each.empty() for each in self.gatherers}

    def add(self, summary: Summaries, paths: Paths) -> None:
        for each in self.gatherers:
            if each.stop >= paths.stop:
                each.add(summary[each], paths)
            elif each.stop > paths.start:
                each.add(summary[each], paths.before(int(each.stop)))

    def from_path(self, start: int) -> "Pass | None":
        """The gatherers that read any path from `start` on; None if none does."""
        rest = tuple(each for each in self.gatherers if each.stop > start)
        return Pass(rest) if rest else None

    def can_use(self, sieve: "Pass") -> bool:
        return not {each.sieve for each in self.gatherers}.isdisjoint(sieve.gatherers)

    def add_sieved(self, summary: Summaries, sieved: Summaries) -> "Pass | None":
        """Take in what a sieve kept. It returns the gatherers that still need the paths, if any."""
        rest = tuple(
            each
            for each in self.gatherers
            if each.sieve not in sieved or not each.add_sieved(summary[each], sieved[each.sieve])
        )
        return Pass(rest) if rest else None


class MomentsOf(Gatherer):
    """The moments of some values; or with `rows`, those of each row."""

    def __init__(self, values: Values, rows: int = 0, stop: float = math.inf) -> None:
        super().__init__(values, stop=stop)
        self.values = values
        self.rows = rows

    def empty(self) -> list[Moments]:
        return [Moments() for _ in range(self.rows or 1)]

    def add(self, summary: list[Moments], paths: Paths) -> None:
        if self.rows:
            for moments, row in zip(summary, paths[self.values], strict=True):
                moments.add(row)
        else:
            summary[0].merge(paths.moments(self.values, so_far=summary[0]))


class ExtentOf(Gatherer):
    """How many values are not zero, and the largest; or with `rows`, that of each row."""

    def __init__(self, values: Values, rows: int = 0) -> None:
        super().__init__(values)
        self.values = values
        self.rows = rows or 1

    def empty(self) -> Extent:
        return Extent(0, np.zeros(self.rows, np.int64), np.zeros(self.rows))

    def add(self, summary: Extent, paths: Paths) -> None:
        summary.add(np.atleast_2d(paths[self.values]))


class CovarianceOf(Gatherer):
    def __init__(self, x: Values, y: Values) -> None:
        self.pair = sorted((x, y), key=repr)
        super().__init__(*self.pair)

    def empty(self) -> Comoment:
        return Comoment()

    def add(self, summary: Comoment, paths: Paths) -> None:
        summary.add(*(paths[each] for each in self.pair))


class ClustersOf(Gatherer):
    """The moments of some values, and their sums by the cluster that each path belongs to."""

    def __init__(self, values: Values, clusters: str, ways: int) -> None:
        self.values = values
        self.clusters = Stored(clusters)
        self.ways = ways
        super().__init__(values, self.clusters)

    def empty(self) -> Clustered:
        return Clustered.empty(self.ways)

    def add(self, summary: Clustered, paths: Paths) -> None:
        grouped = paths.once(f"groups of {self.clusters}", lambda _: Grouped(paths[self.clusters]))
        summary.add(grouped, paths[self.values])


class BucketsOf(Gatherer):
    """Roughly where each rank lies."""

    def __init__(self, values: Values) -> None:
        super().__init__(values)
        self.values = values

    def empty(self) -> Buckets:
        return Buckets()

    def add(self, summary: Buckets, paths: Paths) -> None:
        if self.values.is_amount:
            summary.add(paths.positive(self.values))
        else:
            summary.add_all(paths[self.values])


class TailOf(Gatherer):
    """One step of the search for some values' quantiles, and their excesses over thresholds."""

    def __init__(self, values: Values, search: TailSearch) -> None:
        super().__init__(values, search.levels, search.thresholds, search.windows)
        self.values = values
        self.search = search

    def empty(self) -> Gathered:
        return self.search.empty()

    def add(self, summary: Gathered, paths: Paths) -> None:
        self.search.add(summary, paths[self.values])

    @cached_property
    def sieve(self) -> Gatherer:
        return TailSieve(self.values, [])

    def add_sieved(self, summary: Gathered, sieved: Sieved) -> bool:
        return self.search.add_sieved(summary, sieved)


class TailSieve(Gatherer):
    """The values that lie within some spans, and the sums of powers of those between."""

    def __init__(self, values: Values, spans: list[Span]) -> None:
        super().__init__(values)
        self.values = values
        self.spans = spans

    @cached_property
    def _bands(self) -> Bands:
        return Bands.over(self.spans)

    def empty(self) -> Sieved:
        return Sieved.empty(self._bands)

    def add(self, summary: Sieved, paths: Paths) -> None:
        summary.add(self._bands, paths.positive(self.values))


@dataclass
class _Columns:
    """Some paths of one variable, one path after another."""

    rows: int = 0  # 0 for a variable with one value for each path
    values: Floats = field(default_factory=lambda: np.zeros(0))

    def merge(self, later: "_Columns") -> None:
        self.rows = max(self.rows, later.rows)
        self.values = np.append(self.values, later.values)


class Straddlers(Gatherer):
    """The paths of the groups that straddle two chunks, for a model that does not look ahead.

    Put together in order, they are whole groups, but for the run's last.
    """

    def __init__(self, variables: tuple[str, ...], size: int, stop: float = math.inf) -> None:
        super().__init__(*map(Stored, variables), size, stop=stop)
        self.size = size

    def empty(self) -> dict[str, _Columns]:
        return {name: _Columns() for name in self.needs}

    def add(self, summary: dict[str, _Columns], paths: Paths) -> None:
        count = paths.stop - paths.start
        first = min(-paths.start % self.size, count)
        ends = np.r_[:first, count - (count - first) % self.size : count]
        for name, columns in summary.items():
            values = paths.batch[name][..., ends]
            columns.merge(_Columns(len(values) if values.ndim == 2 else 0, values.T.ravel()))

    def as_paths(self, summary: dict[str, _Columns]) -> Paths:
        batch = {
            name: each.values.reshape(-1, each.rows).T.copy() if each.rows else each.values
            for name, each in summary.items()
        }
        return Paths(batch, 0, batch[self.needs[0]].shape[-1], name="straddlers")


@dataclass(frozen=True)
class Split:
    """A loss, and the parts into which its years beyond a level are to be split."""

    loss: Values
    parts: Values  # (count, paths)
    count: int
    level: float


class WorstYearsOf(Gatherer):
    def __init__(self, split: Split, around: Neighbourhood) -> None:
        super().__init__(split.loss, split.parts, split.level, around.low, around.high)
        self.split = split
        self.around = around

    def empty(self) -> WorstYears:
        return WorstYears.empty(self.split.count)

    def add(self, summary: WorstYears, paths: Paths) -> None:
        summary.add(paths[self.split.loss], paths[self.split.parts], self.around)

    @cached_property
    def sieve(self) -> Gatherer:
        return WorstYearsSieve(self.split, (0.0, 0.0))

    def add_sieved(self, summary: WorstYears, sieved: BadYears) -> bool:
        return summary.add_sieved(sieved, self.around)


class WorstYearsSieve(Gatherer):
    def __init__(self, split: Split, span: Span) -> None:
        super().__init__(split.loss, split.parts, split.level)
        self.split = split
        self.ends = span

    def empty(self) -> BadYears:
        return BadYears.empty(*self.ends, self.split.count)

    def add(self, summary: BadYears, paths: Paths) -> None:
        summary.add(paths[self.split.loss], paths[self.split.parts])
