"""What a programme must know of a listing's claims: their classes, events and sums insured."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.rounding import listing
from actsim.errors import InputError
from actsim.files.cells.names import key_of
from actsim.files.claims import catalogue_columns
from actsim.files.claims.risks import headings as risk_headings
from actsim.files.tables.table import Table

USUAL = {
    "by": ("class", "line", "line_of_business", "lob"),
    "event": (*catalogue_columns.EVENT, "cat_code"),
    "sum_insured": risk_headings.USUAL["sum_insured"],
}


def _heading(table: Table, role: str) -> str | None:
    """The column that the user named, or else one with a usual name."""
    if not table.role(role) and (heading := table.find(USUAL[role])):
        table.account.roles[role] = [heading]
    return table.role(role)


def classes_of(table: Table, names: Sequence[str]) -> Integers:
    """The position of each claim's class among `names`."""
    quoted = listing([repr(name) for name in names])
    if not _heading(table, "by"):
        raise InputError(
            f"by: the treaties differ between classes, so name the column of {table.name} that "
            f"has each claim's class: {quoted}"
        )
    headings = table.account.roles["by"]
    codes, found = pd.MultiIndex.from_arrays([table.labels(each) for each in headings]).factorize()
    places = []
    for labels in found:
        with_headings = [word for pair in zip(headings, labels, strict=True) for word in pair]
        spellings = {key_of(" ".join(labels)), key_of(" ".join(with_headings))}
        matches = [c for c, name in enumerate(names) if name == ", ".join(labels)]
        matches = matches or [c for c, name in enumerate(names) if key_of(name) in spellings]
        places.append(matches[0] if len(matches) == 1 else -1)
    classes = np.array(places)[codes]
    if min(places) < 0:
        stray = ", ".join(found[places.index(-1)])
        problem = f"{stray!r} is none of the job's classes, {quoted}"
        table.refuse(classes < 0, headings[0], f"{problem}; rename it, or leave it out by --where")
    return classes


def events_of(table: Table) -> Integers | None:
    """A number for each claim's event. A claim whose cell is empty is an event by itself."""
    heading = _heading(table, "event")
    if heading is None:
        return None
    labels = table.labels(heading, blank=True)
    events, distinct = pd.factorize(labels)
    is_alone = np.isin(labels, ["", "-", "0", "none", "None", "n/a", "N/A", "NA"])
    return np.where(is_alone, len(distinct) + np.arange(len(events)), events)


def sums_insured_of(table: Table, is_needed: Array) -> Floats:
    heading = _heading(table, "sum_insured")
    if heading is None:
        raise InputError(
            f"sum_insured: a surplus needs that of each claim's risk, and {table.name} has no such "
            "column; name it"
        )
    insured = table.amounts(heading, blank=True)
    table.refuse(is_needed & ~(insured > 0), heading, "is missing, and the surplus needs it")
    return np.where(is_needed, insured, 1.0)
