"""A user's table, whose columns are read as numbers or as labels when they are asked for."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from actsim.arrays import Array, Floats, Integers
from actsim.errors import InputError, suggest
from actsim.files.layout import keys_of, label_of, row_list
from actsim.files.numbers import Reading, looks_numeric, open_ended, read_number

_MISSING = {"na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "-", "–", "—", "."}
_DAY_AND_MONTH = re.compile(r"[0-9]{1,2}\.(0?[1-9]|1[0-2])\.?([0-9]{4})?")
_PLAIN = re.compile(r"[-0-9.\n]*")


@dataclass(frozen=True)
class Table:
    name: str
    headings: list[str]
    columns: list[Array]  # of floats, or of cells: text, numbers and None
    rows: Integers  # each row's number in the source
    decimal: str | None = None  # as the user gave it
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)  # all that was left out or assumed

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, kept: Array) -> "Table":
        return replace(self, columns=[column[kept] for column in self.columns], rows=self.rows[kept])

    def find(self, names: Iterable[str]) -> str | None:
        """The heading that is the first of these names, whatever its case, accents, spaces or unit."""
        for name in names:
            matches = [heading for heading in self.headings if heading == name]
            for form in (0, 1):
                matches = matches or [h for h in self.headings if keys_of(h)[form] == keys_of(name)[0] != ""]
            if len(matches) > 1:
                raise InputError(f"{self.name} has {len(matches)} columns named {name!r}; rename all but one")
            if matches:
                return matches[0]
        return None

    def heading(self, name: str, option: str) -> str:
        if found := self.find([name]):
            return found
        raise InputError(f"{option}: {self.name} has no column {name!r}; {suggest(name, self.headings)}")

    def pick(self, given: str | None, option: str, usual: Iterable[str]) -> str | None:
        """The column that the user named, or else one with a usual name."""
        return self.heading(given, option) if given else self.find(usual)

    def numeric_headings(self) -> list[str]:
        def mostly_numbers(cells: Array) -> bool:
            filled = [cell for cell in cells[:200].tolist() if cell is not None]
            return 2 * sum(map(looks_numeric, filled)) > len(filled)

        return [heading for heading, cells in zip(self.headings, self.columns, strict=True) if mostly_numbers(cells)]

    def refuse(self, bad: Array, heading: str, problem: str) -> None:
        """Raise if any row is marked, naming the rows."""
        if np.any(bad):
            raise InputError(f"{self.name}, {row_list(self.rows[bad].tolist())}, column {heading!r}: {problem}")

    def _cells(self, heading: str) -> Array:
        return self.columns[self.headings.index(heading)]

    def labels(self, heading: str, *, blank: bool = False) -> Array:
        cells = [None if cell != cell else cell for cell in self._cells(heading).tolist()]
        known = {cell: label_of(cell) for cell in set(cells)}
        labels = np.array([known[cell] for cell in cells], object)
        self.refuse((labels == "") & (not blank), heading, "is empty; write the label in every row")
        return labels

    def numbers(self, heading: str, *, blank: bool = False, counts: bool = False) -> Floats:
        """A column's values. With `blank`, a missing one is NaN. `counts` settles 1,234 as a whole number."""
        cells = self._cells(heading)
        values = cells.astype(float) if cells.dtype != object else self._parse(heading, cells.tolist(), counts)
        self.refuse(np.isinf(values), heading, "is not a finite number")
        if not blank:
            self.refuse(np.isnan(values), heading, "has no value; fill it in or delete the row")
        return values

    def amounts(self, heading: str, *, blank: bool = False, counts: bool = False) -> Floats:
        values = self.numbers(heading, blank=blank, counts=counts)
        self.refuse(values < 0, heading, "is negative")
        return values

    def rewritten(self, heading: str, cells: Sequence[Any]) -> "Table":
        at = self.headings.index(heading)
        return replace(self, columns=[*self.columns[:at], np.array(cells, object), *self.columns[at + 1 :]])

    def whole_numbers(self, heading: str) -> tuple[Integers, Array]:
        """Counts, and which of them are open-ended, like `5+`."""
        cells = self._cells(heading).tolist()
        known = {cell: open_ended(cell) for cell in set(cells) if isinstance(cell, str)}
        ends = [known.get(cell) for cell in cells]
        bare = self.rewritten(heading, [end[0] if end else cell for end, cell in zip(ends, cells, strict=True)])
        values = bare.amounts(heading, counts=True)
        self.refuse((values % 1 != 0) | (values > 2**31), heading, "is not a whole number of claims")
        return values.astype(np.int64) + [end[1] if end else 0 for end in ends], np.array([bool(e) for e in ends])

    def _parse(self, heading: str, cells: list[Any], counts: bool) -> Floats:
        texts = {cell for cell in cells if isinstance(cell, str)}
        if (
            (self.decimal or (self.delimiter == "," and ".")) == "."
            and not counts
            and _PLAIN.fullmatch("\n".join(texts))
        ):
            try:
                return np.array(cells, float)
            except ValueError:
                pass  # The slow way names the cell.
        readings = {text: read_number(text) for text in texts if text.casefold() not in _MISSING}
        mark = self.decimal or self._decimal_mark(heading, cells, readings, counts)
        known = {text: reading.dot if mark == "." else reading.comma for text, reading in readings.items()}
        if bad := {text for text, value in known.items() if value is None}:
            first = next(cell for cell in cells if cell in bad)
            clash = f" with {mark!r} as the decimal mark; check it, or --decimal" if readings[first].is_number else ""
            self.refuse(np.array([cell in bad for cell in cells]), heading, f"{first!r} is not a number{clash}")
        currencies = {reading.currency for reading in readings.values()} - {""}
        if len(currencies) > 1:
            raise InputError(
                f"{self.name}, column {heading!r}: mixes {' and '.join(sorted(currencies))}; use one currency"
            )
        return np.array([known.get(cell) if isinstance(cell, str) else cell for cell in cells], float)

    def _decimal_mark(self, heading: str, cells: list[Any], readings: dict[str, Reading], counts: bool) -> str:
        """By the column's own cells; then by the other columns; then by what the column is. Never by a guess."""
        votes = _votes(readings[cell] for cell in cells if cell in readings)
        if any(votes.values()):
            return max(votes, key=lambda mark: votes[mark])  # Cells that disagree are then refused by row.
        doubtful = next(
            (cell for cell in cells if cell in readings and readings[cell].dot != readings[cell].comma), None
        )
        if doubtful is None:
            return "."
        columns = ([cell for cell in self._cells(h)[:2000] if isinstance(cell, str)] for h in self.numeric_headings())
        others = (cell for column in columns if not all(map(_DAY_AND_MONTH.fullmatch, column)) for cell in column)
        marks = [mark for mark, count in _votes(map(read_number, others)).items() if count]
        as_whole = "," if "." in doubtful else "."
        if (
            counts
            and self.delimiter != as_whole
            and any(r.dot == r.comma for r in readings.values())
            and marks in ([], [as_whole])
        ):
            return as_whole
        if len(marks) == 1:
            if self.delimiter != "," or "," in doubtful:
                self.notes.append(
                    f"{self.name}: in {heading!r}, took {marks[0]!r} as the decimal mark, like other columns."
                )
            return marks[0]
        if self.delimiter == "," and ("." in doubtful or counts):
            return "."
        dot, comma, _ = readings[doubtful]
        raise InputError(
            f"{self.name}, row {self.rows[cells.index(doubtful)]}, column {heading!r}: {doubtful!r} could be "
            f"{dot:g} or {comma:g}; give the decimal mark with --decimal dot or --decimal comma "
            '(in a job, decimal = "dot" or "comma")'
        )


def _votes(readings: Iterable[Reading]) -> dict[str, int]:
    """How many cells can be read with one decimal mark only."""
    votes = {".": 0, ",": 0}
    for dot, comma, _ in readings:
        votes["."] += dot is not None and comma is None
        votes[","] += dot is None and comma is not None
    return votes
