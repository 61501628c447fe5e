"""A user's table, whose columns are read as numbers or as labels when they are asked for."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.errors import InputError, suggest
from actsim.files.cells.column import ERROR, Column
from actsim.files.cells.names import keys_of, row_list
from actsim.files.cells.numbers import DASHES, MISSING, open_ended, read_number
from actsim.files.tables.account import Account

_DAY_AND_MONTH = re.compile(r"[0-9]{1,2}\.(0?[1-9]|1[0-2])\.?([0-9]{4})?")


@dataclass(frozen=True)
class Table:
    account: Account
    headings: list[str]
    columns: list[Column]
    first_row: int  # the number in the source of the columns' first cell
    picked: Integers | None = None  # the cells that are rows of this table, if not all
    decimal: str | None = None  # as the user gave it
    delimiter: str | None = None
    aliases: dict[str, list[str]] = field(
        default_factory=dict
    )  # the parts of a heading that spans two rows
    letters: dict[str, str] = field(default_factory=dict)  # in a workbook, each heading's column
    rules: dict[str, Any] = field(
        default_factory=dict
    )  # the user's, for recoveries and rows with no exposure

    def __len__(self) -> int:
        return len(self.columns[0] if self.picked is None else self.picked)

    @property
    def name(self) -> str:
        return self.account.name

    @property
    def notes(self) -> list[str]:
        return self.account.notes

    @property
    def places(self) -> Integers:
        return np.arange(len(self)) if self.picked is None else self.picked

    @property
    def rows(self) -> Integers:
        """Each row's number in the source."""
        return self.places + self.first_row

    def own(self, values: Array) -> Array:
        """Of a value for each cell of a column, those of this table's rows."""
        return values if self.picked is None else values[self.picked]

    def take(self, kept: Array) -> "Table":
        return replace(self, picked=self.places[kept])

    def without(self, unwanted: Array, reason: str, *, noted: bool = True) -> "Table":
        """Less the marked rows, which go into the account."""
        if not unwanted.any():
            return self
        self.account.leave_out(self.rows[unwanted], reason, noted=noted)
        self.account.rows = len(self) - int(unwanted.sum())
        return self.take(~unwanted)

    def column(self, heading: str) -> Column:
        return self.columns[self.headings.index(heading)]

    def with_column(self, heading: str, column: Column) -> "Table":
        at = self.headings.index(heading)
        return replace(self, columns=[*self.columns[:at], column, *self.columns[at + 1 :]])

    def role(self, name: str) -> str | None:
        """The column that the reader gave this role."""
        return next(iter(self.account.roles.get(name, ())), None)

    def find(self, names: Iterable[str]) -> str | None:
        """The heading that is the first of these names, whatever its case, accents, spaces or unit."""
        for name in names:
            matches, key = (
                [heading for heading in self.headings if heading == name],
                keys_of(name)[0],
            )
            for form in (0, 1):
                matches = matches or [h for h in self.headings if keys_of(h)[form] == key != ""]
            if len(matches) > 1:
                raise InputError(
                    f"{self.name} has {len(matches)} columns named {name!r}; rename all but one"
                )
            matches = matches or [
                h for h, parts in self.aliases.items() if any(key in keys_of(p) for p in parts)
            ]
            if len(matches) == 1:
                return matches[0]
        return None

    def heading(self, name: str, option: str) -> str:
        if found := self.find([name]):
            return found
        raise InputError(
            f"{option}: {self.name} has no column {name!r}; {suggest(name, self.headings)}"
        )

    def pick(self, given: str | None, option: str, usual: Iterable[str]) -> str | None:
        """The column that the user named, or else one with a usual name."""
        return self.heading(given, option) if given else self.find(usual)

    def numeric_headings(self) -> list[str]:
        return [
            heading
            for heading, column in zip(self.headings, self.columns, strict=True)
            if column.is_numeric
        ]

    def refuse(self, bad: Array, heading: str, problem: str) -> None:
        """Raise if any row is marked, naming the rows."""
        if np.any(bad):
            rows = list(dict.fromkeys(self.rows[bad].tolist()))
            cell = f" (cell {self.letters[heading]}{rows[0]})" if heading in self.letters else ""
            raise InputError(f"{self.name}, {row_list(rows)}, column {heading!r}: {problem}{cell}")

    def _first(self, marked: Array, heading: str) -> str:
        return str(self.column(heading).cells(self.places[marked][:1])[0])

    def _refuse_errors(self, heading: str) -> None:
        if (bad := self.own(self.column(heading).text_like(ERROR))).any():
            self.refuse(
                bad,
                heading,
                f"holds {self._first(bad, heading)}, which is an error and not a value",
            )

    def labels(self, heading: str, *, blank: bool = False) -> Array:
        self._refuse_errors(heading)
        if not blank:
            self.refuse(
                ~self.own(self.column(heading).filled),
                heading,
                "is empty; write the label in every row",
            )
        codes, labels = self.column(heading).coded
        return labels[self.own(codes)]

    def numbers(
        self, heading: str, *, blank: bool = False, counts: bool = False, dash: float = 0.0
    ) -> Floats:
        """A column's values. With `blank`, a missing one is NaN. `counts` settles 1,234 as a whole number.

        `dash` is what a lone dash stands for: 0, as in accounts, unless the column is of a kind where it means none.
        """
        column = self.column(heading)
        mark = self.decimal or self.decimal_mark(heading, counts=counts)
        values = self.own(column.under(mark)).copy()
        if (unread := np.isnan(values) & self.own(column.is_text)).any():
            self._refuse_errors(heading)
            dashes = self.own(column.text_like(DASHES))
            if (bad := unread & ~dashes & ~self.own(column.text_like(MISSING))).any():
                first = self._first(bad, heading)
                clash = (
                    f" with {mark!r} as the decimal mark; check it, or --decimal"
                    * read_number(first).is_number
                )
                self.refuse(bad, heading, f"{first!r} is not a number{clash}")
            values[dashes] = dash
            if dashes.any() and dash == 0:
                self.account.note(
                    "took a lone dash as 0; leave a cell empty where there is no figure."
                )
        if (
            len(
                currencies := sorted(
                    name for name, cells in column.currencies.items() if self.own(cells).any()
                )
            )
            > 1
        ):
            raise InputError(
                f"{self.name}, column {heading!r}: mixes {' and '.join(currencies)}; use one currency"
            )
        self.refuse(np.isinf(values), heading, "is not a finite number")
        if not blank:
            self.refuse(np.isnan(values), heading, "has no value; fill it in or delete the row")
        return values

    def amounts(
        self, heading: str, *, blank: bool = False, counts: bool = False, dash: float = 0.0
    ) -> Floats:
        values = self.numbers(heading, blank=blank, counts=counts, dash=dash)
        self.refuse(values < 0, heading, "is negative")
        return values

    def whole_numbers(self, heading: str) -> tuple[Integers, Array]:
        """Counts, and which of them are open-ended, like `5+`."""
        column, bare, above = self.column(heading), self, np.full(len(self), -1)
        if column.text_like("[^-0-9.,]").any():
            codes, labels = column.coded
            ends = [open_ended(label) for label in labels]
            above = np.array([end[1] if end else -1 for end in ends])[self.own(codes)]
            numbers = Column.of(
                [end[0] if end else label for end, label in zip(ends, labels, strict=True)]
            )
            bare = self.with_column(heading, numbers.take(codes))
        values = bare.amounts(heading, counts=True)
        self.refuse(
            (values % 1 != 0) | (values > 2**31), heading, "is not a whole number of claims"
        )
        return values.astype(np.int64) + np.maximum(above, 0), above >= 0

    def decimal_mark(self, heading: str, *, counts: bool) -> str:
        """By the column's own cells; then by the other columns; then by what the column is. Never by a guess."""
        column = self.column(heading)
        if column.text is None or (mark := _decided(column)):
            return "." if column.text is None else mark
        dot, comma = column.under("."), column.under(",")
        only_dot, only_comma = (
            np.count_nonzero(np.isnan(a) & ~np.isnan(b)) for a, b in ((comma, dot), (dot, comma))
        )
        if only_dot or only_comma:
            return (
                "." if only_dot >= only_comma else ","
            )  # Cells that disagree are then refused by row.
        if not (differ := self.own(~np.isnan(dot) & (dot != comma))).any():
            return "."
        doubtful = self._first(differ, heading)
        others = (other for other in self.columns if other.is_numeric and not _holds_dates(other))
        marks = sorted({mark for other in others if (mark := _decided(other))})
        as_whole = "," if "." in doubtful else "."
        if (
            counts
            and self.delimiter != as_whole
            and self.own(dot == comma).any()
            and marks in ([], [as_whole])
        ):
            return as_whole
        if len(marks) == 1:
            if self.delimiter != "," or "," in doubtful:
                self.account.note(
                    f"in {heading!r}, took {marks[0]!r} as the decimal mark, like other columns."
                )
            return marks[0]
        if self.delimiter == "," and ("." in doubtful or counts):
            return "."
        reading = read_number(doubtful)
        raise InputError(
            f"{self.name}, row {self.rows[differ][0]}, column {heading!r}: {doubtful!r} could be "
            f"{reading.dot:g} or {reading.comma:g}; give the decimal mark with --decimal dot or --decimal comma "
            '(in a job, decimal = "dot" or "comma")'
        )


def _decided(column: Column) -> str:
    """The decimal mark that a sample of the cells insists on, if any."""
    readings = (read_number(cell) for cell in column.sample if isinstance(cell, str))
    return (
        column.likely_marks
        if any((each.dot is None) != (each.comma is None) for each in readings)
        else ""
    )


def _holds_dates(column: Column) -> bool:
    return all(_DAY_AND_MONTH.fullmatch(cell) for cell in column.sample if isinstance(cell, str))
