"""The one pass over a run's policyholders."""

from dataclasses import dataclass

import numpy as np

from actsim.model.base import Batch
from actsim.stats.summary import Sums


@dataclass
class Census:
    counts: Sums  # (years + 1, classes): the policyholders in each class in each year
    level_excess: Sums  # (classes,): the sum of (risk level - 1) over each class in the last year


@dataclass(frozen=True)
class CensusPass:
    years: int
    classes: int
    needs: tuple[str, ...]

    def empty(self) -> Census:
        return Census(
            counts=Sums(np.zeros((self.years + 1, self.classes), np.int64)),
            level_excess=Sums(np.zeros(self.classes)),
        )

    def add(self, summary: Census, batch: Batch, start: int, stop: int) -> None:
        from actsim.kinds.bonus_malus.kernel import count_by_class

        count_by_class(batch["state"], summary.counts.values)
        if "risk_level" in batch:
            last_class = batch["state"][-1]
            summary.level_excess.values += np.bincount(
                last_class, weights=batch["risk_level"] - 1, minlength=self.classes
            )
