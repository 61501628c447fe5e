"""The size of a book in each year: from a column of its listing, a table, or the figures."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from actsim.core.arrays import Integers
from actsim.errors import InputError, suggest
from actsim.files.cells.numbers import option_number
from actsim.files.claims import headings as usual
from actsim.files.claims.dates import FIRST_YEAR, LAST_YEAR
from actsim.files.claims.rules import OF_AMOUNTS
from actsim.files.tables.options import Layout, Roles
from actsim.files.tables.reading import TableSource, read_table
from actsim.files.tables.table import MissingColumn, Table
from actsim.files.unused.meanings import EXPOSURE
from actsim.files.unused.rule import Concern, check_unused

Exposure: TypeAlias = TableSource | Mapping[int, float] | pd.Series
_VOLUMES = (*usual.EXPOSURE, *usual.POLICIES)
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
    """As the command would take it."""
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
    year = table.find(usual.PERIODS)
    others = [heading for heading in table.numeric_headings() if heading != year]
    volume = others[0] if len(others) == 1 else table.find(_VOLUMES)
    if year is None or volume is None:
        raise InputError(
            f"exposure: {table.name} needs the columns year and exposure; "
            f"it has {', '.join(table.headings)}"
        )
    return {"year": [year], "exposure": [volume]}


def _of_table(source: TableSource, listing: Table) -> dict[int, float]:
    layout = Layout([*usual.PERIODS, *_VOLUMES], roles=_roles, totals_are_marked=True)
    table = read_table(source, layout, decimal=listing.decimal, ignore=listing.rules.get("ignore"))
    year = str(table.role("year"))
    is_named = EXPOSURE.is_named_by(str(table.role("exposure")))
    cure = f"--ignore {table.role('exposure')!r}"
    check_unused(table, Concern(EXPOSURE, cure, settled=is_named), *OF_AMOUNTS)
    years, _ = table.whole_numbers(year)
    table.refuse((years < FIRST_YEAR) | (years > LAST_YEAR), year, "is not a year, such as 2024")
    table.refuse(
        pd.Series(years).duplicated().to_numpy(), year, "repeats a year; give each one row"
    )
    values = table.amounts(str(table.role("exposure")))
    listing.account.notes += [*table.account.notes, table.account.summary()]
    listing.account.warnings += table.account.all_warnings()
    return dict(zip(years.tolist(), values.tolist(), strict=True))


def exposure_by_year(given: Exposure, table: Table, years: Integers) -> dict[int, float]:
    """`years` are those of the rows of the listing, `table`."""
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
