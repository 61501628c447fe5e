"""A user's table, whose columns are read as numbers or as labels when they are asked for."""

import datetime
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats, Integers
from actsim.errors import InputError, suggest
from actsim.files.cells.column import ERROR, Coded, Column
from actsim.files.cells.grid import DAY_ZERO
from actsim.files.cells.names import keys_of, row_list
from actsim.files.cells.numbers import DASHES, MISSING, open_ended, read_number
from actsim.files.tables.account import Account

MOST_CLAIMS = 2**31  # in one cell


class MissingColumn(InputError):
    """A table lacks a column that was named, so that it cannot be the one meant."""


@dataclass(frozen=True)
class Table:
    """A user's table. Leaving rows out copies no cells: `picked` says which rows count.

    A *place* is a position in the columns, from 0. A *row* is numbered as the user sees it.
    """

    account: Account
    headings: list[str]
    columns: list[Column]
    first_row: int  # the row of place 0
    picked: Integers | None = None  # the places of this table's rows, if not all
    decimal: str | None = None  # the mark, if the user gave it
    delimiter: str | None = None
    aliases: dict[str, list[str]] = field(default_factory=dict)  # the parts of two-row headings
    letters: dict[str, str] = field(default_factory=dict)  # in a workbook, each heading's column
    day_zero: datetime.date = DAY_ZERO  # of dates that are written as numbers
    rules: dict[str, Any] = field(default_factory=dict)  # the reader's options, as given
    # By role, what the user gave: the name of a column, a list of names, or a number for all rows.
    named: Mapping[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.columns[0] if self.picked is None else self.picked)

    @property
    def name(self) -> str:
        return self.account.name

    @property
    def key(self) -> str:
        """The section of a job that names the table, such as `class[0].events`; or empty."""
        return self.account.job_key

    def note(self, code: str, text: str) -> None:
        self.account.note(code, text)

    def warn(self, code: str, text: str) -> None:
        self.account.warn(code, text)

    def on_trial(self) -> "Table":
        """The same table with an account that is thrown away, for a reading that may not count."""
        return replace(self, account=Account(self.name))

    @property
    def places(self) -> Integers:
        return np.arange(len(self)) if self.picked is None else self.picked

    @property
    def rows(self) -> Integers:
        """Each row's number in the source."""
        return self.places + self.first_row

    def own(self, values: Array) -> Array:
        """The values of this table's rows, out of one for each cell of a column."""
        return values if self.picked is None else values[self.picked]

    def take(self, kept: Array) -> "Table":
        return replace(self, picked=self.places[kept])

    def without(self, unwanted: Array, reason: str, *, noted: bool = True) -> "Table":
        """The table less the marked rows, which go into the account."""
        if not unwanted.any():
            return self
        self.account.leave_out(self.rows[unwanted], reason, noted=noted)
        self.account.rows = len(self) - int(unwanted.sum())
        return self.take(~unwanted)

    def column(self, heading: str) -> Column:
        return self.columns[self.headings.index(heading)]

    def filled(self, heading: str) -> Array:
        """For each row, whether its cell in this column holds anything."""
        return self.own(self.column(heading).filled)

    def coded(self, heading: str) -> Coded:
        """A code for each row, and the labels of the whole column that the codes point to."""
        codes, labels = self.column(heading).coded
        return Coded(self.own(codes), labels)

    def groups(self, headings: Iterable[str]) -> Integers:
        """A number for each row, which is the same for rows that agree in these columns."""
        groups = np.zeros(len(self), np.int64)
        for heading in headings:
            codes = self.own(self.column(heading).codes)
            groups, _ = pd.factorize(groups * (int(codes.max()) + 1) + codes)
        return groups

    def rough(self, heading: str) -> Floats:
        """A column's numbers, well enough to tell what it is. A bad cell is NaN, and no error."""
        column = self.column(heading)
        return self.own(column.under(self.decimal or column.likely_marks[0]))

    def rows_named(self, marked: Array) -> str:
        """Some of the rows in words, as `rows 4, 9`."""
        return row_list(self.rows[marked].tolist())

    def with_column(self, heading: str, column: Column) -> "Table":
        at = self.headings.index(heading)
        return replace(self, columns=[*self.columns[:at], column, *self.columns[at + 1 :]])

    def without_columns(self, unwanted: Collection[str]) -> "Table":
        kept = [at for at, heading in enumerate(self.headings) if heading not in unwanted]
        return replace(
            self,
            headings=[self.headings[at] for at in kept],
            columns=[self.columns[at] for at in kept],
            aliases={name: parts for name, parts in self.aliases.items() if name not in unwanted},
        )

    def role(self, name: str) -> str | None:
        """The column that the reader gave this role."""
        return next(iter(self.account.roles.get(name, ())), None)

    def find(self, names: Iterable[str]) -> str | None:
        """The heading that is the first of these names, whatever its case, accents or unit."""
        for name in names:
            matches = self._headed(name)
            if len(matches) > 1:
                raise InputError(
                    f"{self.name} has {len(matches)} columns named {name!r}; rename all but one"
                )
            matches = matches or self._partly_headed(name)
            if len(matches) == 1:
                return matches[0]
        return None

    def _headed(self, name: str) -> list[str]:
        """The closest matches: exact; or but for case and accents; or but for a unit as well."""
        exact = [heading for heading in self.headings if heading == name]
        key = keys_of(name).whole
        if exact or not key:
            return exact
        alike = [heading for heading in self.headings if keys_of(heading).whole == key]
        return alike or [heading for heading in self.headings if keys_of(heading).bare == key]

    def _partly_headed(self, name: str) -> list[str]:
        """The two-row headings that have this name in either row."""
        key = keys_of(name).whole
        return [
            heading
            for heading, parts in self.aliases.items()
            if any(key in keys_of(part) for part in parts)
        ]

    def heading(self, name: str, option: str) -> str:
        """The column that the user named with `option`."""
        if found := self.find([name]):
            return found
        raise MissingColumn(
            f"{option}: {self.name} has no column {name!r}; {suggest(name, self.headings)}"
        )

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
        """The first marked cell of a column."""
        return str(self.column(heading).cells(self.places[marked][:1])[0])

    def _refuse_errors(self, heading: str) -> None:
        errors = self.own(self.column(heading).text_like(ERROR))
        if errors.any():
            first = self._first(errors, heading)
            self.refuse(errors, heading, f"holds {first}, which is an error and not a value")

    def labels(self, heading: str, *, blank: bool = False) -> Array:
        """A column's cells as text. With `blank`, an empty one is allowed."""
        self._refuse_errors(heading)
        if not blank:
            self.refuse(~self.filled(heading), heading, "is empty; write the label in every row")
        codes, labels = self.coded(heading)
        return labels[codes]

    def numbers(
        self, heading: str, *, blank: bool = False, counts: bool = False, dash: float = 0.0
    ) -> Floats:
        """A column's values.

        With `blank`, a missing one is NaN. `counts` settles 1,234 as a whole number. `dash` is
        what a lone dash stands for: 0, as in accounts, or NaN in a column where it means none.
        """
        column = self.column(heading)
        mark = self.decimal or self.decimal_mark(heading, counts=counts)
        values = self.own(column.under(mark)).copy()
        unread = np.isnan(values) & self.own(column.is_text)
        if unread.any():
            dashes = self.own(column.text_like(DASHES))
            self._refuse_words(unread & ~dashes, heading, mark)
            values[dashes] = dash
            if dashes.any() and dash == 0:
                self.note(
                    "dash_as_zero",
                    "took a lone dash as 0; leave a cell empty where there is no figure.",
                )
        self._refuse_mixed_currencies(heading)
        self.refuse(np.isinf(values), heading, "is not a finite number")
        if not blank:
            self.refuse(np.isnan(values), heading, "has no value; fill it in or delete the row")
        return values

    def _refuse_words(self, unread: Array, heading: str, mark: str) -> None:
        """Text that is no number may only say that the value is missing, as `n/a` does."""
        self._refuse_errors(heading)
        words = unread & ~self.own(self.column(heading).text_like(MISSING))
        if words.any():
            first = self._first(words, heading)
            problem = f"{first!r} is not a number"
            if read_number(first).is_number:
                problem += f" with {mark!r} as the decimal mark; check it, or --decimal"
            self.refuse(words, heading, problem)

    def _refuse_mixed_currencies(self, heading: str) -> None:
        currencies = self.column(heading).currencies
        names = sorted(name for name, cells in currencies.items() if self.own(cells).any())
        if len(names) > 1:
            raise InputError(
                f"{self.name}, column {heading!r}: mixes {' and '.join(names)}; use one currency"
            )

    def amounts(
        self, heading: str, *, blank: bool = False, counts: bool = False, dash: float = 0.0
    ) -> Floats:
        """A column's values as by `numbers`, of which none may be negative."""
        values = self.numbers(heading, blank=blank, counts=counts, dash=dash)
        self.refuse(values < 0, heading, "is negative")
        return values

    def warn_of_per_cent(self, heading: str) -> None:
        """Under `Rate (%)`, 0.02 may be 2%, as a workbook stores it, or 0.02%."""
        sign = re.search("[%‰]", heading)
        if sign and not self.column(heading).text_like("[%‰]").any():
            self.warn(
                "per_cent_heading",
                f"{heading!r} has {sign[0]} only in its heading, so 1 was taken as 1, and not as "
                f"1{sign[0]}; write the sign in the cells, or take it out of the heading.",
            )

    def counts(self, heading: str) -> tuple[Integers, Array]:
        """Numbers of claims, and which are open-ended. Both `5+` and `> 4` are 5, open-ended."""
        column = self.column(heading)
        plain = self
        is_open = np.zeros(len(self), bool)
        is_strict = np.zeros(len(self), bool)
        if column.text_like("[^-0-9.,]").any():
            codes, labels = column.coded
            ends = [open_ended(label) for label in labels]
            numbers = [end.number if end else text for end, text in zip(ends, labels, strict=True)]
            plain = self.with_column(heading, Column.of(numbers).take(codes))
            is_open = np.array([end is not None for end in ends])[self.own(codes)]
            is_strict = np.array([bool(end and end.is_strict) for end in ends])[self.own(codes)]
        values = plain.amounts(heading, counts=True)
        is_no_count = (values % 1 != 0) | (values > MOST_CLAIMS)
        self.refuse(is_no_count, heading, "is not a whole number of claims")
        return values.astype(np.int64) + is_strict, is_open

    def decimal_mark(self, heading: str, *, counts: bool) -> str:
        """A column's decimal mark: by its own cells, then by other columns. Never a guess."""
        column = self.column(heading)
        if mark := column.own_mark():
            return mark
        dot = column.under(".")
        comma = column.under(",")
        ambiguous = self.own(~np.isnan(dot) & (dot != comma))  # like 1,234
        if not ambiguous.any():
            return "."

        example = self._first(ambiguous, heading)
        others = {other.mark_for_others() for other in self.columns} - {""}
        as_whole = "," if "." in example else "."  # the mark that makes it a whole number
        could_be_whole = self.delimiter != as_whole and others <= {as_whole}
        if counts and could_be_whole and self.own(dot == comma).any():
            return as_whole
        if len(others) == 1:
            mark = others.pop()
            if self.delimiter != "," or "," in example:
                self.note(
                    "decimal_mark",
                    f"in {heading!r}, took {mark!r} as the decimal mark, like other columns.",
                )
            return mark
        if self.delimiter == "," and ("." in example or counts):
            return "."
        reading = read_number(example)
        raise InputError(
            f"{self.name}, row {self.rows[ambiguous][0]}, column {heading!r}: "
            f"{example!r} could be {reading.dot:g} or {reading.comma:g}; "
            "give the decimal mark with --decimal dot or --decimal comma "
            '(in a job, decimal = "dot" or "comma")'
        )
