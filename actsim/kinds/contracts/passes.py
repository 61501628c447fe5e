"""The passes over a run's contracts.

Contracts jk to (j + 1)k make portfolio j of size k. It belongs to the chunk where it starts, which
looks ahead for the rest.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from actsim.core.arrays import Floats
from actsim.kinds.contracts.spec import ContractsJob
from actsim.model.base import Batch
from actsim.model.job import MOST_PATHS
from actsim.stats.groups import sums_of
from actsim.stats.images import RANKS, Images
from actsim.stats.moments import Moments
from actsim.stats.order import Buckets
from actsim.stats.sieve import Bands, Sieved, above
from actsim.stats.summary import Sums
from actsim.stats.tail import Gathered, TailSearch

HISTOGRAM_CLASSES = 10_000  # one more holds all that lies beyond
ROUND_NUMBERS = [lead * 10**power for power in range(2, 14) for lead in (1, 2, 5)]


def portfolios_before(contract: int, size: int) -> int:
    """How many portfolios of `size` start before a contract: ceil(contract / size)."""
    return (contract + size - 1) // size


def histogram_step(job: ContractsJob) -> float:
    """By default a round amount that shows a contract's usual losses in 60 to 150 classes.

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
    """Rounded, so that an amount such as 0.3 lies on an edge and not a hair beyond it."""
    decimals = 9 - math.floor(math.log10(step))
    return np.append(np.round(step * np.arange(HISTOGRAM_CLASSES + 1), decimals), np.inf)


@dataclass
class SizeSummary:
    """What the first pass learns of the losses of the portfolios of one size."""

    moments: Moments = field(default_factory=Moments)
    buckets: Buckets = field(default_factory=Buckets)  # tell roughly where each rank lies
    images: Images = field(default_factory=Images)


@dataclass
class FirstSummary:
    histogram: Sums  # contracts with a loss, by class of amount
    until_checkpoint: dict[int, Moments]  # of the contracts since the checkpoint before
    by_size: dict[int, SizeSummary]


@dataclass(frozen=True)
class FirstPass:
    """Gathers all that needs no earlier look at the losses."""

    sizes: list[int]
    checkpoints: list[int]  # rising; the last is past any path
    most_images: dict[int, int]  # by size, where the job limits them
    histogram_step: float
    needs = ("loss",)

    @classmethod
    def of(cls, job: ContractsJob) -> "FirstPass":
        tables = job.tables
        checkpoints = ROUND_NUMBERS if tables.checkpoints is None else tables.checkpoints
        return cls(
            sizes=tables.sizes,
            checkpoints=[*checkpoints, MOST_PATHS + 1],
            most_images=tables.images,
            histogram_step=histogram_step(job),
        )

    def empty(self) -> FirstSummary:
        return FirstSummary(
            histogram=Sums(np.zeros(HISTOGRAM_CLASSES + 2, np.int64)),
            until_checkpoint={checkpoint: Moments() for checkpoint in self.checkpoints},
            by_size={size: SizeSummary() for size in self.sizes},
        )

    def add(self, summary: FirstSummary, batch: Batch, start: int, stop: int) -> None:
        from actsim.stats.kernel import count_classes

        loss = batch["loss"]
        self._add_between_checkpoints(summary, loss, start, stop)
        positive = above(loss[: stop - start], 0.0, "positive 1")
        count_classes(positive, histogram_edges(self.histogram_step), summary.histogram.values)

        # The sizes rise, so size 1 comes while `positive` still holds the single contracts.
        for size, sums in sums_of(self.sizes, loss, start, stop).items():
            of_size = summary.by_size[size]
            if size > 1:
                of_size.moments.add(sums)
                positive = above(sums, 0.0, f"positive {size}")
            batch[f"positive {size}"] = positive  # for a sieve that follows
            of_size.buckets.add(positive)
            first = portfolios_before(start, size)
            still_wanted = max(RANKS * self.most_images.get(size, MOST_PATHS) - first, 0)
            of_size.images.add(sums[:still_wanted], first, positive)

    def _add_between_checkpoints(
        self, summary: FirstSummary, loss: Floats, start: int, stop: int
    ) -> None:
        """The same moments serve size 1, which spares a second walk over the contracts."""
        position = start
        while position < stop:
            checkpoint = self.checkpoints[bisect_right(self.checkpoints, position)]
            stretch = Moments()
            stretch.add(loss[position - start : min(checkpoint, stop) - start])
            summary.until_checkpoint[checkpoint].merge(stretch)
            if 1 in self.sizes:
                summary.by_size[1].moments.merge(stretch)
            position = checkpoint


@dataclass(frozen=True)
class SievePass:
    """Keeps the losses near where each quantile and retention is expected."""

    bands: dict[int, Bands]  # by size
    needs = ("loss",)

    @classmethod
    def aimed(cls, job: ContractsJob, guide: FirstSummary) -> "SievePass":
        tables = job.tables
        return cls(
            {
                size: Bands.expected(seen.moments, seen.buckets, tables.levels, tables.rho)
                for size, seen in guide.by_size.items()
            }
        )

    def empty(self) -> dict[int, Sieved]:
        return {size: Sieved.empty(bands) for size, bands in self.bands.items()}

    def add(self, summary: dict[int, Sieved], batch: Batch, start: int, stop: int) -> None:
        lacking = [size for size in self.bands if f"positive {size}" not in batch]
        sums = sums_of(lacking, batch["loss"], start, stop)
        for size, bands in self.bands.items():
            positive = above(sums[size], 0.0) if size in sums else batch[f"positive {size}"]
            summary[size].add(bands, positive)


@dataclass
class TailSummary:
    by_size: dict[int, Gathered]


@dataclass(frozen=True)
class TailPass:
    """Gathers the values near each quantile, and the excesses over quantiles and retentions."""

    searches: dict[int, TailSearch]  # by size
    needs = ("loss",)

    def empty(self) -> TailSummary:
        return TailSummary({size: search.empty() for size, search in self.searches.items()})

    def add(self, summary: TailSummary, batch: Batch, start: int, stop: int) -> None:
        for size, sums in sums_of(self.searches, batch["loss"], start, stop).items():
            self.searches[size].add(summary.by_size[size], sums)

    def add_sieved(self, summary: TailSummary, sieved: dict[int, Sieved]) -> bool:
        searches = self.searches.items()
        return all(each.add_sieved(summary.by_size[size], sieved[size]) for size, each in searches)


def searches_after(
    job: ContractsJob, first: FirstSummary, later: Sequence[TailSummary]
) -> dict[int, TailSearch]:
    """What these passes have found of the tail of each size that fits in the run."""
    searches = {}
    for size, of_size in first.by_size.items():
        if size <= job.paths:
            search = job.tables.search(of_size.moments, of_size.buckets)
            gathered = [summary.by_size[size] for summary in later if size in summary.by_size]
            searches[size] = search.through(gathered)
    return searches
