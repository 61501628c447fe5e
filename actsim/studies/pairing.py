"""The errors of the differences between two runs that share their random numbers."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from actsim.core.arrays import Floats
from actsim.core.remarks import FEW_BEYOND, LOPSIDED
from actsim.core.results import Results
from actsim.core.rounding import Z95
from actsim.model.base import Batch, Figure, Influences, Model
from actsim.stats.moments import Moments
from actsim.stats.summary import Sums
from actsim.streams.layout import BLOCK

OTHER = "other "  # what the second run's variables start with in a batch
MOST_STRETCHES, FEWEST_STRETCHES = 256, 5
SUMS_IN_A_STRETCH = 32  # at least, so that those that straddle its ends hardly count


class Errors(NamedTuple):
    paired: float
    unpaired: float
    rough: bool  # whether a few paths decide the difference


class Followed(NamedTuple):
    """One figure that both runs have."""

    number: int
    paths_each: int  # that make one of its values
    stretch: (
        int  # paths, a whole number of the stream's blocks; 0 if the paths are paired one by one
    )


def _variance_between(sums: Floats, counts: Floats) -> float:
    """Of the mean of all values, from the sums of independent stretches of them.

    With few stretches this is itself uncertain, so it is widened by Student's t until 1.96 errors cover 95%.
    """
    sums, counts = sums[counts > 0], counts[counts > 0]
    shares = counts / counts.sum()
    residuals = sums - shares * sums.sum()
    variance = np.sum(residuals**2) / (1 - np.sum(shares**2)) / counts.sum() ** 2
    return float(variance * (special.stdtrit(1 / np.sum(shares**2) - 1, 0.975) / Z95) ** 2)


@dataclass(frozen=True)
class Pairing:
    """One pass that gathers the variance of each figure's influence in either run, and of their difference.

    Claims are drawn in turn through a block of the stream. Where the runs have other numbers of claims, the same claim
    falls on different paths of a block, whose differences are then far from independent. Those of whole blocks are.
    """

    first: Influences
    second: Influences
    figures: dict[Figure, Followed]
    needs: tuple[str, ...]

    @classmethod
    def of(cls, models: list[Model], runs: list[Results]) -> "Pairing":
        first, second = (model.influences(run) for model, run in zip(models, runs, strict=True))
        nothing = [
            {name: np.empty(v.shape(0), v.dtype) for name, v in model.variables.items()}
            for model in models
        ]
        theirs = dict(second(nothing[1], 0, 0))
        shared = [figure for figure, _ in first(nothing[0], 0, 0) if figure in theirs]
        paths, in_step = (
            min(model.job.paths for model in models),
            models[0].draws_in_step_with(models[1]),
        )
        figures = {}
        for number, figure in enumerate(shared):
            each = models[0].paths_in_a_value(figure)
            stretch = BLOCK * math.ceil(
                max(SUMS_IN_A_STRETCH * each, paths / MOST_STRETCHES) / BLOCK
            )
            figures[figure] = Followed(
                number, each, 0 if in_step or paths < FEWEST_STRETCHES * stretch else stretch
            )
        return cls(first, second, figures, (*nothing[0], *(OTHER + name for name in nothing[1])))

    def empty(self) -> dict[Any, Any]:
        summary: dict[Any, Any] = {}
        for number, _, stretch in self.figures.values():
            summary |= {f"{side} {number}": Moments() for side in ("a", "b", "gap")}
            summary[f"differing {number}"] = Sums(np.zeros(1, np.int64))
            if stretch:
                summary[f"stretches {number}"] = Sums(
                    np.zeros((2, MOST_STRETCHES))
                )  # sums, and counts
        return summary

    def add(self, summary: dict[Any, Any], batch: Batch, start: int, stop: int) -> None:
        other = {
            name.removeprefix(OTHER): values
            for name, values in batch.items()
            if name.startswith(OTHER)
        }
        theirs = (pair for pair in self.second(other, start, stop) if pair[0] in self.figures)
        early: dict[
            Figure, Floats
        ] = {}  # Both come in nearly the same order, so few are held at a time.
        for figure, a in self.first(batch, start, stop):
            if figure in self.figures:
                while figure not in early:
                    early.update([next(theirs)])
                b = early.pop(figure)
                _gather(summary, self.figures[figure], a[: len(b)], b[: len(a)], start)

    def errors(self, summary: dict[Any, Any], paths: list[int]) -> dict[Figure, Errors]:
        """Paths that only the longer run has add to its side alone."""
        errors = {}
        shared_a, shared_b = (min(paths) / each for each in paths)
        for figure, (number, _, stretch) in self.figures.items():
            a, b, gap = (summary[f"{side} {number}"].mean_se ** 2 for side in ("a", "b", "gap"))
            if stretch:
                gap = min(_variance_between(*summary[f"stretches {number}"].values), a + b)
            paired = (
                a * shared_a * (1 - shared_b)
                + b * shared_b * (1 - shared_a)
                + gap * shared_a * shared_b
            )
            gaps, (differing,) = summary[f"gap {number}"], summary[f"differing {number}"].values
            rough = 0 < differing < FEW_BEYOND or abs(gaps.skewness) > LOPSIDED * math.sqrt(gaps.n)
            errors[figure] = Errors(
                math.sqrt(paired), math.sqrt(a * shared_a + b * shared_b), bool(rough)
            )
        return errors


def _gather(summary: dict[Any, Any], followed: Followed, a: Floats, b: Floats, start: int) -> None:
    number, each, stretch = followed
    gap = b - a
    for side, values in (("a", a), ("b", b), ("gap", gap)):
        summary[f"{side} {number}"].add(values)
    summary[f"differing {number}"].values += np.count_nonzero(gap)
    if stretch and len(gap):
        first = -(-start // each)  # the number of the first value, in the whole run
        places = np.arange(first * each // stretch, (first + len(gap) - 1) * each // stretch + 1)
        starts = np.maximum(-(-places * stretch // each) - first, 0)
        summary[f"stretches {number}"].values[:, places] += (
            np.add.reduceat(gap, starts),
            np.diff(starts, append=len(gap)),
        )
