"""The keys that every job has."""

from abc import abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from actsim.core.arrays import Array
from actsim.core.spec import BadKey, Count, Spec
from actsim.streams.generators import Classic, StreamSpec

MOST_PATHS = 10**14
_LOOKS_LIKE_PERCENT = {
    "inflation": 1,
    "rho": 10,
    "reinstatements": 5,
    "retention_multiple": 20,
    "limit_multiple": 20,
}


class StoreSpec(Spec):
    keep_paths: bool = True
    chunk: Count | None = None
    compression: Literal["none", "zstd"] | None = None


class Job(Spec):
    kind: str
    paths: Annotated[Count, Field(le=MOST_PATHS)]
    stream: StreamSpec = Field(default_factory=lambda: StreamSpec.parse({}))
    store: StoreSpec = Field(default_factory=lambda: StoreSpec.parse({}))
    # The account of the tables that were read into it. A store keeps it, but it is no part of what the job is.
    sources: list[dict[str, str]] = Field(default_factory=list, exclude=True)

    @classmethod
    def expand(cls, document: dict[str, Any], folder: Path, sources: list[dict[str, str]]) -> None:
        """Read into the document any table that this kind of job takes in place of its own sections."""

    @abstractmethod
    def law_tables(self) -> dict[str, Array]:
        """All that the kernel needs from the laws. A store keeps them, so that its paths never change."""

    def doubts(self) -> list[str]:
        """Warnings about values that are legal, but look like percentages."""
        return [
            f"{key} is {value:g}, which means {100 * value:,.0f}%; for {value:g}% write {value / 100:g}."
            for key, value in _values_under(self.plain(), "")
            if value >= _LOOKS_LIKE_PERCENT[key]
        ]

    def identity(self) -> dict[str, Any]:
        """The keys that decide what path i is."""
        return {
            key: value
            for key, value in self.plain().items()
            if key not in ("paths", "store", "tables")
        }

    def check_period(self, draws: float, variance: float = 0.0) -> None:
        """Refuse more paths than a classic generator can carry, given the draws that one path takes."""
        if isinstance(source := self.stream.source, Classic):
            margin = 3 * variance**0.5  # n draws + 6 sd sqrt(n) <= period
            root = ((margin * margin + draws * source.period) ** 0.5 - margin) / draws
            fit = int(root * root) if variance else source.period // round(draws)
            if self.paths > fit:
                raise BadKey(
                    "paths",
                    f"{self.paths:,} paths would outrun the period of {self.stream.generator}, "
                    f'{source.period:,} draws; {fit:,} paths fit, or take generator = "pcg64dxsm"',
                )


def _values_under(node: Any, key: str) -> Iterator[tuple[str, float]]:
    if isinstance(node, dict):
        for name, value in node.items():
            yield from _values_under(value, name)
    elif isinstance(node, list) and key not in ("values", "weights"):
        for value in node:
            yield from _values_under(value, key)
    elif key in _LOOKS_LIKE_PERCENT:
        yield key, node


def differing_keys(first: Any, second: Any, key: str = "") -> Iterator[tuple[str, str, str]]:
    """Where two jobs differ, with either one's value in short."""
    if first == second:
        return
    if isinstance(first, list) and isinstance(second, list) and len(first) == len(second):
        for i, (a, b) in enumerate(zip(first, second, strict=True)):
            yield from differing_keys(a, b, f"{key}[{i}]")
    elif isinstance(first, dict) and isinstance(second, dict):
        for name in first | second:
            yield from differing_keys(
                first.get(name), second.get(name), f"{key}.{name}".lstrip(".")
            )
    else:
        yield key, _in_short(first), _in_short(second)


def _in_short(value: Any) -> str:
    if isinstance(value, list) and len(repr(value)) > 50:
        return f"a list of {len(value):,}"
    return "not set" if value is None else f"{value!r:.50}"
