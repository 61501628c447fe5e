"""Dates in their usual spellings, and the ways in which a column of them can be read."""

import datetime
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actsim.core.arrays import Array, Integers
from actsim.errors import InputError
from actsim.files.cells.grid import DAY_ZERO
from actsim.files.cells.names import key_of
from actsim.files.tables.table import Table

ORDERS = ("dmy", "mdy", "ymd")
FIRST_YEAR = 1000
LAST_YEAR = 2999
CENTURY_TURNS = 50  # A year of two digits is from 1950 to 2049.
SERIALS = range(10_000, 80_000)  # a spreadsheet's numbers of the days from 1927 to 2119
DAY = np.timedelta64(1, "D")
MONTH = np.timedelta64(1, "M")

_IN_FIGURES = (
    r"^(?P<first>\d{1,9}) ?[-/. ] ?(?P<second>\d\d?) ?[-/. ] ?(?P<third>\d{1,9})\.?"
    r"(?:(?:,? |T)(?P<hour>\d\d?)[:.h](?P<minute>\d\d)[:.\d]* ?(?P<half>[AaPp]?).*)?$"
)
_YEAR_AND_MONTH = re.compile(r"(\d{4})(?:[-/]|-?M)(\d\d?)|((?:19|20)\d\d)(\d\d)(?:\.0+)?")
_NAME_BETWEEN = re.compile(r"\d\d[-/. ]*[^\W\d]{3,}[-/. ]*\d\d(?!\d)")  # as in 15-Jul-09
_TIME = re.compile(r"(?:,? (?:at )?|T|:)(\d\d?:\d\d.*)$")
_MONTHS = (  # in English, French, German and Dutch, without accents
    "january janvier januar januari janner",
    "february fevrier februar februari",
    "march mars marz maerz mrz maart mrt",
    "april avril",
    "may mai mei",
    "june juin juni",
    "july juillet juli",
    "august aout augustus",
    "september septembre",
    "october octobre oktober",
    "november novembre",
    "december decembre dezember",
)
_FILLER = re.compile(
    "st|nd|rd|th|er|of|the|le|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
)


class Parts(NamedTuple):
    """The three numbers of each date, in the order in which they are written."""

    is_date: Array
    first: Integers
    second: Integers
    third: Integers
    starts_with_year: Array  # of three digits or more
    has_short_year: Array  # no part has more than two digits
    hour: Integers
    minute: Integers


class Dates(NamedTuple):
    """One way to read a column as dates."""

    days: Array  # datetime64[D]
    order: str  # of the dates that do not show their own; empty if all do
    are_years: bool = False  # whether only years were written; the days are then 1 January


def years_of(days: Array) -> Integers:
    return days.astype("datetime64[Y]").astype(np.int64) + 1970


def new_year(years: Integers | int) -> Array:
    """1 January of each year."""
    return (np.asarray(years) - 1970).astype("datetime64[Y]").astype("datetime64[D]")


def _in_full(years: Integers) -> Integers:
    century = np.where(years < CENTURY_TURNS, 2000, 1900)
    return np.where(years < 100, years + century, years)


def _month_named(word: str) -> int | None:
    """A month's number, by three letters or more of its name, if they tell just one month."""
    months = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 and len(word) >= 3 else None


def _with_month_name(text: str, order: str | None) -> str:
    """3 Jan 80 or January 3rd, 1980 as 1980-1-3. A month with no day is its first day."""
    key = key_of(text)
    words = [word for word in re.findall("[a-z]+", key) if not _FILLER.fullmatch(word)]
    numbers = re.findall("[0-9]+", key)
    month = _month_named(words[0]) if len(words) == 1 else None
    if len(numbers) == 1 and len(numbers[0]) == 4:
        numbers.append("1")
    if month is None or len(numbers) != 2:
        return ""
    day, year = numbers
    if len(day) == 4 or (order == "ymd" and len(year) < 4 and key[0].isdigit()):
        year, day = numbers
    if len(year) not in (2, 4):
        return ""
    return f"{_in_full(np.array(int(year)))}-{month}-{day}"


def _is_serial(text: str) -> bool:
    return bool(re.fullmatch("[0-9]{5}([.,][0-9]+)?", text)) and int(text[:5]) in SERIALS


