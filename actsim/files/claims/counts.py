"""Claim counts: from a tally of policies, from a row for each policy, or from one for each year."""

import re
from dataclasses import dataclass

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.rounding import counted
from actsim.errors import InputError
from actsim.files.cells.names import key_of
from actsim.files.claims.count_columns import check_policies, check_years, lacking_exposure
from actsim.files.claims.distinct import distinct_rows
from actsim.files.claims.rules import with_exposure
from actsim.files.claims.years import are_years, by_year, tally_each_year
from actsim.files.tables.account import LEFT_OUT
from actsim.files.tables.table import Table
from actsim.files.unused.meanings import TALLY
from actsim.files.unused.rule import Concern, Twins, check_unused

_SHORTER_UNITS = (  # the name, the words for it in a heading, and how many make a year
    ("months", "months?|mois|monate?n?|maanden", 12),
    ("days", "days?|jours?|tagen?|dagen", 365.25),
)
LONGEST_TALLY = 1000  # claims


@dataclass(frozen=True)
class Counts:
    """Distinct kinds of policy. Each array has an entry for each kind."""

    claims: Integers
    policies: Floats  # how many there are of the kind
    exposure: Floats  # of each one of them, in years
    open: Array  # whether the count means "so many or more"
    yearly: bool = False  # whether each "policy" is one year of a whole book

    @property
    def has_exposure(self) -> bool:
        return bool(np.any(self.exposure != 1))

    @property
    def top(self) -> int:
        """The last cell of a table of these counts, which stands for so many claims or more."""
        return int(self.claims[self.open].min() if self.open.any() else self.claims.max())

    def bands(self, most: int = 200) -> tuple[Floats, Floats]:
        """The exposures in at most so many bands: the mean of each, and the policies in it.

        If there are more distinct exposures than that, the bands are even in sqrt(exposure).
        """
        distinct, band = np.unique(self.exposure, return_inverse=True)
        if len(distinct) > most:
            steps = np.floor((most - 1) * np.sqrt(self.exposure / distinct[-1]))
            _, band = np.unique(steps, return_inverse=True)
        policies = np.bincount(band, self.policies)
        years = np.bincount(band, self.policies * self.exposure)
        return years / policies, policies

    def cells(self) -> Floats:
        """The policies with 0, 1, ... claims, up to `top` or more."""
        return np.bincount(np.minimum(self.claims, self.top), self.policies)


def read_counts(table: Table, rows: str | None = None, *, no_tally: bool = False) -> Counts:
    """`rows` is "policies" or "years", if the user said. `no_tally` is --policies none."""
    claims_heading = str(table.role("claims"))
    policies_heading = table.role("policies")
    exposure_heading = table.role("exposure")
    is_tally = bool(policies_heading and not exposure_heading)

    claims, is_open = table.whole_numbers(claims_heading)
    policies = np.ones(len(table))
    exposure = np.ones(len(table))
    volume = None
    if policies_heading:
        volume = policies = table.amounts(policies_heading, counts=True)
    if exposure_heading:
        volume = exposure = in_years(table, exposure_heading)

    if are_years(table, rows, claims, volume, tally=is_tally):
        table.refuse(is_open, claims_heading, "is open-ended, which a year's total cannot be")
        check_years(table)
        return _of_years(table, claims, volume)

    if is_tally:
        _check_tally(table, claims_heading, claims, is_open)
    elif policies_heading:
        table.account.note(
            "exposure_assumed",
            f"took {exposure_heading!r} as the exposure of each policy in its row, "
            "not their total.",
        )
    elif not no_tally and _looks_tallied(table, claims):
        raise InputError(
            f"{table.name} looks like a table of counts; "
            "name its column of policies with --policies, or give --policies none"
        )
    if not is_tally:
        has_tally = no_tally or bool(policies_heading)
        check_policies(table, Concern(TALLY, "--policies '{heading}'", settled=has_tally))
    if exposure_heading:
        exposure = policy_exposure(table, exposure_heading, exposure, claims * policies > 0)
    return _of_policies(table, Counts(claims, policies, exposure, is_open))


def in_years(table: Table, heading: str) -> Floats:
    for unit, words, in_a_year in _SHORTER_UNITS:
        if re.search(rf"(?:^|_)(?:{words})(?:_|$)", key_of(heading)):
            table.account.note("exposure_assumed", f"took {heading!r} to be in {unit}.")
            return table.amounts(heading) / in_a_year
    return table.amounts(heading)


def _check_tally(table: Table, heading: str, claims: Integers, is_open: Array) -> None:
    twins = Twins([heading], "repeat a count", "if they are years, give --rows years", asks=True)
    check_unused(table, twins, lacking_exposure(table))
    has_policies = table.amounts(str(table.role("policies")), counts=True) > 0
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


def policy_exposure(table: Table, heading: str, exposure: Floats, has_claims: Array) -> Floats:
    """It is 0 for the rows that are left out."""
    problem = "is 0 for a policy with claims"
    exposure, dropped = with_exposure(table, heading, exposure, has_claims, problem)
    idle = (exposure == 0) & ~dropped
    if idle.any():
        table.account.note(
            LEFT_OUT, f"left out {counted(int(idle.sum()), 'row')} with no exposure and no claim."
        )
        table.account.leave_out(table.rows[idle], "no exposure and no claim", noted=False)
    return exposure


def _of_policies(table: Table, rows: Counts) -> Counts:
    """Join the rows that are alike, and put their totals into the account."""
    kept = (rows.policies > 0) & (rows.exposure > 0)
    if not kept.any():
        raise InputError(f"{table.name} counts no policies")
    table.account.rows = int(np.count_nonzero(rows.exposure))
    table.account.totals = {
        "claims": float(rows.policies[kept] @ rows.claims[kept]),
        "policies": float(rows.policies[kept].sum()),
        "exposure": float(rows.policies @ rows.exposure),
    }
    columns = [rows.claims[kept], rows.exposure[kept], rows.open[kept]]
    (claims, exposure, is_open), policies = distinct_rows(columns, rows.policies[kept])
    return Counts(claims.astype(np.int64), policies, exposure, is_open.astype(bool))


def _of_years(table: Table, claims: Integers, volume: Floats | None) -> Counts:
    """`volume` is the exposure, or else the number of policies. With neither, each year has 1."""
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
            table.account.note(
                "column_chosen", f"took each year's rows as its {heading!r} by number of claims."
            )
        totals, exposure = by_year(table, claims, volume)
    table.account.totals["claims"] = float(totals.sum())

    kept = exposure > 0
    if np.count_nonzero(kept) < 2:
        raise InputError(f"{table.name} has fewer than two years with any exposure")
    once = np.ones(np.count_nonzero(kept))
    (totals, exposure), years = distinct_rows([totals[kept], exposure[kept]], once)
    none_open = np.zeros(len(totals), bool)
    return Counts(totals.astype(np.int64), years, exposure, none_open, yearly=True)
