"""Contracts as the engine sees them."""

from collections.abc import Iterator

import numpy as np

from actsim.analytic.aggregate import LossLaw
from actsim.core.arrays import Array, Words, groups_before
from actsim.core.results import Results
from actsim.errors import InputError
from actsim.kinds.contracts.gathering import CheckpointsOf, HistogramOf, ImagesOf, series_by_size
from actsim.kinds.contracts.spec import ContractsJob
from actsim.kinds.contracts.tables import complete_run
from actsim.laws.frequency.rows import guide_to, largest_count
from actsim.laws.severity.samplers import sampler_for
from actsim.measures.gathering import Gatherer
from actsim.measures.model import MeasuredModel
from actsim.measures.sample import Sample
from actsim.measures.tables import Measures
from actsim.model.base import AMOUNT, Batch, Model, Variable, count_type
from actsim.streams.generators import Classic
from actsim.streams.layout import BLOCK
from actsim.streams.roles import CONTRACTS


class ContractsModel(MeasuredModel):
    """The model of like contracts. It stores `claims` and `loss` for each."""

    job: ContractsJob
    # Below this, looking ahead for the rest of a portfolio would outweigh a chunk's own work.
    smallest_chunk = 4096
    reducers = ("tails", "groups")

    def __init__(self, job: ContractsJob, laws: dict[str, Array]) -> None:
        self.job = job
        self.source = job.stream.source
        self.rows = laws["counts"]
        self.guide = guide_to(self.rows)
        self.sampler_table = laws["claims"]
        self.sampler = sampler_for([self.sampler_table])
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
        laws = kernel.Laws(self.rows, self.guide, self.sampler_table)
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
            first_start = groups_before(start, size) * size
            last_end = groups_before(stop, size) * size
            if first_start < stop and last_end <= self.job.paths:
                furthest = max(furthest, last_end)
        return furthest

    def simulate(self, start: int, out: Batch, state: int) -> None:
        from actsim.kinds.contracts import kernel

        source = self.source
        laws = kernel.Laws(self.rows, self.guide, self.sampler_table)
        loss = out["loss"]
        claims = out["claims"]
        if isinstance(source, Classic):
            cursor = np.array([state], np.uint64)
            kernel.simulate_classic(laws, source.table, cursor, claims, loss)
        else:
            block, offset = divmod(start, BLOCK)
            origin = source.cursor(block, CONTRACTS.counts.first)
            kernel.simulate(laws, self.sampler, source.table, origin, offset, claims, loss)

    def measures(self, sample: Sample) -> Measures:
        return self.job.tables.measures_of("k", sample.shared(series_by_size, self.job))

    def gatherers(self) -> Iterator[Gatherer]:
        yield CheckpointsOf(self.job)
        yield HistogramOf(self.job)
        yield from (ImagesOf(self.job, size) for size in self.job.tables.sizes)

    def complete(self, results: Results, sample: Sample) -> list[LossLaw]:
        series = sample.shared(series_by_size, self.job)
        complete_run(results, self.job, series)
        return [each.known.law for each in series.values() if each.known.law]

    def draws_in_step_with(self, other: Model) -> bool:
        assert isinstance(other, ContractsModel)
        same_counts = np.array_equal(self.rows, other.rows)
        return same_counts and self.job.severity.method == other.job.severity.method
