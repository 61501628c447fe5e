"""The errors of the differences between two runs that share their random numbers.

To first order each figure moves as the mean of one value for each path: its influence. The
difference of two figures therefore moves as the mean difference of their influences.

Claims are drawn in turn through a block of the stream. Where the runs have other numbers of
claims, the same claim falls on different paths of a block, whose differences are then far from
independent. Those of whole blocks are, so the variance is then taken between stretches of blocks:
the method of batch means.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import special

from actsim.core.arrays import Floats, Integers
from actsim.core.remarks import FEW_BEYOND, SKEWNESS_LIMIT
from actsim.core.results import Results
from actsim.core.rounding import Z95
from actsim.core.schemas import Figure
from actsim.model.base import OTHER, Batch, Influences, Model
from actsim.stats.clusters import GroupSums, groups_of
from actsim.stats.moments import Moments
from actsim.stats.summary import Sums
from actsim.streams.layout import BLOCK

MOST_STRETCHES = 256
FEWEST_STRETCHES = 5
VALUES_IN_A_STRETCH = 32  # at least, so that those that straddle its ends hardly count


class Errors(NamedTuple):
    """The standard errors of one difference."""

    paired: float
    unpaired: float  # as if the runs were independent
    rough: bool  # whether a few paths decide the difference


class Grouping(NamedTuple):
    """How the paths make up the values of one figure's influence."""

    paths_in_a_value: int
    paths_in_a_stretch: int | None  # whole blocks; None if the values are paired one by one


@dataclass
class Stretches:
    """The sum and the number of the differences in each stretch."""

    sums: Floats = field(default_factory=lambda: np.zeros(MOST_STRETCHES))
    counts: Floats = field(default_factory=lambda: np.zeros(MOST_STRETCHES))

    def add(self, differences: Floats, start: int, value_paths: int, stretch_paths: int) -> None:
        """Take the values that begin from path `start` on, each in the stretch where it begins."""
        if not len(differences):
            return
        first_value = (start + value_paths - 1) // value_paths
        last_value = first_value + len(differences) - 1
        first_stretch = first_value * value_paths // stretch_paths
        last_stretch = last_value * value_paths // stretch_paths
        stretches = np.arange(first_stretch, last_stretch + 1)
        opening_values = (stretches * stretch_paths + value_paths - 1) // value_paths
        starts = np.maximum(opening_values - first_value, 0)
        self.sums[stretches] += np.add.reduceat(differences, starts)
        self.counts[stretches] += np.diff(starts, append=len(differences))

    def merge(self, later: "Stretches") -> None:
        self.sums = self.sums + later.sums
        self.counts = self.counts + later.counts

    @property
    def variance_of_mean(self) -> float:
        """sum (s - w S)^2 / (1 - sum w^2) / n^2, where a stretch has sum s and a share w of n.

        With few stretches this is itself uncertain. It is widened by Student's t, with
        1 / sum w^2 - 1 degrees of freedom, until 1.96 errors cover 95%.
        """
        sums = self.sums[self.counts > 0]
        counts = self.counts[self.counts > 0]
        shares = counts / counts.sum()
        concentration = np.sum(shares**2)
        residuals = sums - shares * sums.sum()
        variance = np.sum(residuals**2) / (1 - concentration) / counts.sum() ** 2
        widening = special.stdtrit(1 / concentration - 1, 0.975) / Z95
        return float(variance * widening**2)


@dataclass
class PairedInfluences:
    """One figure's influence in runs a and b, over the paths that they share."""

    stretches: Stretches | None
    a: Moments = field(default_factory=Moments)
    b: Moments = field(default_factory=Moments)
    difference: Moments = field(default_factory=Moments)
    differing: Sums = field(default_factory=lambda: Sums(np.zeros(1, np.int64)))  # a count
    groups: list[GroupSums] = field(default_factory=list)  # of a, b and b - a, if paths cluster

    def add_groups(self, a: Floats, b: Floats, groups: Integers) -> None:
        for sums, values in zip(self.groups, (a, b, b - a), strict=True):
            sums.add(groups, values)

    def add(self, a: Floats, b: Floats, start: int, grouping: Grouping) -> None:
        differences = b - a
        self.a.add(a)
        self.b.add(b)
        self.difference.add(differences)
        self.differing.values += np.count_nonzero(differences)
        value_paths, stretch_paths = grouping
        if self.stretches is not None and stretch_paths is not None:
            self.stretches.add(differences, start, value_paths, stretch_paths)

    def errors(self, shared_a: float, shared_b: float) -> Errors:
        """Where p = `shared_a` and q = `shared_b` are the parts of each run that the other has.

        With A, B and D the variances of the means of a, b and b - a over the shared paths, the
        paired variance is A p (1 - q) + B q (1 - p) + D p q, and the unpaired one A p + B q.
        """
        variance_a = self.a.mean_se**2
        variance_b = self.b.mean_se**2
        if self.stretches is None:
            variance_of_difference = self.difference.mean_se**2
        else:
            variance_of_difference = min(self.stretches.variance_of_mean, variance_a + variance_b)
        if self.groups:
            variance_a, variance_b, clustered = (
                sums.variance_of_mean(moments)
                for sums, moments in zip(
                    self.groups, (self.a, self.b, self.difference), strict=True
                )
            )
            variance_of_difference += clustered - self.difference.mean_se**2
            shared_a = shared_b = 1.0  # A longer run's own paths may only repeat the same years.
        paired = (
            variance_a * shared_a * (1 - shared_b)
            + variance_b * shared_b * (1 - shared_a)
            + variance_of_difference * shared_a * shared_b
        )
        unpaired = variance_a * shared_a + variance_b * shared_b
        few_differ = 0 < self.differing.values.item() < FEW_BEYOND
        is_skewed = abs(self.difference.skewness) > SKEWNESS_LIMIT * math.sqrt(self.difference.n)
        return Errors(math.sqrt(paired), math.sqrt(unpaired), rough=bool(few_differ or is_skewed))


