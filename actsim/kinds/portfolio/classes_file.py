"""Classes from a table: one row each, with columns such as frequency, frequency_mean and severity_sd."""

import math
from pathlib import Path
from typing import Any

from actsim.errors import InputError
from actsim.files.cells.names import key_of
from actsim.files.tables.account import Entry
from actsim.files.tables.reading import Layout, ReadOptions, Roles
from actsim.files.tables.table import Table
from actsim.laws.severity.base import TERMS
from actsim.model.inputs import entries_under, table_of

_LAWS = ("frequency", "severity")
_TEXT = ("law", "from", "file", "normal_method")


def _place(heading: str) -> tuple[str, str] | None:
    """The section and key that a column fills."""
    key = key_of(heading.partition("(")[0])
    if key in ("name", "class", "exposure"):
        return "", "name" if key == "class" else key
    if key in TERMS:
        return "severity", key
    section, _, parameter = key.partition("_")
    return (section, parameter or "law") if section in _LAWS else None


def _roles(table: Table) -> Roles:
    roles: Roles = {}
    for heading in table.headings:
        if place := _place(heading):
            roles.setdefault(place[0] or place[1], []).append(heading)
    if not roles.keys() & {*_LAWS, "exposure"}:
        raise InputError(
            f"classes: {table.name} has no column exposure, frequency_... or severity_..."
        )
    return roles


def classes_from(section: Any, folder: Path, sources: list[Entry]) -> list[dict[str, Any]]:
    """An empty cell leaves its key out."""
    section = dict(section) if isinstance(section, dict) else {"file": section}
    if "file" not in section:
        raise InputError(
            'classes: must name a table, as classes = "classes.csv"; a single class goes under [[class]]'
        )
    table = table_of(
        section,
        folder,
        "classes",
        Layout(["name", "class", "exposure", *_LAWS], roles=_roles, labels=["name", "class"]),
    )
    if section:
        raise InputError(
            f"classes.{next(iter(section))}: unknown key; the reader takes {', '.join(ReadOptions.__annotations__)}"
        )
    classes: list[dict[str, Any]] = [{law: {} for law in _LAWS} for _ in range(len(table))]
    filled = set()
    for heading in table.headings:
        if (place := _place(heading)) is None:
            # A misspelt deductible must not pass for a remark.
            if heading in table.account.numeric and not heading.startswith("column "):
                raise InputError(
                    f"{table.name}: column {heading!r} is not name, exposure, {', '.join(TERMS)}, "
                    "frequency_... or severity_...; rename or delete it"
                )
            table.notes.append(f"{table.name}: the column {heading!r} is not used.")
            continue
        if place in filled:
            raise InputError(f"{table.name}: column {heading!r} repeats another; delete one")
        filled.add(place)
        part, key = place
        values = (
            table.labels(heading, blank=key != "name")
            if key in (*_TEXT, "name")
            else table.numbers(
                heading, blank=key != "exposure", dash=0 if key == "exposure" else math.nan
            )
        )
        for risk, value in zip(classes, values.tolist(), strict=True):
            if value != "" and not (isinstance(value, float) and math.isnan(value)):
                (risk[part] if part else risk)[key] = value
    table.account.totals["exposure"] = sum(risk.get("exposure", 0) for risk in classes)
    sources += entries_under("class", table)
    return classes
