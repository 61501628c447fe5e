"""What a column's values say of it, whatever the order of its rows."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats, Integers
from actsim.files.cells.column import Column
from actsim.files.cells.names import key_of, label_of
from actsim.files.tables.table import Table
from actsim.files.tables.words import holds_years, is_index, is_numbering

SAMPLED_ROWS = 1000
_DATE = re.compile(
    r"\d{1,4}[-/. ]+\w{1,9}[-/. ]+\d{2,4}\b.*"  # 31 Dec 2024
    r"|(19|20)\d\d[-/]?[01]\d([0-3]\d)?"  # 2024-12, or 20241231
    r"|([^\W\d]{3,9}|[01]?\d)([-/ ]|\. )(19|20)\d\d"  # Dec 2024
)


@dataclass(frozen=True)
class TableColumn:
    """A column of a table, in the rows that are read."""

    table: Table
    heading: str

    @cached_property
    def column(self) -> Column:
        return self.table.column(self.heading)

    @cached_property
    def values(self) -> Floats:
        return self.table.rough(self.heading)

    @cached_property
    def _sample(self) -> Column:
        places = self.table.places
        return Column.of(self.column.cells(places[:: len(places) // SAMPLED_ROWS + 1]))

    @cached_property
    def sampled_numbers(self) -> Floats:
        """The numbers in evenly spaced rows; none if the column holds labels."""
        mark = self.table.decimal or self.column.likely_marks[0]
        numbers = self._sample.under(mark) if self.column.is_numeric else np.zeros(0)
        return numbers[~np.isnan(numbers)]

    @cached_property
    def sampled_labels(self) -> set[str]:
        return {label_of(cell) for cell in self._sample.sample}

    @property
    def varies(self) -> bool:
        codes = self.column.codes[self.table.places][self.table.own(self.column.filled)]
        return bool(np.any(codes != codes[:1]))

    @property
    def has_figures(self) -> bool:
        """Whether any cell is a number other than 0, or is like `10k`."""
        if self.column.is_numeric:
            return bool(np.nan_to_num(self.values).any())
        return bool(self.table.own(self.column.text_like(r"^\D{0,4}\d")).any())

    @property
    def holds_times(self) -> bool:
        """Whether its cells are years, months or dates."""
        labels = self.sampled_labels
        times = [x for x in labels if re.fullmatch(r"19[5-9]\d|20[0-4]\d", x) or _DATE.fullmatch(x)]
        return 2 * len(times) > len(labels)


def are_distinct(values: Array) -> bool:
    first = values[:1000]  # It spares sorting a million that are not.
    return len(np.unique(first)) == len(first) and len(np.unique(values)) == len(values)


def counts_up(values: Floats, *, spread: float = 1.0) -> bool:
    """Whether they are distinct whole numbers above 0, at most `spread` apart on average."""
    values = values[~np.isnan(values)]
    if len(values) < 4 or values.min() <= 0 or np.ptp(values) > spread * (len(values) - 1):
        return False
    return not np.any(values % 1) and are_distinct(values)


def is_serial(table: Table, heading: str) -> bool:
    """Whether a column numbers the rows, or dates them."""
    if is_numbering(heading):
        return True
    if len(table.headings) == 1:
        return False
    column = table.column(heading)
    if is_index(heading, column) or holds_years(column):
        return True
    return len(table) > 4 and counts_up(table.rough(heading))


def figures_in(table: Table) -> list[str]:
    return [heading for heading in table.numeric_headings() if not is_serial(table, heading)]


def numeric_named(table: Table, names: Collection[str]) -> str | None:
    """The first of these headings that stands over numbers."""
    for name in names:
        heading = table.find([name])
        if heading and table.column(heading).is_numeric:
            return heading
    return None


def number_of(table: Table, things: str = "") -> str | None:
    """A heading such as `Nombre de contrats`. `things` is a pattern of how that word starts."""
    form = rf"(?:number_of|no_of|nombre|nb|nbre|anzahl|aantal)_(?:de_|d_|der_)?(?:{things})[a-z]*"
    return next((each for each in table.headings if re.fullmatch(form, key_of(each))), None)


def has_numbered_rows(table: Table) -> bool:
    return any(map(is_numbering, table.headings))


def groups_of(keys: Sequence[Array]) -> tuple[Integers, Integers]:
    """Rows that agree in every key are a group: each row's group, and each group's first row.

    Groups are numbered as they first appear.
    """
    groups, _ = pd.factorize(keys[0])
    for key in keys[1:]:
        codes, distinct = pd.factorize(key)
        groups, _ = pd.factorize(groups * len(distinct) + codes)
    is_first = np.diff(np.maximum.accumulate(groups), prepend=-1) > 0
    return groups, np.flatnonzero(is_first)


def warn_of_lookalikes(table: Table, heading: str, labels: list[str]) -> None:
    """Warn of labels such as `Town` and `town`. A sign or a decimal mark does make another."""
    seen: dict[str, str] = {}
    for label in labels:
        key = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        if seen.setdefault(key, label) != label:
            table.warn(
                "similar_labels",
                f"in {heading!r}, took {seen[key]!r} and {label!r} as two labels; "
                "if they are one, spell them alike.",
            )
            return
