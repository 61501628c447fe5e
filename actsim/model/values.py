"""Yearly values: a number for each path, worked out from the stored variables.

A `Values` is only the formula, which is small enough to send to the workers. `Paths` applies it
to a chunk. The net loss is one, and so are a year's reinstatement premiums, the sum of 100
contracts, and the influence of a year on the capital.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from types import MethodType
from typing import Any, NamedTuple

import numpy as np
import xxhash
from pydantic import BaseModel

from actsim.core.arrays import Array, Floats
from actsim.stats.groups.sums import sums_of
from actsim.stats.moments import Moments
from actsim.stats.sieve import above

Batch = dict[str, Array]  # the paths of a range, by variable; the last axis runs over paths
LONGEST_NAME = 80
NAMELESS = (
    "a formula is known by its name and its arguments: write a plain function with def, "
    "and pass it all that it needs"
)
MOST_BYTES_HELD = 2**26  # of the values that have been worked out from one chunk


class Values(ABC):
    """The formula for a number on each path. Two of one job are equal if their names are."""

    name: str
    needs: tuple[str, ...]  # the variables that it reads
    span = 1  # the consecutive paths that make one value
    is_amount = False  # whether it is never negative
    is_known = True  # False while a parameter of its formula has yet to be estimated

    @abstractmethod
    def work_out(self, paths: "Paths") -> Any: ...

    def through(
        self, formula: Callable[..., Array], *arguments: object, is_amount: bool = False
    ) -> "Values":
        """formula(these values, *arguments). An argument is a number, an array or other values."""
        return Derived(formula, (self, *arguments), is_amount)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Values) and self.name == other.name

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return self.name


def name_of(subject: str, arguments: Iterable[object]) -> str:
    """The name of some values, as `excess(net, 120.5)`. Long arguments become a digest."""
    texts = (each.tobytes().hex() if isinstance(each, np.ndarray) else each for each in arguments)
    text = ", ".join(map(str, texts))
    if len(text) > LONGEST_NAME:
        text = xxhash.xxh3_128_hexdigest(text.encode())
    return f"{subject}({text})"


def are_known(arguments: Iterable[object]) -> bool:
    """Whether no argument waits for an estimate. NaN stands for one that is not yet made."""
    for each in arguments:
        if isinstance(each, float) and math.isnan(each):
            return False
        if isinstance(each, Values) and not each.is_known:
            return False
        if isinstance(each, np.ndarray) and np.isnan(each).any():
            return False
    return True


def needs_of(arguments: Iterable[Any]) -> tuple[str, ...]:
    """The names of the variables that any of the arguments reads."""
    return tuple(dict.fromkeys(name for each in arguments for name in getattr(each, "needs", ())))


class Stored(Values):
    """A variable of the model: (paths,), or (labels, paths)."""

    is_amount = True

    def __init__(self, variable: str) -> None:
        self.name = variable
        self.needs = (variable,)

    def work_out(self, paths: "Paths") -> Array:
        return paths.batch[self.name]


def _name_of_formula(formula: Callable[..., Array]) -> str:
    """A name that tells it from any other formula. It takes in its object and its defaults."""
    name = getattr(formula, "__qualname__", None) or getattr(formula, "__name__", "<lambda>")
    if "<lambda>" in name or getattr(formula, "__closure__", None):
        raise TypeError(NAMELESS)
    held = [getattr(formula, key, None) for key in ("__defaults__", "__kwdefaults__")]
    if isinstance(formula, MethodType):
        held.append(formula.__self__)
    return name_of(name, [_content(held)]) if any(each is not None for each in held) else name


def _content(held: Any) -> str:
    """All that an object holds, as text. Its repr would follow NumPy's print options."""
    if isinstance(held, np.ndarray | np.generic):
        return held.tobytes().hex()
    if held is None or isinstance(held, str | float | int):
        return repr(held)
    if isinstance(held, Mapping):
        parts = list(held.items())
    elif isinstance(held, list | tuple):
        parts = list(held)
    elif isinstance(held, BaseModel):
        parts = [getattr(held, name) for name in type(held).model_fields]
    elif is_dataclass(held):
        parts = [getattr(held, each.name) for each in fields(held)]
    else:
        raise TypeError(NAMELESS)
    return f"{type(held).__name__}({', '.join(map(_content, parts))})"


class Derived(Values):
    def __init__(
        self, formula: Callable[..., Array], arguments: Sequence[object], is_amount: bool = False
    ) -> None:
        self.formula = formula
        self.arguments = arguments
        self.name = name_of(_name_of_formula(formula), arguments)
        self.needs = needs_of(arguments)
        self.span = max(each.span for each in arguments if isinstance(each, Values))
        self.is_amount = is_amount
        self.is_known = are_known(arguments)

    def work_out(self, paths: "Paths") -> Array:
        return self.formula(*map(paths.with_look_ahead, self.arguments))


class Row(Values):
    """One row of values that have several for each path, such as one class's losses."""

    def __init__(self, matrix: Values, index: int, rows: int) -> None:
        self.matrix = matrix
        self.index = index
        self.rows = rows
        self.name = f"{matrix}[{index}]"
        self.needs = matrix.needs
        self.span = matrix.span
        self.is_amount = matrix.is_amount
        self.is_known = matrix.is_known

    def work_out(self, paths: "Paths") -> Array:
        return paths.with_look_ahead(self.matrix)[self.index]


