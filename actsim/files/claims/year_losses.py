"""A year loss table: the losses of each simulated year, and how many years there are."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.rounding import counted
from actsim.errors import InputError
from actsim.files.claims import catalogue_columns as shared
from actsim.files.claims.catalogue_columns import Columns
from actsim.files.claims.columns import rough_values
from actsim.files.claims.event_dates import dates_of
from actsim.files.tables.filters import Filter, conditions_of, kept_by
from actsim.files.tables.signs import is_index
from actsim.files.tables.table import Table

ROLES = ("year", "event", "loss", "sample", "date")
SAMPLE = ("sample_id", "sample", "sidx", "sample_no")
_WEIGHT = ("period_weight", "year_weight", "weight")
HEADINGS = (*shared.YEAR, *shared.EVENT, *SAMPLE, *shared.LOSS)
MOST_YEARS = 10**8
_OASIS_FIGURES = (
    "chance_of_loss", "sd_loss", "max_loss", "footprint_exposure", "impacted_exposure",
    "mean_impacted_exposure", "max_impacted_exposure", "standard_deviation", "exposure_value",
    "occ_date_id", "date_id", "year", "month", "day", "hour", "minute", "occ_year", "occ_month",
    "occ_day",
)  # fmt: skip
WEIGHT_DECIMALS = 6  # as Oasis prints them
SINGLE_PRECISION = 2e-7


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
    samples: int  # of each period
    count: int  # periods x samples


def read_years(
    columns: Columns, class_name: str, count: int | None, where: Filter | None
) -> YearLosses:
    """`count` is the job's number of years, and `where` the filter that the table has passed."""
    year = _year_column(columns)
    event = columns.optional("event", shared.EVENT)
    sample = columns.optional("sample", SAMPLE)
    loss = columns.loss(class_name)
    table = shared.of_one_kind(columns.table, columns.key)
    sample_ids = np.ones(1)
    if sample:
        sample_ids = _sample_ids(table, sample, where, columns.key)
        are_statistics = shared.whole_numbers(table, sample) < sample_ids[0]
        reason = f"statistics, with a negative {sample}"
        table = table.without(are_statistics, reason)
    table = shared.without_recoveries(table, loss)
    if not len(table):
        raise InputError(f"{columns.key}: {table.name} has no rows of losses left")
    columns = columns._replace(table=table)

    periods = shared.whole_numbers(table, year)
    table.refuse(periods < 0, year, "is negative")
    dates = dates_of(columns, year)
    samples = np.searchsorted(sample_ids, shared.whole_numbers(table, sample)) if sample else None
    rows = Rows(
        numbers=table.rows,
        periods=periods,
        samples=samples,
        events=shared.identifiers(table, event) if event else None,
        models=shared.models_of(table),
        times=dates.times if dates else None,
        date_form=dates.form if dates else (),
    )
    if _is_oasis(table):
        rows = replace(rows, repeats=_repeats(table, rows))
    is_netted = table.rules.get("recoveries") == "net"
    losses = table.numbers(loss) if is_netted else table.amounts(loss)
    table.account.totals["loss"] = float(losses.sum())
    count = _count(columns, count, len(sample_ids))
    if len(sample_ids) > 1:
        table.account.note(
            f"errors count the {len(sample_ids):,} samples of a period as independent years. They "
            "share its events, so the catalogue's own error is larger."
        )
    return YearLosses(table.name, rows, losses, len(sample_ids), count)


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


def _sample_ids(table: Table, heading: str, where: Filter | None, key: str) -> Floats:
    """The samples that were drawn, rising. A sample counts even if it left this class no row."""
    whole = replace(table, picked=None)
    whole = whole.take(~np.isnan(rough_values(whole, heading)))
    conditions = [each for each in conditions_of(where) if table.find([each.column]) == heading]
    ids = np.unique(rough_values(whole.take(kept_by(whole, conditions)), heading))
    if conditions and len(ids) == 1:
        return ids  # even a statistic, such as Oasis's mean loss at -1
    ids = ids[ids >= 0]
    if not len(ids):
        raise InputError(
            f"{key}: {table.name} has no samples, only statistics with a negative {heading}; "
            f"to take Oasis's mean losses, give where = {{ {heading} = -1 }}"
        )
    if conditions:
        return ids
    if ids[-1] > MOST_YEARS:
        raise InputError(f"{key}.sample: {heading!r} in {table.name} does not count samples from 1")
    return np.arange(min(ids[0], 1), ids[-1] + 1)


def _period_weight(columns: Columns) -> float | None:
    """The chance of each period, if the table gives it."""
    table = columns.table
    heading = columns.optional("weight", _WEIGHT)
    if heading is None:
        return None
    weights = table.amounts(heading, blank=True)
    if np.isnan(weights).all():
        return None
    table.refuse(
        ~np.isclose(weights, np.nanmax(weights), rtol=1e-6, atol=0),
        heading,
        "differs from the other weights; every year must be as likely as any other",
    )
    return float(weights[0]) if 0 < weights[0] < 1 else None


def _has_weight(periods: float, weight: float) -> bool:
    """Whether 1 / periods is this weight, perhaps as rounded for printing."""
    is_rounded = round(weight, WEIGHT_DECIMALS) == weight
    slack = 0.5 / 10**WEIGHT_DECIMALS if is_rounded else 0.0
    return abs(1 / periods - weight) <= slack + SINGLE_PRECISION * weight


def _stated_periods(weight: float) -> int | None:
    """None where rounding hides it: 0.000033 is the weight of 30,000 periods, and of 30,303."""
    periods = round(1 / weight)
    is_exact = abs(periods * weight - 1) < SINGLE_PRECISION
    near = range(max(periods - 1, 1), periods + 2)
    is_alone = [each for each in near if _has_weight(each, weight)] == [periods]
    return periods if is_exact or is_alone else None


def _count(columns: Columns, given: int | None, samples: int) -> int:
    """The number of years, samples included. Its rows cannot tell: a year with no loss has none."""
    table, _, key = columns
    weight = _period_weight(columns)
    if given is None:
        periods = _stated_periods(weight) if weight else None
        if periods is None or periods * samples > MOST_YEARS:
            times = f", times its {samples:,} samples" if samples > 1 else ""
            raise InputError(
                f"{key}.count: give the number of years that were simulated for {table.name}"
                f"{times}; its rows cannot tell, as years with no loss are absent"
            )
        table.account.note(
            f"took {periods * samples:,} years: {periods:,} periods, by their weight, "
            f"of {counted(samples, 'sample')} each."
        )
        return periods * samples
    if weight and (given % samples or not _has_weight(given / samples, weight)):
        raise InputError(
            f"{key}.count: is {given:,}, but by its weights {table.name} has {1 / weight:,.0f} "
            f"periods of {counted(samples, 'sample')}, which make {samples / weight:,.0f} years"
        )
    if given % samples:
        raise InputError(
            f"{key}.count: is {given:,}, but must be the number of periods times the "
            f"{samples:,} samples of {table.name}"
        )
    return given
