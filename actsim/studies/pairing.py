"""The errors of the differences between two runs that share their random numbers.

To first order each figure moves as the mean of one value for each path: its influence. The
difference of two figures therefore moves as the mean difference of their influences.

The differences of single paths are not always independent, and their variance is then taken
between batches that are:

- Claims are drawn in turn through a block of the stream. Where the runs have other numbers of
  claims, the same claim falls on different paths of a block. The batches are stretches of blocks.
- A copula on totals gives each path a year from a pool, by rank. A path gets nearly the same rank
  in both runs, so its difference hides the noise of the two pools, which moves all paths of a
  round together. The batches are rounds.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.core.remarks import FEW_BEYOND, SKEWNESS_LIMIT
from actsim.core.results import Results
from actsim.core.schemas import Figure
from actsim.model.base import OTHER, Batch, Influences, Model
from actsim.stats.clusters import GroupSums, groups_of
from actsim.stats.moments import Moments
from actsim.stats.summary import Sums
from actsim.studies.batch_means import BatchSums, Rounds, Stretches


class Errors(NamedTuple):
    """The standard errors of one difference."""

    paired: float
    unpaired: float  # as if the runs were independent
    rough: bool  # whether a few paths decide the difference


class Grouping(NamedTuple):
    """How the paths make up the values of one figure's influence."""

    paths_in_a_value: int
    batches: Stretches | Rounds | None  # None if the values are paired one by one


@dataclass
class PairedInfluences:
    """One figure's influence in runs a and b, over the paths that they share."""

    batch_sums: BatchSums | None  # of the differences
    a: Moments = field(default_factory=Moments)
    b: Moments = field(default_factory=Moments)
    difference: Moments = field(default_factory=Moments)
    differing: Sums = field(default_factory=lambda: Sums(np.zeros(1, np.int64)))  # a count
    groups: list[GroupSums] = field(default_factory=list)  # of a, b and b - a, if paths cluster

    def add_groups(self, a: Floats, b: Floats, groups: Integers) -> None:
        for sums, values in zip(self.groups, (a, b, b - a), strict=True):
            sums.add(groups, values)

    def add(self, a: Floats, b: Floats) -> None:
        differences = b - a
        self.a.add(a)
        self.b.add(b)
        self.difference.add(differences)
        self.differing.values += np.count_nonzero(differences)

    def _variance_of_difference(self, batches: Stretches | Rounds | None) -> float:
        """That of the mean of b - a, but for any clusters."""
        path_by_path = self.difference.mean_se**2
        if batches is None or self.batch_sums is None or not self.difference.n:
            return path_by_path
        between_batches = batches.variance_of_mean(self.batch_sums, self.difference.n)
        if isinstance(batches, Rounds):
            return between_batches
        # Claims that fall on other paths cannot do worse than independent runs.
        return min(between_batches, max(path_by_path, self.a.mean_se**2 + self.b.mean_se**2))

    def errors(self, grouping: Grouping, shared_a: float, shared_b: float) -> Errors:
        """Where p = `shared_a` and q = `shared_b` are the parts of each run that the other has.

        With A, B and D the variances of the means of a, b and b - a over the shared paths, the
        paired variance is A p (1 - q) + B q (1 - p) + D p q, and the unpaired one A p + B q.
        """
        variance_a = self.a.mean_se**2
        variance_b = self.b.mean_se**2
        variance_of_difference = self._variance_of_difference(grouping.batches)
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
    paths: int  # those that both runs have
    further_paths: list[range]  # past those, which only show how the batches vary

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
        rounds = None
        if not in_step and (length := max(model.round_paths for model in models)):
            rounds = Rounds.of(paths, length, max(model.draws_per_path for model in models))
        figures = {}
        for figure in filter(in_b.__contains__, model_a.figures_of(influences_a)):
            value_paths = model_a.paths_in_a_value(figure)
            batches = None if in_step else rounds or Stretches.of(paths, value_paths)
            figures[figure] = Grouping(value_paths, batches)
        needs = (*model_a.variables, *(OTHER + name for name in model_b.variables))
        clusters = None
        ways = 0
        for prefix, model in ((OTHER, model_b), ("", model_a)):
            if model.clusters:
                clusters = prefix + model.clusters
                ways = len(model.variables[model.clusters].labels)
        further_paths = rounds.further_paths if rounds else []
        return cls(influences_a, influences_b, figures, needs, clusters, ways, paths, further_paths)

    def empty(self) -> PairingSummary:
        by_figure = {}
        for figure, grouping in self.figures.items():
            batch_sums = BatchSums.empty(grouping.batches.edges) if grouping.batches else None
            by_figure[figure] = PairedInfluences(batch_sums)
            if self.clusters:
                by_figure[figure].groups = [GroupSums.empty(self.ways) for _ in range(3)]
        return PairingSummary(by_figure)

    def add(self, summary: PairingSummary, batch: Batch, start: int, stop: int) -> None:
        groups = groups_of(batch[self.clusters]) if self.clusters else None
        for figure, a, b in self._pairs(batch, start, stop):
            shared = min(len(a), len(b))
            a, b = a[:shared], b[:shared]
            found = summary.by_figure[figure]
            value_paths, batches = self.figures[figure]
            if batches and found.batch_sums:
                found.batch_sums.add(b - a, start, value_paths, batches.edges)
            if start < self.paths:
                found.add(a, b)
                if groups is not None:
                    found.add_groups(a, b, groups)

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
        return {
            figure: influences.errors(
                self.figures[figure], self.paths / paths_a, self.paths / paths_b
            )
            for figure, influences in summary.by_figure.items()
        }
