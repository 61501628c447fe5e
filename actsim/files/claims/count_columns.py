"""The unused columns that would change a table of claim counts."""

from dataclasses import replace

import numpy as np

from actsim.core.arrays import Array
from actsim.errors import InputError
from actsim.files.claims.amount_columns import is_money
from actsim.files.claims.columns import are_distinct
from actsim.files.claims.dates import readings_of
from actsim.files.claims.headings import PERIODS, POLICY_NUMBERS
from actsim.files.tables.account import Account
from actsim.files.tables.signs import holds_years
from actsim.files.tables.table import Table
from actsim.files.unused.meanings import (
    BASIS,
    BOOK_SIZE,
    EXPOSURE,
    VALUATION,
    Evidence,
    Meaning,
    Unused,
)
from actsim.files.unused.rule import Concern, Twins, check_unused

_ONE_VALUATION = "choose one of its values with --where"


def lacking_exposure(table: Table, asks_on: Evidence | None = None) -> Concern:
    return Concern(EXPOSURE, "--exposure '{heading}'", asks_on, bool(table.role("exposure")))


def _sampled_days(table: Table, heading: str) -> Array | None:
    """None unless the column holds dates."""
    if not Unused(table, heading).holds_times:
        return None
    rows = table.take(np.arange(0, len(table), len(table) // 1000 + 1))
    try:
        dates, *_ = readings_of(replace(rows, account=Account("")), heading)
    except InputError:
        return None
    return None if dates.are_years else dates.days.astype(np.int64)


def _ends_part_years(column: Unused) -> bool:
    """Whether its dates are up to a year after those of another column, and often less."""
    table = column.table
    ends = _sampled_days(table, column.heading)
    if ends is None:
        return False
    for heading in table.headings:
        if (starts := _sampled_days(table, heading)) is not None:
            days = ends - starts
            if days.min() >= 0 and 0 < days.mean() < 355 and days.max() <= 366:
                return True
    return False


_END_OF_COVER = Meaning("the end of a cover of under a year", "", has_its_values=_ends_part_years)


def _sizes_groups(column: Unused) -> bool:
    return not is_money(column.heading) and BOOK_SIZE.has_its_values(column)


def check_policies(table: Table, *concerns: Concern) -> None:
    """Look for unused columns that would change the figures of a table with a row for each policy.

    A policy may well have a row for each stretch of time, but not for each valuation.
    """
    number = table.find(POLICY_NUMBERS)
    # Rows that average a claim or more may be the cells of a tariff, or fleets.
    are_single = bool(Unused(table, str(table.role("claims"))).values.mean() < 1)
    has_size = are_single or bool(table.role("exposure") or table.role("policies"))
    keys = [number, table.find(PERIODS), table.role("exposure")] if number else []
    twins = Twins(
        keys,
        "are taken as policies of their own",
        least_share=0.5,
        only_if=lambda column: VALUATION.is_named_by(column.heading) or not column.holds_times,
    )

    def has_repeated_policies(_: Unused) -> bool:
        return number is None or not are_distinct(table.own(table.column(number).codes))

    check_unused(
        table,
        lacking_exposure(table, asks_on=Evidence.BOTH),
        Concern(_END_OF_COVER, "add a column of exposures", settled=bool(table.role("exposure"))),
        twins,
        Concern(VALUATION, _ONE_VALUATION, only_if=has_repeated_policies),
        *concerns,
        Concern(BOOK_SIZE, "--exposure '{heading}'", settled=has_size, only_if=_sizes_groups),
        known=keys,
    )


def check_years(table: Table) -> None:
    """The rows of a year may be its regions or its months, but not its valuations."""
    year = table.find(PERIODS)
    has_size = bool(table.role("exposure") or table.role("policies"))
    has_one_row_a_year = year is not None and are_distinct(table.own(table.column(year).codes))
    check_unused(
        table,
        lacking_exposure(table),
        Concern(BOOK_SIZE, "--exposure '{heading}'", settled=has_size),
        Concern(VALUATION, _ONE_VALUATION, settled=has_one_row_a_year),
        Concern(BASIS, _ONE_VALUATION, settled=has_one_row_a_year),
        Twins([year], "are added up", only_if=lambda column: holds_years(column.column)),
        known=[year],
    )
