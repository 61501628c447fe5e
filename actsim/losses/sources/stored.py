"""What catalogues and risk profiles have in common: a long table, and how a job holds it.

The rows are too many for the job's own text, which every reader of a store parses. So the job has
their digest, and the rows themselves are among the store's law tables.
"""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import xxhash
from pydantic import Field

from actsim.core.arrays import Array
from actsim.core.rounding import figure
from actsim.core.spec import Amount, Spec
from actsim.errors import InputError
from actsim.laws.frequency.base import Frequency
from actsim.laws.frequency.panjer import Poisson
from actsim.losses.classes import LawTables, RiskClass
from actsim.model.words import Section

YEARS_AT_A_TIME = 2**20


class StoredTable(Spec):
    occurrences_a_year: Amount
    mean: Amount  # the class's loss in a year
    digest: str
    arrays: dict[str, Any] = Field(default_factory=dict, exclude=True, repr=False)

    def array(self, name: str) -> Array:
        if not self.arrays:
            raise InputError(
                "the job has only the digest of a class's table; "
                "name its store in place of the job, or give the table's file"
            )
        return self.arrays[name]


def _pieces(name: str, array: Array) -> Iterator[Array]:
    """The pieces of an array to digest. A year table's `starts` has every year, empty or not."""
    if name != "starts" or array.ndim == 1:
        yield array
        return
    years, rows = array
    for first in range(0, years[-1] + 1, YEARS_AT_A_TIME):
        yield np.repeat(rows, np.diff(np.clip(years + 1 - first, 0, YEARS_AT_A_TIME), prepend=0))


def described(arrays: dict[str, Array], occurrences: float, mean: float) -> dict[str, object]:
    """The keys of a `StoredTable`. The sums are rounded, to be the same on every CPU."""
    digest = xxhash.xxh3_128()
    for name in sorted(arrays):
        for piece in _pieces(name, arrays[name]):
            digest.update(np.ascontiguousarray(piece).data)
    return {
        "occurrences_a_year": float(f"{occurrences:.13g}"),
        "mean": float(f"{mean:.13g}"),
        "digest": digest.hexdigest(),
        "arrays": arrays,
    }


class TableSource(RiskClass):
    """A source whose key holds a `StoredTable`. Its number of claims has the table's mean."""

    stored_arrays: ClassVar[tuple[str, ...]]  # the law tables that hold the rows

    @property
    def table(self) -> StoredTable:
        return getattr(self, self.key)

    @classmethod
    @abstractmethod
    def table_words(cls, table: Section) -> str:
        """What follows "Losses come from" in a report."""

    @classmethod
    def words(cls, section: Section) -> str:
        table = section[cls.key]
        return (
            f"Losses come from {cls.table_words(table)}: "
            f"{figure(table['occurrences_a_year'], digits=4)} a year, "
            f"which cost {figure(table['mean'])} together."
        )

    @property
    def contract_frequency(self) -> Frequency:
        return Poisson.parse({"mean": self.table.occurrences_a_year})

    @property
    def unbounded_claim(self) -> None:
        return None

    @cached_property
    def expected_loss(self) -> float:
        return self.table.mean

    @property
    def table_digest(self) -> str:
        return self.table.digest

    @property
    def lacks_data(self) -> bool:
        return not self.table.arrays

    def adopt(self, tables: LawTables) -> None:
        self.table.arrays.update({name: tables[name] for name in self.stored_arrays})
