"""Whether the rows of a table of claim counts are single policies, or years of a whole book.

It matters because differences between policies average out over a book, and a good or bad year does not.
"""

import numpy as np
import pandas as pd

from actsim.arrays import Floats, Integers
from actsim.errors import InputError
from actsim.files.table import Table

ROWS = ("policies", "years")
PERIODS = (
    "year", "accident year", "underwriting year", "calendar year", "loss year", "uw year", "ay", "period",
    "année", "exercice", "année de survenance", "période", "jahr", "schadenjahr", "anfalljahr", "jaar", "schadejaar",
)  # fmt: skip
MANY_CLAIMS = 5  # in a typical row: more than one policy has in a year
MANY_POLICY_YEARS = 20  # in a typical row: more than one policy is observed for


def are_years(table: Table, rows: str | None, claims: Integers, volume: Floats | None, *, tally: bool) -> bool:
    """`volume` is the column of exposures or, if `tally`, that of policies, which might count the rows instead."""
    if rows is not None:
        if rows not in ROWS:
            raise InputError(f"rows: must be policies or years, not {rows!r}")
        return rows == "years"
    if len(claims) < 2:
        return False
    period = table.find(PERIODS)
    periods = len(pd.unique(table.labels(period, blank=True))) if period else 0
    if volume is None:
        return periods == len(claims) or (periods > 1 and bool(np.median(claims) >= MANY_CLAIMS))
    if tally and periods != len(claims):  # A tally starts near 0 claims, or ends in cells with a policy or two.
        return bool(claims.min() >= MANY_CLAIMS and np.all(volume > claims))
    large = bool(np.median(volume) >= MANY_POLICY_YEARS)
    if periods == len(claims):
        return large or bool(np.median(claims) >= MANY_CLAIMS)
    return large and bool(np.median(claims) >= MANY_CLAIMS)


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
    if len(labels) < len(table):
        table.notes.append(f"{table.name}: added up the rows of each {period!r}, of which there are {len(labels):,}.")
    return np.bincount(year, claims), np.bincount(year, exposure)
