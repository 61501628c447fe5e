"""The passes over a portfolio's years, and the summary that each gathers.

`MomentsPass` comes first. `TailPass` follows until every quantile is found, which seldom takes
more than one. `AllocationPass` needs those quantiles, and comes last.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from actsim.core.arrays import Floats
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.model.base import Batch
from actsim.reinsurance.prices import Price
from actsim.reinsurance.treaties import Treaty
from actsim.stats.moments import Moments
from actsim.stats.order import Buckets, Neighbourhood
from actsim.stats.sieve import FEW, MANY_TIES, Sieved, above
from actsim.stats.tail import Gathered, Quantile, TailSearch

VIEWS = ("gross", "ceded", "net")
SERIES = (*VIEWS, "largest")  # the variables with one value a year
BY_CLASS = {"gross": "class_gross", "ceded": "class_ceded", "net": "class_net"}
ALLOCATED = ("gross", "net")  # the views whose TVaR is shared among the classes
TIE = 1e-10  # relative: amounts that a treaty makes equal may differ by rounding


@dataclass
class SeriesSummary:
    moments: Moments = field(default_factory=Moments)
    buckets: Buckets = field(default_factory=Buckets)  # roughly where each rank lies

    def add(self, values: Floats, buffer: str = "above") -> Floats:
        """It returns the values above zero, in the buffer of that name."""
        self.moments.add(values)
        positive = above(values, 0.0, buffer)
        self.buckets.add(positive)
        return positive


@dataclass
class YearCounts:
    attached: int = 0  # years with a recovery
    exhausted: int = 0  # years with the largest recovery that the treaty allows

    def merge(self, later: "YearCounts") -> None:
        self.attached += later.attached
        self.exhausted += later.exhausted


@dataclass
class TreatySummary:
    """Of a year's recovery R, and of its reinstatement premiums A, in initial premiums.

    The moments of A stay empty unless a reinstatement has a price.
    """

    recovery: Moments = field(default_factory=Moments)
    reinstatement: Moments = field(default_factory=Moments)
    combined: Moments = field(default_factory=Moments)  # of R + limit * A, which gives Cov(R, A)
    years: YearCounts = field(default_factory=YearCounts)
    buckets: Buckets | None = None  # of R, if its price needs its whole law

    def add(self, cover: Treaty, recovery: Floats) -> None:
        self.recovery.add(recovery)
        paid = above(recovery, 0.0)
        if self.buckets is not None:
            self.buckets.add(paid)
        if any(cover.reinstatements):
            premiums = cover.reinstatement_premiums(paid)
            self.reinstatement.add_with_zeros(premiums, len(recovery))
            self.combined.add_with_zeros(paid + cover.limit * premiums, len(recovery))
        is_exhausted = recovery >= cover.largest_recovery * (1 - TIE)
        self.years.attached += len(paid)
        self.years.exhausted += int(np.count_nonzero(is_exhausted))

    def error_of(self, cover: Treaty, *, recovery: float, reinstatement: float) -> float:
        """The standard error of the mean of `recovery` R + `reinstatement` A.

        With L the limit, Var(R + L A) = Var(R) + 2 L Cov(R, A) + L^2 Var(A) gives the covariance.
        """
        if self.reinstatement.n <= 1:
            return abs(recovery) * self.recovery.mean_se
        of_r = self.recovery.variance
        of_a = self.reinstatement.variance
        covariance = (self.combined.variance - of_r - cover.limit**2 * of_a) / (2 * cover.limit)
        variance = recovery**2 * of_r + 2 * recovery * reinstatement * covariance
        variance += reinstatement**2 * of_a
        return math.sqrt(max(variance, 0) / (self.recovery.n - 1))


@dataclass
class MomentsSummary:
    series: dict[str, SeriesSummary]  # for each of SERIES
    classes: dict[str, list[Moments]]  # for each of VIEWS, by class
    treaties: list[TreatySummary]  # in inuring order


@dataclass(frozen=True)
class MomentsPass:
    """The moments of every view, class and treaty, and roughly where each series' ranks lie."""

    deals: list[Price]
    classes: int

    @property
    def needs(self) -> tuple[str, ...]:
        losses = (*SERIES, *BY_CLASS.values())
        return (*losses, "recovery") if self.deals else losses

    def empty(self) -> MomentsSummary:
        return MomentsSummary(
            series={name: SeriesSummary() for name in SERIES},
            classes={view: [Moments() for _ in range(self.classes)] for view in VIEWS},
            treaties=[
                TreatySummary(buckets=Buckets() if deal.loading.needs_the_whole_law else None)
                for deal in self.deals
            ],
        )

    def add(self, summary: MomentsSummary, batch: Batch, start: int, stop: int) -> None:
        for name in SERIES:
            key = f"positive {name}"  # for a sieve that follows
            batch[key] = summary.series[name].add(batch[name], key)
        for view in VIEWS:
            for moments, losses in zip(summary.classes[view], batch[BY_CLASS[view]], strict=True):
                moments.add(losses)
        for t, deal in enumerate(self.deals):
            summary.treaties[t].add(deal.treaty, batch["recovery"][t])


