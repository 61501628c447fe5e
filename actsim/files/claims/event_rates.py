"""The yearly rates of events: as a table writes them, or as counts over a number of periods."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats
from actsim.errors import InputError
from actsim.files.cells.names import words_of
from actsim.files.claims import catalogue_columns as shared
from actsim.files.claims.catalogue_columns import OASIS_DECIMALS, Columns
from actsim.files.unused.meanings import Unused
from actsim.files.unused.rule import Twins, check_unused

RATE = ("rate", "event_rate", "annual_rate", "frequency", "annual_frequency", "freq", "lambda")
OCCURRENCE_ROLES = ("event", "year")
MOST_DECIMALS = 12
TOO_ROUGH = 0.01  # the share of the yearly mean that rounding may move with no warning
_DATE_WORDS = {"date", "time", "year", "month", "day", "hour", "minute", "sequence", "seq"}
_COUNT_THEM = (
    'to count them in a list of occurrences, give occurrences = { file = "occurrence_lt.csv", '
    "periods = 1000 }, with the number of years in that list"
)


class Occurrences(NamedTuple):
    """The years in which a model's events were counted, and the list of them if there is one."""

    events: Array | None
    periods: int


def read_occurrences(columns: Columns, periods: int) -> Occurrences:
    table, _, key = columns
    event = columns.optional("event", shared.EVENT) or columns.only("event", ["id"])
    period = columns.optional("year", shared.YEAR) or columns.only("year", shared.YEAR)
    numbers = shared.whole_numbers(table, period)
    table.refuse(numbers < 0, period, "is negative")
    if (years := numbers.max() - shared.first_year(numbers.min(), periods) + 1) > periods:
        raise InputError(f"{key}.periods: is {periods:,}, but {table.name} has at least {years:,}")
    twins = Twins([event, period], "each count as an occurrence", only_if=_is_no_date)
    check_unused(table, twins, shared.unequal_years(period))
    return Occurrences(shared.identifiers(table, event), periods)


def _is_no_date(column: Unused) -> bool:
    """An event can occur on two dates of one year."""
    return _DATE_WORDS.isdisjoint(words_of(column.heading))


def rates_of(
    columns: Columns, events: Array | None, means: Floats, occurrences: Occurrences | None
) -> Floats:
    if occurrences and occurrences.events is not None:
        return _counted(columns, events, occurrences.events, occurrences.periods)
    table = columns.table
    if "rate" not in columns.named and not table.find(RATE):
        raise InputError(
            f"{columns.key}.rate: name the column of rates in {table.name}; or {_COUNT_THEM}"
        )
    heading = columns.only("rate", RATE)
    rates = table.amounts(heading, blank=True)
    table.doubt_per_cent(heading)
    if np.isnan(rates).all():
        raise InputError(f"{columns.key}: {table.name} has no rates in {heading!r}; {_COUNT_THEM}")
    table.refuse(np.isnan(rates), heading, "has no value; fill it in or delete the row")
    if occurrences:
        return _unrounded(columns, heading, rates, occurrences.periods)
    _warn_of_rounding(columns, heading, rates, means)
    return rates


def _counted(columns: Columns, events: Array | None, occurring: Array, periods: int) -> Floats:
    """An event's rate is the number of times that it occurs, over the number of years."""
    table, named, key = columns
    if "rate" in named:
        raise InputError(f"{key}.rate: give it or occurrences, not both")
    if events is None:
        raise InputError(f"{key}.event: name the column of events in {table.name}")
    codes, distinct = pd.factorize(shared.end_to_end([events, occurring]))
    times = np.bincount(codes[len(events) :], minlength=len(distinct))[codes[: len(events)]]
    if not times.any():
        raise InputError(f"{key}.occurrences: has none of the events of {table.name}")
    table.account.note(
        "rates_counted", f"took each rate as the event's occurrences over {periods:,}."
    )
    return times / periods


def _decimals(rates: Floats) -> int:
    """The fewest decimals in which all the rates can be written."""
    fitting = (
        decimals
        for decimals in range(MOST_DECIMALS)
        if np.allclose(np.round(rates, decimals), rates, rtol=1e-7, atol=0)
    )
    return next(fitting, MOST_DECIMALS)


def _unrounded(columns: Columns, heading: str, rates: Floats, periods: int) -> Floats:
    """Each rate r as a whole number of occurrences over the n periods: round(r n) / n."""
    table, _, key = columns
    counts = np.round(rates * periods)
    step = 10.0 ** -max(_decimals(rates), OASIS_DECIMALS)
    if np.any(np.abs(counts / periods - rates) > step / 2 + 1e-6 * rates):
        step = 10.0 ** -_decimals(rates)  # The writer may have printed fewer than Oasis.
    table.refuse(
        (np.abs(counts / periods - rates) > step / 2 + 1e-6 * rates)
        | ((counts == 0) & (rates > 0)),
        heading,
        f"is no number of occurrences over {periods:,} periods; check {key}.periods",
    )
    if step * periods > 1 + 1e-9:
        table.account.warn(
            "rounded_rates",
            f"its rates have too few decimals to tell the occurrences in {periods:,} periods; "
            f"{_COUNT_THEM}.",
        )
    table.account.note(
        "rates_counted", f"took each rate as a whole number of occurrences over {periods:,}."
    )
    return counts / periods


def _warn_of_rounding(columns: Columns, heading: str, rates: Floats, means: Floats) -> None:
    """Events with one rate are rounded the same way, so only the errors of unlike rates cancel.

    Rates with fewer decimals than Oasis prints are taken as exact, unless the table is Oasis's.
    """
    table = columns.table
    decimals = _decimals(rates)
    if table.find(["event_rate"]) == heading and table.find(["summary_id", "sample_type"]):
        decimals = max(decimals, OASIS_DECIMALS)
    expected = float(np.sum(rates * means))
    if decimals < OASIS_DECIMALS or not expected:
        return
    by_rate = np.bincount(pd.factorize(rates)[0], means)
    share = 0.5 * 10.0**-decimals * float(np.sqrt(np.sum(by_rate**2))) / expected
    if share > TOO_ROUGH * (1 + 1e-9):
        table.account.warn(
            "rounded_rates",
            f"the rates in {heading!r} have only {decimals} decimals, so rounding may move the "
            f"mean loss by {share:.0%}. Give `periods`, the number of years in which the model "
            "counted its events, or list them under `occurrences`.",
        )
