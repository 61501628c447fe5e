"""The days over which the claims of a listing were observed."""

from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.errors import InputError
from actsim.files.columns.dates import DAY, MONTH, Dates, last_day_of, new_year, years_of

TOO_MANY_MISSING = 5  # expected claims, of which none is seen less than once in 100 times
SHORTEST_GAP = 7  # days; a shorter one may be a holiday
FEWEST_ALIKE = 6  # claims on one day of their months, which is then no chance
NEAREST_YEARS = 3  # whose claims say how many a season should have


class Window(NamedTuple):
    """The days over which claims were observed. Both ends are included."""

    first: np.datetime64
    last: np.datetime64

    def __str__(self) -> str:
        return f"{self.first} to {self.last}"

    @property
    def years(self) -> Integers:
        """Every calendar year that it touches."""
        first, last = years_of(np.array([self.first, self.last]))
        return np.arange(first, last + 1)

    @property
    def shares(self) -> Floats:
        """The share of each calendar year's days that the window holds."""
        starts = new_year(self.years)
        ends = new_year(self.years + 1)
        return (np.minimum(ends, self.last + DAY) - np.maximum(starts, self.first)) / (
            ends - starts
        )

    def holds(self, dates: Dates) -> Array:
        if dates.are_years:
            return np.isin(years_of(dates.days), self.years)
        starts, ends = _periods(dates.days)
        return (ends >= self.first) & (starts <= self.last)

    def cuts(self, dates: Dates) -> bool:
        """Whether it holds only part of the period that some claim's date stands for."""
        starts, ends = _periods(dates.days)
        is_cut = self.holds(dates) & ((starts < self.first) | (ends > self.last))
        return bool(is_cut.any()) and not dates.are_years


def _periods(days: Array) -> tuple[Array, Array]:
    """The first and last day that each date stands for.

    Dates that are all the start, or all the end, of a year, a quarter or a month stand for the
    whole of it. So do those that are all one day of their months.
    """
    if len(days) < FEWEST_ALIKE:
        return days, days
    months = days.astype("datetime64[M]")
    for length in (12, 3, 1) if np.ptp(months) else (1,):
        first_months = months - months.astype(np.int64) % length * MONTH
        starts = first_months.astype("datetime64[D]")
        ends = (first_months + length * MONTH).astype("datetime64[D]") - DAY
        if np.array_equal(days, starts) or np.array_equal(days, ends):
            return starts, ends
    return (days, days) if np.ptp(days - starts) else (starts, ends)


def _is_too_long(gap: Window, days: Array) -> bool:
    """Whether a stretch of one year, with no claim, should have had many.

    The same season of the nearest years tells, so that a quiet winter is not taken for a gap. With
    no other year, claims are taken to come evenly.
    """
    length = int((gap.last - gap.first).astype(int)) + 1
    if length < SHORTEST_GAP:
        return False
    years = years_of(days)
    (year,) = gap.years
    others = min(int(np.ptp(years)), NEAREST_YEARS)
    if not others:
        span = int(np.ptp(days).astype(int)) + 1
        return (len(days) - 1) * length / max(span, 31) > TOO_MANY_MISSING
    moved = days - new_year(years) + new_year(year)
    in_season = (moved >= gap.first) & (moved <= gap.last) & (np.abs(years - year) <= others)
    return bool(np.count_nonzero(in_season) / others > TOO_MANY_MISSING)


def window_of(dates: Dates, first: np.datetime64 | None, last: np.datetime64 | None) -> Window:
    """The time observed. `first` and `last` are the days that the user gave, if any.

    Otherwise it starts with the first claim's year; or with its month, or its day, if that would
    leave too long a gap. It ends in the same way.
    """
    if first is not None and last is not None:
        if first > last:
            raise InputError(f"first_day: {first} is after the last day, {last}; swap them")
        return Window(first, last)
    starts, ends = _periods(dates.days)
    middles = starts + (ends - starts) // 2
    earliest = starts.min()
    latest = ends.max()

    def could_be_empty(gap: Window) -> bool:
        return dates.are_years or not _is_too_long(gap, middles)

    for unit in "YM":
        start = earliest.astype(f"datetime64[{unit}]").astype("datetime64[D]")
        end = last_day_of(latest.astype(f"datetime64[{unit}]"))
        if first is None and could_be_empty(Window(start, earliest - DAY)):
            first = start
        if last is None and could_be_empty(Window(latest + DAY, end)):
            last = end
    return Window(earliest if first is None else first, latest if last is None else last)
