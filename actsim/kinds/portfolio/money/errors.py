"""How each year sways each figure of the accounts: its influence (Hampel, 1974).

The standard error of a figure is that of the mean of its influence, and two runs on one seed are
paired through it. With C a stage's cost and f its density, the influences at fixed premiums are

    mean result     -C
    sd              (C - E C)^2 / (2 sd)
    bad quantile    -[C > q] / f(q)
    chance of loss  [C > the cost that breaks even]

A premium P that a loading sets is itself an estimate, from the same years. So each figure gains the
influence of P, times its own slope in P: the mean outgo slope, or that in the years near q.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Array, Floats
from actsim.core.schemas import Figure
from actsim.kinds.portfolio.money.accounts import Accounts
from actsim.kinds.portfolio.money.passes import Findings
from actsim.kinds.portfolio.money.quotes import Quote
from actsim.kinds.portfolio.money.surplus import RuinPaths
from actsim.kinds.portfolio.passes import BY_CLASS, TIE
from actsim.kinds.portfolio.spec import PortfolioJob, RuinTable
from actsim.model.base import Batch
from actsim.stats.moments import Moments

Values = Iterator[tuple[Figure, Floats]]
INCOME: Figure = ("ruin", (), "income")  # the yearly income of the surplus; no table shows it


class Stage(NamedTuple):
    """Its points are the quantile of each of its levels, and last the cost that breaks even."""

    mean: float
    sd: float
    levels: Floats
    points: Floats
    inverse_densities: Floats  # (points,)
    point_slopes: Floats  # (points, treaties)
    mean_slopes: Floats  # (treaties,); like the others, 0 for those after this stage
    sd_slopes: Floats  # (treaties,)

    @classmethod
    def of(cls, found: Findings, stage: int) -> "Stage":
        moments = found.costs.stages[stage].moments
        edges = found.edges[-1].stages[stage]
        levels = found.levels(stage)
        quantiles = [found.searches[stage].quantile(level).value for level in levels]
        is_before = np.arange(len(found.quotes)) < stage
        near_slopes = edges.near_slopes.values / np.maximum(edges.near_years.values[:, None], 1)
        return cls(
            mean=moments.mean,
            sd=moments.sd,
            levels=np.array(levels),
            points=np.array([*quantiles, found.accounts.break_even(stage)]),
            inverse_densities=np.array(
                [each.inverse_density for each in found.neighbourhoods(stage)]
            ),
            point_slopes=is_before * near_slopes,
            mean_slopes=is_before * found.costs.outgo_slopes.values / moments.n,
            sd_slopes=is_before * edges.cross_slopes.values / moments.n / (moments.sd or math.inf),
        )


class Sharing(NamedTuple):
    """Class c has the share N_c / N of a view's capital, where N_c is its surprise."""

    capital: float
    surprises: Floats  # (classes,)
    edge_means: Floats  # (classes,): in the years near the quantile
    tied_low: float
    tied_high: float
    tied_weight: float

    @classmethod
    def of(cls, found: Findings, view: str) -> "Sharing":
        job = found.job
        stage = found.accounts.stage_of[view]
        worst = found.edges[-1].classes[view].worst
        around = found.costs.stages[stage].buckets.around(job.capital_level, job.paths)
        tail_years = job.paths * (1 - job.capital_level)
        return cls(
            capital=found.capital(stage, job.capital_level),
            surprises=found.class_surprises(view),
            edge_means=worst.near.total / worst.near.years,
            tied_low=around.low * (1 - TIE),
            tied_high=around.high * (1 + TIE),
            tied_weight=(tail_years - worst.beyond.years) / worst.tied.years,
        )


