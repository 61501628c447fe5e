"""Whether the rows of a table of claim counts are single policies, or years of a whole book.

It matters: differences between policies average out over a book, and a good or bad year does not.
"""

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats, Integers
from actsim.errors import InputError
from actsim.files.claims.headings import PERIODS, POLICY_NUMBERS
from actsim.files.claims.periods import period_labels
from actsim.files.tables.table import Table

ROWS = ("policies", "years")
MOST_PARTS = 20  # rows of one year, such as regions or months; more are taken as policies
MANY_CLAIMS = 5  # in a typical row: more than one policy has in a year
MANY_POLICY_YEARS = 20  # in a typical row: more than one policy is observed for


def _number_of_years(table: Table) -> int:
    """0 if the table has no column of years."""
    period = table.find(PERIODS)
    return len(pd.unique(table.labels(period, blank=True))) if period else 0


def tally_each_year(table: Table, claims: Integers) -> bool:
    """Whether each year has its own table of policies with 0, 1, 2, ... claims."""
    period = table.find(PERIODS)
    years = _number_of_years(table)
    if period is None or len(claims) < 2 * years:
        return False
    cells = pd.DataFrame({"year": table.labels(period, blank=True), "claims": claims})
    each_has_0_and_1 = np.count_nonzero(claims == 0) == np.count_nonzero(claims == 1) == years
    return each_has_0_and_1 and not cells.duplicated().any()


def are_years(
    table: Table, rows: str | None, claims: Integers, volume: Floats | None, *, tally: bool
) -> bool:
    """`rows` is the user's answer, if any.

    `volume` is the column of exposures; or if `tally`, that of policies, which may be the size of
    each year's book or the number of policies that had so many claims.
    """
    if rows is not None:
        if rows not in ROWS:
            raise InputError(f"rows: must be policies or years, not {rows!r}")
        return rows == "years"
    years = _number_of_years(table)
    one_row_a_year = years == len(claims)
    many_rows_a_year = years > 0 and len(claims) > MOST_PARTS * years
    if len(claims) < 2 or many_rows_a_year:
        return False
    if not one_row_a_year and table.find(POLICY_NUMBERS):
        return False

    many_claims = bool(np.median(claims) >= MANY_CLAIMS)
    if volume is None:
        return one_row_a_year or (years > 1 and many_claims)
    large_volume = bool(np.median(volume) >= MANY_POLICY_YEARS)
    if one_row_a_year:
        return large_volume or many_claims
    if not tally:
        return large_volume and many_claims
    if years > 1:
        return large_volume and not tally_each_year(table, claims)
    # A tally starts near 0 claims and goes up in ones, or ends in cells with a policy or two.
    goes_up_in_ones = claims.min() <= 1 and np.any(claims == claims.min() + 1)
    return many_claims and not goes_up_in_ones and bool(np.all(volume > claims))


def by_year(table: Table, claims: Integers, exposure: Floats) -> tuple[Floats, Floats]:
    """Claims and exposure, with the rows of one year added up: they share that year's luck."""
    period = table.find(PERIODS)
    if period is None:
        return claims.astype(float), exposure
    year, labels = pd.factorize(period_labels(table, period))
    if len(labels) < 2:
        raise InputError(
            f"{table.name} has only one {period}, which shows no spread between years; "
            "give --rows policies"
        )
    table.account.roles["year"] = [period]
    if len(labels) < len(table):
        table.account.note(
            "rows_added",
            f"added up the rows of each {period!r}, of which there are {len(labels):,}.",
        )
    return np.bincount(year, claims), np.bincount(year, exposure)
