"""The account of a reading: what was read as what, what was passed over, and what was left out."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from actsim.core.arrays import Integers
from actsim.core.diagnostics import UNKNOWN, Diagnostic, note, warning
from actsim.core.results import Results
from actsim.core.rounding import figure, listing
from actsim.files.cells.names import row_list

Entry = dict[str, str]  # file, item and text; and the code of a diagnostic
LEFT_OUT = "left_out"  # the code of notes on rows that were not read; they come first
SUMMARY = "data_read"  # the code of the last note
MOST_RANGES = 1000


def _ranges(rows: Integers) -> str:
    """Rising numbers of rows, as 1-4, 9."""
    starts = np.flatnonzero(np.diff(rows, prepend=-1) != 1)
    ends = np.append(starts[1:], len(rows)) - 1
    firsts = rows[starts[:MOST_RANGES]].tolist()
    lasts = rows[ends[:MOST_RANGES]].tolist()
    texts = [
        str(first) if first == last else f"{first}-{last}"
        for first, last in zip(firsts, lasts, strict=True)
    ]
    if len(starts) > MOST_RANGES:
        texts.append("...")
    return ", ".join(texts)


def _quoted(headings: Iterable[str]) -> list[str]:
    return [repr(heading) for heading in headings]


@dataclass
class Account:
    """What was decided in reading a table. Rows are numbered as in the source, from 1."""

    name: str
    form: dict[str, str] = field(default_factory=dict)  # the sheet, delimiter, header and so on
    headings: list[str] = field(default_factory=list)
    numeric: list[str] = field(default_factory=list)  # those that could have given other figures
    roles: dict[str, list[str]] = field(default_factory=dict)  # the headings read as each
    filter: dict[str, str] = field(default_factory=dict)  # each condition, and its column
    left_out: dict[str, Integers] = field(default_factory=dict)  # rows, by the reason
    rows: int = 0  # how many were read
    totals: dict[str, float] = field(default_factory=dict)  # by role
    notes: list[Diagnostic] = field(default_factory=list)  # what was assumed, or deserves a look
    warnings: list[Diagnostic] = field(default_factory=list)  # what may make the figures wrong
    job_key: str = ""  # the section of a job that names the table, if one does
    _while_unused: dict[str, Diagnostic] = field(default_factory=dict)  # warnings, by their column

    def note(self, code: str, text: str) -> None:
        found = note(code, f"{self.name}: {text}")
        if found not in self.notes:
            self.notes.append(found)

    def warn(self, code: str, text: str) -> None:
        """Say what may make the figures wrong. The text should name the option that settles it."""
        found = warning(code, f"{self.name}: {text}")
        if found not in self.warnings:
            self.warnings.append(found)

    def warn_while_unused(self, heading: str, code: str, text: str) -> None:
        """Warn of a column, unless it is given a role after all."""
        self._while_unused.setdefault(heading, warning(code, f"{self.name}: {text}"))

    def all_warnings(self) -> list[Diagnostic]:
        unused = self.passed_over(self._while_unused)
        return [*self.warnings, *(self._while_unused[heading] for heading in unused)]

    def leave_out(self, rows: Iterable[int], reason: str, *, noted: bool = True) -> None:
        numbers = np.unique(np.asarray(rows, np.int64))
        if not len(numbers):
            return
        earlier = self.left_out.get(reason, np.zeros(0, np.int64))
        self.left_out[reason] = np.union1d(earlier, numbers)
        if noted:
            self.note(LEFT_OUT, f"left out {row_list(numbers.tolist())} ({reason}).")

    def passed_over(self, headings: Iterable[str]) -> list[str]:
        """The headings that have no role, and are in no filter."""
        used = set(self.filter.values()).union(*self.roles.values())
        return [heading for heading in headings if heading not in used]

    def _total_of(self, role: str) -> str:
        total = self.totals.get(role, math.nan)
        return "" if math.isnan(total) else f" (total {figure(total, digits=12)})"

    def _briefly(self, role: str) -> str:
        """A role in a few words, like `'Paid' as amount (total 1,250)`."""
        headings = self.roles[role]
        text = listing(_quoted(headings), 2)
        if headings != [role]:
            text += f" as {role}"
        return text + self._total_of(role)

    def summary(self) -> Diagnostic:
        """The whole account in a line or two."""
        rows = "1 row" if self.rows == 1 else f"{self.rows:,} rows"
        text = f"{Path(self.name).name}: read {rows}"
        if "sheet" in self.form:
            text += f" of the sheet {self.form['sheet']}"
        if self.filter:
            text += f" where {' and '.join(self.filter)}"
        if self.roles:
            text += f", with {', '.join(map(self._briefly, self.roles))}"
            if others := self.passed_over(self.numeric):
                text += f", and not {listing(_quoted(others))}"
        if left_out := sum(map(len, self.left_out.values())):
            text += f"; {left_out:,} left out"
        return note(SUMMARY, f"{text}.")

    def entries(self) -> list[Entry]:
        """The whole account, as the rows of the table `reading`."""
        items = list(self.form.items())
        for role, headings in self.roles.items():
            items.append((role, ", ".join(_quoted(headings)) + self._total_of(role)))
        items += [("passed over", repr(heading)) for heading in self.passed_over(self.headings)]
        items += [("where", condition) for condition in self.filter]
        for reason, rows in self.left_out.items():
            items.append(("left out", f"{len(rows):,} ({reason}): rows {_ranges(rows)}"))
        items.append(("rows", f"{self.rows:,}"))
        items += [("warning", each) for each in self.all_warnings()]
        items += [("note", each) for each in sorted(self.notes, key=lambda x: x.code != LEFT_OUT)]
        items.append(("summary", self.summary()))
        return [entry_of(self.name, item, text) for item, text in items]


def entry_of(file: str, item: str, text: str) -> Entry:
    """One line of an account, as a store keeps it. A diagnostic keeps its code."""
    entry = {"file": file, "item": item, "text": str(text)}
    return entry | {"code": text.code} if isinstance(text, Diagnostic) else entry


def texts_of(entries: Sequence[Entry], item: str) -> list[Diagnostic]:
    """The distinct diagnostics under one item of an account: warning, note or summary."""
    make = warning if item == "warning" else note
    usual = SUMMARY if item == "summary" else UNKNOWN  # Earlier releases stored no codes.
    own = [entry for entry in entries if entry["item"] == item]
    return list(dict.fromkeys(make(entry.get("code", usual), entry["text"]) for entry in own))


def attach(results: Results, entries: Sequence[Entry]) -> None:
    """Give a result the account of its data: as warnings, notes and the table `reading`."""
    if entries:
        results.warnings = list(dict.fromkeys([*texts_of(entries, "warning"), *results.warnings]))
        results.notes = [*texts_of(entries, "note"), *results.notes, *texts_of(entries, "summary")]
        reading = pd.DataFrame(entries, columns=["file", "item", "text"])
        results.tables = {**results.tables, "reading": reading}
