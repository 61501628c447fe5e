"""An event loss table: each event's yearly rate, and the law of its loss."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats, Integers
from actsim.errors import InputError
from actsim.files.catalogues import fields
from actsim.files.catalogues.choices import after_rules, listed_parts, of_one_kind
from actsim.files.catalogues.fields import end_to_end
from actsim.files.catalogues.spreads import BetaLosses, find_spread, read_spread
from actsim.files.cells.names import words_of
from actsim.files.columns.traits import TableColumn, groups_of
from actsim.files.columns.unused import Twins, check_unused
from actsim.files.tables.table import Table
from actsim.files.tables.totals.rule import without_unmarked_total

MOST_DECIMALS = 12
TOO_ROUGH = 0.01  # the share of the yearly mean that rounding may move with no warning
_DATE_WORDS = {"date", "time", "year", "month", "day", "hour", "minute", "sequence", "seq"}


class Occurrences(NamedTuple):
    """The years in which a model's events were counted, and the list of them if there is one."""

    events: Array | None
    periods: int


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
    table: Table, class_name: str, no_beta: str | None, occurrences: Occurrences | None
) -> EventLosses:
    """The events of a table. Those of rate 0 stay, to be compared with those of other tables."""
    event = fields.EVENT_OR_ID.use(table)
    loss = fields.loss_column(table, class_name)
    has_spread = find_spread(table, loss)
    table = after_rules(of_one_kind(table))
    if event is None:
        table = without_unmarked_total(table, [fields.RATE.find(table), loss])

    parts = listed_parts(table)
    keys = [event, fields.MODEL.find(table), *parts] if event else []
    twins = Twins(keys, "cannot all count", "to add them up, list them there", asks=True)
    check_unused(table, twins, fields.unused_sd(table, asks=not has_spread), *fields.OF_LOSSES)

    events = fields.EVENT_OR_ID.read_if_any(table)
    models = fields.models_of(table)
    firsts = np.arange(len(table))
    if events is not None:
        firsts = _first_rows(table, [events] if models is None else [events, models], parts)
    means = fields.LOSS.read(table)
    rates = _rates(table, events, means, occurrences)
    losses, left_out = read_spread(table, means, events, rates > 0, no_beta)

    table.account.leave_out(table.rows[rates == 0], "a rate of 0")
    used = (rates > 0) & ~left_out
    if not used.any():
        raise InputError(f"{table.key}: {table.name} leaves no event with a rate above 0")
    table.account.rows = int(used.sum())
    table.account.totals["rate"] = float(rates[firsts][used[firsts]].sum())
    table.account.totals["loss"] = float(means[used].sum())
    return EventLosses(table.name, table.rows, events, models, rates, losses, left_out)


def _first_rows(table: Table, names: list[Array], parts: list[str]) -> Integers:
    """The place of each event's first row. Rows of one event must differ in a column of `parts`."""
    _, firsts = groups_of(names)
    if len(firsts) == len(table):
        return firsts
    labels = [table.labels(heading, blank=True) for heading in parts]
    groups, of_parts = groups_of([*names, *labels])
    if len(of_parts) < len(table):
        group = groups[np.argmax(np.bincount(groups)[groups] > 1)]
        raise InputError(
            f"{table.name}, {table.rows_named(groups == group)}: "
            f"event {names[0][of_parts[group]]} is there more than once; keep one row for each "
            "event with `where`, or list there the parts of the book that add up"
        )
    return firsts


def read_occurrences(table: Table, periods: int) -> Occurrences:
    event = fields.EVENT_OR_ID.require(table)
    year = replace(fields.YEAR, refuses_rivals=False).require(table)
    numbers = fields.YEAR.read(table)
    if (years := numbers.max() - fields.first_year(numbers.min(), periods) + 1) > periods:
        raise InputError(
            f"{table.key}.periods: is {periods:,}, but {table.name} has at least {years:,}"
        )
    twins = Twins([event, year], "each count as an occurrence", only_if=_is_no_date)
    check_unused(table, twins, fields.unequal_years(year))
    return Occurrences(fields.EVENT_OR_ID.read(table), periods)


def _is_no_date(column: TableColumn) -> bool:
    """Whether a column is no date, by which one event could occur twice in a year."""
    return _DATE_WORDS.isdisjoint(words_of(column.heading))


