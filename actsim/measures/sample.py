"""The planner. Measures ask a `Sample` for what they need, and it arranges the passes.

A measure is a plain formula. Whatever it asks that no pass has gathered yet is answered with NaN,
and is noted for the next pass. A question that has NaN among its own parameters must wait, and is
not noted. So the measures of a job are run again and again, until they ask for nothing new:

    pass 1    moments, and roughly where each rank lies
    pass 2    quantiles, and the excesses over them and over multiples of the mean
    later     whatever needs those, such as the worst years' parts
    last      the spread of the influence values of figures that are made of several others

All measures share each pass, and what two of them ask is gathered once. What is asked must never
depend on exact figures, since those are worked out only in the last run.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import astuple, dataclass, field
from typing import Any, TypeVar

import numpy as np
import xxhash

from actsim.core.arrays import Array, Floats
from actsim.measures.gathering import (
    BucketsOf,
    ExtentOf,
    Gatherer,
    MomentsOf,
    Pass,
    Split,
    Straddlers,
    Summaries,
    TailOf,
    TailSieve,
    WorstYearsSieve,
)
from actsim.model.base import Scan
from actsim.model.values import Groups, Row, Values, are_known, name_of, needs_of
from actsim.stats.intervals import Excess, interval_ranks
from actsim.stats.moments import Moments
from actsim.stats.order import Neighbourhood, Ranked
from actsim.stats.sieve import Span, quantile_spans
from actsim.stats.tail import Quantile, TailSearch
from actsim.version import VERSION

EARLY_PATHS = 2**20  # from which the spread of influence values is first taken
LEAST_MORE = 4  # times as many, that `spread` takes if those are too few
SD_WITHIN = 0.02  # the relative standard error that is allowed to that spread
Made = TypeVar("Made")
Answers = dict[int, Floats]  # by the digest of the question
Reading = Callable[[], Iterable[float] | None]  # None until its pass has been made


@dataclass
class _Tail:
    """What has been asked of one series' tail, and what its searches have found."""

    levels: set[float] = field(default_factory=set)
    thresholds: set[float] = field(default_factory=set)
    spans: list[Span] = field(default_factory=list)  # in which a longer run's thresholds will lie
    quantiles: dict[float, Quantile] = field(default_factory=dict)
    excesses: dict[float, Excess] = field(default_factory=dict)
    unfinished: TailSearch | None = None


