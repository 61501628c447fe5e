"""What a programme must know of a listing's claims: their classes, events and sums insured."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.rounding import listing
from actsim.errors import InputError
from actsim.files.cells.names import key_of
from actsim.files.claims import fields
from actsim.files.tables.table import Table


def classes_of(table: Table, names: Sequence[str]) -> Integers:
    """The position of each claim's class among `names`."""
    quoted = listing([repr(name) for name in names])
    if not fields.CLASS.use(table):
        raise InputError(
            f"by: the treaties differ between classes, so name the column of {table.name} that "
            f"has each claim's class: {quoted}"
        )
    headings = table.account.roles["by"]
    columns = [fields.CLASS.read(table, heading) for heading in headings]
    codes, found = pd.MultiIndex.from_arrays(columns).factorize()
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
    labels = fields.EVENT.read_if_any(table)
    if labels is None:
        return None
    events, distinct = pd.factorize(labels)
    is_alone = np.isin(labels, ["", "-", "0", "none", "None", "n/a", "N/A", "NA"])
    return np.where(is_alone, len(distinct) + np.arange(len(events)), events)


def sums_insured_of(table: Table, is_needed: Array) -> Floats:
    insured = fields.SUM_INSURED.read(table, fields.SUM_INSURED.require(table))
    is_lacking = is_needed & ~(insured > 0)
    fields.SUM_INSURED.refuse(table, is_lacking, "is missing, and the surplus needs it")
    return np.where(is_needed, insured, 1.0)
