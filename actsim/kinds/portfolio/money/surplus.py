"""Consecutive years as paths of the surplus. Years i T to (i + 1) T - 1 make path i."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np

from actsim.analytic.ruin import Surplus
from actsim.core.arrays import Floats
from actsim.core.schemas import Figure
from actsim.stats.order import Buckets
from actsim.stats.sieve import above
from actsim.stats.summary import Sums

LESS, STATED, MORE = range(3)  # the rows of `RuinSummary.ruined`


@dataclass
class Leftovers:
    """The years of the paths that straddle chunks, in order. Put together, they are whole paths."""

    costs: Floats = field(default_factory=lambda: np.zeros(0))

    def merge(self, later: "Leftovers") -> None:
        self.costs = np.concatenate([self.costs, later.costs])

    def take(self, costs: Floats, start: int, years: int) -> Floats:
        """Keep the ends of a chunk that begins at `start`, and return its whole paths."""
        first = min(-start % years, len(costs))
        end = first + (len(costs) - first) // years * years
        self.merge(Leftovers(np.concatenate([costs[:first], costs[end:]])))
        return costs[first:end].reshape(-1, years)

    def paths(self, years: int) -> Floats:
        """The run's last years, if they are too few for a path, are not used."""
        return self.costs[: len(self.costs) // years * years].reshape(-1, years)


@dataclass
class RuinSummary:
    ruined: Sums  # (3, years): the paths ruined by each year, with less, the stated and more income
    needed: Buckets  # the capital that each path needs
    leftovers: Leftovers


@dataclass(frozen=True)
class RuinPaths:
    surplus: Surplus
    capital: float
    years: int
    nudge: float  # a small change in the yearly income, or 0 if that has no error

    def needed(self, costs: Floats, extra_income: float = 0.0) -> Iterator[Floats]:
        """For each year, the least capital with which each path lasts so long.

        `costs` is (paths, years). The surplus after year t is (1 + i)^t (capital - D_t), where D_t
        is the sum over s <= t of (cost_s - income (1 + i)) / (1 + i)^s. Ruin absorbs, so the
        capital needed is the largest D.
        """
        growth = 1 + self.surplus.interest
        income = float(self.surplus.before_loss(np.array([extra_income]))[0])
        deficit = np.zeros(len(costs))
        needed = np.zeros(len(costs))
        for year in range(self.years):
            deficit += (costs[:, year] - income) * growth ** -(year + 1)
            needed = np.maximum(needed, deficit)
            yield needed

    def needed_in_all(self, costs: Floats) -> Floats:
        *_, needed = self.needed(costs)
        return needed

    def empty(self) -> RuinSummary:
        return RuinSummary(Sums(np.zeros((3, self.years), np.int64)), Buckets(), Leftovers())

    def add(self, summary: RuinSummary, costs: Floats, start: int) -> None:
        self._count(summary, summary.leftovers.take(costs, start, self.years))

    def finished(self, summary: RuinSummary) -> RuinSummary:
        """With the paths that straddle chunks."""
        whole = deepcopy(summary)
        self._count(whole, summary.leftovers.paths(self.years))
        return whole

    @property
    def enough(self) -> float:
        return self.capital + self.surplus.rounding(self.capital)

    def influences(
        self, costs: Floats, of_outgo: Floats, slopes: Floats, start: int
    ) -> Iterator[tuple[Figure, Floats]]:
        """Of each year's chance of ruin, for the paths that lie whole within a chunk.

        `of_outgo` is each year's influence on the yearly outgo, through the estimated premiums.
        """
        on_outgo = Leftovers().take(of_outgo, start, self.years).mean(axis=1)
        for year, needed in enumerate(self.needed(Leftovers().take(costs, start, self.years))):
            ruined = needed > self.enough
            yield ("ruin", (year + 1,), "probability"), ruined + slopes[year] * on_outgo

    def _count(self, summary: RuinSummary, costs: Floats) -> None:
        incomes = {LESS: -self.nudge, MORE: self.nudge} if self.nudge else {}
        for row, extra_income in (incomes | {STATED: 0.0}).items():
            for year, needed in enumerate(self.needed(costs, extra_income)):
                summary.ruined.values[row, year] += np.count_nonzero(needed > self.enough)
        summary.needed.add(above(needed, 0.0))