@dataclass
class PairingSummary:
    by_figure: dict[Figure, PairedInfluences]


@dataclass(frozen=True)
class Pairing:
    """One pass over two runs, for the figures that have an influence in both. There may be none."""

    influences_a: Influences
    influences_b: Influences
    figures: dict[Figure, Grouping]
    needs: tuple[str, ...]
    clusters: str | None  # the variable that tells them
    ways: int

    @classmethod
    def of(
        cls, models: list[Model], runs: list[Results], wanted: Callable[[Figure], bool]
    ) -> "Pairing":
        model_a, model_b = models
        run_a, run_b = runs
        influences_a = model_a.influences(run_a)
        influences_b = model_b.influences(run_b)
        in_b = set(filter(wanted, model_b.figures_of(influences_b)))
        paths = min(model.job.paths for model in models)
        in_step = model_a.draws_in_step_with(model_b)
        figures = {
            figure: _grouping(model_a.paths_in_a_value(figure), paths, in_step=in_step)
            for figure in model_a.figures_of(influences_a)
            if figure in in_b
        }
        needs = (*model_a.variables, *(OTHER + name for name in model_b.variables))
        clusters = None
        ways = 0
        for prefix, model in ((OTHER, model_b), ("", model_a)):
            if model.clusters:
                clusters = prefix + model.clusters
                ways = len(model.variables[model.clusters].labels)
        return cls(influences_a, influences_b, figures, needs, clusters, ways)

    def empty(self) -> PairingSummary:
        by_figure = {}
        for figure, grouping in self.figures.items():
            stretches = Stretches() if grouping.paths_in_a_stretch else None
            by_figure[figure] = PairedInfluences(stretches)
            if self.clusters:
                by_figure[figure].groups = [GroupSums.empty(self.ways) for _ in range(3)]
        return PairingSummary(by_figure)

    def add(self, summary: PairingSummary, batch: Batch, start: int, stop: int) -> None:
        groups = groups_of(batch[self.clusters]) if self.clusters else None
        for figure, a, b in self._pairs(batch, start, stop):
            shared = min(len(a), len(b))
            summary.by_figure[figure].add(a[:shared], b[:shared], start, self.figures[figure])
            if groups is not None:
                summary.by_figure[figure].add_groups(a[:shared], b[:shared], groups)

    def _pairs(
        self, batch: Batch, start: int, stop: int
    ) -> Iterator[tuple[Figure, Floats, Floats]]:
        """Each figure with its influences in both runs.

        The runs give theirs in nearly the same order, so few wait in memory at a time.
        """
        batch_b = {
            name.removeprefix(OTHER): values
            for name, values in batch.items()
            if name.startswith(OTHER)
        }
        from_b = self.influences_b(batch_b, start, stop)
        waiting: dict[Figure, Floats] = {}
        from_a = (each for each in self.influences_a(batch, start, stop) if each[0] in self.figures)
        for figure, a in islice(from_a, len(self.figures)):  # Later ones need not be worked out.
            while figure not in waiting:
                figure_b, b = next(from_b)
                if figure_b in self.figures:
                    waiting[figure_b] = b
            yield figure, a, waiting.pop(figure)

    def errors(self, summary: PairingSummary, paths: list[int]) -> dict[Figure, Errors]:
        """`paths` are those of each run. Any that only the longer has add to its side alone."""
        paths_a, paths_b = paths
        shared = min(paths)
        return {
            figure: influences.errors(shared / paths_a, shared / paths_b)
            for figure, influences in summary.by_figure.items()
        }


def _grouping(paths_in_a_value: int, paths: int, *, in_step: bool) -> Grouping:
    shortest = max(VALUES_IN_A_STRETCH * paths_in_a_value, paths / MOST_STRETCHES)
    stretch = BLOCK * math.ceil(shortest / BLOCK)
    if in_step or paths < FEWEST_STRETCHES * stretch:
        return Grouping(paths_in_a_value, paths_in_a_stretch=None)
    return Grouping(paths_in_a_value, stretch)
