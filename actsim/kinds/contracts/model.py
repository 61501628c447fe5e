"""Contracts as the engine sees them."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from actsim.core.arrays import Array, Floats, Words
from actsim.core.results import Results, Tables
from actsim.core.schemas import Figure
from actsim.errors import InputError
from actsim.kinds.contracts.passes import (
    FirstPass,
    FirstSummary,
    SievePass,
    TailPass,
    portfolios_before,
    searches_after,
)
from actsim.kinds.contracts.spec import ContractsJob
from actsim.kinds.contracts.tables import simulated
from actsim.laws.frequency.rows import guide_to, largest_count
from actsim.laws.severity.samplers import sampler_for
from actsim.model.base import AMOUNT, Batch, Influences, Model, Variable, count_type
from actsim.model.loss_tables import loss_influences
from actsim.stats.curves import exceedance_curve
from actsim.stats.groups import sums_of
from actsim.streams.generators import Classic
from actsim.streams.layout import BLOCK
from actsim.streams.roles import CONTRACTS


class ContractsModel(Model):
    """Stores `claims` and `loss` for each contract."""

    job: ContractsJob
    # Below this, looking ahead for the rest of a portfolio would outweigh a chunk's own work.
    smallest_chunk = 4096
    reducers = ("tails", "groups")

    def __init__(self, job: ContractsJob, laws: dict[str, Array]) -> None:
        self.job = job
        self.source = job.stream.source
        self.rows = laws["counts"]
        self.guide = guide_to(self.rows)
        self.recipe = laws["claims"]
        self.sampler = sampler_for([self.recipe])
        self.kernels = (self.sampler.form,)
        self.variables = {"claims": Variable(count_type(largest_count(self.rows))), "loss": AMOUNT}
        self.draws_per_path = 1 + job.frequency.cumulants.mean
        self.look_ahead = max(job.tables.sizes) - 1

    @property
    def sequential(self) -> bool:
        return isinstance(self.source, Classic)

    def locate(self, chunk: int) -> Words:
        from actsim.kinds.contracts import kernel

        source = self.source
        assert isinstance(source, Classic)
        laws = kernel.Laws(self.rows, self.guide, self.recipe)
        cursor = np.array([source.state], np.uint64)
        states = []
        draws = 0
        for start in range(0, self.job.paths, chunk):
            states.append(cursor[0])
            paths = min(chunk, self.job.paths - start)
            draws += kernel.pass_over(laws, self.job.draws_per_claim, source.table, cursor, paths)
            if draws > source.period:
                raise InputError(
                    f"paths: the generator's period runs out soon after path {start:,}; "
                    "ask for fewer"
                )
        return np.array(states, np.uint64)

    def reach(self, start: int, stop: int) -> int:
        """The end of the last complete portfolio, of any size, that starts in the range."""
        furthest = stop
        for size in self.job.tables.sizes:
            first_start = portfolios_before(start, size) * size
            last_end = portfolios_before(stop, size) * size
            if first_start < stop and last_end <= self.job.paths:
                furthest = max(furthest, last_end)
        return furthest

    def simulate(self, start: int, out: Batch, state: int) -> None:
        from actsim.kinds.contracts import kernel

        source = self.source
        laws = kernel.Laws(self.rows, self.guide, self.recipe)
        loss = out["loss"]
        claims = out["claims"]
        if isinstance(source, Classic):
            cursor = np.array([state], np.uint64)
            kernel.simulate_classic(laws, source.table, cursor, claims, loss)
        else:
            block, offset = divmod(start, BLOCK)
            origin = source.cursor(block, CONTRACTS.counts.first)
            kernel.simulate(laws, self.sampler, source.table, origin, offset, claims, loss)

    def first_pass(self) -> FirstPass:
        return FirstPass.of(self.job)

    def sieve(self, guide: FirstSummary) -> SievePass:
        return SievePass.aimed(self.job, guide)

    def next_pass(self, summaries: list[Any]) -> TailPass | None:
        first, *later = summaries
        searches = searches_after(self.job, first, later)
        unfinished = {size: search for size, search in searches.items() if not search.done}
        return TailPass(unfinished) if unfinished else None

    def results(self, summaries: list[Any]) -> Results:
        first, *later = summaries
        results = simulated(self.job, first, later)
        largest = first.by_size[int(results.tables["moments"]["k"].max())]
        count = largest.moments.n
        results.context.arrays["curve"] = exceedance_curve(largest.buckets, count, count)
        return results

    def draws_in_step_with(self, other: Model) -> bool:
        assert isinstance(other, ContractsModel)
        same_counts = np.array_equal(self.rows, other.rows)
        return same_counts and self.job.severity.method == other.job.severity.method

    def paths_in_a_value(self, figure: Figure) -> int:
        _table, keys, _column = figure
        size, *_ = keys
        return int(size)

    def influences(self, results: Results) -> Influences:
        tables = {name: results.tables[name] for name in ("moments", "quantiles", "stop_loss")}
        return partial(_influences, tables)


def _influences(
    tables: Tables, batch: Batch, start: int, stop: int
) -> Iterator[tuple[Figure, Floats]]:
    for size in tables["moments"]["k"].tolist():
        sums = sums_of([size], batch["loss"], start, stop)[size]
        # The other run's sums come in the same buffer.
        yield from loss_influences(tables, size, sums.copy())