@dataclass(frozen=True)
class Linearised:
    """The accounts to first order, about a run's own estimates."""

    accounts: Accounts
    class_names: list[str]
    has_premiums: bool
    level: float  # of the capital
    quotes: list[Quote]
    stages: list[Stage]
    sharings: list[Sharing]  # gross and net

    @classmethod
    def _of(
        cls, job: PortfolioJob, quotes: list[Quote], stages: list[Stage], sharings: list[Sharing]
    ) -> "Linearised":
        accounts = Accounts(job.income, job.prices, [quote.premium for quote in quotes])
        level = job.capital_level
        return cls(accounts, job.class_names, job.has_premiums, level, quotes, stages, sharings)

    @classmethod
    def of(cls, found: Findings) -> "Linearised":
        stages = [Stage.of(found, stage) for stage in found.accounts.stages]
        sharings = [Sharing.of(found, view) for view in found.accounts.stage_of]
        return cls._of(found.job, found.quotes, stages, sharings)

    def workings(self) -> dict[str, Array]:
        """As a store keeps it."""
        groups: list[Sequence[Quote | Stage | Sharing]] = [self.quotes, self.stages, self.sharings]
        return {
            f"{type(part).__name__} {place} {name}": np.asarray(value)
            for parts in groups
            for place, part in enumerate(parts)
            for name, value in part._asdict().items()
        }

    @classmethod
    def from_workings(cls, job: PortfolioJob, workings: dict[str, Array]) -> "Linearised":
        def fields(name: str, place: int) -> list[Array]:
            own = [each for key, each in workings.items() if key.startswith(f"{name} {place} ")]
            return [each if each.ndim else each.item() for each in own]

        treaties = len(job.prices)
        return cls._of(
            job,
            quotes=[Quote._make(fields("Quote", place)) for place in range(treaties)],
            stages=[Stage._make(fields("Stage", place)) for place in range(treaties + 1)],
            sharings=[Sharing._make(fields("Sharing", place)) for place in range(2)],
        )

    def influences(self, batch: Batch) -> Values:
        accounts = self.accounts
        of_premiums = np.zeros((len(accounts.deals), len(batch["gross"])))
        for t, (deal, quote) in enumerate(zip(accounts.deals, self.quotes, strict=True)):
            of_premiums[t] = quote.influence(deal, batch["recovery"][t])
        years = [
            StageYears(stage, cost, of_premiums)
            for stage, cost in zip(self.stages, accounts.costs(batch), strict=True)
        ]
        for view, stage in accounts.stage_of.items():
            of_cost = years[stage].mean - years[0].mean
            yield ("capital", (view,), "capital"), years[stage].capital(self.level)
            yield ("capital", (view,), "cost"), of_cost
            if self.has_premiums:
                yield from self._result(view, years[stage])
        for t in range(len(accounts.deals)):
            yield from self._price(t, batch["recovery"][t], of_premiums[t], years)
        for sharing, (view, stage) in zip(self.sharings, accounts.stage_of.items(), strict=True):
            yield from self._shares(view, sharing, years[stage], batch)
        yield INCOME, years[-1].mean - years[-1].cost

    def ruin_influences(self, asked: RuinTable, slopes: Floats, batch: Batch, start: int) -> Values:
        accounts = self.accounts
        of_outgo = np.zeros(len(batch["gross"]))
        for t, (deal, quote) in enumerate(zip(accounts.deals, self.quotes, strict=True)):
            of_outgo += self.stages[-1].mean_slopes[t] * quote.influence(deal, batch["recovery"][t])
        paths = RuinPaths(accounts.surplus(asked.interest), asked.capital, asked.years, nudge=0.0)
        return paths.influences(accounts.net_cost(batch), of_outgo, slopes, start)

    def _result(self, view: str, years: "StageYears") -> Values:
        in_every_row = {"mean": -years.mean, "sd": years.sd(), "loss_chance": years.loss_chance()}
        for level in years.stage.levels.tolist():
            for column, influence in in_every_row.items():
                yield ("result", (view, level), column), influence
            quantile = years.quantile(level)
            yield ("result", (view, level), "value"), -quantile
            yield ("result", (view, level), "capital"), quantile - years.mean

    def _price(
        self, t: int, recovery: Floats, of_premium: Floats, years: list["StageYears"]
    ) -> Values:
        deal = self.accounts.deals[t]
        quote = self.quotes[t]
        row = (deal.treaty.name,)
        reinstated = quote.premium * deal.treaty.reinstatement_premiums(recovery)
        commission_slope = 1 + quote.reinstated - self.stages[-1].mean_slopes[t]
        commission = deal.commission.amount(recovery, quote.premium)
        yield ("prices", row, "pure_premium"), recovery
        yield ("prices", row, "sd"), quote.sd_influence(recovery)
        yield ("prices", row, "premium"), of_premium
        yield ("prices", row, "reinstatement_premium"), reinstated + quote.reinstated * of_premium
        yield ("prices", row, "commission"), commission + commission_slope * of_premium
        yield ("prices", row, "cost"), years[t + 1].mean - years[t].mean
        saved = years[t].capital(self.level) - years[t + 1].capital(self.level)
        yield ("prices", row, "capital_saved"), saved

    def _shares(self, view: str, sharing: Sharing, years: "StageYears", batch: Batch) -> Values:
        """N_c has the influence weight (X_c - its mean near q) / (1 - level) - X_c, where a year's
        weight is 1 beyond q. The class's capital K N_c / N follows by the product rule.
        """
        total = sharing.surprises.sum()
        if not total:
            return
        is_tied = (years.cost >= sharing.tied_low) & (years.cost <= sharing.tied_high)
        weights = ((years.cost > sharing.tied_high) + sharing.tied_weight * is_tied) / (
            1 - self.level
        )
        of_capital = years.capital(self.level)
        of_total = weights * (years.cost - sharing.edge_means.sum()) - years.cost
        for c, cost in enumerate(self.accounts.class_costs(view, batch)):
            share = sharing.surprises[c] / total
            of_own = weights * (cost - sharing.edge_means[c]) - cost
            influence = share * of_capital + sharing.capital / total * (of_own - share * of_total)
            yield ("capital_shares", (view, self.class_names[c]), "capital"), influence


