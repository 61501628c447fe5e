"""Whether the rows of a table of claim counts are single policies, or years of a whole book.

It matters because differences between policies average out over a book, and a good or bad year does not.
"""

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats, Integers
from actsim.errors import InputError
from actsim.files.claims.headings import PERIODS, POLICY_NUMBERS
from actsim.files.tables.table import Table

ROWS = ("policies", "years")
MOST_PARTS = 20  # rows of one year, such as regions or months; more are taken as policies
MANY_CLAIMS = 5  # in a typical row: more than one policy has in a year
MANY_POLICY_YEARS = 20  # in a typical row: more than one policy is observed for


def _period(table: Table) -> tuple[str | None, int]:
    """The column of years, and how many there are."""
    period = table.find(PERIODS)
    return period, len(pd.unique(table.labels(period, blank=True))) if period else 0


def tally_each_year(table: Table, claims: Integers) -> bool:
    """Whether each year has its own table of policies with 0, 1, 2, ... claims."""
    period, periods = _period(table)
    if period is None or 2 * periods > len(claims):
        return False
    cells = pd.DataFrame({"year": table.labels(period, blank=True), "claims": claims})
    return (
        not cells.duplicated().any()
        and np.count_nonzero(claims == 0) == np.count_nonzero(claims == 1) == periods
    )


def are_years(
    table: Table, rows: str | None, claims: Integers, volume: Floats | None, *, tally: bool
) -> bool:
    """`volume` is the column of exposures or, if `tally`, that of policies, which might count the rows instead."""
    if rows is not None:
        if rows not in ROWS:
            raise InputError(f"rows: must be policies or years, not {rows!r}")
        return rows == "years"
    _, periods = _period(table)
    many_a_year = periods > 0 and len(claims) > MOST_PARTS * periods
    if len(claims) < 2 or many_a_year or (periods != len(claims) and table.find(POLICY_NUMBERS)):
        return False
    many = bool(np.median(claims) >= MANY_CLAIMS)
    if volume is None:
        return periods == len(claims) or (periods > 1 and many)
    large = bool(np.median(volume) >= MANY_POLICY_YEARS)
    if periods == len(claims):
        return large or many
    if not tally:
        return large and many
    if periods > 1:
        return large and not tally_each_year(table, claims)
    # A tally starts near 0 claims and goes up in ones, or ends in cells with a policy or two.
    in_ones = claims.min() <= 1 and np.any(claims == claims.min() + 1)
    return many and not in_ones and bool(np.all(volume > claims))


def by_year(table: Table, claims: Integers, exposure: Floats) -> tuple[Floats, Floats]:
    """Claims and exposure, with the rows of one year added up: they share that year's luck."""
    period = table.find(PERIODS)
    if period is None:
        return claims.astype(float), exposure
    year, labels = pd.factorize(table.labels(period))
    if len(labels) < 2:
        raise InputError(
            f"{table.name} has only one {period}, which shows no spread between years; give --rows policies"
        )
    table.account.roles["year"] = [period]
    if len(labels) < len(table):
        table.account.note(
            f"added up the rows of each {period!r}, of which there are {len(labels):,}."
        )
    return np.bincount(year, claims), np.bincount(year, exposure)
