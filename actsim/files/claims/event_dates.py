"""When each loss of a year loss table occurs, as a number that rises with time."""

from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Array, Floats
from actsim.errors import InputError
from actsim.files.claims.catalogue_columns import Columns
from actsim.files.claims.dates import Parts, named_readings, parts_of

_DATE = ("event_date", "date", "occurrence_date", "loss_date")
# Each part of a date: how many of it the part before can hold, and its headings.
_PARTS = {
    "year": (1, ("year", "occ_year")),
    "month": (13, ("month", "occ_month", "event_month")),
    "day": (367, ("day", "occ_day", "event_day", "day_of_year")),
    "hour": (25, ("hour", "occ_hour")),
    "minute": (60, ("minute", "occ_minute")),
}


class Dates(NamedTuple):
    times: Floats
    form: tuple[str, ...]  # Only times of one form can be compared.


def dates_of(columns: Columns, year: str) -> Dates | None:
    """From one column, or from several such as month and day. `year` numbers the years."""
    table = columns.table
    if heading := columns.optional("date", _DATE):
        if table.column(heading).is_numeric:
            return Dates(table.numbers(heading), ("number",))
        return _written(columns, heading)
    if "date" in columns.named:
        return None
    found = {part: table.find(names) for part, (_, names) in _PARTS.items()}
    headings = {part: each for part, each in found.items() if each and each != year}
    if not headings.keys() - {"year"}:
        return None
    table.account.roles["date"] = list(headings.values())
    return _joined({part: table.amounts(each, counts=True) for part, each in headings.items()})


def _joined(parts: dict[str, Array]) -> Dates:
    times = np.zeros(1)
    for part, values in parts.items():
        size, _ = _PARTS[part]
        times = times * size + values
    return Dates(times, tuple(parts))


def _written(columns: Columns, heading: str) -> Dates:
    """Year first; or year last, where a day above 12 shows which is the month."""
    table = columns.table
    cure = 'write dates as 2024-12-31, or give date = "none" to keep the order of the rows'
    codes, labels = table.column(heading).coded
    codes = table.own(codes)
    parts = Parts(*(part[codes] for part in parts_of(labels)))
    table.refuse(~parts.is_date, heading, f"is not a date; {cure}")
    year_first = named_readings(labels[np.unique(codes)]).get("ymd")
    if year_first is not None and not np.isnat(year_first).any():
        raise InputError(
            f"{table.name}, column {heading!r}: nothing tells the day from the year; {cure}"
        )
    first = parts.first
    second = parts.second
    third = parts.third
    if parts.starts_with_year.all():
        date = {"year": first, "month": second, "day": third}
    elif parts.starts_with_year.any():
        table.refuse(~parts.starts_with_year, heading, f"is spelt unlike other dates; {cure}")
    elif second.max() <= 12 < first.max() <= 31 or np.array_equal(first, second):
        date = {"year": third, "month": second, "day": first}
    elif first.max() <= 12 < second.max():
        date = {"year": third, "month": first, "day": second}
    else:
        raise InputError(
            f"{table.name}, column {heading!r}: nothing tells the day from the month; {cure}"
        )
    return _joined(date | {"hour": parts.hour, "minute": parts.minute})
