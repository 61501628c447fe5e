"""A summary: named accumulators that merge in the order of their paths, and that save as plain arrays."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from actsim.core.arrays import Array

# An accumulator's attributes are numbers and arrays only. Its `merge` takes in that of the paths that follow.
Summary = dict[str, Any]


@dataclass
class Totals:
    """An array that adds."""

    values: Array

    def merge(self, later: "Totals") -> None:
        self.values = self.values + later.values


def merge(summary: Summary, later: Summary) -> None:
    for name, accumulator in summary.items():
        accumulator.merge(later[name])


def to_arrays(summary: Summary) -> dict[str, Array]:
    return {f"{name}/{key}": np.asarray(v) for name, part in summary.items() for key, v in vars(part).items()}


def from_arrays(empty: Summary, arrays: dict[str, Array]) -> Summary:
    """The summary that `to_arrays` was given; `empty` is a fresh one of the same reduction."""
    summary = deepcopy(empty)
    for name, part in summary.items():
        for key, blank in vars(part).items():
            saved = arrays[f"{name}/{key}"]
            setattr(part, key, saved if isinstance(blank, np.ndarray) else saved.item())
    return summary
