"""A portfolio as the engine sees it. A year has four stages:

drivers            what the classes have in common: the shock        `_draw_drivers`
sources of loss    each class's claims                               `kernel._incur_losses`
treaties           recoveries, and what they leave to each class     `treaty_kernel`
accounts           the gross, ceded and net loss of the book         `_close_accounts`

Sources and treaties run in one kernel, since each claim is ceded as it occurs and is not kept.
"""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.results import Results, Tables
from actsim.core.schemas import Figure
from actsim.insurance.covers import Cover
from actsim.kinds.portfolio import layout, passes
from actsim.kinds.portfolio.layout import Drivers, Programme, Sources, Years
from actsim.kinds.portfolio.money.errors import ErrorPass, ErrorSummary, Linearised
from actsim.kinds.portfolio.money.passes import CostPass, Findings
from actsim.kinds.portfolio.passes import BY_CLASS, SERIES, VIEWS, PassSummary
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.kinds.portfolio.tables import simulated
from actsim.laws.frequency.rows import guide_to
from actsim.laws.severity.layout import INVERSION
from actsim.model.base import AMOUNT, Batch, Influences, Model, Reduction, SideBySide, Variable
from actsim.model.loss_tables import loss_influences
from actsim.streams.generators import Pcg
from actsim.streams.layout import BLOCK
from actsim.streams.roles import PORTFOLIO


class PortfolioModel(Model):
    job: PortfolioJob

    def __init__(self, job: PortfolioJob, laws: dict[str, Array]) -> None:
        self.job = job
        self.laws = laws
        self.variables = _variables(job)
        self.draws_per_path = sum(1 + risk.expected_claims for risk in job.classes)
        if any(risk.severity.method != INVERSION for risk in job.classes):
            self.smallest_chunk = BLOCK  # Such claims cannot be jumped over, only drawn again.

    def simulate(self, start: int, out: Batch, state: int) -> None:
        block, offset = divmod(start, BLOCK)
        drivers = self._draw_drivers(block, years=offset + len(out["gross"]))
        years = self._incur_and_cede(drivers, block, offset, out)
        _close_accounts(years, out)

    def _draw_drivers(self, block: int, years: int) -> Drivers:
        """Those of so many years from the start of a block."""
        from actsim.laws.severity.kernel import claims_at
        from actsim.streams.pcg_kernel import one_for_each_path

        if not self.job.shock:
            return Drivers(shocks=np.empty(0))
        shocks = np.empty(years)
        cursor = self._generator.cursor(block, PORTFOLIO.shock.first)
        one_for_each_path(self._generator.table, cursor, 0, shocks)
        claims_at(self.laws["shock"], shocks)  # The uniforms become the gamma law's quantiles.
        return Drivers(shocks=shocks)

    def _incur_and_cede(self, drivers: Drivers, block: int, offset: int, out: Batch) -> Years:
        """Run the sources of loss and the treaties, straight into the arrays of `out`."""
        from actsim.kinds.portfolio import kernel

        no_recoveries = np.empty((0, len(out["gross"])))
        years = Years(
            claims=out["class_claims"],
            gross=out["class_gross"],
            net=out["class_net"],
            recovery=out.get("recovery", no_recoveries),
            largest=out["largest"],
        )
        kernel.simulate(
            drivers,
            self._sources,
            self._programme,
            generator=self._generator.table,
            block_start=self._generator.cursor(block, 0),
            offset=offset,
            years=years,
        )
        return years

    @property
    def _generator(self) -> Pcg:
        generator = self.job.stream.source
        assert isinstance(generator, Pcg)
        return generator

    @cached_property
    def _sources(self) -> Sources:
        classes = range(len(self.job.classes))
        count_rows = [self.laws[f"counts {c}"] for c in classes]
        recipes = [self.laws[f"claims {c}"] for c in classes]
        return Sources(
            count_rows=np.concatenate(count_rows),
            count_cuts=_cuts(count_rows),
            count_guides=np.array([guide_to(rows) for rows in count_rows]),
            count_parameters=self.laws.get("means", np.zeros((0, 2))),
            recipes=np.concatenate(recipes),
            recipe_cuts=_cuts(recipes),
        )

    @cached_property
    def _programme(self) -> Programme:
        terms = self.laws["treaties"]
        covered = np.array([cover.classes for cover in self.job.covers], bool)
        covered = covered.reshape(len(terms), len(self.job.classes))
        is_per_claim = terms[:, [layout.TYPE]] == layout.EXCESS_OF_LOSS
        retentions = np.where(covered & is_per_claim, terms[:, [layout.RETENTION]], np.inf)
        is_chronological = terms[:, layout.CHRONOLOGICAL] != 0
        has_several_classes = covered.sum(axis=1) > 1
        return Programme(
            terms=terms,
            covered=covered,
            lowest_retentions=retentions.min(axis=0, initial=np.inf),
            order_matters=bool(np.any(is_chronological & has_several_classes)),
        )

    def first_pass(self) -> Reduction[Any]:
        return passes.MomentsPass(self.job.deals, len(self.job.classes))

    def _findings(self, summaries: list[Any]) -> tuple[list[PassSummary], Findings]:
        """After the first pass, those over the losses and over the accounts go side by side."""
        first, *later = summaries
        of_losses = [each["losses"] for each in later if "losses" in each]
        of_accounts = [each["accounts"] for each in later if "accounts" in each]
        return [first, *of_losses], Findings(self.job, first, of_accounts)

    def next_pass(self, summaries: list[Any]) -> Reduction[Any] | None:
        losses, accounts = self._findings(summaries)
        following: dict[str, Reduction[Any] | None] = {
            "losses": passes.next_pass(self.job, losses),
            "accounts": _next_over_accounts(accounts),
        }
        parts = {name: part for name, part in following.items() if part}
        return SideBySide(parts) if parts else None

    def results(self, summaries: list[Any]) -> Results:
        return simulated(self.job, *self._findings(summaries))

    def draws_in_step_with(self, other: Model) -> bool:
        assert isinstance(other, PortfolioModel)
        if self.job.shock != other.job.shock:
            return False
        # Classes draw by their position, so one more at the end disturbs none.
        return all(
            np.array_equal(ours.count_rows, theirs.count_rows)
            and ours.severity.method == theirs.severity.method
            for ours, theirs in zip(self.job.classes, other.job.classes, strict=False)
        )

    def influences(self, results: Results) -> Influences:
        accounts = None
        if results._workings:
            accounts = Linearised.from_workings(self.job, results._workings)
        return partial(_influences, self.job.covers, results.tables, accounts)


