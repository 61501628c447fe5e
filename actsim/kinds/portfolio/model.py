"""A portfolio as the engine sees it."""

from functools import cached_property

import numpy as np

from actsim.analytic.aggregate import LossLaw
from actsim.core.arrays import Array
from actsim.core.diagnostics import note
from actsim.core.results import Results, tell
from actsim.core.rounding import listing
from actsim.kinds.portfolio import rows, tables
from actsim.kinds.portfolio.series import BY_CLASS, VIEWS, BookSeries
from actsim.kinds.portfolio.simulation import OCCURRENCES, Simulation
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.laws.severity.samplers import sampler_for
from actsim.losses.layout import JOINED_YEARS
from actsim.measures.model import MeasuredModel
from actsim.measures.sample import Sample
from actsim.measures.tables import Measures
from actsim.model.base import AMOUNT, Batch, Model, Variable
from actsim.streams.layout import BLOCK

DRAWS_FOR_A_TOTAL = 20  # about what the small claims of a class cost under `detail_above`
LARGEST_JOINED_CHUNK = 2**28  # in bytes


class PortfolioModel(MeasuredModel):
    job: PortfolioJob
    reducers = ("tails",)
    unstored = OCCURRENCES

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
            self.independent_paths = job.independent_years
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
        """Fill `out` with years; `largest_ceded` and `largest_net` too, if it has them."""
        self._simulation.fill(start, out)

    def measures(self, sample: Sample) -> Measures:
        return rows.measures(sample.shared(BookSeries, self.job))

    def complete(self, results: Results, sample: Sample) -> list[LossLaw]:
        job = self.job
        book = sample.shared(BookSeries, job)
        results.title = f"{job.paths:,} simulated years of a book"
        tables.complete(results, book)
        if unbanded := self._joined_by_rank_alone:
            text = (
                f"The copula joins {listing(list(map(repr, unbanded)))} by rank alone, for want of "
                "an exact law. The book's errors are then somewhat too wide if the classes move "
                "together, and too narrow if they move against each other."
            )
            tell(results, [note("joined_by_rank", text)])
        results.notes += job.detail_notes()
        return list(book.calculation.laws)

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


def _variables(job: PortfolioJob) -> dict[str, Variable]:
    variables = dict.fromkeys((*VIEWS, "largest"), AMOUNT)
    for name in BY_CLASS.values():
        variables[name] = Variable(AMOUNT.dtype, "class", job.class_names)
    variables["class_claims"] = Variable(np.dtype("uint32"), "class", job.class_names)
    if job.programme:
        treaty_names = [treaty.name for treaty in job.programme]
        variables["recovery"] = Variable(AMOUNT.dtype, "treaty", treaty_names)
    if job.year_tables:
        names = [str(job.classes[c].catalogue) for c in job.year_tables]
        variables["table_year"] = Variable(np.dtype("uint32"), "catalogue", names)
    return variables