def rows_of(matrix: Values, rows: int) -> list[Row]:
    return [Row(matrix, index, rows) for index in range(rows)]


class Groups(Values):
    """Consecutive paths as (size, groups). Paths j x size to (j + 1) x size make group j.

    A group belongs to the chunk in which it starts, and that chunk looks ahead for the rest.
    """

    def __init__(self, values: Values, size: int) -> None:
        self.values = values
        self.span = size
        self.name = name_of("groups", (values, size))
        self.needs = values.needs
        self.is_known = values.is_known

    def work_out(self, paths: "Paths") -> Array:
        first = -paths.start % self.span
        values = paths.with_look_ahead(self.values)[first:]
        starts = range(paths.start + first, paths.stop, self.span)
        groups = min(len(starts), len(values) // self.span)
        return values[: groups * self.span].reshape(groups, self.span).T.copy()


class GroupSums(Values):
    """The sum of each group of a variable's paths. Those of all `sizes` are added up together."""

    is_amount = True

    def __init__(self, variable: str, size: int, sizes: Sequence[int]) -> None:
        self.variable = variable
        self.span = size
        self.sizes = sizes
        self.name = name_of("sums", (variable, size))
        self.needs = (variable,)

    def work_out(self, paths: "Paths") -> Floats:
        def sums(buffer: str) -> dict[int, Floats]:
            values = paths.batch[self.variable]
            return sums_of(self.sizes, values, paths.start, paths.stop, buffer)

        return paths.once(f"sums of {self.variable} by {self.sizes}", sums)[self.span]


class Combination(Values):
    """The sum of slope x values. Values of a shorter span count with their mean in each group."""

    def __init__(self, slopes: dict[Values, float]) -> None:
        self.span = max(each.span for each in slopes)
        self.terms = [(self._spanning(each), slope) for each, slope in slopes.items()]
        arguments = [each for term in self.terms for each in term]
        self.name = name_of("combination", arguments)
        self.needs = needs_of(slopes)
        self.is_known = are_known(arguments)

    def _spanning(self, values: Values) -> Values:
        return values if values.span == self.span else Groups(values, self.span).through(np.mean, 0)

    def work_out(self, paths: "Paths") -> Floats:
        (first, slope), *others = self.terms
        total = paths.with_look_ahead(first)
        if others or slope != 1 or total.dtype != float:
            total = float(slope) * total
        for values, slope in others:
            total += slope * paths.with_look_ahead(values)
        return total


class PathNumbers(Values):
    name = "path"
    needs = ()

    def work_out(self, paths: "Paths") -> Array:
        longest = max(values.shape[-1] for values in paths.batch.values())
        return np.arange(paths.start, paths.start + longest)


class ByCell(NamedTuple):
    """The influences of many figures at once, where each path moves only that of its own cell."""

    labels: list[tuple[object, ...]]  # for each cell, the keys that its row has beyond the figure's
    cells: Values  # the number of each path's cell
    values: Values | None = None  # its influence on that cell's figure; by default 1


class Paths:
    """The paths from `start` to `stop`, and the values that have been worked out from them.

    The batch may run on past `stop`. Two that are in use at once need different names, which are
    those of their buffers.
    """

    def __init__(self, batch: Batch, start: int, stop: int, name: str = "paths") -> None:
        self.batch = batch
        self.start = start
        self.stop = stop
        self._name = name
        self._buffered: dict[str, Any] = {}
        self._held: dict[str, Array] = {}  # with the last that was used at the end
        self._bytes_held = 0

    def __getitem__(self, values: Values) -> Array:
        """The values that start within the chunk."""
        found = self.with_look_ahead(values)
        return found[..., : self.stop - self.start] if values.span == 1 else found

    def before(self, stop: int) -> "Paths":
        """The same chunk, cut short."""
        return self.once(f"before {stop}", lambda name: Paths(self.batch, self.start, stop, name))

    def with_look_ahead(self, values: object) -> Any:
        """The values of the whole batch. Anything that is not a `Values` is returned as it is."""
        if not isinstance(values, Values):
            return values
        found = self._held.pop(values.name, None)
        if found is None:
            found = values.work_out(self)
            if not found.flags.owndata:  # A view costs nothing to make again.
                return found
            self._bytes_held += found.nbytes
            while self._held and self._bytes_held > MOST_BYTES_HELD:
                self._bytes_held -= self._held.pop(next(iter(self._held))).nbytes
        self._held[values.name] = found
        return found

    def once(self, name: str, work_out: Callable[[str], Any]) -> Any:
        """A result that several gatherers share, worked out once. `work_out` gets a buffer name."""
        if name not in self._buffered:
            self._buffered[name] = None
            self._buffered[name] = work_out(f"{self._name} buffer {len(self._buffered)}")
        return self._buffered[name]

    def positive(self, values: Values) -> Floats:
        """The chunk's values that are above zero."""
        return self.once(f"positive {values}", lambda buffer: above(self[values], 0.0, buffer))

    def moments(self, values: Values, so_far: Moments) -> Moments:
        """The moments of this chunk's values alone. Those `so_far` tell where the mean will be."""
        return self.once(f"moments of {values}", lambda _: so_far.of_more(self[values]))
