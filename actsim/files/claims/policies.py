"""A policy file: each row's exposure, its number of claims, and the total of those claims."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.core.rounding import figure
from actsim.errors import InputError
from actsim.files.cells.names import row_list
from actsim.files.claims.amount_columns import likely_amounts
from actsim.files.claims.count_columns import check_policies
from actsim.files.claims.counts import in_years, policy_exposure
from actsim.files.claims.headings import PERIODS
from actsim.files.claims.roles import Claims
from actsim.files.claims.rules import OF_AMOUNTS
from actsim.files.claims.years import are_years
from actsim.files.tables.options import Roles
from actsim.files.tables.table import Table


class Policies(NamedTuple):
    table: Table  # the rows that have any exposure
    exposure: Floats
    claims: Integers
    amounts: Floats  # the total of each row's claims


@dataclass(frozen=True)
class PolicyColumns:
    counts: Claims  # the columns that a user named for the counts
    amount: str | None
    by: Sequence[str]

    def roles(self, table: Table) -> Roles:
        roles = self.counts.roles(table)
        if "policies" in roles:
            raise InputError(
                f"{table.name}: a job needs each row's own claims and their total, and "
                f"{roles['policies'][0]!r} seems to count policies. If a row has the totals of a "
                "group, give --policies none and name its size with --exposure"
            )
        if self.by:
            roles["by"] = [table.heading(name, "by") for name in self.by]
        taken = [heading for headings in roles.values() for heading in headings]
        return roles | {"amount": [self._amount(table, taken)]}

    def _amount(self, table: Table, taken: list[str]) -> str:
        found = table.pick(self.amount, "amount", ()) or likely_amounts(table, taken)
        if found is None or found in taken:
            raise InputError(
                f"{table.name}: a job needs the total of each row's claims; name its column with "
                f"--amount. The table has {', '.join(table.headings)}"
            )
        return found


def _amounts(table: Table, claims: Integers) -> Floats:
    """A row with no claim may leave its amount empty."""
    heading = str(table.role("amount"))
    amounts = table.numbers(heading, blank=True)
    problem = "is empty, though the row has claims; write their total, be it 0"
    table.refuse(np.isnan(amounts) & (claims > 0), heading, problem)
    amounts = np.nan_to_num(amounts)
    if table.rules.get("recoveries") != "drop":
        problem = "is negative; to take such totals as 0, give --recoveries drop"
        table.refuse(amounts < 0, heading, problem)
    elif np.any(amounts < 0):
        table.account.note(
            "recoveries", f"took the negative {row_list(table.rows[amounts < 0].tolist())} as 0."
        )
        amounts = np.maximum(amounts, 0)
    problem = f"is above 0, though {table.role('claims')!r} is 0; correct one of them"
    table.refuse((amounts > 0) & (claims == 0), heading, problem)
    return amounts


def _check_one_year(table: Table, rows: str | None, claims: Integers, exposure: Floats) -> None:
    period = table.find(PERIODS)
    periods = len(set(table.labels(period, blank=True))) if period else 1
    if (rows or periods > 1) and are_years(table, rows, claims, exposure, tally=False):
        raise InputError(
            f"{table.name}: its rows seem to be years of a book, and a job needs policies or dated "
            "claims; to take all rows together as one year's book, give --rows policies"
        )
    if periods > 1:
        table.account.note(
            "exposure_assumed",
            f"the job's year has the exposure of all {periods:,} values of {period!r}, "
            f"{figure(float(exposure.sum()))}; for next year's, change `exposure` in the job.",
        )


def read_policies(table: Table, rows: str | None = None) -> Policies:
    """`table` has the roles of `PolicyColumns`. `rows` is what the user said that a row is."""
    heading = str(table.role("claims"))
    claims, is_open = table.whole_numbers(heading)
    table.refuse(is_open, heading, "is open-ended, so its mean claim is unknown; write the number")
    amounts = _amounts(table, claims)
    exposure = np.ones(len(table))
    if years := table.role("exposure"):
        exposure = policy_exposure(table, years, in_years(table, years), claims > 0)
    else:
        table.account.note(
            "exposure_assumed", "took each row as one policy for a year; if not, give --exposure."
        )
    _check_one_year(table, rows, claims, exposure)
    check_policies(table, *OF_AMOUNTS)

    kept = exposure > 0
    found = Policies(table.take(kept), exposure[kept], claims[kept], amounts[kept])
    if not found.amounts.any():
        raise InputError(f"{table.name} has no amount above 0 in column {table.role('amount')!r}")
    table.account.rows = len(found.table)
    table.account.totals = {
        "claims": float(found.claims.sum()),
        "exposure": float(found.exposure.sum()),
        "amount": float(found.amounts.sum()),
    }
    return found
