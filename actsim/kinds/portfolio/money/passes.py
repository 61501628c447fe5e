"""The passes over a book's accounts, which go beside those over its losses.

The first pass has set the premiums. `CostPass` then finds roughly where each stage's quantiles lie.
`EdgePass` finds them exactly, and looks at the years near them. `ErrorPass` comes last.
"""

import math
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from actsim.core.arrays import Floats, product
from actsim.kinds.portfolio.money.accounts import Accounts
from actsim.kinds.portfolio.money.quotes import Quote
from actsim.kinds.portfolio.money.surplus import LESS, MORE, Leftovers, RuinPaths, RuinSummary
from actsim.kinds.portfolio.passes import (
    ALLOCATED,
    BY_CLASS,
    MomentsSummary,
    SeriesSummary,
    WorstYears,
)
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.model.base import Batch
from actsim.stats.order import Neighbourhood
from actsim.stats.summary import Sums
from actsim.stats.tail import Gathered, TailSearch

NUDGE = 0.1  # of the sd of the yearly cost, over the root of the years


@dataclass
class CostSummary:
    stages: list[SeriesSummary]
    commissions: Sums  # (treaties,)
    outgo_slopes: Sums  # (treaties,)
    ruin: RuinSummary | None


@dataclass(frozen=True)
class CostPass:
    accounts: Accounts
    ruin: RuinPaths | None

    @property
    def needs(self) -> tuple[str, ...]:
        return self.accounts.needs

    def empty(self) -> CostSummary:
        treaties = len(self.accounts.deals)
        return CostSummary(
            stages=[SeriesSummary() for _ in self.accounts.stages],
            commissions=Sums(np.zeros(treaties)),
            outgo_slopes=Sums(np.zeros(treaties)),
            ruin=self.ruin.empty() if self.ruin else None,
        )

    def add(self, summary: CostSummary, batch: Batch, start: int, stop: int) -> None:
        accounts = self.accounts
        for stage, cost in zip(summary.stages, accounts.costs(batch), strict=True):
            stage.add(cost)
        if self.ruin and summary.ruin:
            self.ruin.add(summary.ruin, cost, start)
        for t, (deal, premium) in enumerate(zip(accounts.deals, accounts.premiums, strict=True)):
            commissions = deal.commission.amount(batch["recovery"][t], premium)
            summary.commissions.values[t] += commissions.sum()
        summary.outgo_slopes.values += accounts.outgo_slopes(batch).sum(axis=1)


@dataclass
class StageEdges:
    tail: Gathered
    near_years: Sums  # (neighbourhoods,): how many lie in each
    near_slopes: Sums  # (neighbourhoods, treaties): the sums of the outgo slopes over those
    cross_slopes: Sums  # (treaties,): the sums of slope x (cost - its mean)


@dataclass
class ClassEdges:
    worst: WorstYears
    total: Sums  # (classes,): the cost of all years


@dataclass
class EdgeSummary:
    stages: list[StageEdges]
    classes: dict[str, ClassEdges]  # for each of ALLOCATED
    ruin_tail: Gathered | None
    leftovers: Leftovers = field(default_factory=Leftovers)


@dataclass(frozen=True)
class EdgePass:
    """The lists are by stage."""

    accounts: Accounts
    classes: int
    means: list[float]
    searches: list[TailSearch]
    neighbourhoods: list[list[Neighbourhood]]
    allocated: dict[str, Neighbourhood]  # for each of ALLOCATED, at the capital's level
    ruin: RuinPaths | None
    ruin_search: TailSearch | None

    @property
    def needs(self) -> tuple[str, ...]:
        return (*self.accounts.needs, *BY_CLASS.values())

    def empty(self) -> EdgeSummary:
        treaties = len(self.accounts.deals)
        stages = [
            StageEdges(
                search.empty(),
                near_years=Sums(np.zeros(len(nearby))),
                near_slopes=Sums(np.zeros((len(nearby), treaties))),
                cross_slopes=Sums(np.zeros(treaties)),
            )
            for search, nearby in zip(self.searches, self.neighbourhoods, strict=True)
        ]
        classes = {
            view: ClassEdges(WorstYears.empty(self.classes), Sums(np.zeros(self.classes)))
            for view in ALLOCATED
        }
        return EdgeSummary(stages, classes, self.ruin_search.empty() if self.ruin_search else None)

    def add(self, summary: EdgeSummary, batch: Batch, start: int, stop: int) -> None:
        costs = list(self.accounts.costs(batch))
        slopes = self.accounts.outgo_slopes(batch)
        has_estimated_premiums = slopes.any()
        for stage, (cost, edges) in enumerate(zip(costs, summary.stages, strict=True)):
            self.searches[stage].add(edges.tail, cost)
            if stage and has_estimated_premiums:
                edges.cross_slopes.values += product(slopes, cost - self.means[stage])
                for place, around in enumerate(self.neighbourhoods[stage]):
                    near = np.flatnonzero((cost >= around.near_low) & (cost <= around.near_high))
                    edges.near_years.values[place] += len(near)
                    edges.near_slopes.values[place] += slopes[:, near].sum(axis=1)
        for view, around in self.allocated.items():
            by_class = self.accounts.class_costs(view, batch)
            summary.classes[view].worst.add(costs[self.accounts.stage_of[view]], by_class, around)
            summary.classes[view].total.values += by_class.sum(axis=1)
        if self.ruin and self.ruin_search and summary.ruin_tail:
            paths = summary.leftovers.take(costs[-1], start, self.ruin.years)
            self.ruin_search.add(summary.ruin_tail, self.ruin.needed_in_all(paths))


