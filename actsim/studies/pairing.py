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
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.core.results import Results
from actsim.core.schemas import Figure
from actsim.core.verdicts import Verdict, verdicts_on
from actsim.model.base import OTHER, Influences, Model
from actsim.model.readings import shown
from actsim.model.values import ByCell, Paths, Stored, Values, needs_of
from actsim.stats.clusters import Clustered, Grouped
from actsim.stats.moments import Moments
from actsim.stats.summary import Sums
from actsim.studies.batch_means import BatchSums, Rounds, Stretches

Batches = Stretches | Rounds | None  # None if the values are paired one by one
POWERS = 4  # of a difference, from 0 to 3


class Errors(NamedTuple):
    """The standard errors of one difference."""

    paired: float
    unpaired: float  # as if the runs were independent
    rough: bool  # whether a few paths decide the difference


class Shared(NamedTuple):
    """The part of each run's paths that the other has too."""

    a: float
    b: float
    cycles: float  # how many times those paths go through a year table


@dataclass
class Paired:
    """One figure's influence in runs a and b, over the paths that they share."""

    batch_sums: BatchSums | None = None  # of the differences
    a: Moments = field(default_factory=Moments)
    b: Moments = field(default_factory=Moments)
    difference: Moments = field(default_factory=Moments)
    differing: Sums = field(default_factory=lambda: Sums(np.zeros(1, np.int64)))  # a count
    clustered: list[Clustered] = field(default_factory=list)  # a, b and b - a, if paths cluster

    def add(self, a: Floats, b: Floats, groups: Grouped | None) -> None:
        differences = b - a
        self.a.add(a)
        self.b.add(b)
        self.difference.add(differences)
        self.differing.values += np.count_nonzero(differences != 0)
        for each, values in zip(self.clustered, (a, b, differences), strict=False):
            assert groups is not None
            each.add(groups, values)

    def _variance_of_difference(self, batches: Batches) -> float:
        """The variance of the mean of b - a, before any allowance for clusters."""
        path_by_path = self.difference.mean_se**2
        if batches is None or self.batch_sums is None or not self.difference.n:
            return path_by_path
        between_batches = batches.variance_of_mean(self.batch_sums, self.difference.n)
        if isinstance(batches, Rounds):
            return between_batches
        # Claims that fall on other paths cannot do worse than independent runs.
        return min(between_batches, max(path_by_path, self.a.mean_se**2 + self.b.mean_se**2))

    def errors(self, batches: Batches, shared: Shared, of_longer: float = math.nan) -> Errors:
        """The paired and unpaired errors of the difference between the two runs' figures.

        Over the shared paths, let S and D be the variances of the means of the shorter run and of
        b - a. With q the shared part of the longer run, the paired variance is S (1 - q) + D q.
        Clusters add to D, and a year table's part of D does not shrink once the table is used up.
        `of_longer` is the longer run's own standard error.
        """
        of_a, of_b = self.a.mean_se**2, self.b.mean_se**2
        added = [each.variance_of_mean - each.moments.mean_se**2 for each in self.clustered]
        added_a, added_b, added_difference = added or (0.0, 0.0, 0.0)
        unpaired = of_a * shared.a + added_a + of_b * shared.b + added_b
        q = min(shared.a, shared.b)
        shrinkage = max(q, min(shared.cycles, 1)) if self.clustered else q
        paired = self._variance_of_difference(batches) * shrinkage + added_difference
        if q < 1:
            shorter, longer = (of_a, of_b) if shared.b < 1 else (of_b, of_a)
            cycles = shared.cycles if self.clustered else 0.0
            own = float(np.nan_to_num(of_longer)) ** 2
            paired += _variance_of_unshared(shorter, longer, own, q, cycles)
            unpaired = max(unpaired, shorter + own)
        skewness = self.difference.skewness_of_mean if self.difference.n else 0.0
        verdict = verdicts_on(skewness=skewness, beyond=self.differing.values.item() or math.inf)
        return Errors(math.sqrt(paired), math.sqrt(unpaired), rough=bool(verdict != Verdict.SOUND))


