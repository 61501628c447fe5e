"""A book's yearly values as series, from which all its figures are measured."""

from collections.abc import Callable
from functools import cache, cached_property, partial, reduce

import numpy as np

from actsim.analytic.aggregate import Paid
from actsim.analytic.ruin import Ruin, Surplus, ruin
from actsim.core.arrays import Array, Floats
from actsim.kinds.portfolio.exact import Calculation
from actsim.kinds.portfolio.knowledge import Knowledge
from actsim.kinds.portfolio.spec import PortfolioJob, RuinTable
from actsim.measures.capital import Account
from actsim.measures.estimates import ZERO, Estimate
from actsim.measures.known import Known, with_mean
from actsim.measures.prices import Priced
from actsim.measures.ruin import Surpluses
from actsim.measures.sample import Sample
from actsim.measures.series import Parameter, Series
from actsim.model.values import Stored, Values, rows_of
from actsim.reinsurance.treaties import Treaty

VIEWS = ("gross", "ceded", "net")
BY_CLASS = {"gross": "class_gross", "ceded": "class_ceded", "net": "class_net"}
# The year's largest occurrence, by view. Only the gross one is stored.
LARGEST = {"gross": "largest", "ceded": "largest_ceded", "net": "largest_net"}


class BookSeries:
    def __init__(self, job: PortfolioJob, sample: Sample) -> None:
        self.job = job
        self.sample = sample
        self.classes = cache(self._classes)
        self.largest = cache(self._largest)

    @cached_property
    def calculation(self) -> Calculation:
        return Calculation(self.job)

    @cached_property
    def knowledge(self) -> Knowledge:
        return Knowledge(self.job, self.calculation)

    def _own(self, view: str) -> str:
        """The view that is measured for this one: with no treaties, the net is the gross."""
        return "gross" if view == "net" and not self.job.programme else view

    @cached_property
    def views(self) -> dict[str, Series]:
        def series(view: str) -> Series:
            return Series(self.sample, Stored(view), lambda: self.knowledge.view(view), (), True)

        return {view: series(self._own(view)) for view in VIEWS}

    def by_class(self, view: str) -> Values:
        """Each class's loss in a view, as (classes, years)."""
        return Stored(BY_CLASS[self._own(view)])

    def _rows(self, matrix: Values, count: int, known: Callable[[int], Known]) -> list[Series]:
        return [
            Series(self.sample, row, partial(known, row.index)) for row in rows_of(matrix, count)
        ]

    def _classes(self, view: str, matrix: Values | None = None) -> list[Series]:
        """Each class's loss; or its row of another `matrix` that has the same tail."""
        count = len(self.job.classes)
        if count == 1 and matrix is None:  # The class is the book, and is not measured twice.
            return [self.views[view]]
        matrix = matrix or self.by_class(view)
        return self._rows(matrix, count, lambda c: self.knowledge.of_class(self._own(view), c))

    @property
    def counts(self) -> list[Series]:
        """Each class's number of claims."""
        return self._rows(Stored("class_claims"), len(self.job.classes), lambda c: Known())

    def _largest(self, view: str) -> Series:
        view = self._own(view)
        values = Stored(LARGEST[view])
        return Series(self.sample, values, lambda: self.knowledge.largest(view), is_ranked=True)

    @cached_property
    def priced(self) -> list[Priced]:
        """Each treaty with its price and its recoveries, in inuring order."""
        prices = self.job.prices
        recoveries = self._rows(
            Stored("recovery"), len(prices), lambda t: self.knowledge.recovery(prices[t].treaty)
        )
        return [
            Priced(price, recovery, self._reinstated(price.treaty, recovery))
            for price, recovery in zip(prices, recoveries, strict=True)
        ]

    def _reinstated(self, treaty: Treaty, recovery: Series) -> Estimate:
        """The expected reinstatement premiums, in initial premiums."""
        if not treaty.has_reinstatement_premiums:
            return ZERO

        def known() -> Known:
            mean = self.calculation.expected_reinstatements(treaty)
            return Known(stated=with_mean(mean), ceiling=sum(treaty.reinstatements))

        values = recovery.values.through(treaty.reinstatement_premiums)
        return Series(self.sample, values, known).mean()

    @cached_property
    def accounts(self) -> list[Account]:
        """The accounts with no treaty, with the first, with the first two, and so on."""
        income = self.job.income
        best = Estimate.of(income)
        loss: Values = Stored("gross")
        surcharges: Values | None = None
        parameters: list[Parameter] = []
        accounts = [Account(income, best, self.views["gross"])]
        for count, priced in enumerate(self.priced, start=1):
            best -= priced.fixed_outgo
            loss = loss.through(_left, priced.recovery.values, is_amount=True)
            if count == len(self.priced):
                loss = Stored("net")
            if priced.price.has_surcharge:
                own, moved_by = priced.surcharge
                surcharges = surcharges.through(np.add, own) if surcharges else own
                parameters += moved_by
            values = loss.through(np.add, surcharges, is_amount=True) if surcharges else loss
            cost = Series(self.sample, values, partial(self._cost, count), [*parameters], True)
            accounts.append(Account(income, best, cost))
        return accounts

    def _cost(self, treaties: int) -> Known:
        knowledge = self.knowledge
        if treaties < len(self.priced):
            knowledge = Knowledge(self.job, self.calculation.after(treaties), treaties)
        return knowledge.cost(self.priced[:treaties])

    @property
    def gross_and_net(self) -> dict[str, Account]:
        return {"gross": self.accounts[0], "net": self.accounts[-1]}

    def class_costs(self, view: str) -> Values:
        """Each class's loss, (classes, years), and its part of surcharges, shared as cessions."""
        costs = self.by_class(view)
        for priced in self.priced if view == "net" else ():
            if priced.price.has_surcharge:
                surcharge, _ = priced.surcharge
                covered = priced.price.treaty.classes
                costs = costs.through(_with_surcharge, self.by_class("ceded"), covered, surcharge)
        return costs

    def _surplus(self, interest: float, of: Callable[[Estimate], float]) -> Surplus:
        """The yearly flows of the surplus. Premiums, expenses and least commissions come first."""
        ceded = sum(of(e.premium) * (1 - e.price.commission.least_share) for e in self.priced)
        at_start = self.job.income - ceded
        return Surplus(at_start, of(self.accounts[-1].best) - at_start, interest)

    @cached_property
    def surpluses(self) -> Surpluses:
        asked = self.job.tables.ruin
        assert asked is not None
        surplus = self._surplus(asked.interest, lambda figure: figure.value)
        inputs = [each.recovery.values for each in self.priced]
        return Surpluses(self.accounts[-1], surplus, asked.years, inputs, self._exact_ruin(asked))

    def _exact_ruin(self, asked: RuinTable) -> Ruin:
        net = self.accounts[-1]
        law = net.cost.known.law
        if not isinstance(law, Paid) or not np.isfinite(net.best.exact):
            return Ruin(np.full(asked.years, np.nan), np.full(len(asked.chance), np.nan))
        surplus = self._surplus(asked.interest, lambda figure: figure.exact)
        return ruin(law, surplus, asked.capital, asked.years, np.array(asked.chance))


def _left(loss: Floats, recovery: Floats) -> Floats:
    return np.maximum(loss - recovery, 0)


def _with_surcharge(costs: Floats, ceded: Floats, covered: Array, surcharge: Floats) -> Floats:
    """The costs, with the surcharge shared among the covered classes as their cessions are."""
    classes = np.flatnonzero(covered)
    total = reduce(np.add, (ceded[c] for c in classes))
    rate = surcharge / np.where(total > 0, total, 1)
    charged = costs.copy()
    for c in classes:
        charged[c] += ceded[c] * rate
    return charged
