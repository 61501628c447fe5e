"""What a portfolio's first pass keeps of its years for the later ones."""

from dataclasses import dataclass

from actsim.kinds.portfolio.passes import (
    ALLOCATED,
    BY_CLASS,
    SERIES,
    VIEWS,
    BadYears,
    MomentsSummary,
    SievedYears,
    searched_levels,
)
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.model.base import Batch
from actsim.stats.sieve import Bands, Sieved, Span, above, quantile_spans


@dataclass(frozen=True)
class SievePass:
    bands: dict[str, Bands]  # for each of SERIES
    near_allocation: dict[str, Span]  # for each of ALLOCATED
    classes: int
    needs = (*SERIES, *(BY_CLASS[view] for view in ALLOCATED))

    @classmethod
    def aimed(cls, job: PortfolioJob, guide: MomentsSummary) -> "SievePass":
        bands = {}
        near_allocation = {}
        for name, seen in guide.series.items():
            rho = job.tables.rho if name in VIEWS else []
            bands[name] = Bands.expected(seen.moments, seen.buckets, searched_levels(job), rho)
            if name in ALLOCATED:
                level = [job.tables.allocation_level]
                (near_allocation[name],) = quantile_spans(seen.buckets, seen.moments.n, level)
        return cls(bands, near_allocation, len(job.classes))

    def empty(self) -> SievedYears:
        return SievedYears(
            {name: Sieved.empty(bands) for name, bands in self.bands.items()},
            {
                view: BadYears.empty(*span, self.classes)
                for view, span in self.near_allocation.items()
            },
        )

    def add(self, summary: SievedYears, batch: Batch, start: int, stop: int) -> None:
        for name, bands in self.bands.items():
            positive = batch.get(f"positive {name}")
            summary.series[name].add(
                bands, above(batch[name], 0.0) if positive is None else positive
            )
        for view in ALLOCATED:
            summary.bad_years[view].add(batch[view], batch[BY_CLASS[view]])