@dataclass
class TailSummary:
    series: dict[str, Gathered]  # for those of SERIES whose search was not yet done


@dataclass(frozen=True)
class TailPass:
    """One more step in the search for each series' quantiles, TVaRs and stop losses."""

    searches: dict[str, TailSearch]

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(self.searches)

    def empty(self) -> TailSummary:
        return TailSummary({name: search.empty() for name, search in self.searches.items()})

    def add(self, summary: TailSummary, batch: Batch, start: int, stop: int) -> None:
        for name, search in self.searches.items():
            search.add(summary.series[name], batch[name])

    def add_sieved(self, summary: TailSummary, sieved: "SievedYears") -> bool:
        searches = self.searches.items()
        return all(
            each.add_sieved(summary.series[name], sieved.series[name]) for name, each in searches
        )


@dataclass
class ClassSums:
    """Each class's losses over a set of years."""

    years: int
    total: Floats  # (classes,)
    squares: Floats  # (classes,)

    @classmethod
    def empty(cls, classes: int) -> "ClassSums":
        return cls(years=0, total=np.zeros(classes), squares=np.zeros(classes))

    def add(self, losses: Floats) -> None:
        """`losses` is (classes, years)."""
        self.years += losses.shape[1]
        self.total += losses.sum(axis=1)
        self.squares += (losses * losses).sum(axis=1)

    def merge(self, later: "ClassSums") -> None:
        self.years += later.years
        self.total = self.total + later.total
        self.squares = self.squares + later.squares


@dataclass
class WorstYears:
    """Three sets of years, by where the book's loss lies beside its quantile."""

    beyond: ClassSums
    tied: ClassSums  # at the quantile
    near: ClassSums  # at the quantile, or within its 95% interval

    @classmethod
    def empty(cls, classes: int) -> "WorstYears":
        return cls(*(ClassSums.empty(classes) for _ in range(3)))

    def add(self, loss: Floats, by_class: Floats, around: Neighbourhood) -> None:
        low = around.low * (1 - TIE)
        high = around.high * (1 + TIE)
        # An end of the interval is NaN when the sample is too small to give it.
        near_low = np.fmin(around.near_low, low)
        near_high = np.fmax(around.near_high, high)
        self.beyond.add(np.compress(loss > high, by_class, axis=1))
        self.tied.add(np.compress((loss >= low) & (loss <= high), by_class, axis=1))
        self.near.add(np.compress((loss >= near_low) & (loss <= near_high), by_class, axis=1))

    def contributions(self, tail_years: float) -> Floats:
        """Each class's mean loss X in the book's m = n (1 - level) worst years (Tasche, 2002).

        With b years beyond the quantile, those tied at it share the weight that is left:

            (sum of X beyond + (m - b) * mean of X in the tied years) / m
        """
        weight_left = tail_years - self.beyond.years
        from_tied = weight_left * self.tied.total / self.tied.years
        return (self.beyond.total + from_tied) / tail_years


