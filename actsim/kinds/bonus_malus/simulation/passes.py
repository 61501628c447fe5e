"""The one pass over a run's policyholders."""

from dataclasses import dataclass

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.kinds.bonus_malus.simulation.layout import LIMB
from actsim.model.values import Paths
from actsim.stats.summary import Sums


@dataclass
class Census:
    counts: Sums  # (years + 1, classes): the policyholders in each class in each year
    # These are (segments, classes), in the last year. A job with no segments is one.
    by_segment: Sums | None  # the policyholders
    coarse_levels: Sums | None  # with `fine_levels`, the sum of their risk levels
    fine_levels: Sums | None

    @property
    def last_counts(self) -> Integers:
        return self.counts.values[-1:] if self.by_segment is None else self.by_segment.values

    @property
    def last_levels(self) -> Floats:
        if self.coarse_levels is None or self.fine_levels is None:
            return self.last_counts.astype(float)
        return (self.coarse_levels.values + self.fine_levels.values / LIMB) / LIMB


@dataclass(frozen=True)
class CensusPass:
    years: int
    segments: int
    classes: int
    needs: tuple[str, ...]

    def empty(self) -> Census:
        cells = (self.segments, self.classes)
        has_levels = "risk_level" in self.needs
        return Census(
            counts=Sums(np.zeros((self.years + 1, self.classes), np.int64)),
            by_segment=Sums(np.zeros(cells, np.int64)) if "segment" in self.needs else None,
            coarse_levels=Sums(np.zeros(cells)) if has_levels else None,
            fine_levels=Sums(np.zeros(cells)) if has_levels else None,
        )

    def add(self, summary: Census, paths: Paths) -> None:
        from actsim.kinds.bonus_malus.simulation.census_kernel import add_levels, count_by_class

        batch = paths.batch
        count_by_class(batch["state"], summary.counts.values)
        cells = batch["state"][-1]
        if summary.by_segment:
            cells = batch["segment"].astype(np.intp) * self.classes + cells
            found = np.bincount(cells, minlength=self.segments * self.classes)
            summary.by_segment.values += found.reshape(self.segments, self.classes)
        if summary.coarse_levels and summary.fine_levels:
            coarse = summary.coarse_levels.values.reshape(-1)
            fine = summary.fine_levels.values.reshape(-1)
            add_levels(cells, batch["risk_level"], coarse, fine)
