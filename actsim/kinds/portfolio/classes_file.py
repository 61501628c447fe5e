"""Classes from a table: a row each, with columns such as frequency_mean and severity_sd."""

import math
from pathlib import Path
from typing import Any, NamedTuple

from actsim.errors import InputError
from actsim.files.cells.names import key_of
from actsim.files.tables.account import Entry
from actsim.files.tables.options import Layout, ReadOptions, Roles
from actsim.files.tables.table import Table
from actsim.laws.severity.base import TERMS
from actsim.model.inputs import entries_under, table_of

_LAWS = ("frequency", "severity")
_AMOUNTS = ("exposure", "premium", "expenses")  # keys of the class itself
_TEXT_KEYS = ("law", "from", "file", "normal_method")


class _Place(NamedTuple):
    """Where a column's values go in a `[[class]]`."""

    law: str | None  # "frequency" or "severity"; None for a key of the class itself
    key: str


def classes_from(section: object, folder: Path, sources: list[Entry]) -> list[dict[str, Any]]:
    """The `[[class]]` sections that a job's `classes` stands for. An empty cell gives no key."""
    table = _read(section, folder)
    classes: list[dict[str, Any]] = [{law: {} for law in _LAWS} for _ in range(len(table))]
    filled = set()
    for heading in table.headings:
        place = _place_of(heading)
        if place is None:
            _pass_over(table, heading)
            continue
        if place in filled:
            raise InputError(f"{table.name}: column {heading!r} repeats another; delete one")
        filled.add(place)
        for risk, value in zip(classes, _values(table, heading, place.key), strict=True):
            if not _is_blank(value):
                keys = risk[place.law] if place.law else risk
                keys[place.key] = value
    table.account.totals["exposure"] = sum(risk.get("exposure", 0) for risk in classes)
    sources.extend(entries_under("class", table))
    return classes


def _read(section: object, folder: Path) -> Table:
    """`section` is a file's name, or a table of `file` and the reader's options."""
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
        raise InputError(
            f"classes: {table.name} has no column exposure, frequency_... or severity_..."
        )
    return roles


def _pass_over(table: Table, heading: str) -> None:
    """Note an unknown column. One of numbers is refused, since it may be a misspelt deductible."""
    is_unnamed = heading.startswith("column ")
    if heading in table.account.numeric and not is_unnamed:
        raise InputError(
            f"{table.name}: column {heading!r} is not name, {', '.join([*_AMOUNTS, *TERMS])}, "
            "frequency_... or severity_...; rename or delete it"
        )
    table.notes.append(f"{table.name}: the column {heading!r} is not used.")


def _values(table: Table, heading: str, key: str) -> list[str | float]:
    if key == "name":
        return table.labels(heading, blank=False).tolist()
    if key in _TEXT_KEYS:
        return table.labels(heading, blank=True).tolist()
    if key == "exposure":
        return table.numbers(heading, blank=False, dash=0).tolist()
    dash = 0 if key in _AMOUNTS else math.nan
    return table.numbers(heading, blank=True, dash=dash).tolist()


def _is_blank(value: str | float) -> bool:
    return math.isnan(value) if isinstance(value, float) else value == ""
