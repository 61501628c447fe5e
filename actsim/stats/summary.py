"""What a pass over the paths gathers: accumulators, held in dataclasses, lists and dicts.

An accumulator is a dataclass of numbers and arrays with a method `merge`, which takes in the
accumulator of the paths that follow. A summary of any shape then merges part by part, and saves
as plain arrays.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from actsim.core.arrays import Array

Summary = TypeVar("Summary")


@dataclass
class Sums:
    """An array that adds."""

    values: Array

    def merge(self, later: "Sums") -> None:
        self.values = self.values + later.values


def _accumulators(summary: object, place: str = "") -> Iterator[tuple[str, Any]]:
    """The accumulators of a summary, each with its place, in an order that its shape decides."""
    if hasattr(summary, "merge"):
        yield place, summary
    elif isinstance(summary, list):
        for number, part in enumerate(summary):
            yield from _accumulators(part, f"{place}/{number}")
    elif summary is not None:
        parts = summary if isinstance(summary, dict) else vars(summary)
        for name, part in parts.items():
            yield from _accumulators(part, f"{place}/{name}")


def merge(summary: Summary, later: Summary) -> None:
    for (_, own), (_, following) in zip(_accumulators(summary), _accumulators(later), strict=True):
        own.merge(following)


def to_arrays(summary: object) -> dict[str, Array]:
    return {
        f"{place}/{name}": np.asarray(value)
        for place, accumulator in _accumulators(summary)
        for name, value in vars(accumulator).items()
    }


def from_arrays(empty: Summary, arrays: dict[str, Array]) -> Summary:
    """The summary that `to_arrays` was given; it fills `empty`, a fresh one of the same pass."""
    for place, accumulator in _accumulators(empty):
        for name, blank in vars(accumulator).items():
            saved = arrays[f"{place}/{name}"]
            setattr(accumulator, name, saved if isinstance(blank, np.ndarray) else saved.item())
    return empty
