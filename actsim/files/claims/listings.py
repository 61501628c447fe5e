"""A listing of dated claims: their years, the time observed, and what brings them to one year.

    table = read_table(source, listing_layout(options), **reading)
    listing = read_listing(table, options)

A further column, such as a class, is read from `listing.table`, which has a row for each claim.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.diagnostics import Diagnostic, warning
from actsim.core.rounding import figure, listing, percent
from actsim.errors import InputError
from actsim.files.claims import fields
from actsim.files.claims.amount_columns import amount_column, tally_column
from actsim.files.claims.amounts import refuse_if_no_claim, single_claims
from actsim.files.claims.exposures import (
    Exposure,
    exposure_by_year,
    exposure_column,
    exposure_wanted,
    exposures_in,
)
from actsim.files.claims.windows import Window, window_of
from actsim.files.columns import concerns
from actsim.files.columns.dates import (
    FIRST_YEAR,
    LAST_YEAR,
    Dates,
    day_of,
    likely_dates,
    readings_of,
    years_of,
)
from actsim.files.columns.fields import Field, layout_of, roles_of
from actsim.files.columns.traits import TableColumn, numeric_named
from actsim.files.tables.options import Layout, Roles
from actsim.files.tables.table import Table

MOST_CLAIMS = 20_000_000  # that a column of counts may stand for
LONGEST_GAP = 40  # years with no claim, however few were expected
UNLIKELY_GAP = 15  # claims, that a run of empty years should have had
FEW_A_YEAR = 3  # claims, with which one year in twenty has none
FLOOR_TO_MEDIAN = 0.2  # A smallest claim above this share of the median looks like a threshold.


class ListingOptions(TypedDict, total=False):
    date: str | None  # the column of dates or years; by default, one with a usual heading
    date_order: str | None  # dmy, mdy or ymd
    first_day: object  # that was observed: a date, as text with the year first, or a year
    last_day: object
    inflation: float | None  # of claims, in a year
    to_year: int | None  # whose money and exposure are wanted; by default the last observed
    exposure: Exposure | None  # by year: a column, a table, a mapping, or "2023=950,2024=1000"


def split_options(given: Mapping[str, Any]) -> tuple[ListingOptions, Any]:
    """A listing's options, less those that are None; and the others, which are the reader's."""
    names = ListingOptions.__annotations__
    own: Any = {key: value for key, value in given.items() if key in names and value is not None}
    return own, {key: value for key, value in given.items() if key not in names}


def listing_layout(options: ListingOptions, grouping: Collection[str] = (), **named: Any) -> Layout:
    """The layout of a listing. `grouping` are columns whose labels may be written once a group."""
    date = options.get("date")
    return layout_of(
        [*fields.TELLING, fields.DATE],
        {"date": date, **named},
        grouping=grouping,
        roles=partial(roles_of_listing, options),
        labels=[date] if date else fields.DATE.headings,
    )


def roles_of_listing(options: ListingOptions, table: Table) -> Roles:
    date = fields.DATE_OR_YEAR.find(table)
    if date is None:
        raise fields.DATE.missing_from(table)
    roles = {"date": [date]}
    for each in (fields.CLASS, fields.LIMIT, fields.CENSORED, fields.EVENT, fields.SUM_INSURED):
        if headings := each.named_in(table):
            roles[each.role] = headings
    roles |= roles_of(exposure=exposure_column(table, options.get("exposure")))
    taken = [heading for headings in roles.values() for heading in headings]
    amount = amount_column(table, [*taken, *fields.COUNT.named_in(table)])
    count = fields.COUNT.find(table) if "count" in table.named else _tally(table, amount, taken)
    return roles_of(amount=amount) | roles | roles_of(count=count)


def _tally(table: Table, amount: str, taken: list[str]) -> str | None:
    """The column that counts each amount. Beside a number of claims, it may be their total."""
    claims = numeric_named(table, [*fields.CLAIMS.headings, *fields.COUNT.headings])
    if claims == amount and "amount" not in table.named:
        raise InputError(
            f"{table.name}: {amount!r} seems to count claims, and a listing has a row for each "
            "claim; if it does hold their amounts, name it with --amount"
        )
    if claims and claims not in (amount, *taken) and np.any(table.rough(claims) > 1):
        raise InputError(
            f"{table.name}: {claims!r} passes 1, so a row may be several claims. If each had "
            f"that {amount!r}, give --count {claims!r}; if a row is one claim, --count none. "
            "The totals of policies are no listing: fit them without a date"
        )
    return tally_column(table, amount, taken)


@dataclass(frozen=True)
class Listing:
    """The claims above 0 that lie in the window, in the order of their rows."""

    table: Table  # a row for each claim
    # For each claim:
    dates: Array  # datetime64[D]; 1 January where only the year is known
    place: Integers  # of its year among `years`
    amounts: Floats  # as written
    # For each calendar year of the window, with claims or without:
    years: Integers
    shares: Floats  # of its days that were observed
    exposures: Floats  # for the whole year; 1 if none was given
    factors: Floats  # (1 + inflation)^(to_year - year)

    window: Window
    to_year: int
    to_exposure: float  # that of `to_year`; or if it has none, of the last year that has
    headline: dict[str, str]  # what was observed, and how it was adjusted
    warnings: list[Diagnostic]

    @property
    def claim_years(self) -> Integers:
        return self.years[self.place]

    @property
    def inflated(self) -> Floats:
        """Each claim in the money of `to_year`."""
        return self.amounts * self.factors[self.place]

    @property
    def volumes(self) -> Floats:
        """How many years like `to_year` each year is worth: share x exposure / `to_exposure`."""
        return self.shares * self.exposures / self.to_exposure

    @property
    def apparent_threshold(self) -> float:
        """The smallest amount, if smaller claims seem not to have been listed; otherwise 0."""
        least = float(self.amounts.min())
        return least if least > FLOOR_TO_MEDIAN * np.median(self.amounts) else 0.0

    def complete_above(self, threshold: float) -> float:
        """The inflated amount above which no year lacks claims, given a reporting threshold."""
        return threshold * float(self.factors[self.volumes > 0].max())


def _settled(table: Table, options: ListingOptions, *, order_matters: bool) -> tuple[Dates, Window]:
    """The dates and the time observed. All ways to read the dates must give the same years."""
    heading = fields.DATE.require(table)
    given: dict[str, Any] = dict(options)
    first, last = (
        None if given.get(key) is None else day_of(given[key], key, last=key == "last_day")
        for key in ("first_day", "last_day")
    )
    dates, *rivals = readings_of(table, heading, options.get("date_order"))
    window = window_of(dates, first, last)
    for rival in rivals:
        differs = rival.days != dates.days
        agrees = (
            window_of(rival, first, last) == window
            and np.array_equal(years_of(rival.days), years_of(dates.days))
            and np.array_equal(window.holds(rival), window.holds(dates))
        )
        if differs.any() and (order_matters or not agrees):
            row = int(np.argmax(differs))
            raise InputError(
                f"{table.name}, row {table.rows[row]}, column {heading!r}: "
                f"{table.labels(heading)[row]!r} could be {dates.days[row]} or {rival.days[row]}, "
                "and nothing tells the day from the month or the year; "
                f"give --date-order {dates.order!r} or --date-order {rival.order!r}"
            )
        if differs.any():
            table.note(
                "dates_assumed",
                f"nothing in {heading!r} tells the day from the month, but the years are the same.",
            )
    if dates.order and not rivals:
        table.account.form["dates"] = dates.order
    return dates, window


def _inflation(options: ListingOptions) -> float:
    rate = options.get("inflation") or 0.0
    if not isinstance(rate, Real) or not -0.5 < rate < 1:
        raise InputError(
            f"inflation: must be a yearly rate between -0.5 and 1, not {rate!r}; for 3% write 0.03"
        )
    return float(rate)


def _to_year(options: ListingOptions, window: Window) -> int:
    year = options.get("to_year")
    if year is None:
        return int(window.years[-1])
    if year not in range(FIRST_YEAR, LAST_YEAR + 1):
        raise InputError(f"to_year: must be a year, such as 2025, not {year!r}")
    if options.get("inflation") is None and options.get("exposure") is None:
        raise InputError("to_year: changes nothing alone; give --inflation or --exposure too")
    return int(year)


def _observed(window: Window, options: ListingOptions) -> str:
    years = float(window.shares.sum())
    text = f"{window}, {figure(years, digits=4)} {'year' if years == 1 else 'years'}"
    given = dict(options)
    flags = {"first_day": "--first-day", "last_day": "--last-day"}
    assumed = [flag for key, flag in flags.items() if given.get(key) is None]
    return f"{text} (assumed; if not, give {' and '.join(assumed)})" if assumed else text


def _window_warnings(
    found: Listing, known: dict[int, float], options: ListingOptions
) -> list[Diagnostic]:
    """Signs that the window is not the time observed."""
    warnings = []
    claims = np.bincount(found.place, minlength=len(found.years))
    expected = found.volumes * claims.sum() / found.volumes.sum()
    is_empty = (claims == 0) & (expected > 0)
    run = np.cumsum(claims > 0)
    missing = np.bincount(run, expected * is_empty)
    is_assumed = options.get("first_day") is None or options.get("last_day") is None
    is_long = is_assumed & (np.bincount(run, is_empty)[run] > LONGEST_GAP)
    is_gap = is_empty & ((missing[run] > UNLIKELY_GAP) | is_long)
    if len(empty := found.years[is_gap]):
        text = (
            f"No claim is dated {listing(empty.tolist(), 4)}, though about "
            f"{figure(float(expected[is_gap].sum()), digits=2)} could be expected. "
            "That lowers the frequency. Look for a stray date, or give --first-day and --last-day."
        )
        warnings.append(warning("years_without_claims", text))
    if is_assumed and claims.sum() < FEW_A_YEAR * found.shares.sum():
        text = (
            "With so few claims a year, there may be years with none before the first or after the "
            "last. They would lower the frequency: give --first-day and --last-day."
        )
        warnings.append(warning("few_claims_a_year", text))
    exposed = [year for year, exposure in sorted(known.items()) if exposure > 0]
    beyond = []
    if options.get("first_day") is None:
        beyond += [year for year in exposed if year < found.years[0]]
    if options.get("last_day") is None:
        beyond += [year for year in exposed if year > found.years[-1] and year != found.to_year]
    if beyond:
        text = (
            f"There is exposure but no claim in {listing(beyond)}, which was taken as not "
            "observed. If it was observed, give --first-day and --last-day."
        )
        warnings.append(warning("exposure_without_claims", text))
    return warnings


def _claims_in(table: Table, kept: Array, tally: Floats | None) -> Integers:
    """The row of each claim. One that stands for several claims is repeated."""
    rows = np.flatnonzero(kept)
    if tally is None:
        return rows
    if tally.sum() > MOST_CLAIMS:
        raise InputError(f"count: comes to over {MOST_CLAIMS:,} claims; check the column")
    fields.COUNT.refuse(table, tally % 1 != 0, "is not a whole number of claims")
    return np.repeat(rows, tally[rows].astype(np.int64))


def _is_by_year(column: TableColumn) -> bool:
    """Whether it has one value for each year, as the size of a whole book does."""
    table = column.table
    dates = likely_dates(table, fields.DATE.require(table))
    if dates is None:  # They are refused later, if the claim counts.
        return False
    by_year = pd.Series(column.values).groupby(years_of(dates.days))
    return bool(by_year.nunique().max() == 1 and by_year.ngroups < len(table) and column.varies)


def read_listing(
    table: Table, options: ListingOptions, *own: Field, order_matters: bool = False
) -> Listing:
    """The claims of a table that was read with `listing_layout`.

    With `order_matters`, the order of claims within a year will be used, so a date that could be
    day-first or month-first is always refused. `own` are as for `single_claims`.
    """
    inflation = _inflation(options)
    exposure = options.get("exposure")
    lacking = replace(concerns.EXPOSURE, only_if=_is_by_year) if exposure is None else None
    table, amounts, tally = single_claims(
        table, lacking, *own, date_order=options.get("date_order")
    )
    is_claim = amounts > 0 if tally is None else amounts * tally > 0
    refuse_if_no_claim(table, is_claim)
    table = table.without(~is_claim, "amounts of 0")
    amounts = amounts[is_claim]
    dates, window = _settled(table, options, order_matters=order_matters)
    is_inside = window.holds(dates)
    if not is_inside.any():
        raise InputError(
            f"{table.name} has no claim from {window}; its dates run from {dates.days.min()} to "
            f"{dates.days.max()}, so change --first-day or --last-day"
        )
    rows = _claims_in(table, is_inside, None if tally is None else tally[is_claim])
    table.without(~is_inside, f"outside {window}")
    table.account.totals["amount"] = float(amounts[rows].sum())

    years = window.years
    place = years_of(dates.days[rows]) - years[0]
    to_year = _to_year(options, window)
    headline = {"Observed": _observed(window, options)}
    if inflation:
        headline["Money"] = f"of {to_year}, at {percent(inflation)} a year"
    known = dict.fromkeys(years.tolist(), 1.0)
    if exposure is not None:
        known = exposure_by_year(exposure, table, years_of(dates.days))
    exposures = exposures_in(known, years, np.bincount(place, minlength=len(years)))
    exposure_year, to_exposure = exposure_wanted(known, to_year, years)
    if exposure is not None:
        headline["Exposure"] = f"{figure(to_exposure, digits=9)}, as in {exposure_year}"
        if window.shares.min() < 1:
            table.note(
                "exposure_assumed", "took the exposure of a part year to be that of its whole year."
            )

    found = Listing(
        table=table.take(rows),
        dates=dates.days[rows],
        place=place,
        amounts=amounts[rows],
        years=years,
        shares=window.shares,
        exposures=exposures,
        factors=(1 + inflation) ** (to_year - years),
        window=window,
        to_year=to_year,
        to_exposure=to_exposure,
        headline=headline,
        warnings=[],
    )
    found.warnings.extend(_window_warnings(found, known, options))
    if window.cuts(dates):
        text = (
            "The dates seem to give only a month or a longer period, and the time observed starts "
            "or ends within one. All its claims count, so the frequency may be too high."
        )
        found.warnings.append(warning("period_cut", text))
    return found
