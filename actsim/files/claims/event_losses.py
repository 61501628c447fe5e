"""An event loss table: each event's yearly rate, and the law of its loss."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.rounding import figure, listing
from actsim.errors import InputError
from actsim.files.cells.names import keys_of, row_list
from actsim.files.claims import catalogue_columns as shared
from actsim.files.claims.catalogue_columns import Columns
from actsim.files.tables.table import Table

ROLES = ("event", "rate", "loss", "sd", "sd_independent", "sd_correlated", "exposure")
OCCURRENCE_ROLES = ("event", "year")
NO_BETA = ("drop", "mean", "cap")
EVENT = (*shared.EVENT, "id")
RATE = ("rate", "event_rate", "annual_rate", "frequency", "annual_frequency", "freq", "lambda")
_SD = ("sd", "sd_loss", "std_dev", "st_dev", "sdev", "std", "standard_deviation")
_SD_PARTS = {
    "sd_independent": ("sd_independent", "std_dev_i", "sdev_i", "sd_i", "independent_sd"),
    "sd_correlated": ("sd_correlated", "std_dev_c", "sdev_c", "sd_c", "correlated_sd"),
}
_LIKE_AN_SD = re.compile(r"^sd|sd$|std|stdev|deviation|sigma|^cv$|variance")
_EXPOSURE = (
    "exposure", "exp_value", "exposure_value", "exp", "max_loss", "max_impacted_exposure",
    "footprint_exposure", "tiv",
)  # fmt: skip
HEADINGS = (*EVENT, *RATE, *shared.LOSS, *_SD, *_EXPOSURE)
CAPPED_K = 0.01  # a + b of a capped law, whose sd is then 99.5% of the most possible
ROUNDING = 1e-7  # Exports hold single precision, so a smaller share of the mean is no difference.


class Occurrences(NamedTuple):
    """A list of the events that occur in so many years, which gives their rates."""

    events: Array
    periods: int


@dataclass(frozen=True)
class EventLosses:
    """An event's loss is scale x Beta(a, b); or the scale itself, where a and b are 0."""

    name: str  # of the table
    rows: Integers  # as the user sees them
    events: Array | None
    models: Array | None
    rates: Floats
    scales: Floats
    a: Floats
    b: Floats
    left_out: Array  # whether the event was dropped for want of a law


def read_occurrences(columns: Columns, periods: int) -> Occurrences:
    table, _, key = columns
    event = columns.optional("event", shared.EVENT) or columns.only("event", EVENT)
    period = columns.optional("year", shared.YEAR) or columns.only("year", shared.YEAR)
    numbers = shared.whole_numbers(table, period)
    table.refuse(numbers < 0, period, "is negative")
    if (years := numbers.max() - shared.first_year(numbers.min(), periods) + 1) > periods:
        raise InputError(f"{key}.periods: is {periods:,}, but {table.name} has at least {years:,}")
    return Occurrences(shared.identifiers(table, event), periods)