@dataclass
class Findings:
    """What the passes so far have found of the accounts."""

    job: PortfolioJob
    first: MomentsSummary
    summaries: list[Any]  # of the passes in this module

    @cached_property
    def quotes(self) -> list[Quote]:
        samples = self.first.treaties
        return [Quote.of(*pair) for pair in zip(self.job.prices, samples, strict=True)]

    @cached_property
    def accounts(self) -> Accounts:
        return Accounts(self.job.income, self.job.prices, [quote.premium for quote in self.quotes])

    @cached_property
    def ruin(self) -> RuinPaths | None:
        asked = self.job.tables.ruin
        if asked is None or self.job.paths < asked.years:
            return None
        nudge = 0.0
        if any(deal.premium is None for deal in self.job.prices):
            nudge = NUDGE * self.first.series["net"].moments.sd / math.sqrt(asked.years)
        return RuinPaths(self.accounts.surplus(asked.interest), asked.capital, asked.years, nudge)

    @property
    def costs(self) -> CostSummary:
        return self.summaries[0]

    @property
    def edges(self) -> list[EdgeSummary]:
        return [summary for summary in self.summaries if isinstance(summary, EdgeSummary)]

    def levels(self, stage: int) -> list[float]:
        is_view = stage in self.accounts.stage_of.values()
        return self.job.result_levels if is_view else [self.job.capital_level]

    @cached_property
    def searches(self) -> list[TailSearch]:
        """By stage. The one retention is the cost above which the result is a loss."""
        searches = []
        for stage in self.accounts.stages:
            break_even = [self.accounts.break_even(stage)]
            buckets = self.costs.stages[stage].buckets
            search = TailSearch.begin(
                self.job.paths, buckets, self.levels(stage), break_even, self.job.independent_years
            )
            searches.append(search.through(edges.stages[stage].tail for edges in self.edges))
        return searches

    def neighbourhoods(self, stage: int) -> Iterator[Neighbourhood]:
        """That of each level; and last, that of the cost above which the result is a loss."""
        buckets = self.costs.stages[stage].buckets
        years = self.job.paths
        for level in self.levels(stage):
            yield buckets.around(level, years, self.job.independent_years)
        middles, counts = buckets.histogram()
        losses = int(counts[middles > self.accounts.break_even(stage)].sum())
        yield buckets.around(
            float(np.clip(1 - losses / years, 0.5 / years, 1 - 0.5 / years)),
            years,
            self.job.independent_years,
        )

    @cached_property
    def ruin_counts(self) -> RuinSummary | None:
        return self.ruin.finished(self.costs.ruin) if self.ruin and self.costs.ruin else None

    @property
    def ruin_slopes(self) -> Floats:
        """By year, the fall in the chance of ruin for one more unit of yearly income."""
        if not (self.ruin and self.ruin_counts and self.ruin.nudge):
            return np.zeros(self.ruin.years if self.ruin else 0)
        ruined = self.ruin_counts.ruined.values / (self.job.paths // self.ruin.years)
        return (ruined[LESS] - ruined[MORE]) / (2 * self.ruin.nudge)

    @cached_property
    def ruin_search(self) -> TailSearch | None:
        asked = self.job.tables.ruin
        if not (asked and self.ruin and self.ruin_counts):
            return None
        levels = [1 - chance for chance in asked.chance]
        paths = self.job.paths // asked.years
        search = TailSearch.begin(
            paths,
            self.ruin_counts.needed,
            levels,
            [],
            max(self.job.independent_years // asked.years, 1),
        )
        for edges in self.edges:
            assert edges.ruin_tail is not None
            gathered = deepcopy(edges.ruin_tail)
            search.add(gathered, self.ruin.needed_in_all(edges.leftovers.paths(asked.years)))
            search = search.through([gathered])
        return search

    @property
    def has_every_quantile(self) -> bool:
        searches = [*self.searches, self.ruin_search]
        return all(search.done for search in searches if search)

    def edge_pass(self) -> EdgePass:
        stages = self.costs.stages
        allocated = {
            view: stages[stage].buckets.around(self.job.capital_level, self.job.paths)
            for view, stage in self.accounts.stage_of.items()
        }
        return EdgePass(
            accounts=self.accounts,
            classes=len(self.job.classes),
            means=[stage.moments.mean for stage in stages],
            searches=self.searches,
            neighbourhoods=[list(self.neighbourhoods(stage)) for stage in self.accounts.stages],
            allocated=allocated,
            ruin=self.ruin,
            ruin_search=self.ruin_search,
        )

    def capital(self, stage: int, level: float) -> float:
        """The mean result less its bad quantile, which is the cost's quantile less its mean."""
        return self.searches[stage].quantile(level).value - self.costs.stages[stage].moments.mean

    def class_surprises(self, view: str) -> Floats:
        """Each class's mean cost in the worst years, less its mean in all years."""
        found = self.edges[-1].classes[view]
        tail_years = self.job.paths * (1 - self.job.capital_level)
        return found.worst.contributions(tail_years) - found.total.values / self.job.paths
