"""A policy file: each row's exposure, its number of claims, and the total of those claims."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.core.rounding import figure
from actsim.errors import InputError
from actsim.files.claims import fields
from actsim.files.claims.amount_columns import amount_column
from actsim.files.claims.amounts import refuse_if_no_claim
from actsim.files.claims.counts import check_policies, policy_exposure
from actsim.files.claims.roles import roles_of_counts
from actsim.files.claims.yearly_counts import are_years, number_of_years
from actsim.files.columns import concerns
from actsim.files.tables.options import Roles
from actsim.files.tables.table import Table

_TOTAL = replace(
    fields.AMOUNT,
    blank=math.nan,
    if_missing="{table}: a job needs the total of each row's claims; name its column with "
    "--amount. The table has {headings}",
)


class Policies(NamedTuple):
    table: Table  # the rows that have any exposure
    exposure: Floats
    claims: Integers
    amounts: Floats  # the total of each row's claims


def roles_of_policies(table: Table) -> Roles:
    roles = roles_of_counts(table)
    if "policies" in roles:
        raise InputError(
            f"{table.name}: a job needs each row's own claims and their total, and "
            f"{roles['policies'][0]!r} seems to count policies. If a row has the totals of a "
            "group, give --policies none and name its size with --exposure"
        )
    if classes := fields.CLASS.named_in(table):
        roles["by"] = classes
    taken = [heading for headings in roles.values() for heading in headings]
    amount = amount_column(table, taken, _TOTAL)
    if amount in taken:
        raise _TOTAL.missing_from(table)
    return roles | {"amount": [amount]}


def _amounts(table: Table, claims: Integers) -> Floats:
    """The total of each row's claims. A row with no claim may leave it empty."""
    heading = _TOTAL.require(table)
    amounts = _TOTAL.read(table)
    problem = "is empty, though the row has claims; write their total, be it 0"
    table.refuse(np.isnan(amounts) & (claims > 0), heading, problem)
    amounts = np.nan_to_num(amounts)
    if table.rules.get("recoveries") != "drop":
        problem = "is negative; to take such totals as 0, give --recoveries drop"
        table.refuse(amounts < 0, heading, problem)
    elif np.any(amounts < 0):
        table.note("recoveries", f"took the negative {table.rows_named(amounts < 0)} as 0.")
        amounts = np.maximum(amounts, 0)
    problem = f"is above 0, though {table.role('claims')!r} is 0; correct one of them"
    table.refuse((amounts > 0) & (claims == 0), heading, problem)
    return amounts


def _check_one_year(table: Table, rows: str | None, claims: Integers, exposure: Floats) -> None:
    period = fields.YEAR.find(table)
    periods = number_of_years(table)
    if (rows or periods > 1) and are_years(table, rows, claims, exposure, tally=False):
        raise InputError(
            f"{table.name}: its rows seem to be years of a book, and a job needs policies or dated "
            "claims; to take all rows together as one year's book, give --rows policies"
        )
    if periods > 1:
        table.note(
            "exposure_assumed",
            f"the job's year has the exposure of all {periods:,} values of {period!r}, "
            f"{figure(float(exposure.sum()))}; for next year's, change `exposure` in the job.",
        )


def read_policies(table: Table, rows: str | None = None) -> Policies:
    """The policies of a table with `roles_of_policies`. `rows` is what the user said a row is."""
    claims, is_open = fields.CLAIMS.read(table)
    problem = "is open-ended, so its mean claim is unknown; write the number"
    fields.CLAIMS.refuse(table, is_open, problem)
    amounts = _amounts(table, claims)
    exposure = np.ones(len(table))
    if table.role("exposure"):
        exposure = policy_exposure(table, fields.EXPOSURE.read(table), claims > 0)
    else:
        table.note(
            "exposure_assumed", "took each row as one policy for a year; if not, give --exposure."
        )
    _check_one_year(table, rows, claims, exposure)
    check_policies(table, *concerns.OF_AMOUNTS)

    kept = exposure > 0
    found = Policies(table.take(kept), exposure[kept], claims[kept], amounts[kept])
    refuse_if_no_claim(table, found.amounts > 0)
    table.account.rows = len(found.table)
    table.account.totals = {
        "claims": float(found.claims.sum()),
        "exposure": float(found.exposure.sum()),
        "amount": float(found.amounts.sum()),
    }
    return found
