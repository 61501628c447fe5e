"""Classes from a table: one row each, with columns such as frequency, frequency_mean and severity_sd."""

import math
from pathlib import Path
from typing import Any

from actsim.errors import InputError
from actsim.files.layout import key_of
from actsim.laws.severity import TERMS
from actsim.models.inputs import table_of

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


def classes_from(section: Any, folder: Path, notes: list[str]) -> list[dict[str, Any]]:
    """An empty cell leaves its key out."""
    section = dict(section) if isinstance(section, dict) else {"file": section}
    if "file" not in section:
        raise InputError('classes: must name a table, as classes = "classes.csv"; a single class goes under [[class]]')
    table = table_of(section, folder, "classes", ["name", "class", "exposure", *_LAWS])
    if section:
        raise InputError(
            f"classes.{next(iter(section))}: unknown key; "
            "the reader takes sheet, decimal, delimiter, encoding and where"
        )
    classes: list[dict[str, Any]] = [{law: {} for law in _LAWS} for _ in range(len(table))]
    filled = set()
    for heading in table.headings:
        if (place := _place(heading)) is None:
            # A misspelt deductible must not pass for a remark.
            if heading in table.numeric_headings() and not heading.startswith("column "):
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
            else table.numbers(heading, blank=key != "exposure")
        )
        for risk, value in zip(classes, values.tolist(), strict=True):
            if value != "" and not (isinstance(value, float) and math.isnan(value)):
                (risk[part] if part else risk)[key] = value
    notes += table.notes
    return classes