def _variance_of_unshared(
    shorter: float, longer: float, own: float, q: float, cycles: float
) -> float:
    """What the paths that only the longer run has add to the variance of a difference.

    `shorter` and `longer` are the variances of the two means over the shared paths, which go so
    many `cycles` through a year table. `own` is that of the longer run's mean over all its paths.

    Independent paths add shorter x (1 - q). Years of a table add only by the last cycle of each
    run: r cycles, with the fraction f, leave a mean f (1 - f) / r^2 of the variance of one cycle's.
    How far `own` lies above longer x q tells which part of the noise is the table's. If `own` is
    over twice what the shared paths can explain, they have missed losses, and the rest is added.
    """

    def of_last_cycle(r: float) -> float:
        return cycles * (r % 1) * (1 - r % 1) / r**2

    explained = longer * q
    factor = 1 - q
    if longer and cycles > q:
        if_all_table = longer * (cycles + of_last_cycle(cycles / q))
        of_table = min(max((own - explained) / (if_all_table - explained), 0), 1)
        uneven = min(of_last_cycle(cycles) + of_last_cycle(cycles / q), 1 - q)
        factor += of_table * (uneven - factor)
        explained = if_all_table
    missed = own - explained if own > 2 * explained else 0.0
    return shorter * factor + missed


@dataclass
class PairedCells:
    """The influences of a `ByCell` in two runs: sums of powers of a, b and b - a.

    `sums` is (3, POWERS, cells).
    """

    n: int
    sums: Floats

    def merge(self, later: "PairedCells") -> None:
        self.n += later.n
        self.sums = self.sums + later.sums

    def add(self, cells_a: Integers, a: Floats, cells_b: Integers, b: Floats) -> None:
        """Add some paths. One whose cell differs between the runs leaves a's and enters b's."""
        self.n += len(a)
        stays = cells_a == cells_b
        changed = np.flatnonzero(stays & (a != b))
        moved = np.flatnonzero(~stays)
        cells = np.concatenate([cells_a[changed], cells_a[moved], cells_b[moved]])
        differences = np.concatenate([b[changed] - a[changed], -a[moved], b[moved]])
        for sums, places, values in zip(
            self.sums, (cells_a, cells_b, cells), (a, b, differences), strict=True
        ):
            places = places.astype(np.intp)
            counts = np.bincount(places, minlength=sums.shape[1])
            are_ones = bool(np.all(values == 1))
            for power, row in enumerate(sums):
                row += (
                    counts
                    if are_ones or not power
                    else np.bincount(places, values**power, len(row))
                )

    def each(self) -> Iterator[Paired]:
        for of_cell in self.sums.transpose(2, 0, 1).tolist():
            a, b, difference = (Moments.of_sums(self.n, *sums[1:]) for sums in of_cell)
            yield Paired(None, a, b, difference, Sums(np.array([of_cell[2][0]])))


