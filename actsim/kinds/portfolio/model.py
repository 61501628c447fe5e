"""A portfolio as the engine sees it."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from actsim.core.arrays import Array, Floats
from actsim.core.results import Results, Tables
from actsim.insurance.treaties import Cover
from actsim.kinds.portfolio import layout
from actsim.kinds.portfolio.passes import (
    ALLOCATED,
    SERIES,
    VIEWS,
    Allocation,
    Survey,
    Tails,
    searches_after,
)
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.kinds.portfolio.tables import simulated
from actsim.laws.frequency.rows import guide_to
from actsim.laws.severity.layout import INVERSION
from actsim.model.base import AMOUNT, Batch, Figure, Influences, Model, Reduction, Variable
from actsim.model.loss_tables import loss_influences
from actsim.stats.summary import Sums
from actsim.streams.generators import Pcg
from actsim.streams.layout import BLOCK

if TYPE_CHECKING:
    from actsim.kinds.portfolio.kernel import Book


class PortfolioModel(Model):
    job: PortfolioJob

    def __init__(self, job: PortfolioJob, laws: dict[str, Array]) -> None:
        self.job, self.laws = job, laws
        self.variables = dict.fromkeys(SERIES, AMOUNT)
        self.variables |= {
            f"class_{view}": Variable(AMOUNT.dtype, "class", job.names) for view in VIEWS
        }
        self.variables["class_claims"] = Variable(np.dtype("uint32"), "class", job.names)
        if job.covers:
            self.variables["recovery"] = Variable(
                AMOUNT.dtype, "treaty", [cover.name for cover in job.covers]
            )
        self.draws_per_path = sum(1 + risk.expected_claims for risk in job.classes)
        if any(risk.severity.method != INVERSION for risk in job.classes):
            self.smallest_chunk = BLOCK  # Such claims cannot be jumped over, only drawn again.

    @cached_property
    def book(self) -> "Book":
        from actsim.kinds.portfolio.kernel import Book

        classes, treaties = range(len(self.job.classes)), self.laws["treaties"]
        rows, recipes = (
            [self.laws[f"{name} {c}"] for c in classes] for name in ("counts", "claims")
        )
        covered = np.array([cover.classes for cover in self.job.covers], bool).reshape(
            -1, len(classes)
        )
        layers = covered & (treaties[:, [layout.TYPE]] == layout.EXCESS_OF_LOSS)
        return Book(
            rows=np.concatenate(rows),
            row_cuts=np.cumsum([0, *map(len, rows)]),
            guides=np.array([guide_to(table) for table in rows]),
            recipes=np.concatenate(recipes),
            recipe_cuts=np.cumsum([0, *map(len, recipes)]),
            means=self.laws.get("means", np.zeros((0, 2))),
            treaties=treaties,
            covered=covered,
            thresholds=np.where(layers, treaties[:, [layout.RETENTION]], np.inf).min(
                axis=0, initial=np.inf
            ),
            shuffled=bool(np.any(treaties[:, layout.CHRONOLOGICAL] * covered.sum(axis=1) > 1)),
        )

    def simulate(self, start: int, out: Batch, state: int) -> None:
        from actsim.kinds.portfolio import kernel
        from actsim.laws.severity.kernel import claims_at
        from actsim.streams.pcg_kernel import one_for_each_path

        source, (block, offset), paths = (
            self.job.stream.source,
            divmod(start, BLOCK),
            len(out["gross"]),
        )
        assert isinstance(source, Pcg)
        origin, shocks = (
            source.cursor(block, layout.SHOCK),
            np.empty(offset + paths if self.job.shock else 0),
        )
        if self.job.shock:
            one_for_each_path(source.table, origin, 0, shocks)
            claims_at(self.laws["shock"], shocks)
        recovery = out.get("recovery", np.empty((0, paths)))
        years = kernel.Years(
            out["class_claims"], out["class_gross"], out["class_net"], recovery, out["largest"]
        )
        kernel.simulate(self.book, source.table, origin, offset, shocks, years)

        out["gross"][:], out["ceded"][:] = 0, 0
        for total, rows in ((out["gross"], years.gross), (out["ceded"], recovery)):
            for row in rows:  # In a fixed order, which `sum` does not promise for every shape.
                total += row
        _split(out["gross"], out["ceded"], out["net"])
        _split(years.gross, years.net, out["class_ceded"])

    def first_pass(self) -> Reduction[Any]:
        return Survey(self.job.covers, len(self.job.classes))

    def next_pass(self, summaries: list[Any]) -> Reduction[Any] | None:
        if len(summaries) > 1 and isinstance(summaries[-1].get(ALLOCATED[0]), Sums):
            return None
        searches = searches_after(self.job, summaries)
        if unfinished := {name: search for name, search in searches.items() if not search.done}:
            return Tails(unfinished)
        level = self.job.tables.allocation_level
        return Allocation(
            {view: searches[view].quantile(level) for view in ALLOCATED}, len(self.job.classes)
        )

    def results(self, summaries: list[Any]) -> Results:
        return simulated(self.job, summaries)

    def draws_in_step_with(self, other: Model) -> bool:
        assert isinstance(other, PortfolioModel)
        pairs = zip(
            self.job.classes, other.job.classes, strict=False
        )  # Classes draw by their position.
        return self.job.shock == other.job.shock and all(
            np.array_equal(a.counts, b.counts) and a.severity.method == b.severity.method
            for a, b in pairs
        )

    def influences(self, results: Results) -> Influences:
        return partial(_influences, self.job.covers, results.tables)


def _split(whole: Floats, part: Floats, rest: Floats) -> None:
    """Find the rest, and round the part so that the two add up to the whole to the last bit (Sterbenz)."""
    np.subtract(whole, part, out=rest)
    rest[rest <= layout.RESIDUE * whole] = 0
    np.subtract(whole, rest, out=part)


def _influences(
    covers: list[Cover], tables: Tables, batch: Batch, start: int, stop: int
) -> Iterator[tuple[Figure, Floats]]:
    for view in VIEWS:
        yield from loss_influences(tables, view, batch[view])
        for c, (name, error) in enumerate(tables["classes"][["class", f"{view}_se"]].to_numpy()):
            if not math.isnan(error):
                yield ("classes", (name,), view), batch[f"class_{view}"][c]
    for t, (cover, row) in enumerate(zip(covers, tables["treaties"].itertuples(), strict=True)):
        recovery = batch["recovery"][t]
        yield ("treaties", (cover.name,), "attach"), (recovery > 0).astype(float)
        if row.mean_se > 0:
            yield ("treaties", (cover.name,), "mean"), recovery
            yield (
                ("treaties", (cover.name,), "premium"),
                (recovery - row.premium * cover.reinstated(recovery)) * row.premium / row.mean,
            )
