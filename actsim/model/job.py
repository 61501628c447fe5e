"""The keys that every job has."""

import textwrap
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, field_validator

from actsim.core.arrays import Array
from actsim.core.diagnostics import Diagnostic, warning
from actsim.core.memo import Memo
from actsim.core.spec import BadKey, Count, Spec
from actsim.laws.severity.combined import slow_mixtures
from actsim.streams.generators import Classic, StreamSpec

MOST_PATHS = 10**14
SLOW_TABLES: Memo[Array] = Memo(2**24, lambda table: table.nbytes)
LONGEST_SHOWN = 50  # characters of a value, in a list of differences
_CHANGE_NO_PATH = ("paths", "store", "tables", "title", "currency", "origin")
_LISTS_OF_DATA = ("values", "weights")
# For each key that takes a plain ratio, the value from which a percentage was probably meant.
_LOOKS_LIKE_PERCENT = {
    "inflation": 1,
    "rho": 10,
    "reinstatements": 5,
    "retention_multiple": 20,
    "limit_multiple": 20,
    "retention_loss_ratio": 10,
    "limit_loss_ratio": 10,
    "rate_on_line": 1.5,
    "rate": 1.5,
    "interest": 0.5,
}


class StoreSpec(Spec):
    keep_paths: bool = True
    chunk: Count | None = None
    compression: Literal["none", "zstd"] | None = None


@dataclass
class Contrast:
    """What a comparison of two jobs of one kind must leave out, and must say."""

    unshared: list[str] = field(default_factory=list)  # keys and figures that differ in meaning
    diagnostics: list[Diagnostic] = field(default_factory=list)


class Job(Spec):
    kind: str
    title: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    currency: Annotated[str, Field(min_length=1, max_length=40)] | None = None  # as "EUR thousands"
    origin: Annotated[str, Field(min_length=1, max_length=2000)] | None = None  # of its figures
    paths: Annotated[Count, Field(le=MOST_PATHS)]
    stream: StreamSpec = Field(default_factory=lambda: StreamSpec.parse({}))
    store: StoreSpec = Field(default_factory=lambda: StoreSpec.parse({}))
    # The account of the tables that were read. A store keeps it, but it is no part of the job.
    sources: list[dict[str, str]] = Field(default_factory=list, exclude=True)

    @field_validator("title", "currency", "origin", mode="before")
    @classmethod
    def _blank_is_none(cls, text: object) -> object:
        return None if isinstance(text, str) and not text.strip() else text

    @classmethod
    def expand(cls, document: dict[str, Any], folder: Path, sources: list[dict[str, str]]) -> None:
        """Read into the document any table that this kind of job takes in place of its sections."""

    @classmethod
    def read_tables(
        cls, document: dict[str, Any], folder: Path, sources: list[dict[str, str]]
    ) -> None:
        """Read the tables that the job's sections name, once any settings are applied."""

    @property
    def lacks_data(self) -> bool:
        """Whether the job has only a digest of some data, which its store's law tables hold."""
        return False

    def adopt(self, laws: dict[str, Array], maker: "Job") -> None:
        """Take the data that this job lacks from the law tables of the job `maker`."""

    @abstractmethod
    def law_tables(self) -> dict[str, Array]:
        """The arrays that the kernels draw from. A store keeps them, so its paths never change."""

    def slow_tables(self) -> Mapping[Hashable, Callable[[], Array]]:
        """How to make those law tables that take long, by keys that say all they depend on.

        The engine has them made side by side, and `law_tables` then finds them in SLOW_TABLES.
        """
        return {}

    def tables_to_plan_by(self) -> dict[str, Array]:
        """The law tables, with quick stand-ins for the slow ones. Nothing is drawn from them."""
        return self.law_tables()

    def diagnostics(self) -> Iterator[Diagnostic]:
        """Warnings about values that are legal, but look like percentages or will take long."""
        for key, value in _ratios(self.plain()):
            if value >= _LOOKS_LIKE_PERCENT[key]:
                yield warning(
                    "looks_like_percent",
                    f"{key} is {value:g}, which means {100 * value:,.0f}%; "
                    f"for {value:g}% write {value / 100:g}.",
                )
        yield from slow_mixtures(self)

    @property
    def fewest_paths(self) -> int:
        """The paths from which its tables have all their rows."""
        return 1

    def as_an_option(self) -> dict[str, object]:
        """Settings that change no path, and give the job the figures that a sweep shows."""
        return {}

    def contrast(self, other: "Job") -> Contrast:
        """What a comparison of this job (a) with the other (b) must leave out and say."""
        return Contrast()

    def identity(self) -> dict[str, Any]:
        """The keys that decide what path i is."""
        return {key: value for key, value in self.plain().items() if key not in _CHANGE_NO_PATH}

    def check_period(self, draws: float, variance: float = 0.0) -> None:
        """Refuse more paths than a classic generator can carry.

        `draws` and `variance` are the mean and variance of the number of draws in one path.
        """
        source = self.stream.source
        if not isinstance(source, Classic):
            return
        fit = _paths_in_period(source.period, draws, variance)
        if self.paths > fit:
            raise BadKey(
                "paths",
                f"{self.paths:,} paths would outrun the period of {self.stream.generator}, "
                f'{source.period:,} draws; {fit:,} paths fit, or take generator = "pcg64dxsm"',
            )


def _paths_in_period(period: int, draws: float, variance: float) -> int:
    """The largest n with n draws + 6 sd sqrt(n) <= period, which is a quadratic in sqrt(n)."""
    if not variance:
        return period // round(draws)
    margin = 3 * variance**0.5
    root = ((margin * margin + draws * period) ** 0.5 - margin) / draws
    return int(root * root)


def _ratios(node: Any, key: str = "") -> Iterator[tuple[str, float]]:
    """Each value, at any depth, of a key that could be mistaken for a percentage."""
    if isinstance(node, dict):
        for name, value in node.items():
            yield from _ratios(value, name)
    elif isinstance(node, list) and key not in _LISTS_OF_DATA:
        for value in node:
            yield from _ratios(value, key)
    elif key in _LOOKS_LIKE_PERCENT:
        yield key, node


class Difference(NamedTuple):
    """A key at which two jobs differ, with either one's value in short."""

    key: str
    first: str
    second: str


def differing_keys(first: object, second: object, key: str = "") -> Iterator[Difference]:
    """The keys at which two jobs differ. Each is a plain dict, or its part under `key`."""
    if first == second:
        return
    if isinstance(first, list) and isinstance(second, list) and len(first) == len(second):
        for place, (in_first, in_second) in enumerate(zip(first, second, strict=True)):
            yield from differing_keys(in_first, in_second, f"{key}[{place}]")
    elif isinstance(first, dict) and isinstance(second, dict):
        for name in first | second:
            inner_key = f"{key}.{name}".lstrip(".")
            yield from differing_keys(first.get(name), second.get(name), inner_key)
    else:
        yield Difference(key, _in_short(first), _in_short(second))


def _in_short(value: object) -> str:
    if value is None:
        return "not set"
    if isinstance(value, dict):
        text = ", ".join(f"{key} {_in_short(each)}" for key, each in value.items())
        return textwrap.shorten(text, 2 * LONGEST_SHOWN, placeholder=" …")
    text = repr(value)
    if isinstance(value, list) and len(text) > LONGEST_SHOWN:
        return f"a list of {len(value):,}"
    return text[:LONGEST_SHOWN]