@dataclass(frozen=True)
class Pairing:
    """One pass over two runs, for the figures that both have."""

    figures: dict[Figure, tuple[Values | None, Values | None]]
    families: dict[Figure, tuple[ByCell, ByCell]]
    batches: dict[Figure, Batches]
    clusters: tuple[str, int] | None  # the variable that tells them, and its rows
    shared: Shared
    paths: int  # those that both runs have
    further_paths: list[range]  # past those, which only show how the batches vary

    @classmethod
    def of(
        cls, models: list[Model], influences: list[Influences], wanted: Callable[[Figure], bool]
    ) -> "Pairing":
        model_a, model_b = models
        in_a, in_b = influences
        paths = min(model.job.paths for model in models)
        in_step = model_a.draws_in_step_with(model_b)
        rounds = None
        if not in_step and (length := max(model.round_paths for model in models)):
            rounds = Rounds.of(paths, length, max(model.draws_per_path for model in models))

        figures = {}
        families = {}
        batches: dict[Figure, Batches] = {}
        for figure in (each for each in in_a if each in in_b and wanted(each)):
            a, b = in_a[figure], in_b[figure]
            if isinstance(a, ByCell) or isinstance(b, ByCell):
                if isinstance(a, ByCell) and isinstance(b, ByCell) and a.labels == b.labels:
                    families[figure] = (a, b)
            elif len(spans := {each.span for each in (a, b) if each}) <= 1:
                figures[figure] = (a, b)
                span = max(spans, default=1)
                batches[figure] = None if in_step else rounds or Stretches.of(paths, span)

        clusters = None
        for prefix, model in ((OTHER, model_b), ("", model_a)):
            if model.clusters:
                clusters = (prefix + model.clusters, len(model.variables[model.clusters].labels))
        independent = min(model.independent_paths or paths for model in models)
        shared = Shared(paths / model_a.job.paths, paths / model_b.job.paths, paths / independent)
        further_paths = rounds.further_paths if rounds else []
        return cls(figures, families, batches, clusters, shared, paths, further_paths)

    @property
    def needs(self) -> tuple[str, ...]:
        def of_side(side: int) -> tuple[str, ...]:
            cells = (each for pair in self.families.values() for each in pair[side][1:])
            return needs_of([*(pair[side] for pair in self.figures.values()), *cells])

        clusters = self.clusters[:1] if self.clusters else ()
        return (*of_side(0), *(OTHER + name for name in of_side(1)), *clusters)

    def empty(self) -> dict[Figure, Paired | PairedCells]:
        summary: dict[Figure, Paired | PairedCells] = {}
        for figure, pair in self.figures.items():
            batches = self.batches[figure]
            summary[figure] = paired = Paired(BatchSums.empty(batches.edges) if batches else None)
            if self.clusters and all(each.span == 1 for each in pair if each):
                paired.clustered = [Clustered.empty(self.clusters[1]) for _ in range(3)]
        for figure, (a, _) in self.families.items():
            summary[figure] = PairedCells(0, np.zeros((3, POWERS, len(a.labels))))
        return summary

    def add(self, summary: dict[Figure, Paired | PairedCells], paths: Paths) -> None:
        batch_b = {
            name.removeprefix(OTHER): values
            for name, values in paths.batch.items()
            if name.startswith(OTHER)
        }
        runs = (paths, Paths(batch_b, paths.start, paths.stop, name=OTHER))
        groups = Grouped(paths[Stored(self.clusters[0])]) if self.clusters else None
        for figure, found in summary.items():
            if isinstance(found, PairedCells):
                for_a, for_b = map(_cells_and_values, runs, self.families[figure])
                found.add(*for_a, *for_b)
                continue
            pair = self.figures[figure]
            known = [run[values] for run, values in zip(runs, pair, strict=True) if values]
            if not known:
                continue
            count = min(map(len, known))
            a = known[0][:count] if pair[0] else np.zeros(count)
            b = known[-1][:count] if pair[1] else np.zeros(count)
            if (batches := self.batches[figure]) and found.batch_sums:
                span = max(each.span for each in pair if each)
                found.batch_sums.add(b - a, paths.start, span, batches.edges)
            if paths.start < self.paths:
                found.add(a, b, groups)

    def errors(
        self, summary: dict[Figure, Paired | PairedCells], longer: Results | None = None
    ) -> dict[Figure, Errors]:
        """`longer` is the run that has more paths, if one has."""
        errors = {}
        for figure, found in summary.items():
            if isinstance(found, PairedCells):
                table, keys, column = figure
                for labels, cell in zip(self.families[figure][0].labels, found.each(), strict=True):
                    errors[table, (*keys, *labels), column] = cell.errors(None, self.shared)
            elif not any(self.figures[figure]):
                errors[figure] = Errors(0.0, 0.0, rough=False)
            else:
                own = math.nan
                if longer and (found.clustered or not self.clusters):
                    own = shown(longer, *figure).error
                paired = found.errors(self.batches[figure], self.shared, own)
                errors[figure] = self._clustered_errors(found, paired)
        return errors

    def _clustered_errors(self, found: Paired, errors: Errors) -> Errors:
        """The errors of a figure whose values span several clusters: those of the year table."""
        times = 1.0 if found.clustered else math.sqrt(self.shared.cycles)
        return errors._replace(paired=times * errors.paired, unpaired=times * errors.unpaired)


def _cells_and_values(paths: Paths, family: ByCell) -> tuple[Integers, Floats]:
    cells = paths[family.cells]
    return cells, paths[family.values] if family.values else np.ones(len(cells))