def _next_over_accounts(found: Findings) -> Reduction[Any] | None:
    if not found.job.has_accounts:
        return None
    if not found.summaries:
        return CostPass(found.accounts, found.ruin)
    if not found.has_every_quantile:
        return found.edge_pass()
    if not isinstance(found.summaries[-1], ErrorSummary):
        return ErrorPass(Linearised.of(found))
    return None


def _variables(job: PortfolioJob) -> dict[str, Variable]:
    variables = dict.fromkeys(SERIES, AMOUNT)
    for name in BY_CLASS.values():
        variables[name] = Variable(AMOUNT.dtype, "class", job.class_names)
    variables["class_claims"] = Variable(np.dtype("uint32"), "class", job.class_names)
    if job.covers:
        treaty_names = [cover.name for cover in job.covers]
        variables["recovery"] = Variable(AMOUNT.dtype, "treaty", treaty_names)
    return variables


def _cuts(tables: list[Array]) -> Integers:
    """Where each table starts when they lie end to end, and where the last ends."""
    return np.cumsum([0, *map(len, tables)])


def _close_accounts(years: Years, out: Batch) -> None:
    """Total the book, so that gross = ceded + net to the last bit, in all and in each class."""
    _add_up(years.gross, into=out["gross"])
    _add_up(years.recovery, into=out["ceded"])
    _balance(whole=out["gross"], part=out["ceded"], rest=out["net"])
    _balance(whole=years.gross, part=years.net, rest=out["class_ceded"])


def _add_up(rows: Floats, into: Floats) -> None:
    """Add in a fixed order, which `sum` does not promise for every shape."""
    into[:] = 0
    for row in rows:
        into += row


def _balance(whole: Floats, part: Floats, rest: Floats) -> None:
    """Set rest = whole - part, and then part = whole - rest.

    One of the two is at least half the whole, so that its subtraction is exact (Sterbenz, 1974).
    A rest that is only the whole's rounding error is set to 0.
    """
    np.subtract(whole, part, out=rest)
    rest[rest <= layout.RESIDUE * whole] = 0
    np.subtract(whole, rest, out=part)


def _influences(
    covers: list[Cover],
    tables: Tables,
    accounts: Linearised | None,
    batch: Batch,
    start: int,
    stop: int,
) -> Iterator[tuple[Figure, Floats]]:
    """Yearly values whose mean moves as a figure does, to first order.

    The chance of exhausting, the allocation and the largest claim have none, so are not paired.

    A premium P = E[R] / (1 + E[A]), for recovery R and reinstatement premiums A, moves as
    (R - P A) / (1 + E[A]) by the delta method; and 1 / (1 + E[A]) = P / E[R].
    """
    if accounts:
        yield from accounts.influences(batch)
    classes = tables["classes"]
    for view in VIEWS:
        yield from loss_influences(tables, view, batch[view])
        by_class = zip(classes["class"], classes[f"{view}_se"], batch[BY_CLASS[view]], strict=True)
        for name, error, losses in by_class:
            if not math.isnan(error):
                yield ("classes", (name,), view), losses

    for t, row in enumerate(tables["treaties"].itertuples()):
        cover = covers[t]
        recovery = batch["recovery"][t]
        yield ("treaties", (cover.name,), "attach"), (recovery > 0).astype(float)
        if row.mean_se > 0:
            yield ("treaties", (cover.name,), "mean"), recovery
            residual = recovery - row.premium * cover.reinstatement_premiums(recovery)
            yield ("treaties", (cover.name,), "premium"), residual * row.premium / row.mean