def _year_first(label: str, order: str | None, day_zero: datetime.date) -> str:
    """A date that is not three figures, respelt as 1980-1-3; or "" if it is no date."""
    if _is_serial(label):
        return str(day_zero + datetime.timedelta(int(label[:5])))
    time = _TIME.search(label)
    text = label[: time.start()] if time else label
    if packed := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:T?\d{6}Z?|\.0+)?", text):
        date = "-".join(packed.groups())
    elif month := _YEAR_AND_MONTH.fullmatch(text):
        date = "-".join([*filter(None, month.groups()), "1"])
    elif month := re.fullmatch(r"(\d\d?)[-/](\d{4})", text):
        date = f"{month[2]}-{month[1]}-1"
    else:
        date = _with_month_name(text, order)
    return f"{date} {time[1]}" if date and time else date


def parts_of(labels: Array, order: str | None = None, day_zero: datetime.date = DAY_ZERO) -> Parts:
    """The numbers in each date. One that is not three figures is first respelt, by itself."""
    found = pc.extract_regex(pa.array(labels, pa.string()), _IN_FIGURES)
    others = np.asarray(found.is_null())
    if others.any():
        labels = labels.copy()
        labels[others] = [_year_first(label, order, day_zero) for label in labels[others]]
        found = pc.extract_regex(pa.array(labels, pa.string()), _IN_FIGURES)

    def number(name: str) -> Integers:
        digits = pc.utf8_lpad(found.field(name).fill_null(""), 1, "0")
        return np.asarray(pc.cast(digits, pa.int64()))

    def length(name: str) -> Integers:
        return np.asarray(pc.utf8_length(found.field(name).fill_null("")))

    half = np.asarray(pc.utf8_lower(found.field("half").fill_null("")))
    hour = number("hour")
    return Parts(
        is_date=np.asarray(found.is_valid()),
        first=number("first"),
        second=number("second"),
        third=number("third"),
        starts_with_year=length("first") > 2,
        has_short_year=(length("first") <= 2) & (length("third") <= 2),
        hour=np.where(half != "", hour % 12 + 12 * (half == "p"), hour),
        minute=number("minute"),
    )


def _days(parts: Parts, order: str) -> Array:
    """The days, read in this order unless a date starts with its year. NaT for no such day."""
    written = (parts.first, parts.second, parts.third)
    year, month, day = (
        np.where(parts.starts_with_year, written[place], written[order.index(letter)])
        for place, letter in enumerate("ymd")
    )
    year = np.where(parts.has_short_year, _in_full(year), year)
    months = new_year(year).astype("datetime64[M]") + (month - 1) * MONTH
    days = months.astype("datetime64[D]") + (day - 1) * DAY
    exists = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    exists &= parts.is_date & (year >= FIRST_YEAR) & (year <= LAST_YEAR)
    return np.where(exists, days, np.datetime64("NaT", "D"))


def _may_start_with_year(year_first: Array, year_last: Array) -> bool:
    """Whether dates like 15/01/24 could as well have the year first.

    Days that are taken for years scatter over three decades, or lie in the future, or are all 01.
    """
    as_last = years_of(year_last)
    is_odd = as_last.max() > datetime.date.today().year or np.all(as_last == 2001)
    return bool(is_odd or np.ptp(years_of(year_first)) <= np.ptp(as_last))


def named_readings(labels: Array) -> dict[str, Array]:
    """The orders that dates like 15-Jul-09 leave open, or nothing if there are no such dates.

    The day nearly always comes first. So the year is not taken to, where that would put the dates
    in the future, or all in 2001.
    """
    if not any(map(_NAME_BETWEEN.match, labels)):
        return {}
    by_order = {order: _days(parts_of(labels, order), "ymd") for order in ("dmy", "ymd")}
    if any(np.isnat(days).any() for days in by_order.values()):
        return by_order
    as_first = years_of(by_order["ymd"])
    is_odd = as_first.max() > datetime.date.today().year or np.all(as_first == 2001)
    if is_odd or not _may_start_with_year(by_order["ymd"], by_order["dmy"]):
        del by_order["ymd"]
    return by_order


def _refuse_doubtful_months(table: Table, heading: str, labels: Array) -> None:
    """2011/12 may be a year that starts in 2011, and 201107 may be 7 November 2020."""
    if not all(map(_YEAR_AND_MONTH.fullmatch, labels)):
        return
    if all(re.fullmatch(f"[-/]{(int(label[:4]) + 1) % 100:02}", label[4:]) for label in labels):
        rival = "a year that spans two"
    elif all(label[:6].isdigit() and 1 <= int(label[2:4]) <= 12 for label in labels):
        rival = "a day with a year of two digits"
    else:
        return
    raise InputError(
        f"{table.name}, column {heading!r}: {labels[0]!r} could be a month or {rival}; "
        "write dates as 2024-12-31, or years as 2024"
    )


