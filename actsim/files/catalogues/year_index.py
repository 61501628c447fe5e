"""Which rows of a year loss table belong to which year."""

from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Integers

# A table with more years than both of these lists only the years that have a loss.
MOST_LISTED_YEARS = 2**21
MOST_LISTED_FOR_A_ROW = 4


class YearIndex(NamedTuple):
    """The first row of each year of a table whose rows are in the order of their years.

    `starts` is (years + 1,), and ends with the number of rows. For a table whose years are nearly
    all empty it is (2, years with a loss + 1): those years and then the number of years, above
    their first rows and then the number of rows.
    """

    starts: Integers

    @classmethod
    def of(cls, years: Integers, count: int) -> "YearIndex":
        """The index, from the year of each row, rising from 0, and the number of years."""
        if count <= max(MOST_LISTED_YEARS, MOST_LISTED_FOR_A_ROW * len(years)):
            starts = np.zeros(count + 1, np.int64)
            np.cumsum(np.bincount(years, minlength=count), out=starts[1:])
            return cls(starts)
        return cls(np.array(np.unique(np.append(years, count), return_index=True), np.int64))

    @property
    def years(self) -> int:
        return len(self.starts) - 1 if self.starts.ndim == 1 else int(self.starts[0, -1])

    def first_rows(self, years: Integers) -> Integers:
        """The number of rows that come before each of these years."""
        if self.starts.ndim == 1:
            return self.starts[years]
        listed, rows = self.starts
        return rows[np.searchsorted(listed, years)]

    def occurrences(self, years: Integers) -> Integers:
        """The number of rows in each of these years."""
        return self.first_rows(years + 1) - self.first_rows(years)

    @property
    def starts_of_years_with_losses(self) -> Integers:
        starts = self.starts if self.starts.ndim == 1 else self.starts[1]
        return starts[:-1][np.diff(starts) > 0]
