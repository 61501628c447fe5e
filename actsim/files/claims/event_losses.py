"""An event loss table: each event's yearly rate, and the law of its loss."""

from dataclasses import dataclass

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.errors import InputError
from actsim.files.cells.names import row_list
from actsim.files.claims import catalogue_columns as shared
from actsim.files.claims import event_spreads
from actsim.files.claims.catalogue_columns import Columns
from actsim.files.claims.event_rates import RATE, Occurrences, rates_of
from actsim.files.claims.event_spreads import BetaLosses
from actsim.files.tables.filters import Filter
from actsim.files.tables.table import Table
from actsim.files.unused.rule import Twins, check_unused

ROLES = ("event", "rate", "loss", *event_spreads.ROLES)
EVENT = (*shared.EVENT, "id")
HEADINGS = (*EVENT, *RATE, *shared.LOSS, *event_spreads.HEADINGS)


@dataclass(frozen=True)
class EventLosses:
    """The rows of an event loss table. An event has several if the filter lists its parts."""

    name: str  # of the table
    rows: Integers  # as the user sees them
    events: Array | None
    models: Array | None
    rates: Floats
    losses: BetaLosses
    left_out: Array  # whether the event was dropped for want of a law


def read_events(
    columns: Columns,
    class_name: str,
    where: Filter | None,
    no_beta: str | None,
    occurrences: Occurrences | None,
) -> EventLosses:
    """`where` is the filter that the table has passed.

    Events of rate 0 are still there, to be compared with those of other tables.
    """
    event = columns.optional("event", EVENT)
    loss = columns.loss(class_name)
    has_spread = event_spreads.find_spread(columns, loss)
    table = shared.without_recoveries(shared.of_one_kind(columns.table, columns.key), loss)
    table = event_spreads.with_exposure(table)
    columns = columns._replace(table=table)

    parts = shared.listed_parts(table, where)
    model = table.find(shared.MODEL)
    list_them = "to add them up, list them there"
    check_unused(
        table,
        Twins([event, model, *parts] if event else [], "cannot all count", list_them, asks=True),
        event_spreads.unused_sd(columns, asks=not has_spread),
        *shared.OF_LOSSES,
    )

    events = shared.identifiers(table, event) if event else None
    models = shared.models_of(table)
    firsts = np.arange(len(table))
    if events is not None:
        firsts = _first_rows(table, [events] if models is None else [events, models], parts)
    means = table.amounts(loss)
    rates = rates_of(columns, events, means, occurrences)
    if events is None:
        _refuse_unmarked_total(table, rates, means)
    losses, left_out = event_spreads.read_spread(columns, means, events, rates > 0, no_beta)

    table.account.leave_out(table.rows[rates == 0], "a rate of 0")
    used = (rates > 0) & ~left_out
    if not used.any():
        raise InputError(f"{columns.key}: {table.name} leaves no event with a rate above 0")
    table.account.rows = int(used.sum())
    table.account.totals["rate"] = float(rates[firsts][used[firsts]].sum())
    table.account.totals["loss"] = float(means[used].sum())
    return EventLosses(table.name, table.rows, events, models, rates, losses, left_out)


def _first_rows(table: Table, names: list[Array], parts: list[str]) -> Integers:
    """The place of each event's first row. Rows of one event must differ in a column of `parts`."""
    _, firsts = shared.groups_of(names)
    if len(firsts) == len(table):
        return firsts
    labels = [table.labels(heading, blank=True) for heading in parts]
    groups, of_parts = shared.groups_of([*names, *labels])
    if len(of_parts) < len(table):
        group = groups[np.argmax(np.bincount(groups)[groups] > 1)]
        raise InputError(
            f"{table.name}, {row_list(table.rows[groups == group].tolist())}: "
            f"event {names[0][of_parts[group]]} is there more than once; keep one row for each "
            "event with `where`, or list there the parts of the book that add up"
        )
    return firsts


def _refuse_unmarked_total(table: Table, rates: Floats, means: Floats) -> None:
    """With no column of events, nothing but its figures can give a row of totals away."""
    if len(table) > 4 and all(
        np.isclose(each[-1], each[:-1].sum(), rtol=1e-6, atol=0) for each in (rates, means)
    ):
        raise InputError(
            f"{table.name}, row {table.rows[-1]}: is the sum of the rows above; "
            "delete it, or if it is an event, add a column event"
        )