def _rates(
    table: Table, events: Array | None, means: Floats, occurrences: Occurrences | None
) -> Floats:
    if occurrences and occurrences.events is not None:
        return _counted(table, events, occurrences.events, occurrences.periods)
    heading = fields.RATE.use(table)
    if heading is None:
        raise InputError(
            f"{table.key}.rate: name the column of rates in {table.name}; or {fields.COUNT_THEM}"
        )
    rates = fields.RATE.read(table)
    table.warn_of_per_cent(heading)
    if np.isnan(rates).all():
        raise InputError(
            f"{table.key}: {table.name} has no rates in {heading!r}; {fields.COUNT_THEM}"
        )
    table.refuse(np.isnan(rates), heading, "has no value; fill it in or delete the row")
    if occurrences:
        return _unrounded(table, heading, rates, occurrences.periods)
    _warn_of_rounding(table, heading, rates, means)
    return rates


def _counted(table: Table, events: Array | None, occurring: Array, periods: int) -> Floats:
    """An event's rate is the number of times that it occurs, over the number of years."""
    if "rate" in table.named:
        raise InputError(f"{table.key}.rate: give it or occurrences, not both")
    if events is None:
        raise InputError(f"{table.key}.event: name the column of events in {table.name}")
    codes, distinct = pd.factorize(end_to_end([events, occurring]))
    times = np.bincount(codes[len(events) :], minlength=len(distinct))[codes[: len(events)]]
    if not times.any():
        raise InputError(f"{table.key}.occurrences: has none of the events of {table.name}")
    table.note("rates_counted", f"took each rate as the event's occurrences over {periods:,}.")
    return times / periods


def _decimals(rates: Floats) -> int:
    """The fewest decimals in which all the rates can be written."""
    fitting = (
        decimals
        for decimals in range(MOST_DECIMALS)
        if np.allclose(np.round(rates, decimals), rates, rtol=1e-7, atol=0)
    )
    return next(fitting, MOST_DECIMALS)


def _unrounded(table: Table, heading: str, rates: Floats, periods: int) -> Floats:
    """Each rate r as a whole number of occurrences over the n periods: round(r n) / n."""
    counts = np.round(rates * periods)
    step = 10.0 ** -max(_decimals(rates), fields.OASIS_DECIMALS)
    if np.any(np.abs(counts / periods - rates) > step / 2 + 1e-6 * rates):
        step = 10.0 ** -_decimals(rates)  # The writer may have printed fewer than Oasis.
    table.refuse(
        (np.abs(counts / periods - rates) > step / 2 + 1e-6 * rates)
        | ((counts == 0) & (rates > 0)),
        heading,
        f"is no number of occurrences over {periods:,} periods; check {table.key}.periods",
    )
    if step * periods > 1 + 1e-9:
        table.warn(
            "rounded_rates",
            f"its rates have too few decimals to tell the occurrences in {periods:,} periods; "
            f"{fields.COUNT_THEM}.",
        )
    table.note(
        "rates_counted", f"took each rate as a whole number of occurrences over {periods:,}."
    )
    return counts / periods


def _warn_of_rounding(table: Table, heading: str, rates: Floats, means: Floats) -> None:
    """Warn if the rounding of rates in print may move the mean loss by more than 1%.

    Events with one rate are rounded the same way, so only the errors of unlike rates cancel.
    Rates with fewer decimals than Oasis prints are taken as exact, unless the table is Oasis's.
    """
    decimals = _decimals(rates)
    if table.find(["event_rate"]) == heading and table.find(["summary_id", "sample_type"]):
        decimals = max(decimals, fields.OASIS_DECIMALS)
    expected = float(np.sum(rates * means))
    if decimals < fields.OASIS_DECIMALS or not expected:
        return
    by_rate = np.bincount(pd.factorize(rates)[0], means)
    share = 0.5 * 10.0**-decimals * float(np.sqrt(np.sum(by_rate**2))) / expected
    if share > TOO_ROUGH * (1 + 1e-9):
        table.warn(
            "rounded_rates",
            f"the rates in {heading!r} have only {decimals} decimals, so rounding may move the "
            f"mean loss by {share:.0%}. Give `periods`, the number of years in which the model "
            "counted its events, or list them under `occurrences`.",
        )
