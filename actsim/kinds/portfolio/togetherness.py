"""How the classes' yearly losses really move together, and what that leaves of diversification."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats
from actsim.core.remarks import FEW_BEYOND, ROUGH, SKEWNESS_LIMIT, TOO_FEW
from actsim.kinds.portfolio.bounds import TailIndices
from actsim.kinds.portfolio.passes import ALLOCATED, BY_CLASS, MomentsSummary
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.model.base import Batch, Reduction
from actsim.model.series import Series, missing_moment
from actsim.stats.moments import Moments
from actsim.stats.order import Buckets, Neighbourhood
from actsim.stats.pairs import Pairs
from actsim.stats.sieve import above

MOST_PAIRED = 60  # classes in the table `correlation`
MOST_PAIRED_YEARS = 2**20  # that its figures are taken from; their errors are then 0.001
MOST_PRODUCTS = 2**27  # years x pairs
FAINT = 2.0**-10  # of a class's mean: a loss below it counts as none, for the class's own quantile


@dataclass
class SpreadSummary:
    totals: Pairs
    counts: Pairs | None
    buckets: dict[
        str, list[Buckets]
    ]  # for each of ALLOCATED, by class, of the losses above a floor


@dataclass(frozen=True)
class SpreadPass:
    paired: list[int]
    paired_years: int
    means: Floats  # of the paired classes' gross losses
    mean_counts: Floats | None  # theirs too, if the copula joins counts
    floors: dict[str, list[float]]
    needs: tuple[str, ...] = (*BY_CLASS.values(), "class_claims")

    def empty(self) -> SpreadSummary:
        counts = None if self.mean_counts is None else Pairs.empty(len(self.paired))
        buckets = {view: [Buckets() for _ in floors] for view, floors in self.floors.items()}
        return SpreadSummary(Pairs.empty(len(self.paired)), counts, buckets)

    def add(self, summary: SpreadSummary, batch: Batch, start: int, stop: int) -> None:
        years = slice(max(self.paired_years - start, 0))
        summary.totals.add(batch["class_gross"][self.paired, years], self.means, start)
        if summary.counts and self.mean_counts is not None:
            summary.counts.add(batch["class_claims"][self.paired, years], self.mean_counts, start)
        for view, floors in self.floors.items():
            for c, floor in enumerate(floors):
                summary.buckets[view][c].add(above(batch[BY_CLASS[view]][c], floor))


@dataclass(frozen=True)
class BenefitPass:
    level: float
    alone: dict[str, list[Neighbourhood]]  # by view, of each class's own quantile
    together: dict[str, Neighbourhood]
    needs: tuple[str, ...] = (*ALLOCATED, *BY_CLASS.values())

    def empty(self) -> dict[str, list[Moments]]:
        """By view and measure: of the classes' own figures' sum, and of that less the book's."""
        return {
            f"{view} {measure}": [Moments(), Moments()]
            for view in self.alone
            for measure in ("quantile", "tvar")
        }

    def _influences(self, losses: Floats, around: Neighbourhood) -> dict[str, Floats]:
        """That of the TVaR has the TVaR less the quantile as its mean."""
        return {
            "quantile": around.inverse_density * (losses > around.high),
            "tvar": np.maximum(losses - _middle(around), 0) / (1 - self.level),
        }

    def add(self, summary: dict[str, list[Moments]], batch: Batch, start: int, stop: int) -> None:
        for view, nearby in self.alone.items():
            of_classes = {"quantile": np.zeros(stop - start), "tvar": np.zeros(stop - start)}
            for losses, around in zip(batch[BY_CLASS[view]], nearby, strict=True):
                beyond = np.flatnonzero(losses > around.low)
                for measure, values in self._influences(losses[beyond], around).items():
                    of_classes[measure][beyond] += values
            for measure, of_book in self._influences(batch[view], self.together[view]).items():
                alone, saved = summary[f"{view} {measure}"]
                alone.add(of_classes[measure])
                saved.add(of_classes[measure] - of_book)


def _middle(around: Neighbourhood) -> float:
    return (around.low + around.high) / 2


