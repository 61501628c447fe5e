"""What the engine asks of a kind of job.

The engine has a model `simulate` its paths, a chunk at a time. It then makes passes over them:
`first_pass`, and `next_pass` until there is none. Their summaries give the `results`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

from actsim.core.arrays import Words
from actsim.core.results import Results
from actsim.core.schemas import Figure
from actsim.model.job import Job
from actsim.model.values import Batch as Batch
from actsim.model.values import ByCell, Paths, Values
from actsim.stats.summary import Summary

CHUNK_BYTES = 2**25  # the most that a chunk holds by default
CHUNK_DRAWS = 2**25  # the most random numbers that it takes by default


@dataclass(frozen=True)
class Variable:
    """One stored array: a value for each path, or for each path and label."""

    dtype: np.dtype[Any]
    axis: str | None = None  # what the labels are, such as years or treaties
    labels: Sequence[str] | Sequence[int] = ()

    def shape(self, paths: int) -> tuple[int, ...]:
        return (len(self.labels), paths) if self.axis else (paths,)

    @property
    def path_bytes(self) -> int:
        values = len(self.labels) if self.axis else 1
        return values * self.dtype.itemsize

    @property
    def fill(self) -> float:
        """The value that a missing chunk reads as, which no path can have."""
        return np.nan if self.dtype.kind == "f" else int(np.iinfo(self.dtype).max)


AMOUNT = Variable(np.dtype("float64"))


class Reduction(Protocol[Summary]):
    """One pass over all paths, which gathers a summary of its own type."""

    @property
    def needs(self) -> tuple[str, ...]:
        """The names of the variables that this pass reads."""

    def empty(self) -> Summary:
        """The summary of no paths."""

    def add(self, summary: Summary, paths: Paths) -> None:
        """Add a chunk to the summary. The chunk's batch runs on to the model's `reach`."""


@runtime_checkable
class Sievable(Protocol):
    """A reduction that can take what the model's sieve kept of some paths, in their place."""

    @property
    def unsieved(self) -> Mapping[str, float]:
        """Of a sieve: the variables that later passes will still read, each up to some path."""

    def from_path(self, start: int) -> Any:
        """The part of itself that reads any path from `start` on; None if no part does."""

    def can_use(self, sieve: Any) -> bool: ...

    def add_sieved(self, summary: Any, sieved: Any) -> Reduction[Any] | None:
        """Add what a sieve kept, and return the part of this pass that still needs the paths."""


OTHER = "other "  # In a batch of two runs, the variables of the second start with this.
Scan = Callable[[Reduction[Any]], Any]  # makes one pass over a store, and returns its summary
Influences = Mapping[Figure, Values | ByCell | None]  # None for a figure that no path moves


class Model(ABC):
    """A job with its law tables, ready to simulate and to reduce."""

    job: Job
    variables: dict[str, Variable]  # what is stored of each path
    draws_per_path: float  # on average
    smallest_chunk = 1  # in paths
    look_ahead = 0  # the most paths by which `reach` passes the end of a range
    kernels: tuple[object, ...] = ()  # the same for jobs of its kind that compile the same code
    reducers: tuple[str, ...] = ()  # those of `stats/warm_up.py` that its passes use
    unstored: tuple[str, ...] = ()  # amounts that `simulate` fills too, if they are in its `out`
    # A variable (ways, paths) with the same number for paths that are not independent.
    clusters: str | None = None
    independent_paths: int | None = None  # with `clusters`: how many of the paths are
    round_paths = 0  # how many paths are made together and share their noise, if any do

    def default_chunk(self) -> int:
        """The paths in a chunk: a power of two, bounded by bytes and by work."""
        most = min(CHUNK_BYTES / self.path_bytes, CHUNK_DRAWS / self.draws_per_path)
        exponent = max(int(most).bit_length() - 1, 0)
        return max(1 << exponent, self.smallest_chunk)

    @property
    def path_bytes(self) -> int:
        return sum(variable.path_bytes for variable in self.variables.values())

    def variables_for(self, needs: Collection[str]) -> dict[str, Variable]:
        """The stored variables; and the unstored ones too, if any of them is needed."""
        is_needed = any(name in needs for name in self.unstored)
        return self.variables | dict.fromkeys(self.unstored if is_needed else (), AMOUNT)

    def empty_batch(self, paths: int, needs: Collection[str] = ()) -> Batch:
        """Arrays for `simulate` to fill."""
        variables = self.variables_for(needs).items()
        return {name: np.empty(each.shape(paths), each.dtype) for name, each in variables}

    @property
    def sequential(self) -> bool:
        """Whether a chunk's place in the stream is known only by walking there, with `locate`."""
        return False

    def locate(self, chunk: int) -> Words:
        """The generator's state at the start of each chunk. Only a sequential model gives it."""
        raise NotImplementedError

    def reach(self, start: int, stop: int) -> int:
        """The end of the paths that a reduction of `start` to `stop` looks at."""
        return stop

    @abstractmethod
    def simulate(self, start: int, out: Batch, state: int) -> None:
        """Fill `out` with the paths from `start` on. Only a sequential model reads `state`."""

    @abstractmethod
    def first_pass(self) -> Reduction[Any]:
        """The first pass: the same for any number of paths, so that an extension reuses it."""

    def sieve(self, guide: Any) -> Reduction[Any] | None:
        """A pass that keeps what later ones will probably need, to judge by a first pass's summary.

        It goes beside the first pass. A later one that is `Sievable` may then spare the paths.
        With None for a guide, it has the shape of any other and is aimed at nothing.
        """
        return None

    def next_pass(self, summaries: list[Any]) -> Reduction[Any] | None:
        """Given the summaries of the passes so far, the next one; None when they are enough."""
        return None

    @abstractmethod
    def results(self, summaries: list[Any]) -> Results:
        """The tables, from the summaries of all passes."""

    def draws_in_step_with(self, other: "Model") -> bool:
        """Whether, on one seed, each path takes the same draws in both, so that paths pair off."""
        return True

    def influences(self, results: Results, scan: Scan) -> Influences:
        """The influence values of each figure, by which it is paired with another run's.

        Their mean moves as the figure does, to first order. `scan` passes over the run's store.
        """
        return {}


def count_type(largest: int) -> np.dtype[Any]:
    """The smallest type that holds the counts, with its top value free to mark a missing chunk."""
    return np.min_scalar_type(largest + 1)
