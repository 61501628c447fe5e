"""Classes from a table: a row each, with columns such as frequency_mean and severity_sd."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from actsim.core.rounding import listing
from actsim.errors import InputError
from actsim.files.cells.names import key_of
from actsim.files.columns import concerns
from actsim.files.columns.concerns import Concern, Evidence
from actsim.files.columns.traits import TableColumn
from actsim.files.columns.unused import Twins, check_unused
from actsim.files.tables.account import Entry
from actsim.files.tables.options import Layout, ReadOptions, Roles
from actsim.files.tables.table import MissingColumn, Table
from actsim.laws.severity.base import TERMS
from actsim.losses.sources.claims.source import Claims
from actsim.model.inputs import Section, entries_under, table_of

_LAWS = ("frequency", "severity")
_AMOUNTS = ("exposure", "premium", "expenses")  # keys of the class itself
_TEXT_KEYS = ("law", "from", "file", "normal_method")


class _Place(NamedTuple):
    """Where a column's values go in a `[[class]]`."""

    law: str | None  # "frequency" or "severity"; None for a key of the class itself
    key: str


class _Row(dict[str, Any]):
    """A `[[class]]` that knows the row of the table that it came from."""

    def __init__(self, file: str, number: int, headings: dict[str, str]) -> None:
        super().__init__({law: {} for law in _LAWS})
        self.file = file
        self.number = number
        self.headings = headings  # by key, such as "frequency.mean"
        self.as_read = ""

    def blame(self, message: str) -> InputError:
        """A message of the class's validation, with the row and column in place of its key."""
        key, _, problem = message.partition(": ")
        where = f"{self.file}, row {self.number}"
        heading = self.headings.get(key) or self.headings.get(f"{key}.law")
        if problem.startswith("is missing"):
            if heading is None:
                column = key.removesuffix(".law").replace(".", "_")
                return InputError(f"{where}: {key} is missing; add a column {column}")
            problem = "has no value; fill it in"
        elif key not in self.headings:
            of_law = [
                repr(each) for name, each in self.headings.items() if name.startswith(f"{key}.")
            ]
            return InputError(
                f"{where}, columns {listing(of_law)}: {problem}"
                if of_law
                else f"{where}: {message}"
            )
        return InputError(f"{where}, column {heading!r}: {problem}")


def classes_from(section: object, folder: Path, sources: list[Entry]) -> list[dict[str, Any]]:
    """The `[[class]]` sections that a job's `classes` stands for. An empty cell gives no key."""
    table = _read(section, folder)
    _check_unused(table)
    headings: dict[str, str] = {}
    classes = [_Row(table.name, number, headings) for number in table.rows.tolist()]
    for heading in table.headings:
        place = _place_of(heading)
        if place is None:
            continue
        key = ".".join(filter(None, place))
        if key in headings:
            raise InputError(f"{table.name}: column {heading!r} repeats another; delete one")
        headings[key] = heading
        for risk, value in zip(classes, _values(table, heading, place.key), strict=True):
            if not _is_blank(value):
                keys = risk[place.law] if place.law else risk
                keys[place.key] = value
    for risk in classes:
        risk.as_read = repr(risk)
    table.account.totals["exposure"] = sum(risk.get("exposure", 0) for risk in classes)
    sources.extend(entries_under("class", table))
    return list(classes)


def check_rows(document: Section) -> None:
    """Refuse a faulty class of a table by its file, row and column.

    A row that a setting has changed, or that names a file, is left for the job's validation.
    """
    classes = document.get("class")
    for risk in classes if isinstance(classes, list) else ():
        if not isinstance(risk, _Row) or repr(risk) != risk.as_read:
            continue
        if any(risk[law].keys() & {"from", "file"} for law in _LAWS):
            continue
        try:
            Claims.parse(dict(risk))
        except InputError as error:
            raise risk.blame(str(error)) from None


def _read(section: object, folder: Path) -> Table:
    """Read the table that `classes` names: by a file's name, or by `file` and options."""
    options = dict(section) if isinstance(section, dict) else {"file": section}
    if "file" not in options:
        raise InputError(
            'classes: must name a table, as classes = "classes.csv"; '
            "a single class goes under [[class]]"
        )
    layout = Layout(["name", "class", *_AMOUNTS, *_LAWS], roles=_roles, labels=["name", "class"])
    table = table_of(options, folder, "classes", layout)
    if options:  # The reader has taken out the keys that it knows.
        unknown = next(iter(options))
        known = ", ".join(ReadOptions.__annotations__)
        raise InputError(f"classes.{unknown}: unknown key; the reader takes {known}")
    return table


def _place_of(heading: str) -> _Place | None:
    without_unit, _, _ = heading.partition("(")
    key = key_of(without_unit)
    if key in ("name", "class"):
        return _Place(None, "name")
    if key in _AMOUNTS:
        return _Place(None, key)
    if key in TERMS:
        return _Place("severity", key)
    law, _, parameter = key.partition("_")
    if law in _LAWS:
        return _Place(law, parameter or "law")
    return None


def _roles(table: Table) -> Roles:
    """The headings that give the name, the exposure, the frequency and the severity."""
    roles: Roles = {}
    for heading in table.headings:
        if place := _place_of(heading):
            roles.setdefault(place.law or place.key, []).append(heading)
    if roles.keys().isdisjoint({*_LAWS, "exposure"}):
        raise MissingColumn(
            f"classes: {table.name} has no column exposure, frequency_... or severity_..."
        )
    return roles


def _check_unused(table: Table) -> None:
    """Refuse any unused column of figures, since it may be a misspelt deductible."""

    def is_named(column: TableColumn) -> bool:
        return column.heading in table.account.numeric and not column.heading.startswith("column ")

    known = f"{', '.join([*_AMOUNTS, *TERMS])}, frequency_... or severity_..."
    check_unused(
        table,
        Twins([table.role("name")], "cannot be one class", asks=True),
        replace(
            concerns.FIGURES, cure=f"head it {known}", asks_on=Evidence.HEADING, only_if=is_named
        ),
        replace(concerns.CURRENCY, cure="convert the amounts to one currency"),
        replace(concerns.SHARE, cure=Concern.cure),
        concerns.DEDUCTIBLE,
        concerns.LIMIT,
    )
    for heading in table.account.passed_over(table.headings):
        table.account.note("unused_column", f"the column {heading!r} is not used.")


def _values(table: Table, heading: str, key: str) -> list[str | float]:
    if key == "name":
        return table.labels(heading, blank=False).tolist()
    if key in _TEXT_KEYS:
        return table.labels(heading, blank=True).tolist()
    if key == "exposure":
        return table.numbers(heading, blank=False, dash=0).tolist()
    table.warn_of_per_cent(heading)
    dash = 0 if key in _AMOUNTS else math.nan
    return table.numbers(heading, blank=True, dash=dash).tolist()


def _is_blank(value: str | float) -> bool:
    return math.isnan(value) if isinstance(value, float) else value == ""