@dataclass
class Togetherness:
    job: PortfolioJob
    first: MomentsSummary
    summaries: list[Any]

    @property
    def views(self) -> tuple[str, ...]:
        return ALLOCATED if self.job.programme else ("gross",)

    @cached_property
    def _alone(self) -> dict[str, list[Neighbourhood]]:
        job = self.job
        return {
            view: [
                each.around(job.capital_level, job.paths, job.independent_years) for each in buckets
            ]
            for view, buckets in self.summaries[0].buckets.items()
        }

    def next_pass(self) -> Reduction[Any] | None:
        job = self.job
        if not job.moves_together or len(self.summaries) == 2:
            return None
        if self.summaries:
            together = {
                view: self.first.series[view].buckets.around(
                    job.capital_level, job.paths, job.independent_years
                )
                for view in self.views
            }
            return BenefitPass(job.capital_level, self._alone, together)
        paired = paired_classes(job)
        mean_counts = None
        if job.dependence and job.dependence.on == "counts":
            mean_counts = np.array([job.classes[c].expected_claims for c in paired])
        return SpreadPass(
            paired,
            paired_years=min(
                MOST_PAIRED_YEARS, MOST_PRODUCTS // len(paired) ** 2, job.independent_years
            ),
            means=np.array([self.first.classes["gross"][c].mean for c in paired]),
            mean_counts=mean_counts,
            floors={
                view: [self._floor(each) for each in self.first.classes[view]]
                for view in self.views
            },
        )

    def _floor(self, sample: Moments) -> float:
        """By Cantelli's inequality, the p-quantile is above mean - sd sqrt((1 - p) / p)."""
        odds = (1 - self.job.capital_level) / self.job.capital_level
        least = sample.mean - 2 * sample.sd * math.sqrt(odds)
        return 0.99 * least if least > 0 else FAINT * sample.mean

    def correlation(self, tails: TailIndices) -> pd.DataFrame:
        table = asked_correlation(self.job)
        paired = paired_classes(self.job)
        places = tuple(np.array(list(combinations(range(len(paired)), 2))).T)
        spread = self.summaries[0]
        table["kendall"], table["kendall_se"] = (each[places] for each in spread.totals.kendall())
        table["correlation"], errors = (each[places] for each in spread.totals.pearson())
        tail_indices = np.minimum(*(tails.views["gross"][paired][each] for each in places))
        table["correlation_se"] = np.where(tail_indices > 4, errors, math.nan)
        if spread.counts:
            table["count_correlation"], table["count_correlation_se"] = (
                each[places] for each in spread.counts.pearson()
            )
            amounts = [risk.name for risk in self.job.classes if not risk.has_claims]
            has_no_count = table["class"].isin(amounts) | table["other"].isin(amounts)
            table.loc[has_no_count, ["count_correlation", "count_correlation_se"]] = math.nan
        table["note"] = [missing_moment(index) for index in tail_indices]
        return table

    def diversification(self, views: dict[str, Series]) -> pd.DataFrame:
        return pd.DataFrame(row for view in self.views for row in self._benefits(view, views[view]))

    def _benefits(self, view: str, series: Series) -> Iterator[dict[str, object]]:
        level = self.job.capital_level
        (book,) = series.quantile_rows([level])
        for measure, together in (("quantile", book["value"]), ("tvar", book["tvar"])):
            alone, saved = self.summaries[1][f"{view} {measure}"]
            standalone = sum(map(_middle, self._alone[view]))
            if measure == "tvar":
                standalone += alone.mean
            note = book["note"] if measure == "tvar" else ""
            if self.job.paths * (1 - level) < FEW_BEYOND:
                note = TOO_FEW
            elif not note and alone.skewness > SKEWNESS_LIMIT * math.sqrt(alone.n):
                note = ROUGH
            has_errors = note in ("", ROUGH)
            yield {
                "view": view,
                "measure": measure,
                "level": level,
                "standalone": standalone,
                "standalone_se": alone.mean_se if has_errors else math.nan,
                "together": together,
                "benefit": standalone - together,
                "se": saved.mean_se if has_errors else math.nan,
                "share": 1 - together / standalone if standalone else math.nan,
                "note": note,
            }


def paired_classes(job: PortfolioJob) -> list[int]:
    """The joined classes, and then those that share a catalogue."""
    sharing = [
        c for c in range(len(job.classes)) if job.classes[c].catalogue and len(job.sharing(c)) > 1
    ]
    return list(dict.fromkeys([*job.joined, *sharing]))[:MOST_PAIRED]


def asked_correlation(job: PortfolioJob) -> pd.DataFrame:
    """A row for each pair, with what the copula gives it."""
    paired = paired_classes(job)
    taus = np.full((len(paired), len(paired)), math.nan)
    rhos = taus.copy()
    if job.dependence:
        shown = slice(min(len(job.joined), MOST_PAIRED))
        taus[shown, shown] = job.dependence.taus(len(job.joined))[shown, shown]
        rhos[shown, shown] = job.dependence.rhos(len(job.joined))[shown, shown]
    return pd.DataFrame(
        {
            "class": job.classes[paired[i]].name,
            "other": job.classes[paired[j]].name,
            "asked_kendall": taus[i, j],
            "asked_correlation": rhos[i, j],
        }
        for i, j in combinations(range(len(paired)), 2)
    )