class Sample:
    """The paths of a run, as far as the passes so far have seen them."""

    is_calculation = False  # whether it has no paths, so that each figure is its exact value

    def __init__(
        self,
        passes: Sequence[Summaries] = (),
        answers: Answers | None = None,
        independent: int | None = None,
        paths: int = 0,
    ) -> None:
        """
        Args:
            passes: The summaries of those that have been made.
            answers: Those of an earlier `Sample` of the same paths, which spare their passes.
            independent: The number of paths that are independent, if not all are.
            paths: The number of paths, if `spread` may stop short of it.
        """
        self.has_passes = bool(passes or answers)
        self.is_final = False  # whether the passes are over, so that exact figures are wanted
        self.answers = dict(answers or {})
        self._is_recalled = bool(answers)
        self.independent = independent
        self._paths = paths
        self.splits: dict[Split, None] = {}  # those that were asked for
        self.tails: dict[Values, _Tail] = {}
        self._shared: dict[object, Any] = {}
        self._gathered: Summaries = {}
        self._wanted: dict[Gatherer, None] = {}
        self._wanted_last: dict[Gatherer, None] = {}
        self._waiting: dict[Gatherer, bool] = {}  # for an estimate; True if for the last pass
        self._moments: dict[Values, Moments] = {}
        self._ranked: dict[Values, Ranked | None] = {}
        for summaries in passes:
            self._gathered |= summaries
        for straddlers in [each for each in self._gathered if isinstance(each, Straddlers)]:
            self._add_groups_of(straddlers)
        for gatherer, summary in self._gathered.items():
            if isinstance(gatherer, TailOf):
                self._take(gatherer.values, gatherer.search.through([summary]))

    def _add_groups_of(self, straddlers: Straddlers) -> None:
        """Give the groups that no chunk held whole to each gatherer of groups of that size.

        A chunk gives such a gatherer only its whole groups, so none is counted twice.
        """
        paths = straddlers.as_paths(self._gathered[straddlers])
        for gatherer, summary in self._gathered.items():
            if (gatherer.span, gatherer.stop) == (straddlers.size, straddlers.stop):
                self._gathered[gatherer] = deepcopy(summary)
                gatherer.add(self._gathered[gatherer], paths)

    def _take(self, values: Values, search: TailSearch) -> None:
        tail = self.tails.setdefault(values, _Tail())
        tail.unfinished = None if search.done else search
        if search.done:
            tail.quantiles |= {level: search.quantile(level) for level in search.levels}
            tail.excesses |= search.excesses

    def shared(self, kind: Callable[[Any, "Sample"], Made], job: object) -> Made:
        """`kind(job, this sample)`, made once: a job's series, which its tables have in common."""
        if kind not in self._shared:
            self._shared[kind] = kind(job, self)
        return self._shared[kind]

    def exactly(self, calculate: Callable[[], float]) -> float:
        """An exact figure. It is NaN until the last run, since it may take long to work out."""
        return float(calculate()) if self.is_final else math.nan

    def has(self, gatherer: Gatherer) -> bool:
        return gatherer in self._gathered

    def gathered(self, gatherer: Gatherer, *, last: bool = False) -> Any:
        """A gatherer's summary; or None, and the next pass has it. With `last`, the last pass."""
        if not gatherer.is_known:
            self._waiting[gatherer] = last
        elif not self.has(gatherer):
            (self._wanted_last if last else self._wanted)[gatherer] = None
        return self._gathered.get(gatherer)

    def answer(self, question: str, reading: Reading, size: int) -> Floats:
        """Some numbers that a figure rests on, or so many NaNs.

        A store keeps all answers, so that its figures' influence values need no pass. Another
        version of actsim may mean something else by a question, and so asks afresh.
        """
        key = xxhash.xxh3_64_intdigest(f"{VERSION} {question}".encode())
        if key not in self.answers:
            numbers = reading()
            if numbers is None:
                return np.full(size, math.nan)
            self.answers[key] = np.fromiter(numbers, float)
        return self.answers[key]

    def read(
        self, gatherer: Gatherer, reading: Callable[..., Any], *arguments: object, size: int
    ) -> Floats:
        """The answer `reading(the gatherer's summary, *arguments)`."""

        def numbers() -> Any:
            summary = self.gathered(gatherer)
            if summary is None or not are_known(arguments):
                return None
            return reading(summary, *arguments)

        return self.answer(name_of(reading.__name__, (gatherer, *arguments)), numbers, size)

    def moments(self, values: Values) -> Moments:
        if values not in self._moments:
            matrix, rows, index = _place_of(values)
            n, *sums = self.read(MomentsOf(matrix, rows), _moments_of_row, index, size=5).tolist()
            self._moments[values] = Moments(_whole(n), *sums)
        return self._moments[values]

    def spread(self, values: Values, parts: Mapping[Values, float]) -> tuple[float, float]:
        """The standard error of the mean of some values, and that mean's skewness.

        An error needs few digits, so a long run takes it from its early paths. The sd of m values
        has the relative error sqrt((kurtosis - 1) / (4 m)). If that is above 2%, more are taken.

        Early paths cannot show the rare losses that they lack. So they must also give the errors
        that the whole run gave the `parts` of which the values are made.
        """
        stop = EARLY_PATHS // values.span * values.span
        while stop < self._paths:
            scale = math.sqrt(stop / self._paths)
            early, *of_parts = (self._last_moments(each, stop) for each in (values, *parts))
            if early is None:
                return math.nan, math.nan
            is_typical = all(  # An error that is not known yet is looked at again.
                own and not scale * own.mean_se < (1 - 3 * SD_WITHIN) * error
                for own, error in zip(of_parts, parts.values(), strict=True)
            )
            shortfall = (early.kurtosis - 1) / (4 * SD_WITHIN**2) / early.n
            if is_typical and shortfall <= 1:
                return scale * early.mean_se, scale * early.skewness_of_mean
            steps = math.ceil(math.log(shortfall, LEAST_MORE)) if shortfall > 1 else 1
            stop *= LEAST_MORE**steps
        whole = self._last_moments(values, math.inf)
        return (whole.mean_se, whole.skewness_of_mean) if whole else (math.nan, math.nan)

    def _last_moments(self, values: Values, stop: float) -> Moments | None:
        """The moments of the values before `stop`, from the last pass; None until it is made."""
        if values.span > 1 and values.is_known:
            for each in self._gathered:
                if isinstance(each, Straddlers) and each.size == values.span:
                    self.gathered(Straddlers(each.needs, each.size, stop), last=True)
        found = self.gathered(MomentsOf(values, stop=stop), last=True)
        return found[0] if found and found[0].n else None

    def extent(self, values: Values) -> tuple[float, float, float]:
        """The number of values, how many of them are not zero, and the largest."""
        matrix, rows, index = _place_of(values)
        n, hits, largest = self.read(ExtentOf(matrix, rows), _extent_of_row, index, size=3).tolist()
        return n, hits, largest

    def ranked(self, values: Values) -> Ranked | None:
        """Roughly where each rank lies; None until that is known, or if there are no values."""
        if values not in self._ranked:
            buckets = self.gathered(BucketsOf(values))
            n = self.moments(values).n
            ranked = Ranked(buckets, n, self.independent_of(values)) if buckets and n > 0 else None
            self._ranked[values] = ranked
        return self._ranked[values]

    def read_ranks(
        self, values: Values, reading: Callable[..., Any], *arguments: object, size: int
    ) -> Floats:
        """The answer `reading(Ranked, *arguments)`."""

        def numbers() -> Any:
            ranked = self.ranked(values)
            if ranked is None or not are_known(arguments):
                return None
            return np.ravel(reading(ranked, *arguments))

        return self.answer(name_of(reading.__name__, (values, *arguments)), numbers, size)

    def around(self, values: Values, level: float) -> Neighbourhood:
        return Neighbourhood(*self.read_ranks(values, Ranked.around, level, size=5).tolist())

    def independent_of(self, values: Values) -> int | None:
        return self.independent and max(self.independent // values.span, 1)

    def _tail(self, values: Values) -> _Tail:
        self.ranked(values)  # A search starts from the buckets.
        return self.tails.setdefault(values, _Tail())

    def quantile(self, values: Values, level: float) -> Quantile:
        def numbers() -> Iterable[float] | None:
            tail = self._tail(values)
            tail.levels.add(level)
            found = tail.quantiles.get(level)
            return (found.value, found.lower, found.upper, *found.excess) if found else None

        value, lower, upper, n, *sums = self.answer(f"{values} at {level}", numbers, 8).tolist()
        return Quantile(value, lower, upper, Excess.of(_whole(n), sums))

    def excess(self, values: Values, threshold: float, leeway: float = 0.0) -> Excess:
        """The excess over a threshold, which more paths may yet move by as much as `leeway`."""

        def numbers() -> Iterable[float] | None:
            tail = self._tail(values)
            margin = leeway + 1e-12 * abs(threshold)
            tail.spans.append((threshold - margin, threshold + margin))
            if math.isfinite(threshold):
                tail.thresholds.add(threshold)
            return tail.excesses.get(threshold)

        n, *sums = self.answer(f"{values} over {threshold}", numbers, 5).tolist()
        return Excess.of(_whole(n), sums)

    def with_groups(self, values: Values, size: int, others: Iterable[Values] = ()) -> Groups:
        """The values in groups of consecutive paths, whichever chunks those lie in.

        `others` are any further values that will be taken in the same groups.
        """
        if size > 1 and not self._is_recalled:
            self.gathered(Straddlers(needs_of([values, *others]), size))
        return Groups(values, size)

    def next_pass(self) -> Pass | None:
        """The pass that gathers what has been asked in vain; None if nothing has."""
        searches = [self._search(values, tail) for values, tail in self.tails.items()]
        gatherers = (*self._wanted, *filter(None, searches)) or tuple(self._wanted_last)
        return Pass(gatherers) if gatherers else None

    def _search(self, values: Values, tail: _Tail) -> TailOf | None:
        if tail.unfinished:
            return TailOf(values, tail.unfinished)
        levels = sorted(tail.levels - tail.quantiles.keys())
        thresholds = sorted(tail.thresholds - tail.excesses.keys())
        if not (levels or thresholds) or not (ranked := self.ranked(values)):
            return None
        buckets = self.gathered(BucketsOf(values))
        independent = self.independent_of(values)
        return TailOf(values, TailSearch.begin(ranked.n, buckets, levels, thresholds, independent))

    def sieve(self, guide: "Sample") -> Pass:
        """What the first pass should keep for the questions that have been asked of this sample.

        The `guide` has seen some of the paths, and so knows about where each answer will lie.
        """

        def spans_of(values: Values, levels: Iterable[float]) -> list[Span]:
            buckets = guide.gathered(BucketsOf(values))
            if buckets is None or not (n := guide.moments(values).n) > 0:
                return [(0.0, math.inf) for _ in levels]
            return quantile_spans(buckets, n, self._with_bounds(values, levels))

        sieves: list[Gatherer] = []
        unaimed = []
        for values, tail in self.tails.items():
            spans = guide.tails.get(values, tail).spans + spans_of(values, tail.levels)
            if values.is_amount:
                sieves.append(TailSieve(values, spans))
            if not values.is_amount or (guide.has_passes and np.isnan(spans).any()):
                unaimed.append(values)
        for split in self.splits:
            lows, highs = zip(*spans_of(split.loss, [split.level]), strict=True)
            sieves.append(WorstYearsSieve(split, (min(lows), max(highs))))
        aimed = tuple(each for each in sieves if each.is_known)
        return Pass(aimed, self._unsieved(aimed) | dict.fromkeys(needs_of(unaimed), math.inf))

    def _with_bounds(self, values: Values, levels: Iterable[float]) -> Iterator[float]:
        """The levels; and where paths repeat, those of their intervals' ends, which stay apart."""
        independent = self.independent_of(values)
        for level in levels:
            yield level
            if independent and independent < self._paths // values.span:
                ends = interval_ranks(level, independent)
                yield from (rank / independent for rank in ends if 1 <= rank <= independent)

    def _unsieved(self, sieves: Collection[Gatherer]) -> dict[str, float]:
        """The variables of the questions that are put off, and how far they are likely to read."""
        stops: dict[str, float] = {}
        for each, is_last in (self._waiting | dict.fromkeys(self._wanted_last, True)).items():
            if each.sieve not in sieves:
                stop = LEAST_MORE * each.stop if is_last else each.stop
                stops |= {name: max(stop, stops.get(name, 0)) for name in each.needs}
        return stops


class Guide(Sample):
    """The earlier paths, by which a sieve is aimed. It skips the ranks, which only errors need."""

    def ranked(self, values: Values) -> None:
        return None


class NoSample(Sample):
    """It stands for infinitely many paths."""

    is_calculation = True

    def __init__(self) -> None:
        super().__init__()
        self.is_final = True


def scanned(
    measure: Callable[[Sample], object], scan: Scan, independent: int | None = None
) -> Sample:
    """A finished store as a sample that has all that `measure` asks. Nothing is written."""
    passes: list[Summaries] = []
    while True:
        sample = Sample(passes, None, independent)
        measure(sample)
        if (following := sample.next_pass()) is None:
            return sample
        passes.append(scan(following))


def _place_of(values: Values) -> tuple[Values, int, int]:
    """The rows of a matrix are gathered together: that matrix, its rows, and the row's index."""
    return (values.matrix, values.rows, values.index) if isinstance(values, Row) else (values, 0, 0)


def _moments_of_row(summary: list[Moments], index: int) -> Iterable[float] | None:
    return astuple(summary[index]) if summary[index].n else None


def _extent_of_row(summary: Any, index: int) -> Iterable[float] | None:
    return (summary.n, summary.hits[index], summary.largest[index]) if summary.n else None


def _whole(count: float) -> Any:
    return count if math.isnan(count) else int(count)


def packed(answers: Answers) -> dict[str, Array]:
    """The answers as three arrays, for a store."""
    return {
        "questions": np.array(list(answers), np.uint64),
        "answer sizes": np.array([len(each) for each in answers.values()], np.int64),
        "answers": np.concatenate([np.zeros(0), *answers.values()]),
    }


def unpacked(arrays: Mapping[str, Array]) -> Answers:
    """The answers among a result's arrays. A store need not have any."""
    if "questions" not in arrays:
        return {}
    answers = np.split(arrays["answers"], np.cumsum(arrays["answer sizes"]))
    return dict(zip(arrays["questions"].tolist(), answers, strict=False))