def read_events(
    columns: Columns, class_name: str, no_beta: str | None, occurrences: Occurrences | None
) -> EventLosses:
    """Events of rate 0 are still there, to be compared with those of other tables."""
    event = columns.optional("event", EVENT)
    loss = columns.loss(class_name)
    spreads = _sd_columns(columns, loss)
    exposure = columns.optional("exposure", _EXPOSURE) if spreads else None
    table = shared.without_recoveries(shared.of_one_kind(columns.table, columns.key), loss)
    if exposure and table.rules.get("zero_exposure") == "drop":
        table = table.without(table.numbers(exposure, blank=True) == 0, "no exposure")
    columns = columns._replace(table=table)

    events = shared.identifiers(table, event) if event else None
    models = shared.models_of(table)
    if events is not None:
        _refuse_repeats(table, events, models)
    rates = _counted_rates(columns, events, occurrences) if occurrences else _rates(columns)
    means = table.amounts(loss)
    if events is None:
        _refuse_unmarked_total(table, rates, means)
    sds = sum((table.amounts(heading) for heading in spreads), np.zeros(len(table)))
    sds[sds <= ROUNDING * means] = 0
    exposures = _exposures(columns, exposure, sds)

    # With m = mean / exposure and s = sd / exposure, k = m (1 - m) / s^2 - 1 must be above 0.
    with np.errstate(all="ignore"):
        k = means * (exposures - means) / (sds * sds) - 1
    is_above = means > exposures * (1 + ROUNDING)
    lawless = (rates > 0) & (is_above | ((sds > 0) & ~(k > ROUNDING)))
    is_beta = (rates > 0) & (sds > 0) & ~lawless
    refused = lawless & (is_above if no_beta == "cap" else no_beta is None)
    if refused.any():
        at = int(refused.argmax())
        problem = _why_no_beta(means[at], sds[at], exposures[at])
        raise InputError(
            f"{columns.key}: {table.name}, {_naming(table, events, refused)}: no beta law has "
            f'{problem}; give no_beta = "drop" to leave such events out, "mean" to take the mean '
            'with no spread, or "cap" to lower the sd, if the mean is within the exposure'
        )
    if lawless.any():
        done = {
            "drop": "left out",
            "mean": "took the mean, with no spread, of",
            "cap": "lowered the sd to just under the most possible for",
        }[str(no_beta)]
        table.account.note(f"{done} {_naming(table, events, lawless)}, which no beta law fits.")
    if no_beta == "cap":
        k[lawless] = CAPPED_K
        is_beta |= lawless & (means > 0) & (means < exposures)

    left_out = lawless & (no_beta == "drop")
    table.account.leave_out(table.rows[left_out], "no beta law", noted=False)
    table.account.leave_out(table.rows[rates == 0], "a rate of 0")
    used = (rates > 0) & ~left_out
    if not used.any():
        raise InputError(f"{columns.key}: {table.name} leaves no event with a rate above 0")
    table.account.rows = int(used.sum())
    table.account.totals["rate"] = float(rates[used].sum())
    table.account.totals["loss"] = float(means[used].sum())

    a = np.zeros(len(table))
    b = np.zeros(len(table))
    m = means[is_beta] / exposures[is_beta]
    a[is_beta] = m * k[is_beta]
    b[is_beta] = (1 - m) * k[is_beta]
    scales = np.where(is_beta, exposures, means)
    scales[left_out] = 0
    return EventLosses(table.name, table.rows, events, models, rates, scales, a, b, left_out)


def _sd_columns(columns: Columns, loss: str) -> list[str]:
    """The columns whose sum is the sd: none, one, or an independent and a correlated part."""
    table, named, key = columns
    names_a_part = not named.keys().isdisjoint(_SD_PARTS)
    if "sd" in named:
        if names_a_part:
            raise InputError(f"{key}.sd: give it, or sd_independent and sd_correlated; not both")
        return list(filter(None, [columns.optional("sd", ())]))

    parts = {role: columns.optional(role, usual) for role, usual in _SD_PARTS.items()}
    found = [heading for heading in parts.values() if heading]
    if found or names_a_part:
        for role, heading in parts.items():
            if heading is None and role not in named:
                raise InputError(
                    f"{key}.{role}: {table.name} has only the other part of the sd; "
                    'name this column, or give "none"'
                )
    elif whole := columns.optional("sd", _SD):
        found = [whole]

    like_sds = [each for each in table.headings if _LIKE_AN_SD.search(keys_of(each).bare)]
    like_sds = [each for each in found or like_sds if each != loss]
    is_of_one_class = "loss" not in named and keys_of(loss).bare not in {
        keys_of(name).whole for name in shared.LOSS
    }
    if like_sds and not names_a_part and (is_of_one_class or not found):
        raise InputError(
            f"{key}.sd: is {like_sds[0]!r} in {table.name} the sd of {loss!r}? "
            'Name the column that is, or give sd = "none"'
        )
    return found


