"""The account of a reading: what was read as what, what was passed over, and which rows were left out and why."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from actsim.core.arrays import Integers
from actsim.core.results import Results
from actsim.core.rounding import figure, listing
from actsim.files.cells.names import row_list

Entry = dict[str, str]  # file, item and text
MOST_RANGES = 1000


def _ranges(rows: Integers) -> str:
    """As 1-4, 9."""
    starts = np.flatnonzero(np.diff(rows, prepend=-1) != 1) if len(rows) else rows
    pairs = zip(
        rows[starts[:MOST_RANGES]].tolist(),
        rows[np.append(starts[1:], 0) - 1].tolist(),
        strict=False,
    )
    texts = [str(first) if first == last else f"{first}-{last}" for first, last in pairs]
    return ", ".join(texts) + (", ..." if len(starts) > MOST_RANGES else "")


def _quoted(headings: Sequence[str]) -> str:
    return listing([repr(heading) for heading in headings])


@dataclass
class Account:
    name: str
    form: dict[str, str] = field(default_factory=dict)  # the sheet, delimiter, header and so on
    headings: list[str] = field(default_factory=list)
    numeric: list[str] = field(default_factory=list)  # those that could have given other figures
    roles: dict[str, list[str]] = field(default_factory=dict)  # the headings read as each
    filter: dict[str, str] = field(
        default_factory=dict
    )  # each condition, by the column that it tests
    left_out: dict[str, Integers] = field(default_factory=dict)  # rows, by the reason
    rows: int = 0
    totals: dict[str, float] = field(default_factory=dict)  # by role
    notes: list[str] = field(default_factory=list)  # what was assumed, or deserves a look

    def note(self, text: str) -> None:
        if (note := f"{self.name}: {text}") not in self.notes:
            self.notes.append(note)

    def leave_out(self, rows: Iterable[int], reason: str, *, noted: bool = True) -> None:
        if len(numbers := np.unique(np.asarray(rows, np.int64))):
            self.left_out[reason] = np.union1d(self.left_out.get(reason, numbers[:0]), numbers)
            if noted:
                self.note(
                    f"left out {row_list(numbers[:9].tolist() if len(numbers) < 9 else list(numbers))} ({reason})."
                )

    def _passed_over(self, headings: list[str]) -> list[str]:
        used = {*(heading for own in self.roles.values() for heading in own), *self.filter.values()}
        return [heading for heading in headings if heading not in used]

    def _role(self, role: str) -> str:
        total = self.totals.get(role, math.nan)
        return "" if math.isnan(total) else f" (total {figure(total, digits=12)})"

    def summary(self) -> str:
        """All of it in a line or two."""
        sheet = f" of the sheet {self.form['sheet']}" if "sheet" in self.form else ""
        where = f" where {' and '.join(self.filter)}" if self.filter else ""
        roles = ", ".join(
            listing([repr(h) for h in own], 2) + f" as {role}" * (own != [role]) + self._role(role)
            for role, own in self.roles.items()
        )
        others = self._passed_over(self.numeric)
        left_out = sum(map(len, self.left_out.values()))
        return (
            f"{Path(self.name).name}: read {self.rows:,} row{'s' * (self.rows != 1)}{sheet}{where}"
            + (f", with {roles}" if roles else "")
            + (f", and not {_quoted(others)}" if others and roles else "")
            + (f"; {left_out:,} left out." if left_out else ".")
        )

    def entries(self) -> list[Entry]:
        """All of it in full."""
        items, notes = (
            [*self.form.items()],
            sorted(self.notes, key=lambda note: "left out" not in note),
        )
        items += [
            (role, ", ".join(map(repr, own)) + self._role(role)) for role, own in self.roles.items()
        ]
        items += [("passed over", repr(heading)) for heading in self._passed_over(self.headings)]
        items += [("where", condition) for condition in self.filter]
        items += [
            ("left out", f"{len(rows):,} ({why}): rows {_ranges(rows)}")
            for why, rows in self.left_out.items()
        ]
        items += [
            ("rows", f"{self.rows:,}"),
            *(("note", note) for note in notes),
            ("summary", self.summary()),
        ]
        return [{"file": self.name, "item": item, "text": text} for item, text in items]


def texts_of(entries: Sequence[Entry], item: str) -> list[str]:
    return list(dict.fromkeys(entry["text"] for entry in entries if entry["item"] == item))


def attach(results: Results, entries: Sequence[Entry]) -> None:
    """Give a result the account of its data: as notes, and as the table `reading`."""
    if entries:
        results.notes = [*texts_of(entries, "note"), *results.notes, *texts_of(entries, "summary")]
        results.tables = {
            **results.tables,
            "reading": pd.DataFrame(entries, columns=["file", "item", "text"]),
        }
