"""Claim counts: from a tally of policies, from a row for each policy, or from one for each year."""

from dataclasses import replace

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.rounding import counted
from actsim.errors import InputError
from actsim.files.claims import fields
from actsim.files.claims.amount_columns import is_money
from actsim.files.claims.observations import Counts
from actsim.files.claims.yearly_counts import are_years, by_year, tally_each_year
from actsim.files.columns import concerns
from actsim.files.columns.concerns import Concern
from actsim.files.columns.dates import likely_dates
from actsim.files.columns.fields import Field
from actsim.files.columns.traits import TableColumn, are_distinct
from actsim.files.columns.unused import Twins, check_unused
from actsim.files.tables.account import LEFT_OUT
from actsim.files.tables.table import Table
from actsim.files.tables.words import holds_years

LONGEST_TALLY = 1000  # claims


def read_counts(table: Table, rows: str | None = None) -> Counts:
    """The counts of a table that was read with `claims_layout`. `rows` is "policies" or "years"."""
    has_policies = bool(table.role("policies"))
    has_exposure = bool(table.role("exposure"))
    is_tally = has_policies and not has_exposure

    claims, is_open = fields.CLAIMS.read(table)
    policies = np.ones(len(table))
    exposure = np.ones(len(table))
    volume = None
    if has_policies:
        volume = policies = fields.POLICIES.read(table)
    if has_exposure:
        volume = exposure = fields.EXPOSURE.read(table)

    if are_years(table, rows, claims, volume, tally=is_tally):
        fields.CLAIMS.refuse(table, is_open, "is open-ended, which a year's total cannot be")
        _check_years(table)
        return _of_years(table, claims, volume)

    if is_tally:
        _check_tally(table, claims, policies > 0, is_open)
    elif has_policies:
        table.note(
            "exposure_assumed",
            f"took {table.role('exposure')!r} as the exposure of each policy in its row, "
            "not their total.",
        )
    elif "policies" not in table.named and _looks_tallied(table, claims):
        raise InputError(
            f"{table.name} looks like a table of counts; "
            "name its column of policies with --policies, or give --policies none"
        )
    if not is_tally:
        check_policies(table, fields.POLICIES, concerns.WEIGHT)
    if has_exposure:
        exposure = policy_exposure(table, exposure, claims * policies > 0)

    kept = (policies > 0) & (exposure > 0)
    if not kept.any():
        raise InputError(f"{table.name} counts no policies")
    table.account.rows = int(np.count_nonzero(exposure))
    table.account.totals = {
        "claims": float(policies[kept] @ claims[kept]),
        "policies": float(policies[kept].sum()),
        "exposure": float(policies @ exposure),
    }
    return Counts.of(claims[kept], exposure[kept], policies[kept], is_open[kept])


def _check_tally(table: Table, claims: Integers, has_policies: Array, is_open: Array) -> None:
    heading = fields.CLAIMS.require(table)
    twins = Twins([heading], "repeat a count", "if they are years, give --rows years", asks=True)
    check_unused(table, twins, fields.EXPOSURE)
    _, position = np.unique(claims, return_inverse=True)
    table.refuse(
        (np.bincount(position, has_policies)[position] > 1) & has_policies,
        heading,
        "repeats a count; if the file holds several tables, pick one with --where COLUMN=VALUE; "
        "if yearly totals, give --rows years",
    )
    is_open_too_soon = is_open & (claims < claims.max())
    table.refuse(is_open_too_soon, heading, "is open-ended, but is not the last count")


def _looks_tallied(table: Table, claims: Integers) -> bool:
    """Whether 0, 1 and 2 claims stand once in each of some tables, beside an unread column."""
    account = table.account
    if all([heading] in account.roles.values() for heading in account.numeric):
        return False
    times = np.bincount(np.minimum(claims, LONGEST_TALLY), minlength=3)
    tables = times[:LONGEST_TALLY].max()
    is_regular = times[1] == times[2] == tables and times[0] in (0, tables)
    return bool(is_regular and len(table) >= 3 * tables)


def with_exposure(
    table: Table, heading: str, exposure: Floats, has_claims: Array, problem: str
) -> tuple[Floats, Array]:
    """The exposures, and the rows to drop, by the rule for rows with claims but no exposure."""
    lacking = (exposure == 0) & has_claims
    rule = table.rules.get("zero_exposure")
    if rule is None:
        table.refuse(
            lacking,
            heading,
            f"{problem}; leave such rows out with --zero-exposure drop, "
            "or give them one, as in --zero-exposure 0.5",
        )
    if rule is None or rule == "drop" or not lacking.any():
        table.account.leave_out(table.rows[lacking], "claims with no exposure")
        return exposure, lacking
    rows = table.rows_named(lacking)
    table.note("zero_exposure", f"gave {rows}, with claims but no exposure, one of {rule:g}.")
    return np.where(lacking, rule, exposure), np.zeros(len(lacking), bool)