@dataclass(frozen=True)
class StageYears:
    """The influences of one stage's cost, the treaties' fixed outgo included."""

    stage: Stage
    cost: Floats
    of_premiums: Floats  # (treaties, years)

    def through(self, slopes: Floats) -> Floats:
        moved = (
            slope * each for slope, each in zip(slopes, self.of_premiums, strict=True) if slope
        )
        return sum(moved, np.zeros(1))

    @cached_property
    def mean(self) -> Floats:
        return self.cost + self.through(self.stage.mean_slopes)

    def sd(self) -> Floats:
        stage = self.stage
        spread = (self.cost - stage.mean) ** 2 / (2 * stage.sd or math.inf)
        return spread + self.through(stage.sd_slopes)

    def quantile(self, level: float) -> Floats:
        stage = self.stage
        place = stage.levels.tolist().index(level)
        beyond = stage.inverse_densities[place] * (self.cost > stage.points[place] * (1 + TIE))
        return beyond + self.through(stage.point_slopes[place])

    def capital(self, level: float) -> Floats:
        return self.quantile(level) - self.mean

    def loss_chance(self) -> Floats:
        stage = self.stage
        density = 1 / (stage.inverse_densities[-1] or math.inf)
        return (self.cost > stage.points[-1]) + density * self.through(stage.point_slopes[-1])


@dataclass
class ErrorSummary:
    influences: dict[Figure, Moments]


@dataclass(frozen=True)
class ErrorPass:
    linearised: Linearised

    @property
    def needs(self) -> tuple[str, ...]:
        return (*self.linearised.accounts.needs, *BY_CLASS.values())

    def empty(self) -> ErrorSummary:
        """The figures are found by asking for the influences of no years."""
        no_years = dict.fromkeys(("gross", "net"), np.zeros(0))
        no_years["recovery"] = np.zeros((len(self.linearised.quotes), 0))
        no_years |= dict.fromkeys(
            BY_CLASS.values(), np.zeros((len(self.linearised.class_names), 0))
        )
        figures = [figure for figure, _ in self.linearised.influences(no_years)]
        return ErrorSummary({figure: Moments() for figure in figures if self._is_first(figure)})

    def _is_first(self, figure: Figure) -> bool:
        """What is the same in each row of a view is gathered once, for the capital's level."""
        table, keys, column = figure
        return (
            table != "result" or column in ("value", "capital") or keys[1] == self.linearised.level
        )

    def add(self, summary: ErrorSummary, batch: Batch, start: int, stop: int) -> None:
        for figure, values in self.linearised.influences(batch):
            if figure in summary.influences:
                summary.influences[figure].add(values)
