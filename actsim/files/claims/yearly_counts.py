"""Whether the rows of a table of claim counts are single policies, or years of a whole book.

It matters: differences between policies average out over a book, and a good or bad year does not.
"""

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats, Integers
from actsim.errors import InputError
from actsim.files.claims import fields
from actsim.files.tables.table import Table

ROWS = ("policies", "years")
MOST_PARTS = 20  # rows of one year, such as regions or months; more are taken as policies
MANY_CLAIMS = 5  # in a typical row: more than one policy has in a year
MANY_POLICY_YEARS = 20  # in a typical row: more than one policy is observed for


def number_of_years(table: Table) -> int:
    """The number of different years in a table; 0 if it has no column of years."""
    period = fields.YEAR.find(table)
    return len(pd.unique(table.labels(period, blank=True))) if period else 0


def tally_each_year(table: Table, claims: Integers) -> bool:
    """Whether each year has its own table of policies with 0, 1, 2, ... claims."""
    period = fields.YEAR.find(table)
    years = number_of_years(table)
    if period is None or len(claims) < 2 * years:
        return False
    cells = pd.DataFrame({"year": table.labels(period, blank=True), "claims": claims})
    each_has_0_and_1 = np.count_nonzero(claims == 0) == np.count_nonzero(claims == 1) == years
    return each_has_0_and_1 and not cells.duplicated().any()


def are_years(
    table: Table, rows: str | None, claims: Integers, volume: Floats | None, *, tally: bool
) -> bool:
    """Whether the rows are years of a whole book. `rows` is the user's answer, if any.

    `volume` is the column of exposures; or if `tally`, that of policies, which may be the size of
    each year's book or the number of policies that had so many claims.
    """
    if rows is not None:
        if rows not in ROWS:
            raise InputError(f"rows: must be policies or years, not {rows!r}")
        return rows == "years"
    years = number_of_years(table)
    one_row_a_year = years == len(claims)
    many_rows_a_year = years > 0 and len(claims) > MOST_PARTS * years
    if len(claims) < 2 or many_rows_a_year:
        return False
    if not one_row_a_year and fields.POLICY_NUMBER.find(table):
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
    period = fields.YEAR.find(table)
    if period is None:
        return claims.astype(float), exposure
    year, labels = pd.factorize(fields.YEAR.read(table))
    if len(labels) < 2:
        raise InputError(
            f"{table.name} has only one {period}, which shows no spread between years; "
            "give --rows policies"
        )
    if len(labels) < len(table):
        table.note(
            "rows_added",
            f"added up the rows of each {period!r}, of which there are {len(labels):,}.",
        )
    return np.bincount(year, claims), np.bincount(year, exposure)