@dataclass
class BadYears:
    """The classes' losses in each year whose total lies from `low` to `high`, and their sums in the
    years beyond.
    """

    low: float
    high: float
    years_beyond: int
    sums_beyond: Floats  # (2, classes): of the losses, and of their squares
    losses: Floats  # (1 + classes, years): the total, and then each class's
    has_overflowed: bool = False

    @classmethod
    def empty(cls, low: float, high: float, classes: int) -> "BadYears":
        edges = (low * (1 - 2 * TIE), high * (1 + 2 * TIE))
        return cls(*edges, 0, np.zeros((2, classes)), np.zeros((1 + classes, 0)))

    def add(self, loss: Floats, by_class: Floats) -> None:
        if self.has_overflowed:
            return
        bad = np.flatnonzero(loss >= self.low)
        is_near = loss[bad] <= self.high
        near = bad[is_near]
        self.has_overflowed = len(near) > max(MANY_TIES * len(loss), FEW / len(by_class))
        if not self.has_overflowed:
            beyond = ClassSums.empty(len(by_class))
            beyond.add(by_class.take(bad[~is_near], axis=1))
            sums = np.array([beyond.total, beyond.squares])
            losses = np.vstack([loss[near], by_class.take(near, axis=1)])
            self.merge(BadYears(self.low, self.high, beyond.years, sums, losses))

    def merge(self, later: "BadYears") -> None:
        self.years_beyond += later.years_beyond
        self.sums_beyond = self.sums_beyond + later.sums_beyond
        self.losses = np.hstack([self.losses, later.losses])
        self.has_overflowed |= later.has_overflowed

    def holds(self, found: Quantile) -> bool:
        low = np.fmin(found.lower, found.value * (1 - TIE))
        high = np.fmax(found.upper, found.value * (1 + TIE))
        return bool(self.low <= low and high <= self.high and not self.has_overflowed)


@dataclass
class SievedYears:
    series: dict[str, Sieved]  # for each of SERIES
    bad_years: dict[str, BadYears]  # for each of ALLOCATED


@dataclass
class AllocationSummary:
    views: dict[str, WorstYears]  # for each of ALLOCATED


@dataclass(frozen=True)
class AllocationPass:
    """Each class's losses in the worst years of the book."""

    quantiles: dict[str, Quantile]  # for each of ALLOCATED, at the allocation level
    classes: int

    @property
    def needs(self) -> tuple[str, ...]:
        return (*ALLOCATED, *(BY_CLASS[view] for view in ALLOCATED))

    def empty(self) -> AllocationSummary:
        return AllocationSummary({view: WorstYears.empty(self.classes) for view in ALLOCATED})

    def add(self, summary: AllocationSummary, batch: Batch, start: int, stop: int) -> None:
        for view, found in self.quantiles.items():
            summary.views[view].add(batch[view], batch[BY_CLASS[view]], _around(found))

    def add_sieved(self, summary: AllocationSummary, sieved: SievedYears) -> bool:
        for view, found in self.quantiles.items():
            bad = sieved.bad_years[view]
            if not bad.holds(found):
                return False
            summary.views[view].beyond.merge(ClassSums(bad.years_beyond, *bad.sums_beyond))
            summary.views[view].add(bad.losses[0], bad.losses[1:], _around(found))
        return True


def _around(found: Quantile) -> Neighbourhood:
    return Neighbourhood(found.value, found.value, found.lower, found.upper, math.nan)


PassSummary = MomentsSummary | TailSummary | AllocationSummary


def searched_levels(job: PortfolioJob) -> list[float]:
    levels = [*job.tables.levels, job.tables.allocation_level, *job.levels_for_exceedance]
    return [*levels, job.capital_level] if job.moves_together else levels


def searches_after(job: PortfolioJob, summaries: list[PassSummary]) -> dict[str, TailSearch]:
    """How far the search of each series has come after these passes."""
    first = summaries[0]
    assert isinstance(first, MomentsSummary)
    tails = [summary for summary in summaries if isinstance(summary, TailSummary)]
    levels = searched_levels(job)
    searches = {}
    for name, series in first.series.items():
        retentions = job.tables.retentions(series.moments.mean) if name in VIEWS else []
        search = TailSearch.begin(
            job.paths, series.buckets, levels, retentions, job.independent_years
        )
        searches[name] = search.through(tail.series[name] for tail in tails if name in tail.series)
    return searches


def next_pass(job: PortfolioJob, summaries: list[PassSummary]) -> TailPass | AllocationPass | None:
    if isinstance(summaries[-1], AllocationSummary):
        return None
    searches = searches_after(job, summaries)
    unfinished = {name: search for name, search in searches.items() if not search.done}
    if unfinished:
        return TailPass(unfinished)
    level = job.tables.allocation_level
    quantiles = {view: searches[view].quantile(level) for view in ALLOCATED}
    return AllocationPass(quantiles, len(job.classes))