def _possible(table: Table, heading: str, by_order: dict[str, Array]) -> dict[str, Array]:
    """The orders in which every row is a date."""
    fails = {order: np.isnat(days) for order, days in by_order.items()}
    possible = {order: days for order, days in by_order.items() if not fails[order].any()}
    if not possible:
        nearest = min(fails, key=lambda order: np.count_nonzero(fails[order]))
        cell = table.labels(heading)[fails[nearest]][0]
        how = f" in the order {nearest}" if re.match(r"\d\d?[-/.]\d", cell) else ""
        problem = f"{cell!r} is not a date{how}; write dates in one way, such as 2024-12-31"
        table.refuse(fails[nearest], heading, problem)
    year_last = possible.get("dmy", possible.get("mdy"))
    has_rival = "ymd" in possible and year_last is not None
    if has_rival and not _may_start_with_year(possible["ymd"], np.asarray(year_last)):
        del possible["ymd"]
    return possible


def readings_of(table: Table, heading: str, order: str | None = None) -> list[Dates]:
    """Each way to read a column as dates. There are several if nothing tells day from month."""
    if order not in (None, *ORDERS):
        raise InputError(f"date_order: must be dmy, mdy or ymd, not {order!r}")
    table.refuse(~table.filled(heading), heading, "has no date; fill it in or delete the row")
    codes, labels = table.coded(heading)
    used, codes = np.unique(codes, return_inverse=True)
    labels = labels[used]
    is_year = np.array([bool(re.fullmatch(r"[12][0-9]{3}(\.0+)?", label)) for label in labels])
    share = is_year[codes].mean()
    if share > 0.5 or (share == 0.5 and all(map(str.isdecimal, labels))):
        cell = labels[is_year.argmin()]
        problem = f"{cell!r} is not a year, as the others are; correct it"
        table.refuse(~is_year[codes], heading, problem)
        years = np.array([int(label[:4]) for label in labels])
        return [Dates(new_year(years)[codes], order="", are_years=True)]

    _refuse_doubtful_months(table, heading, labels)
    parts = parts_of(labels, order, table.day_zero)
    show_their_order = bool(np.all(parts.starts_with_year | ~parts.is_date))
    orders = [order] if order else list(ORDERS)
    if show_their_order:
        orders = ["ymd"]
    by_order = {each: _days(parts, each) for each in orders}
    if show_their_order and not order and (named := named_readings(labels)):
        by_order = named
        show_their_order = False
    possible = _possible(table, heading, {each: days[codes] for each, days in by_order.items()})
    if any(map(_is_serial, labels)):
        year = (table.day_zero + datetime.timedelta(2)).year
        table.note(
            "dates_assumed",
            f"took the numbers in {heading!r} as a spreadsheet's days since {year}.",
        )
    if parts.has_short_year.any():
        table.note(
            "dates_assumed", f"in {heading!r}, took a year of two digits to be from 1950 to 2049."
        )
    return [Dates(days, "" if show_their_order else each) for each, days in possible.items()]


def likely_dates(table: Table, heading: str) -> Dates | None:
    """The first reading of a column as dates, with no note; None if it holds none."""
    try:
        return readings_of(table.on_trial(), heading)[0]
    except InputError:
        return None


def last_day_of(period: np.datetime64) -> np.datetime64:
    """The last day of a year, a month or a day."""
    unit, _ = np.datetime_data(period.dtype)
    following = period + np.ones((), f"timedelta64[{unit}]")
    return following.astype("datetime64[D]") - DAY


def day_of(given: object, option: str, *, last: bool) -> np.datetime64:
    """An option's date, which starts with its year. A year or month is its first or `last` day."""
    text = str(given).strip()
    found = re.fullmatch(r"([12]\d{3}(?:-\d\d){0,2})(?:[ T]\d\d:.*)?", text)
    try:
        period = np.datetime64(found[1] if found else "no date")
    except ValueError:
        raise InputError(
            f"{option}: write a date as 2024-12-31, or a year as 2024, not {text!r}"
        ) from None
    if last:
        return last_day_of(period)
    return period.astype("datetime64[D]")