def policy_exposure(table: Table, exposure: Floats, has_claims: Array) -> Floats:
    """Each policy's exposure after the rule for those with none: 0 for rows that are left out."""
    heading = fields.EXPOSURE.require(table)
    problem = "is 0 for a policy with claims"
    exposure, dropped = with_exposure(table, heading, exposure, has_claims, problem)
    idle = (exposure == 0) & ~dropped
    if idle.any():
        table.note(
            LEFT_OUT, f"left out {counted(int(idle.sum()), 'row')} with no exposure and no claim."
        )
        table.account.leave_out(table.rows[idle], "no exposure and no claim", noted=False)
    return exposure


def _of_years(table: Table, claims: Integers, volume: Floats | None) -> Counts:
    """A book's yearly counts. `volume` is its exposure or its policies; by default 1 a year."""
    if volume is None:
        totals, _ = by_year(table, claims, np.ones(len(table)))
        exposure = np.ones(len(totals))
    else:
        heading = table.role("exposure") or str(table.role("policies"))
        problem = "is 0 for a year with claims"
        volume, dropped = with_exposure(table, heading, volume, claims > 0, problem)
        claims = np.where(dropped, 0, claims)
        if not table.role("exposure") and tally_each_year(table, claims):
            claims = np.round(claims * volume).astype(np.int64)
            table.note(
                "column_chosen", f"took each year's rows as its {heading!r} by number of claims."
            )
        totals, exposure = by_year(table, claims, volume)
    table.account.totals["claims"] = float(totals.sum())

    kept = exposure > 0
    if np.count_nonzero(kept) < 2:
        raise InputError(f"{table.name} has fewer than two years with any exposure")
    return Counts.of(totals[kept], exposure[kept], yearly=True)


def _sampled_days(table: Table, heading: str) -> Array | None:
    """The days in evenly spaced rows of a column; None unless it holds dates."""
    if not TableColumn(table, heading).holds_times:
        return None
    dates = likely_dates(table.take(np.arange(0, len(table), len(table) // 1000 + 1)), heading)
    return None if dates is None or dates.are_years else dates.days.astype(np.int64)


def _ends_part_years(column: TableColumn) -> bool:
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


_END_OF_COVER = Concern(
    "the end of a cover of under a year",
    words="",
    has_its_values=_ends_part_years,
    cure="add a column of exposures",
)


def _sizes_groups(column: TableColumn) -> bool:
    return not is_money(column.heading) and concerns.BOOK_SIZE.has_its_values(column)


def check_policies(table: Table, *own: Field | Concern) -> None:
    """Look for unused columns that would change the figures of a table with a row for each policy.

    A policy may well have a row for each stretch of time, but not for each valuation.
    """
    number = fields.POLICY_NUMBER.find(table)
    # Rows that average a claim or more may be the cells of a tariff, or fleets.
    are_single = bool(table.rough(fields.CLAIMS.require(table)).mean() < 1)
    has_size = are_single or bool(table.role("exposure") or table.role("policies"))
    keys = [number, fields.YEAR.find(table), table.role("exposure")] if number else []
    twins = Twins(
        keys,
        "are taken as policies of their own",
        least_share=0.5,
        only_if=lambda x: concerns.VALUATION.is_named_by(x.heading) or not x.holds_times,
    )

    def has_repeated_policies(_: TableColumn) -> bool:
        return number is None or not are_distinct(table.own(table.column(number).codes))

    check_unused(
        table,
        fields.POLICY_EXPOSURE,
        fields.EARNED_EXPOSURE,
        None if table.role("exposure") else _END_OF_COVER,
        twins,
        replace(concerns.VALUATION, only_if=has_repeated_policies),
        *own,
        None if has_size else replace(concerns.BOOK_SIZE, only_if=_sizes_groups),
        known=keys,
    )


def _check_years(table: Table) -> None:
    """Look for unused columns in yearly counts. A year may have several rows, but one valuation."""
    year = fields.YEAR.find(table)
    has_size = bool(table.role("exposure") or table.role("policies"))
    has_one_row_a_year = year is not None and are_distinct(table.own(table.column(year).codes))
    check_unused(
        table,
        fields.EXPOSURE,
        fields.EARNED_EXPOSURE,
        None if has_size else concerns.BOOK_SIZE,
        *(() if has_one_row_a_year else (concerns.VALUATION, concerns.BASIS)),
        Twins([year], "are added up", only_if=lambda column: holds_years(column.column)),
        known=[year],
    )
