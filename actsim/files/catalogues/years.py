"""A year loss table: the losses of each simulated year, and how many years there are."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.errors import InputError
from actsim.files.catalogues import fields
from actsim.files.catalogues.choices import after_rules, listed_parts, of_one_kind
from actsim.files.catalogues.spreads import BetaLosses, find_spread, read_spread
from actsim.files.catalogues.year_counts import ONE_SAMPLE, Stated, samples_of, size_of
from actsim.files.catalogues.year_repeats import is_oasis, repeats_of
from actsim.files.columns.dates import Parts, named_readings, parts_of
from actsim.files.columns.fields import tallies
from actsim.files.columns.unused import check_unused
from actsim.files.tables.table import Table

# Each part of a date: how many of it the part before can hold, and its headings.
_PARTS = {
    "year": (1, ("year", "occ_year")),
    "month": (13, ("month", "occ_month", "event_month")),
    "day": (367, ("day", "occ_day", "event_day", "day_of_year")),
    "hour": (25, ("hour", "occ_hour")),
    "minute": (60, ("minute", "occ_minute")),
}
Times = tuple[Floats | None, tuple[str, ...]]  # of each row, rising with time; and their form


@dataclass(frozen=True, eq=False)
class Rows:
    """What tells the rows of a table apart. Classes with a column each have it in common."""

    numbers: Integers  # as the user sees them
    periods: Integers  # as written
    samples: Integers | None  # from 0
    events: Array | None
    models: Array | None
    times: Floats | None
    date_form: tuple[str, ...]  # Only times of one form can be compared.
    repeats: Integers | None = None  # how often the row's event has already occurred on its date

    def same_as(self, other: "Rows") -> bool:
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))


@dataclass(frozen=True)
class YearLosses:
    name: str  # of the table
    rows: Rows
    losses: Floats
    spread: BetaLosses | None  # if the job names an sd, and the losses are then means
    samples: int  # of each period
    count: int  # periods x samples


def read_years(
    table: Table,
    class_name: str,
    stated: Stated,
    no_beta: str | None,
    repeats: str | None,
    figures: Collection[str],
) -> YearLosses:
    """The losses of a table. `figures` names the columns that any class of its catalogue takes."""
    # Oasis numbers its years in Period. Its Year is part of the date.
    year = (fields.OASIS_PERIOD if is_oasis(table) else fields.YEAR).require(table)
    fields.EVENT.use(table)
    sample = fields.SAMPLE.use(table)
    loss = fields.loss_column(table, class_name)
    # In a year table, the losses have an sd only if the job names it.
    names_sd = not table.named.keys().isdisjoint(fields.SD_ROLES)
    if not names_sd and (no_beta or "exposure" in table.named):
        idle = "no_beta" if no_beta else "exposure"
        raise InputError(f"{table.key}.{idle}: goes with an sd; name that column too, with `sd`")
    has_spread = names_sd and find_spread(table, loss)
    table = of_one_kind(table)
    drawn = ONE_SAMPLE
    if sample:
        drawn = samples_of(table, sample, stated.samples)
        are_statistics = fields.SAMPLE.read(table) < drawn.ids[0]
        table = table.without(are_statistics, f"statistics, with a negative {sample}")
    elif stated.samples not in (None, 1):
        raise InputError(f"{table.key}.sample: name the column of samples in {table.name}")
    table = after_rules(table)
    if not len(table):
        raise InputError(f"{table.key}: {table.name} has no rows of losses left")

    periods = fields.YEAR.read(table)
    times, date_form = _times(table, year)
    samples = np.searchsorted(drawn.ids, fields.SAMPLE.read(table)) if sample else None
    events = fields.EVENT.read_if_any(table)
    models = fields.models_of(table)
    period_count, sample_count = size_of(table, drawn, stated.years)
    keys = [key for key in (periods, samples, events, models, times) if key is not None]
    earlier = repeats_of(table, keys, listed_parts(table), figures, repeats)
    rows = Rows(table.rows, periods, samples, events, models, times, date_form, earlier)
    unused_sd = fields.unused_sd(table, asks=False)
    check_unused(table, unused_sd, fields.unequal_years(year), *fields.OF_LOSSES)
    is_netted = table.rules.get("recoveries") == "net" and not has_spread
    losses = table.numbers(loss) if is_netted else fields.LOSS.read(table)
    spread = None
    if has_spread:
        occurs = np.ones(len(table), bool)
        spread, left_out = read_spread(table, losses, events, occurs, no_beta)
        losses[left_out] = 0
        table.account.rows = len(table) - int(left_out.sum())
    table.account.totals["loss"] = float(losses.sum())
    if sample_count > 1:
        table.note(
            "samples_share_events",
            f"errors count the {sample_count:,} samples of a period as independent years. They "
            "share its events, so the catalogue's own error is larger.",
        )
    return YearLosses(table.name, rows, losses, spread, sample_count, period_count * sample_count)


def _times(table: Table, year: str) -> Times:
    """When each loss occurs: from one column, or from several such as month and day."""
    if heading := fields.DATE.use(table):
        if table.column(heading).is_numeric:
            return fields.DATE.read(table), ("number",)
        return _written(table, heading)
    if "date" in table.named:
        return None, ()
    found = {part: table.find(names) for part, (_, names) in _PARTS.items()}
    headings = {part: each for part, each in found.items() if each and each != year}
    if not headings.keys() - {"year"}:
        return None, ()
    table.account.roles["date"] = list(headings.values())
    return _joined({part: tallies(table, each) for part, each in headings.items()})


def _joined(parts: dict[str, Array]) -> Times:
    times = np.zeros(1)
    for part, values in parts.items():
        size, _ = _PARTS[part]
        times = times * size + values
    return times, tuple(parts)


def _written(table: Table, heading: str) -> Times:
    """Dates in text: year first; or year last, where a day above 12 shows which is the month."""
    cure = 'write dates as 2024-12-31, or give date = "none" to keep the order of the rows'
    codes, labels = table.coded(heading)
    parts = Parts(*(part[codes] for part in parts_of(labels)))
    table.refuse(~parts.is_date, heading, f"is not a date; {cure}")
    year_first = named_readings(labels[np.unique(codes)]).get("ymd")
    if year_first is not None and not np.isnat(year_first).any():
        raise InputError(
            f"{table.name}, column {heading!r}: nothing tells the day from the year; {cure}"
        )
    first = parts.first
    second = parts.second
    third = parts.third
    if parts.starts_with_year.all():
        date = {"year": first, "month": second, "day": third}
    elif parts.starts_with_year.any():
        table.refuse(~parts.starts_with_year, heading, f"is spelt unlike other dates; {cure}")
    elif second.max() <= 12 < first.max() <= 31 or np.array_equal(first, second):
        date = {"year": third, "month": second, "day": first}
    elif first.max() <= 12 < second.max():
        date = {"year": third, "month": first, "day": second}
    else:
        raise InputError(
            f"{table.name}, column {heading!r}: nothing tells the day from the month; {cure}"
        )
    return _joined(date | {"hour": parts.hour, "minute": parts.minute})
