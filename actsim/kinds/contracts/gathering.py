"""The series of a run's contracts, and what its first pass gathers beside their measures.

Contracts jk to (j + 1)k make portfolio j of size k. It belongs to the chunk where it starts, which
looks ahead for the rest.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from actsim.analytic.aggregate import Aggregate, LossLaw
from actsim.analytic.compound import Compound
from actsim.core.arrays import Floats, groups_before
from actsim.kinds.contracts.spec import ContractsJob
from actsim.measures.gathering import Gatherer
from actsim.measures.known import Known
from actsim.measures.sample import Sample
from actsim.measures.series import Series
from actsim.model.job import MOST_PATHS
from actsim.model.values import GroupSums, Paths, Stored, Values
from actsim.stats.groups.images import RANKS, Images
from actsim.stats.moments import Moments
from actsim.stats.summary import Sums

LOSS = Stored("loss")
HISTOGRAM_CLASSES = 10_000  # one more holds all that lies beyond
ROUND_NUMBERS = [lead * 10**power for power in range(2, 14) for lead in (1, 2, 5)]


def losses_of(job: ContractsJob, size: int) -> Values:
    """The yearly loss of each portfolio of this size."""
    return LOSS if size == 1 else GroupSums("loss", size, job.tables.sizes)


def series_by_size(
    job: ContractsJob, sample: Sample, law_of: Callable[[Compound], LossLaw] = Aggregate
) -> dict[int, Series]:
    """The series of each size. The first pass has them all, however few the paths."""

    def known(size: int) -> Known:
        has_claims = job.frequency.cumulants.mean != 0
        tail_index = job.severity.distribution.tail_index if has_claims else math.inf
        return Known(law_of(job.compound(size)), tail_index)

    return {
        size: Series(sample, losses_of(job, size), partial(known, size), is_ranked=True)
        for size in job.tables.sizes
        if size <= job.paths or not sample.has_passes
    }


def histogram_step(job: ContractsJob) -> float:
    """The histogram's step: by default, a round one that gives usual losses 60 to 150 classes.

    The usual losses reach to one claim at the 99% point, and E N + 4 sd(N) claims of mean size.
    """
    if job.tables.histogram_step:
        return job.tables.histogram_step
    claim = job.severity.distribution
    count = job.frequency.cumulants
    is_rare = claim.sf(claim.knots) <= 0.01 * claim.sf(np.zeros(1))
    rare_claim = claim.knots[is_rare][:1]
    many_claims = count.mean + 4 * count.sd
    reach = float(rare_claim[0] + many_claims * claim.limited_mean(rare_claim)[0]) or 1.0
    power = 10.0 ** math.floor(math.log10(reach / 60))
    lead = max(lead for lead in (1, 2, 5) if lead * power <= reach / 59.9)
    return float(f"{lead * power:.1e}")


@cache
def histogram_edges(step: float) -> Floats:
    """The histogram's edges, rounded so that 0.3 lies on an edge and not a hair beyond it."""
    decimals = 9 - math.floor(math.log10(step))
    return np.append(np.round(step * np.arange(HISTOGRAM_CLASSES + 1), decimals), np.inf)


class HistogramOf(Gatherer):
    """The contracts that have a loss, by class of amount."""

    def __init__(self, job: ContractsJob) -> None:
        self.step = histogram_step(job)
        super().__init__(LOSS)

    def empty(self) -> Sums:
        return Sums(np.zeros(HISTOGRAM_CLASSES + 2, np.int64))

    def add(self, summary: Sums, paths: Paths) -> None:
        from actsim.stats.kernel import count_classes

        count_classes(paths.positive(LOSS), histogram_edges(self.step), summary.values)


class CheckpointsOf(Gatherer):
    """For each checkpoint, the moments of the contracts since the one before."""

    def __init__(self, job: ContractsJob) -> None:
        super().__init__(LOSS)
        asked = job.tables.checkpoints
        self.checkpoints = [*(ROUND_NUMBERS if asked is None else asked), MOST_PATHS + 1]

    def empty(self) -> list[Moments]:
        return [Moments() for _ in self.checkpoints]

    def add(self, summary: list[Moments], paths: Paths) -> None:
        position = paths.start
        while position < paths.stop:
            place = bisect_right(self.checkpoints, position)
            end = min(self.checkpoints[place], paths.stop)
            if (position, end) == (paths.start, paths.stop):  # Those of size 1 serve.
                summary[place].merge(paths.moments(LOSS, so_far=summary[place]))
            else:
                summary[place].add(paths[LOSS][position - paths.start : end - paths.start])
            position = end


class ImagesOf(Gatherer):
    def __init__(self, job: ContractsJob, size: int) -> None:
        self.values = losses_of(job, size)
        self.most = job.tables.images.get(size, MOST_PATHS)
        super().__init__(self.values)

    def empty(self) -> Images:
        return Images()

    def add(self, summary: Images, paths: Paths) -> None:
        first = groups_before(paths.start, self.span)
        still_wanted = max(RANKS * self.most - first, 0)
        summary.add(paths[self.values][:still_wanted], first, paths.positive(self.values))
