"""A portfolio as the engine sees it."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from actsim.core.arrays import Array, Floats
from actsim.core.results import Results, Tables
from actsim.core.rounding import listing
from actsim.core.schemas import Figure
from actsim.kinds.portfolio.exceedance import AFTER_TREATIES, exceedance_influences
from actsim.kinds.portfolio.headline import headline_figures
from actsim.kinds.portfolio.later_passes import Passes
from actsim.kinds.portfolio.money.errors import Linearised, Values
from actsim.kinds.portfolio.passes import (
    ALLOCATED,
    BY_CLASS,
    SERIES,
    VIEWS,
    MomentsPass,
    MomentsSummary,
)
from actsim.kinds.portfolio.repeats import RepeatPass, widen_errors
from actsim.kinds.portfolio.sieve import SievePass
from actsim.kinds.portfolio.simulation import OCCURRENCES, Simulation
from actsim.kinds.portfolio.spec import PortfolioJob, RuinTable
from actsim.kinds.portfolio.tables import simulated
from actsim.laws.severity.samplers import sampler_for
from actsim.losses.layout import JOINED_YEARS
from actsim.model.base import AMOUNT, Batch, Influences, Model, Reduction, SideBySide, Variable
from actsim.model.loss_tables import loss_influences, remark_on_rows
from actsim.model.readings import headline_of
from actsim.reinsurance.treaties import Treaty
from actsim.stats.curves import density, exceedance_curve
from actsim.streams.layout import BLOCK

DRAWS_FOR_A_TOTAL = 20  # about what the small claims of a class cost under `detail_above`
LARGEST_JOINED_CHUNK = 2**28  # in bytes


class PortfolioModel(Model):
    job: PortfolioJob
    reducers = ("tails",)
    unstored = tuple(AFTER_TREATIES.values())

    def __init__(self, job: PortfolioJob, laws: dict[str, Array]) -> None:
        job.adopt(laws, maker=job)
        self.job = job
        self.laws = laws
        self.variables = _variables(job)
        self.draws_per_path = sum(
            DRAWS_FOR_A_TOTAL + job.claims_above(c, 0)
            if c in job.detail_amounts
            else 1 + risk.expected_claims
            for c, risk in enumerate(job.classes)
        )
        sampler = sampler_for(
            laws[f"claims {c}"] for c, risk in enumerate(job.classes) if risk.has_plain_claims
        )
        self.kernels = (sampler.form, bool(job.programme))
        if job.year_tables:
            self.clusters = "table_year"
        if any(risk.sequential_method for risk in job.classes):
            self.smallest_chunk = BLOCK  # Such claims cannot be jumped over, only drawn again.
        if job.pooled or job.anchors:  # A shorter chunk would still simulate all the joined years.
            fitting = 1 << (LARGEST_JOINED_CHUNK // self.path_bytes).bit_length() - 1
            self.smallest_chunk = min(JOINED_YEARS, fitting)
            self.round_paths = JOINED_YEARS

    @cached_property
    def _simulation(self) -> Simulation:
        return Simulation(self.job, self.laws)

    def simulate(self, start: int, out: Batch, state: int) -> None:
        """The same years also fill `largest_ceded` and `largest_net`, if `out` has them."""
        self._simulation.fill(start, out)

    def simulate_unstored(self, start: int, stop: int) -> Batch:
        out = {name: np.empty(stop - start) for name in OCCURRENCES}
        self._simulation.fill(start, out)
        return out

    def first_pass(self) -> Reduction[Any]:
        return MomentsPass(self.job.prices, len(self.job.classes))

    def sieve(self, guide: MomentsSummary) -> SievePass | None:
        """None for a job whose other tables must see every year again anyway."""
        job = self.job
        sees_occurrences = job.exceedance_levels and job.programme
        if job.has_accounts or job.moves_together or job.year_tables or sees_occurrences:
            return None
        return SievePass.aimed(job, guide)

    def next_pass(self, summaries: list[Any]) -> Reduction[Any] | None:
        found = Passes(self.job, summaries[0], summaries[1:])
        parts = found.following()
        if not parts and self.job.independent_years < self.job.paths and not found.of("repeats"):
            influences = self.influences(simulated(found))
            figures = self.figures_of(influences)
            tables = len(self.job.year_tables)
            parts = {"repeats": RepeatPass(influences, figures, tables, tuple(self.variables))}
        return SideBySide(parts) if parts else None

    def results(self, summaries: list[Any]) -> Results:
        found = Passes(self.job, summaries[0], summaries[1:])
        results = simulated(found)
        for clustered in found.of("repeats"):
            widen_errors(results, self.job, clustered)
            results.headline = headline_of(results, headline_figures(results.tables))
        job = self.job
        results.context.arrays |= _curves(found)
        if unbanded := self._joined_by_rank_alone:
            results.notes.append(
                f"The copula joins {listing(list(map(repr, unbanded)))} by rank alone, for want of "
                "an exact law. The book's errors are then somewhat too wide if the classes move "
                "together, and too narrow if they move against each other."
            )
        results.notes += job.detail_notes()
        remark_on_rows(results)
        return results

    @property
    def _joined_by_rank_alone(self) -> list[str]:
        """The names of the joined classes whose law has one band."""
        banded = (*self.job.pooled, *self.job.anchors)
        return [self.job.class_names[c] for c in banded if self.laws[f"bands {c}"].size == 2]

    def draws_in_step_with(self, other: Model) -> bool:
        assert isinstance(other, PortfolioModel)
        ours = self.job
        theirs = other.job
        if (ours.digest_of_losses, ours.detail_amounts) == (
            theirs.digest_of_losses,
            theirs.detail_amounts,
        ):
            return not self._joined_by_rank_alone
        if (ours.shock, ours.dependence) != (theirs.shock, theirs.dependence):
            return False
        if self.round_paths or other.round_paths:
            return False
        # Classes draw by their position, so one more at the end disturbs none.
        return all(
            self._how_drawn(c) == other._how_drawn(c)
            for c in range(min(len(ours.classes), len(theirs.classes)))
        )

    def _how_drawn(self, c: int) -> tuple[object, ...]:
        risk = self.job.classes[c]
        counts = risk.count.rows.tobytes() if risk.has_count_law else None
        large = self.laws.get(f"large share {c}", np.zeros(0)).tobytes()
        return counts, large, risk.frequency_cv, risk.key, risk.sequential_method

    def influences(self, results: Results) -> Influences:
        accounts = None
        if self.job.has_accounts and "capital" in results.tables:
            accounts = Linearised.from_workings(self.job, results.context.arrays)
        tables = _at_independent_years(results)
        others: list[Callable[[Batch, int], Values]] = []
        if accounts:
            others.append(partial(_of_accounts, accounts))
            slopes = results.context.arrays["ruin slopes"]
            if self.job.tables.ruin and len(slopes) and not self.job.year_tables:
                others.append(partial(_of_ruin, accounts, self.job.tables.ruin, slopes))
        return partial(_influences, self.job.programme, self.job.paths, tables, others)

    def paths_in_a_value(self, figure: Figure) -> int:
        ruin = self.job.tables.ruin
        return ruin.years if ruin and figure[0] == "ruin" else 1


def _curves(found: Passes) -> dict[str, Array]:
    """What the pictures draw of each view."""
    job = found.job
    curves = {}
    for view in ALLOCATED:
        buckets = found.first.series[view].buckets
        curves[f"curve {view}"] = exceedance_curve(buckets, job.paths, job.independent_years)
        if job.has_premiums:
            stage = found.accounts.accounts.stage_of[view]
            buckets = found.accounts.costs.stages[stage].buckets
            curves[f"best {view}"] = np.array(found.accounts.accounts.best_results[stage])
        curves[f"density {view}"] = density(buckets, job.paths)
    return curves


def _of_accounts(accounts: Linearised, batch: Batch, start: int) -> Values:
    return accounts.influences(batch)


def _of_ruin(
    accounts: Linearised, asked: RuinTable, slopes: Floats, batch: Batch, start: int
) -> Values:
    return accounts.ruin_influences(asked, slopes, batch, start)


def _variables(job: PortfolioJob) -> dict[str, Variable]:
    variables = dict.fromkeys(SERIES, AMOUNT)
    for name in BY_CLASS.values():
        variables[name] = Variable(AMOUNT.dtype, "class", job.class_names)
    variables["class_claims"] = Variable(np.dtype("uint32"), "class", job.class_names)
    if job.programme:
        treaty_names = [cover.name for cover in job.programme]
        variables["recovery"] = Variable(AMOUNT.dtype, "treaty", treaty_names)
    if job.year_tables:
        names = [str(job.classes[c].catalogue) for c in job.year_tables]
        variables["table_year"] = Variable(np.dtype("uint32"), "catalogue", names)
    return variables


def _at_independent_years(results: Results) -> Tables:
    """The tables with any widening of their intervals undone, so that those give the densities."""
    tables = dict(results.tables)
    for name in ("quantiles", "exceedance"):
        if (factors := results.context.arrays.get(f"widening {name}")) is not None:
            table = tables[name]
            width = (table["upper"] - table["lower"]) / factors
            tables[name] = table.assign(upper=table["lower"] + width)
    return tables


def _influences(
    covers: list[Treaty],
    paths: int,
    tables: Tables,
    others: list[Callable[[Batch, int], Values]],
    batch: Batch,
    start: int,
    stop: int,
) -> Iterator[tuple[Figure, Floats]]:
    """Yearly values whose mean moves as a figure does, to first order.

    The chance of exhausting, the allocation and the largest claim have none, so are not paired.

    A premium P = E[R] / (1 + E[A]), for recovery R and reinstatement premiums A, moves as
    (R - P A) / (1 + E[A]) by the delta method; and 1 / (1 + E[A]) = P / E[R].
    """
    for other in others:
        yield from other(batch, start)
    if "exceedance" in tables:
        yield from exceedance_influences(tables["exceedance"], paths, batch)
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
