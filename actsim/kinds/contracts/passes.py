"""The passes over a run's contracts.

The sum of contracts jk to (j + 1)k belongs to the chunk where it starts, which looks ahead for the rest.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from actsim.core.arrays import Floats
from actsim.kinds.contracts.spec import ContractsJob
from actsim.model.base import Batch
from actsim.model.job import MOST_PATHS
from actsim.stats.groups import sums_of
from actsim.stats.images import RANKS, Images
from actsim.stats.moments import Moments
from actsim.stats.order import Buckets
from actsim.stats.summary import Sums
from actsim.stats.tail import TailSearch, above

CLASSES = 10_000  # of the histogram; one more holds all that lies beyond
ROUND_NUMBERS = [lead * 10**power for power in range(2, 14) for lead in (1, 2, 5)]


def histogram_step(job: ContractsJob) -> float:
    """By default a round amount that shows a contract's usual losses in some hundred classes."""
    if job.tables.histogram_step:
        return job.tables.histogram_step
    claim, count = job.severity.distribution, job.frequency.cumulants
    rare = claim.knots[claim.sf(claim.knots) <= 0.01 * claim.sf(np.zeros(1))][:1]
    reach = float(rare[0] + (count.mean + 4 * count.sd) * claim.limited_mean(rare)[0]) or 1.0
    power = 10.0 ** math.floor(math.log10(reach / 60))
    return float(f"{max(lead for lead in (1, 2, 5) if lead * power <= reach / 59.9) * power:.1e}")


@cache
def histogram_edges(step: float) -> Floats:
    """Rounded, so that an amount such as 0.3 lies on an edge and not a hair beyond it."""
    return np.append(
        np.round(step * np.arange(CLASSES + 1), 9 - math.floor(math.log10(step))), np.inf
    )


@dataclass(frozen=True)
class Survey:
    """The first pass: moments, images, the histogram, and counts that tell roughly where each rank lies."""

    sizes: list[int]
    checkpoints: list[int]  # the last is past any path
    images: dict[int, int]
    step: float
    needs = ("loss",)

    @classmethod
    def of(cls, job: ContractsJob) -> "Survey":
        tables = job.tables
        checkpoints = ROUND_NUMBERS if tables.checkpoints is None else tables.checkpoints
        return cls(tables.sizes, [*checkpoints, MOST_PATHS + 1], tables.images, histogram_step(job))

    def empty(self) -> dict[Any, Any]:
        summary: dict[Any, Any] = {"histogram": Sums(np.zeros(CLASSES + 2, np.int64))}
        summary |= {f"until {checkpoint}": Moments() for checkpoint in self.checkpoints}
        for size in self.sizes:
            summary |= {
                f"{size} moments": Moments(),
                f"{size} buckets": Buckets(),
                f"{size} images": Images(),
            }
        return summary

    def add(self, summary: dict[Any, Any], batch: Batch, start: int, stop: int) -> None:
        from actsim.stats.kernel import count_classes

        loss, at = batch["loss"], start
        while at < stop:
            checkpoint = self.checkpoints[bisect_right(self.checkpoints, at)]
            stretch = Moments()
            stretch.add(loss[at - start : min(checkpoint, stop) - start])
            summary[f"until {checkpoint}"].merge(stretch)
            if 1 in self.sizes:
                summary["1 moments"].merge(stretch)
            at = checkpoint

        positive = above(loss[: stop - start], 0.0)
        count_classes(positive, histogram_edges(self.step), summary["histogram"].values)
        for size, sums in sums_of(self.sizes, loss, start, stop).items():
            first = -(-start // size)
            if size > 1:
                summary[f"{size} moments"].add(sums)
                positive = above(sums, 0.0)
            summary[f"{size} buckets"].add(positive)
            pictured = max(RANKS * self.images.get(size, MOST_PATHS) - first, 0)
            summary[f"{size} images"].add(sums[:pictured], first)


@dataclass(frozen=True)
class Tails:
    """A later pass: the values near each quantile, and the excesses over quantiles and retentions."""

    searches: dict[int, TailSearch]
    needs = ("loss",)

    def empty(self) -> dict[Any, Any]:
        return {name: search.empty() for name, search in self.searches.items()}

    def add(self, summary: dict[Any, Any], batch: Batch, start: int, stop: int) -> None:
        for size, sums in sums_of(self.searches, batch["loss"], start, stop).items():
            self.searches[size].add(summary[size], sums)


def searches_after(job: ContractsJob, summaries: list[dict[Any, Any]]) -> dict[int, TailSearch]:
    survey, *later = summaries
    sizes = [size for size in job.tables.sizes if size <= job.paths]
    begun = {k: job.tables.search(survey[f"{k} moments"], survey[f"{k} buckets"]) for k in sizes}
    return {
        size: search.through(each[size] for each in later if size in each)
        for size, search in begun.items()
    }
