"""The size of a book in each year: from a column of its listing, a table, or the figures."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats, Integers
from actsim.core.rounding import listing
from actsim.errors import InputError, suggest
from actsim.files.cells.numbers import option_number
from actsim.files.claims import fields
from actsim.files.columns import concerns
from actsim.files.columns.dates import FIRST_YEAR, LAST_YEAR
from actsim.files.columns.fields import Check, Field, layout_of
from actsim.files.columns.unused import check_unused
from actsim.files.tables.options import Roles
from actsim.files.tables.reading import TableSource, read_table
from actsim.files.tables.table import MissingColumn, Table

Exposure: TypeAlias = TableSource | Mapping[int, float] | pd.Series
_YEAR = replace(
    fields.YEAR,
    type=lambda table, heading: table.counts(heading)[0],
    checks=[
        Check(lambda x: (x < FIRST_YEAR) | (x > LAST_YEAR), "is not a year, such as 2024"),
        Check(lambda x: pd.Index(x).duplicated(), "repeats a year; give each one row"),
    ],
)
_VOLUME = Field("exposure", (*fields.EXPOSURE.headings, *fields.POLICIES.headings))
_AS_PAIRS = "2023=950,2024=1000"


def exposure_column(table: Table, given: Exposure | None) -> str | None:
    """The column of the listing that is meant, if one is."""
    if not isinstance(given, str):
        return None
    found = table.find([given])
    if found or "=" in given or Path(given).expanduser().exists():
        return found
    raise MissingColumn(
        f"exposure: {given!r} is no file, and {table.name} has no column of that name; "
        f"{suggest(given, table.headings)}"
    )


def as_option(given: Exposure) -> str:
    """Exposures by year, written as the command would take them."""
    if isinstance(given, Mapping | pd.Series):
        return ",".join(f"{year}={value}" for year, value in given.items())
    return "the table" if isinstance(given, pd.DataFrame) else os.fspath(given)


def _of_pairs(text: str) -> dict[int, float]:
    found = {}
    for pair in text.split(","):
        parts = re.fullmatch(r"\s*([12][0-9]{3})(?:\.0)?\s*=(.+)", pair)
        if not parts or int(parts[1]) in found:
            raise InputError(f"exposure: give each year once, as {_AS_PAIRS}, not {pair!r}")
        value = option_number(parts[2], "exposure")
        if not 0 <= value < math.inf:
            raise InputError(f"exposure: that of {parts[1]} must be 0 or more, not {value:g}")
        found[int(parts[1])] = value
    return found


def _roles(table: Table) -> Roles:
    year = _YEAR.find(table)
    others = [heading for heading in table.numeric_headings() if heading != year]
    volume = others[0] if len(others) == 1 else _VOLUME.find(table)
    if year is None or volume is None:
        raise InputError(
            f"exposure: {table.name} needs the columns year and exposure; "
            f"it has {', '.join(table.headings)}"
        )
    return {"year": [year], "exposure": [volume]}


def _of_table(source: TableSource, listing: Table) -> dict[int, float]:
    layout = layout_of([_YEAR, _VOLUME], {}, roles=_roles, totals_are_marked=True)
    table = read_table(source, layout, decimal=listing.decimal, ignore=listing.rules.get("ignore"))
    volume = _VOLUME.require(table)
    other = replace(concerns.EXPOSURE, cure="--ignore " + repr(volume))
    check_unused(table, None if other.is_named_by(volume) else other, *concerns.OF_AMOUNTS)
    found = dict(zip(_YEAR.read(table).tolist(), _VOLUME.read(table).tolist(), strict=True))
    listing.account.notes += [*table.account.notes, table.account.summary()]
    listing.account.warnings += table.account.all_warnings()
    return found


def exposure_by_year(given: Exposure, table: Table, years: Integers) -> dict[int, float]:
    """The exposure of each year that is given. `years` are those of the listing's rows."""
    if heading := exposure_column(table, given):
        values = table.amounts(heading)
        distinct, firsts, place = np.unique(years, return_index=True, return_inverse=True)
        problem = "differs within a year; it must be the whole book's exposure in that year"
        table.refuse(values != values[firsts][place], heading, problem)
        return dict(zip(distinct.tolist(), values[firsts].tolist(), strict=True))
    is_written_out = (
        isinstance(given, str) and "=" in given and not Path(given).suffix[1:].isalpha()
    )
    if is_written_out or isinstance(given, Mapping | pd.Series):
        return _of_pairs(as_option(given))
    return _of_table(given, table)


def exposures_in(known: dict[int, float], years: Integers, claims: Integers) -> Floats:
    if missing := [year for year in years.tolist() if year not in known]:
        raise InputError(
            f"exposure: there is none for {listing(missing)}; give that of every year observed, "
            "in a file with the columns year and exposure, or narrow --first-day and --last-day"
        )
    exposures = np.array([known[year] for year in years.tolist()])
    if len(idle := years[(exposures == 0) & (claims > 0)]):
        raise InputError(f"exposure: is 0 in {listing(idle.tolist())}, despite claims; correct it")
    return exposures


def exposure_wanted(known: dict[int, float], to_year: int, years: Integers) -> tuple[int, float]:
    """The year whose exposure is wanted, and that exposure."""
    if known.get(to_year):
        return to_year, known[to_year]
    last = max(year for year in years.tolist() if known[year] > 0)
    return last, known[last]