def _refuse_repeats(table: Table, events: Array, models: Array | None) -> None:
    groups, firsts = shared.groups_of([events] if models is None else [events, models])
    if len(firsts) < len(table):
        group = groups[np.argmax(np.bincount(groups)[groups] > 1)]
        raise InputError(
            f"{table.name}, {row_list(table.rows[groups == group].tolist())}: "
            f"event {events[firsts[group]]} is there more than once; keep one row for each event "
            "with `where`, and give each part of the book a class of its own"
        )


def _refuse_unmarked_total(table: Table, rates: Floats, means: Floats) -> None:
    """With no column of events, nothing but its figures can give a row of totals away."""
    if len(table) > 4 and all(
        np.isclose(each[-1], each[:-1].sum(), rtol=1e-6, atol=0) for each in (rates, means)
    ):
        raise InputError(
            f"{table.name}, row {table.rows[-1]}: is the sum of the rows above; "
            "delete it, or if it is an event, add a column event"
        )


def _rates(columns: Columns) -> Floats:
    table = columns.table
    cure = (
        'to count them in a list of occurrences, give occurrences = { file = "occurrence_lt.csv", '
        "periods = 1000 }, with the number of years in that list"
    )
    if "rate" not in columns.named and not table.find(RATE):
        raise InputError(f"{columns.key}.rate: name the column of rates in {table.name}; or {cure}")
    heading = columns.only("rate", RATE)
    rates = table.amounts(heading, blank=True)
    if np.isnan(rates).all():
        raise InputError(f"{columns.key}: {table.name} has no rates in {heading!r}; {cure}")
    table.refuse(np.isnan(rates), heading, "has no value; fill it in or delete the row")
    return rates


def _counted_rates(columns: Columns, events: Array | None, occurrences: Occurrences) -> Floats:
    """An event's rate is the number of times that it occurs, over the number of years."""
    table, named, key = columns
    if "rate" in named:
        raise InputError(f"{key}.rate: give it or occurrences, not both")
    if events is None:
        raise InputError(f"{key}.event: name the column of events in {table.name}")
    codes, distinct = pd.factorize(shared.end_to_end([events, occurrences.events]))
    times = np.bincount(codes[len(events) :], minlength=len(distinct))[codes[: len(events)]]
    if not times.any():
        raise InputError(f"{key}.occurrences: has none of the events of {table.name}")
    table.account.note(f"took each rate as the event's occurrences over {occurrences.periods:,}.")
    return times / occurrences.periods


def _exposures(columns: Columns, heading: str | None, sds: Floats) -> Floats:
    """NaN where a loss with no spread has none."""
    table = columns.table
    if heading is None:
        if sds.any():
            raise InputError(
                f"{columns.key}.exposure: {table.name} has standard deviations, and a beta law "
                'needs the most that each event can cost; name that column, or give sd = "none"'
            )
        return np.full(len(table), np.nan)
    exposures = table.amounts(heading, blank=True)
    table.refuse(np.isnan(exposures) & (sds > 0), heading, "has no value, though there is an sd")
    given = table.rules.get("zero_exposure")
    if given is not None and not exposures.all():
        rows = row_list(table.rows[exposures == 0].tolist())
        table.account.note(f"gave {rows} an exposure of {figure(given)}.")
        exposures[exposures == 0] = given
    return exposures


def _why_no_beta(mean: float, sd: float, exposure: float) -> str:
    """On [0, exposure], a variance is at most mean x (exposure - mean)."""
    if mean > exposure:
        return f"a mean of {figure(mean)}, above the exposure of {figure(exposure)}"
    most = float(np.sqrt(mean * (exposure - mean)))
    return (
        f"an sd of {figure(sd)}, as a mean of {figure(mean)} and an exposure of "
        f"{figure(exposure)} need one below {figure(most)}"
    )


def _naming(table: Table, events: Array | None, marked: Array) -> str:
    """Like `event 17 (row 5)`."""
    rows = row_list(table.rows[marked].tolist())
    if events is None:
        return rows
    noun = "events" if marked.sum() > 1 else "event"
    return f"{noun} {listing(events[marked].tolist())} ({rows})"
