"""A year loss table: the losses of each simulated year, and how many years there are."""

from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.errors import InputError
from actsim.files.claims import catalogue_columns as shared
from actsim.files.claims import event_spreads
from actsim.files.claims.catalogue_columns import Columns
from actsim.files.claims.event_dates import dates_of
from actsim.files.claims.event_spreads import BetaLosses
from actsim.files.claims.year_counts import ONE_SAMPLE, Stated, samples_of, size_of
from actsim.files.claims.year_repeats import is_oasis, repeats_of
from actsim.files.tables.filters import Filter
from actsim.files.unused.rule import check_unused

ROLES = ("year", "event", "loss", "sample", "date", *event_spreads.ROLES)
SAMPLE = ("sample_id", "sample", "sidx", "sample_no")
HEADINGS = (*shared.YEAR, *shared.EVENT, *SAMPLE, *shared.LOSS)


class YearOptions(NamedTuple):
    """What a class's section says, beside the headings that it names."""

    class_name: str
    size: Stated
    where: Filter | None  # the filter that the table has passed
    no_beta: str | None
    repeats: str | None
    figures: Collection[str]  # the names of the columns that any class of the catalogue takes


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


def read_years(columns: Columns, options: YearOptions) -> YearLosses:
    class_name, stated, where, no_beta, rule, figures = options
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
    keys = [
        key for key in (periods, samples, rows.events, rows.models, rows.times) if key is not None
    ]
    parts = shared.listed_parts(table, where)
    rows = replace(rows, repeats=repeats_of(table, keys, parts, figures, rule))
    unused_sd = event_spreads.unused_sd(columns, asks=False)
    check_unused(table, unused_sd, shared.unequal_years(year), *shared.OF_LOSSES)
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
            "samples_share_events",
            f"errors count the {sample_count:,} samples of a period as independent years. They "
            "share its events, so the catalogue's own error is larger.",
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


def _year_column(columns: Columns) -> str:
    """Oasis numbers its years in Period. Its Year is part of the date."""
    if is_oasis(columns.table) and "year" not in columns.named:
        return str(columns.optional("year", ["period", "period_no"]))
    return columns.only("year", shared.YEAR)
