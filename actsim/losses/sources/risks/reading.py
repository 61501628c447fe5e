"""Replacing the risk profiles that classes name by arrays."""

import math
from pathlib import Path

import numpy as np

from actsim.core.arrays import Array
from actsim.errors import InputError
from actsim.files.cells.column import release_memory
from actsim.files.columns.traits import groups_of
from actsim.files.risks import fields
from actsim.files.risks.profiles import RiskRows, read_risks, risks_layout
from actsim.files.tables.account import Entry
from actsim.files.tables.options import ReadOptions
from actsim.losses.sources.risks import layout
from actsim.model.inputs import Section, entries_under, refuse_unknown_keys, table_of


def read_profiles(document: Section, folder: Path, sources: list[Entry]) -> None:
    """Put arrays in place of each `risks` that has a `file`.

    A class with no `premium` gets that of its risks, if every class then has one.
    """
    classes = document.get("class")
    if not isinstance(classes, list) or not all(isinstance(each, dict) for each in classes):
        return
    has_premiums = all(each.keys() & {"premium", "risks"} for each in classes)
    for place, owner in enumerate(classes):
        section = owner.get("risks")
        if isinstance(section, str | Path) or hasattr(section, "columns"):
            section = {"file": section}
        if isinstance(section, dict) and "file" in section:
            rows = _read(dict(section), folder, f"class[{place}].risks", sources)
            owner["risks"] = {"arrays": _arrays(rows)}
            if has_premiums:
                owner.setdefault("premium", float(f"{rows.premiums.sum():.13g}"))
            release_memory()


def _read(section: Section, folder: Path, key: str, sources: list[Entry]) -> RiskRows:
    roles = [each.role for each in fields.NAMED]
    refuse_unknown_keys(section, key, ("file", *roles, *ReadOptions.__annotations__))
    given = {}
    for name, value in section.items():
        if name in roles:
            is_number = type(value) in (int, float) and 0 <= value < math.inf
            if not (is_number or isinstance(value, str)):
                raise InputError(f"{key}.{name}: must be a column's name, or a number from 0 up")
            given[name] = value
    table = table_of(section, folder, key, risks_layout(given))
    rows = read_risks(table)
    sources += entries_under(key, table)
    return rows


def _arrays(rows: RiskRows) -> dict[str, Array]:
    numbers, firsts = groups_of(list(rows.curve))
    table = np.empty((len(numbers), layout.RISK_COLUMNS))
    table[:, layout.SUM_INSURED] = rows.sums_insured
    table[:, layout.RISK_DEDUCTIBLE] = rows.deductibles
    table[:, layout.LARGEST_CLAIM] = np.minimum(rows.limits, rows.sums_insured - rows.deductibles)
    table[:, layout.CURVE] = numbers
    return {
        "risks": table,
        "curves": np.column_stack(rows.curve)[firsts],
        "expected": rows.premiums * rows.loss_ratios,
        "premiums": rows.premiums,
    }
