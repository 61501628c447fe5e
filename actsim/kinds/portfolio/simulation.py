"""A portfolio's paths: gross years, then the programme, then the accounts."""

from actsim.compiled.scratch import scratch
from actsim.core.arrays import Array
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.losses.gross_years import SimulatedYears
from actsim.losses.simulation.batches import GrossSimulation
from actsim.losses.simulation.classes import ClassSampler
from actsim.model.base import Batch
from actsim.reinsurance.ceding import NetYears, Programme

OCCURRENCES = ("largest_ceded", "largest_net")  # variables that are filled only when asked for


class Simulation:
    def __init__(self, job: PortfolioJob, laws: dict[str, Array]) -> None:
        sampler = ClassSampler(job, laws)
        self._programme = programme = Programme(job.programme, job.leads, laws)
        self._gross = GrossSimulation(sampler, programme.floors, programme.most_years)
        self._gross_by_occurrence = GrossSimulation(
            sampler, programme.occurrence_floors, programme.most_years
        )

    def fill(self, start: int, out: Batch) -> None:
        """Fill the stored variables, the OCCURRENCES, or both, with the paths from `start` on."""
        wants_occurrences = any(name in out for name in OCCURRENCES)
        gross = self._gross_by_occurrence if wants_occurrences else self._gross
        size = next(iter(out.values())).shape[-1]
        for batch in gross.batches(start, start + size):
            first = batch.years.start - start
            place = slice(first, first + batch.years.size)
            if "gross" in out:
                record(batch, self._programme.apply(batch, scratch), out, place)
            if wants_occurrences:
                largest = self._programme.largest_occurrences(batch)
                for name, values in zip(OCCURRENCES, largest, strict=True):
                    if name in out:
                        out[name][place] = values


def record(batch: SimulatedYears, after: NetYears, out: Batch, place: slice) -> None:
    """Write a batch, and what a programme made of it, into some paths of the stored variables."""
    from actsim.kinds.portfolio.accounts_kernel import close_accounts, copy_rows

    if len(after.recovery):
        copy_rows(after.recovery, 0, out["recovery"], place.start)
    copy_rows(batch.counts, batch.years.offset, out["class_claims"], place.start)
    copy_rows(batch.largest[None], 0, out["largest"][None], place.start)
    for row, table_years in enumerate(batch.table_years):
        out["table_year"][row, place] = table_years
    close_accounts(
        batch.totals,
        after.net,
        after.recovery,
        place.start,
        (out["gross"], out["ceded"], out["net"]),
        (out["class_gross"], out["class_ceded"], out["class_net"]),
    )
