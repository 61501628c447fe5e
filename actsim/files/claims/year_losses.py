"""A year loss table: the losses of each simulated year, and how many years there are."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.rounding import counted
from actsim.errors import InputError
from actsim.files.claims import catalogue_columns as shared
from actsim.files.claims import event_spreads
from actsim.files.claims.catalogue_columns import Columns
from actsim.files.claims.event_dates import dates_of
from actsim.files.claims.event_spreads import BetaLosses
from actsim.files.claims.year_counts import ONE_SAMPLE, Stated, samples_of, size_of
from actsim.files.tables.filters import Filter
from actsim.files.tables.signs import is_index
from actsim.files.tables.table import Table
from actsim.files.unused.meanings import Unused
from actsim.files.unused.rule import Twins, check_unused
from actsim.files.unused.twins import groups_by

ROLES = ("year", "event", "loss", "sample", "date", *event_spreads.ROLES)
SAMPLE = ("sample_id", "sample", "sidx", "sample_no")
HEADINGS = (*shared.YEAR, *shared.EVENT, *SAMPLE, *shared.LOSS)
MOST_KINDS = 5  # of loss, such as ground-up, gross and net, that one table may stack
_OASIS_FIGURES = (
    "chance_of_loss", "sd_loss", "max_loss", "footprint_exposure", "impacted_exposure",
    "mean_impacted_exposure", "max_impacted_exposure", "standard_deviation", "exposure_value",
    "occ_date_id", "date_id", "year", "month", "day", "hour", "minute", "occ_year", "occ_month",
    "occ_day",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Rows:
    """What tells the rows of a table apart. Classes with a column each have it in common."""

    numbers: Integers  # as the user sees them
    periods: Integers  # as written
    samples: Integers | None  # from 0
    events: Array | None
    models: Array | None
    times: Floats | None
    date_form: tuple[str, ...]
    repeats: Integers | None = None  # how often the row's event has already occurred on its date

    def same_as(self, other: "Rows") -> bool:
        names = [field.name for field in fields(self)]
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)


@dataclass(frozen=True)
class YearLosses:
    name: str  # of the table
    rows: Rows
    losses: Floats
    spread: BetaLosses | None  # if the job names an sd, and the losses are then means
    samples: int  # of each period
    count: int  # periods x samples


def read_years(
    columns: Columns, class_name: str, stated: Stated, where: Filter | None, no_beta: str | None
) -> YearLosses:
    """`where` is the filter that the table has passed."""
    year = _year_column(columns)
    event = columns.optional("event", shared.EVENT)
    sample = columns.optional("sample", SAMPLE)
    loss = columns.loss(class_name)
    has_spread = _find_spread(columns, loss, no_beta)
    table = shared.of_one_kind(columns.table, columns.key)
    drawn = ONE_SAMPLE
    if sample:
        drawn = samples_of(columns, sample, where, stated.samples)
        are_statistics = shared.whole_numbers(table, sample) < drawn.ids[0]
        table = table.without(are_statistics, f"statistics, with a negative {sample}")
    elif stated.samples not in (None, 1):
        raise InputError(f"{columns.key}.sample: name the column of samples in {table.name}")
    table = event_spreads.with_exposure(shared.without_recoveries(table, loss))
    if not len(table):
        raise InputError(f"{columns.key}: {table.name} has no rows of losses left")
    columns = columns._replace(table=table)

    periods = shared.whole_numbers(table, year)
    table.refuse(periods < 0, year, "is negative")
    dates = dates_of(columns, year)
    samples = np.searchsorted(drawn.ids, shared.whole_numbers(table, sample)) if sample else None
    rows = Rows(
        numbers=table.rows,
        periods=periods,
        samples=samples,
        events=shared.identifiers(table, event) if event else None,
        models=shared.models_of(table),
        times=dates.times if dates else None,
        date_form=dates.form if dates else (),
    )
    period_count, sample_count = size_of(columns, drawn, stated.years)
    if _is_oasis(table):
        rows = replace(rows, repeats=_repeats(table, rows))
    _check_unused(columns, year, where)
    is_netted = table.rules.get("recoveries") == "net" and not has_spread
    losses = table.numbers(loss) if is_netted else table.amounts(loss)
    spread = None
    if has_spread:
        occurs = np.ones(len(table), bool)
        spread, left_out = event_spreads.read_spread(columns, losses, rows.events, occurs, no_beta)
        losses[left_out] = 0
        table.account.rows = len(table) - int(left_out.sum())
    table.account.totals["loss"] = float(losses.sum())
    if sample_count > 1:
        table.account.note(
            f"errors count the {sample_count:,} samples of a period as independent years. They "
            "share its events, so the catalogue's own error is larger."
        )
    return YearLosses(table.name, rows, losses, spread, sample_count, period_count * sample_count)


def _find_spread(columns: Columns, loss: str, no_beta: str | None) -> bool:
    """Whether the losses have an sd. In a year table they have one only if the job names it."""
    _, named, key = columns
    if not named.keys().isdisjoint(event_spreads.SD_ROLES):
        return event_spreads.find_spread(columns, loss)
    if no_beta or "exposure" in named:
        idle = "no_beta" if no_beta else "exposure"
        raise InputError(f"{key}.{idle}: goes with an sd; name that column too, with `sd`")
    return False


def _check_unused(columns: Columns, year: str, where: Filter | None) -> None:
    """With no events, twins show only where nearly every year stands several times."""
    table = columns.table
    roles = table.account.roles
    keys = [
        heading for role in ("year", "sample", "event", "date") for heading in roles.get(role, [])
    ]
    keys += [*filter(None, [table.find(shared.MODEL)]), *shared.listed_parts(table, where)]
    own = {table.find([name]) for name in _OASIS_FIGURES} if _is_oasis(table) else set()
    list_them = "to add them up, list them there"
    twins = Twins(keys, "are added up", list_them, only_if=lambda x: x.heading not in own)
    if "event" not in roles:
        twins = Twins(keys, "are all taken as losses", least_share=0.9, only_if=_is_a_kind)
    sd = event_spreads.unused_sd(columns, asks=False)
    check_unused(table, twins, sd, shared.unequal_years(year), *shared.OF_LOSSES)


def _is_a_kind(column: Unused) -> bool:
    """With a few values, each of which stands about as often as the others."""
    rows = np.bincount(groups_by(column.table, [column.heading]))
    return len(rows) <= MOST_KINDS and rows.min() >= 0.5 * rows.max()


def _is_oasis(table: Table) -> bool:
    has_periods = table.find(["period", "period_no"])
    return bool(has_periods and table.find(["period_weight", "summary_id", "sample_id"]))


def _year_column(columns: Columns) -> str:
    """Oasis numbers its years in Period. Its Year is part of the date."""
    if _is_oasis(columns.table) and "year" not in columns.named:
        return str(columns.optional("year", ["period", "period_no"]))
    return columns.only("year", shared.YEAR)


def _repeats(table: Table, rows: Rows) -> Integers | None:
    """Oasis writes a row for each occurrence, even where an event occurs twice on one date.

    Rows that differ in a summary, or in a column that Oasis does not write, are parts of one.
    """
    if rows.events is None:
        return None
    keys = [key for key in (rows.periods, rows.events, rows.samples, rows.times) if key is not None]
    if len(shared.groups_of(keys)[1]) == len(table):
        return None
    known = {table.find([name]) for name in (*_OASIS_FIGURES, *shared.LOSS)}
    known.update(*table.account.roles.values())
    for heading in table.headings:
        column = table.column(heading)
        if heading not in known and not is_index(heading, column):
            keys.append(table.own(column.coded.codes))
    groups, firsts = shared.groups_of(keys)
    if len(firsts) == len(table):
        return None
    table.account.note(
        "took each row as an occurrence, as Oasis writes them, though "
        f"{counted(len(table) - len(firsts), 'row')} had the event and date of an earlier one."
    )
    return pd.Series(groups).groupby(groups).cumcount().to_numpy()
