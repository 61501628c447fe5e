"""The passes over a portfolio's years."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from actsim.core.arrays import Floats
from actsim.insurance.treaties import Cover
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.model.base import Batch
from actsim.stats.moments import Moments
from actsim.stats.order import Buckets
from actsim.stats.summary import Sums
from actsim.stats.tail import Gathered, Quantile, TailSearch, above

VIEWS = ("gross", "ceded", "net")
SERIES = (*VIEWS, "largest")
ALLOCATED = ("gross", "net")
TIE = 1e-10  # relative: amounts that a treaty makes equal may differ by rounding


@dataclass(frozen=True)
class Survey:
    """The first pass: moments of every view, class and treaty, and where each view's ranks lie."""

    covers: list[Cover]
    classes: int

    @property
    def needs(self) -> tuple[str, ...]:
        return (
            *SERIES,
            *(f"class_{view}" for view in VIEWS),
            *(["recovery"] if self.covers else []),
        )

    def empty(self) -> dict[Any, Any]:
        names = [*SERIES, *(f"{view} {c}" for view in VIEWS for c in range(self.classes))]
        names += [
            f"{what} {t}"
            for what in ("recovery", "reinstated", "both")
            for t in range(len(self.covers))
        ]
        summary: dict[Any, Any] = {name: Moments() for name in names} | {
            f"{name} buckets": Buckets() for name in SERIES
        }
        return summary | {"reached": Sums(np.zeros((len(self.covers), 2), np.int64))}

    def add(self, summary: dict[Any, Any], batch: Batch, start: int, stop: int) -> None:
        for name in SERIES:
            summary[name].add(batch[name])
            summary[f"{name} buckets"].add(above(batch[name], 0.0))
        for view in VIEWS:
            for c, amounts in enumerate(batch[f"class_{view}"]):
                summary[f"{view} {c}"].add(amounts)
        for t, cover in enumerate(self.covers):
            recovery = batch["recovery"][t]
            summary[f"recovery {t}"].add(recovery)
            if any(cover.reinstatements):  # The variance of their sum gives the two's covariance.
                reinstated = cover.reinstated(recovery)
                summary[f"reinstated {t}"].add(reinstated)
                summary[f"both {t}"].add(recovery + cover.limit * reinstated)
            most = cover.share * cover.yearly_terms[1] * (1 - TIE)
            summary["reached"].values[t] += (
                np.count_nonzero(recovery),
                np.count_nonzero(recovery >= most),
            )


@dataclass(frozen=True)
class Tails:
    searches: dict[str, TailSearch]

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(self.searches)

    def empty(self) -> dict[Any, Any]:
        return {name: search.empty() for name, search in self.searches.items()}

    def add(self, summary: dict[Any, Any], batch: Batch, start: int, stop: int) -> None:
        for name, search in self.searches.items():
            search.add(summary[name], batch[name])


@dataclass(frozen=True)
class Allocation:
    """The last pass: each class's losses in the years beyond a view's quantile, at it, and near it."""

    quantiles: dict[str, Quantile]
    classes: int
    needs = (*ALLOCATED, *(f"class_{view}" for view in ALLOCATED))

    def empty(self) -> dict[Any, Any]:
        # For the three sets of years: their number, each class's sum, and its sum of squares.
        return {view: Sums(np.zeros((3, 3, self.classes))) for view in self.quantiles}

    def add(self, summary: dict[Any, Any], batch: Batch, start: int, stop: int) -> None:
        for view, found in self.quantiles.items():
            total, low, high = batch[view], found.value * (1 - TIE), found.value * (1 + TIE)
            near = (total >= np.fmin(found.lower, low)) & (total <= np.fmax(found.upper, high))
            for sums, years in zip(
                summary[view].values,
                (total > high, (total >= low) & (total <= high), near),
                strict=True,
            ):
                amounts: Floats = np.compress(years, batch[f"class_{view}"], axis=1)
                sums += (
                    np.full(self.classes, amounts.shape[1]),
                    amounts.sum(axis=1),
                    (amounts * amounts).sum(axis=1),
                )


def searches_after(job: PortfolioJob, summaries: list[dict[Any, Any]]) -> dict[str, TailSearch]:
    (survey, *later), tables, searches = summaries, job.tables, {}
    for name in SERIES:
        retentions = tables.retentions(survey[name].mean) if name in VIEWS else []
        levels = [*tables.levels, tables.allocation_level]
        searches[name] = TailSearch.begin(
            job.paths, survey[f"{name} buckets"], levels, retentions
        ).through(each[name] for each in later if isinstance(each.get(name), Gathered))
    return searches
