"""Contracts as the engine sees them."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from actsim.compiled.scratch import scratch
from actsim.core.arrays import Array, Floats, Words
from actsim.core.results import Results, Tables
from actsim.errors import InputError
from actsim.kinds.contracts.passes import Survey, Tails, searches_after
from actsim.kinds.contracts.spec import ContractsJob
from actsim.kinds.contracts.tables import simulated
from actsim.laws.frequency.rows import guide_to, largest_count
from actsim.model.base import (
    AMOUNT,
    Batch,
    Figure,
    Influences,
    Model,
    Reduction,
    Variable,
    count_type,
)
from actsim.model.loss_tables import loss_influences
from actsim.stats.groups import sums_of
from actsim.streams.generators import Classic
from actsim.streams.layout import BLOCK


class ContractsModel(Model):
    job: ContractsJob
    smallest_chunk = (
        4096  # Below this, looking ahead for the rest of a sum would outweigh a chunk's own work.
    )

    def __init__(self, job: ContractsJob, laws: dict[str, Array]) -> None:
        self.job, self.source = job, job.stream.source
        self.rows, self.guide, self.recipe = (
            laws["counts"],
            guide_to(laws["counts"]),
            laws["claims"],
        )
        self.variables = {"claims": Variable(count_type(largest_count(self.rows))), "loss": AMOUNT}
        self.draws_per_path = 1 + job.frequency.cumulants.mean
        self.look_ahead = job.tables.sizes[-1] - 1

    @property
    def sequential(self) -> bool:
        return isinstance(self.source, Classic)

    def locate(self, chunk: int) -> Words:
        from actsim.kinds.contracts.kernel import pass_over

        assert isinstance(self.source, Classic)
        cursor, states, draws = np.array([self.source.state], np.uint64), [], 0
        for start in range(0, self.job.paths, chunk):
            states.append(cursor[0])
            paths = min(chunk, self.job.paths - start)
            draws += pass_over(
                self.rows, self.guide, self.job.draws_per_claim, self.source.table, cursor, paths
            )
            if draws > self.source.period:
                raise InputError(
                    f"paths: the generator's period runs out soon after path {start:,}; ask for fewer"
                )
        return np.array(states, np.uint64)

    def reach(self, start: int, stop: int) -> int:
        ends = (
            -(-stop // size) * size
            for size in self.job.tables.sizes
            if -(-start // size) * size < stop
        )
        return max([stop, *(end for end in ends if end <= self.job.paths)])

    def simulate(self, start: int, out: Batch, state: int) -> None:
        from actsim.kinds.contracts import kernel

        loss, laws = out["loss"], (self.rows, self.guide, self.recipe, self.source.table)
        claims = scratch("counts", len(loss), np.uint32)
        if isinstance(self.source, Classic):
            kernel.simulate_classic(*laws, np.array([state], np.uint64), claims, loss)
        else:
            block, offset = divmod(start, BLOCK)
            kernel.simulate(*laws, self.source.cursor(block, 0), offset, claims, loss)
        out["claims"][:] = claims

    def first_pass(self) -> Reduction[Any]:
        return Survey.of(self.job)

    def next_pass(self, summaries: list[Any]) -> Reduction[Any] | None:
        searches = {
            size: s for size, s in searches_after(self.job, summaries).items() if not s.done
        }
        return Tails(searches) if searches else None

    def results(self, summaries: list[Any]) -> Results:
        return simulated(self.job, summaries)

    def draws_in_step_with(self, other: Model) -> bool:
        assert isinstance(other, ContractsModel)
        return (
            np.array_equal(self.rows, other.rows)
            and self.job.severity.method == other.job.severity.method
        )

    def paths_in_a_value(self, figure: Figure) -> int:
        _, (size, *_), _ = figure
        return int(size)

    def influences(self, results: Results) -> Influences:
        return partial(
            _influences,
            {name: results.tables[name] for name in ("moments", "quantiles", "stop_loss")},
        )


def _influences(
    tables: Tables, batch: Batch, start: int, stop: int
) -> Iterator[tuple[Figure, Floats]]:
    for size in tables["moments"]["k"].tolist():
        yield from loss_influences(
            tables, size, sums_of([size], batch["loss"], start, stop)[size].copy()
        )
