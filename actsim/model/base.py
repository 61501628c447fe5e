"""What the engine asks of a kind of job."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from actsim.core.arrays import Array, Floats, Words
from actsim.core.results import Results
from actsim.model.job import Job
from actsim.stats.summary import Summary

Batch = dict[str, Array]  # the paths of a range, by variable; the last axis runs over paths
CHUNK_BYTES = 2**25
CHUNK_DRAWS = 2**25


@dataclass(frozen=True)
class Variable:
    """One stored array: a value for each path, or for each path and label."""

    dtype: np.dtype[Any]
    axis: str | None = None
    labels: Sequence[str] | Sequence[int] = ()

    def shape(self, paths: int) -> tuple[int, ...]:
        return (len(self.labels), paths) if self.axis else (paths,)

    @property
    def path_bytes(self) -> int:
        return self.dtype.itemsize * (len(self.labels) if self.axis else 1)

    @property
    def fill(self) -> float:
        """What a missing chunk reads as: never a value that a path can have."""
        return np.nan if self.dtype.kind == "f" else int(np.iinfo(self.dtype).max)


AMOUNT = Variable(np.dtype("float64"))


class Reduction(Protocol[Summary]):
    """One pass over all paths, which gathers a summary of its own type."""

    @property
    def needs(self) -> tuple[str, ...]:
        """The variables that it reads."""

    def empty(self) -> Summary: ...

    def add(self, summary: Summary, batch: Batch, start: int, stop: int) -> None:
        """Take in paths `start` to `stop`. The batch starts there and runs on to the model's `reach`."""


Figure = tuple[str, tuple[Any, ...], str]  # a table, the keys of one of its rows, and a column
Influences = Callable[[Batch, int, int], Iterator[tuple[Figure, Floats]]]


def _no_influences(batch: Batch, start: int, stop: int) -> Iterator[tuple[Figure, Floats]]:
    yield from ()


class Model(ABC):
    """A job with its law tables, ready to simulate and to reduce."""

    job: Job
    variables: dict[str, Variable]
    draws_per_path: float
    smallest_chunk = 1
    look_ahead = 0  # the most paths by which `reach` passes the end of a range

    def default_chunk(self) -> int:
        """A power of two, bounded by bytes and by work."""
        most = min(CHUNK_BYTES / self.path_bytes, CHUNK_DRAWS / self.draws_per_path)
        return max(1 << max(int(most).bit_length() - 1, 0), self.smallest_chunk)

    @property
    def path_bytes(self) -> int:
        return sum(variable.path_bytes for variable in self.variables.values())

    @property
    def sequential(self) -> bool:
        """Whether a chunk's place in the stream is known only by walking there, with `locate`."""
        return False

    def locate(self, chunk: int) -> Words:
        """The generator's state at the start of each chunk."""
        raise NotImplementedError

    def reach(self, start: int, stop: int) -> int:
        """The end of the paths that a reduction of `start` to `stop` looks at."""
        return stop

    @abstractmethod
    def simulate(self, start: int, out: Batch, state: int) -> None:
        """Fill `out` with the paths from `start` on. Only a sequential model reads `state`."""

    @abstractmethod
    def first_pass(self) -> Reduction[Any]:
        """It must not depend on the number of paths, so that an extension can reuse its summaries."""

    def next_pass(self, summaries: list[Any]) -> Reduction[Any] | None:
        """Given the summaries of the passes so far, the next one, or None when they are enough."""
        return None

    @abstractmethod
    def results(self, summaries: list[Any]) -> Results:
        """The tables, from the summaries of all passes."""

    def draws_in_step_with(self, other: "Model") -> bool:
        """Whether, on one seed, each path takes the same draws in both models. If so, their paths pair one by one."""
        return True

    def paths_in_a_value(self, figure: Figure) -> int:
        """How many consecutive paths make one value of a figure's influence."""
        return 1

    def influences(self, results: Results) -> Influences:
        """A small function that gives, for each figure that can be paired with another run's, values whose
        mean moves as the figure does, to first order. By default none can be."""
        return _no_influences


def count_type(largest: int) -> np.dtype[Any]:
    """The smallest type that holds the counts and leaves its top value free to mark a missing chunk."""
    return np.min_scalar_type(largest + 1)
