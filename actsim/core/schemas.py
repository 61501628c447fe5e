"""Each table is declared once: its keys, its estimates, and what it means.

The terminal, the report, the workbook, `compare` and the check against exact figures all read
these declarations, so none of them knows any kind of result.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import pandas as pd

from actsim.core.answers import Answer, Assumption
from actsim.core.rounding import Z95

Figure = tuple[str, tuple[Any, ...], str]  # a table, the keys of one of its rows, and a column


class Sampling(Enum):
    """How an estimate varies about its true value, which decides how the two are compared."""

    MEAN = auto()  # close to normal, with a standard error
    SPREAD = auto()  # an sd, whose error the exact kurtosis may raise
    SHARE = auto()  # binomial
    QUANTILE = auto()  # an order statistic, with an interval


@dataclass(frozen=True)
class Column:
    """A column of figures, and the columns that go with it. A table may lack any of them."""

    column: str
    error: str | None = None
    exact: str | None = None
    interval: tuple[str, str] | None = None  # at 95%
    sampling: Sampling | None = None  # None if it is not checked against its exact value
    compared: bool = True  # whether `compare` gives its change
    alike: tuple[str, ...] = ()  # further columns on its scale, which are rounded as it is
    is_minor: bool = False  # whether the row's note passes over its verdict, unless it is rough
    # If `exact` is of the long run and the estimate of the last year: that year's exact value.
    at_horizon: str | None = None

    @property
    def followers(self) -> tuple[str, ...]:
        """The names of this estimate's error, interval, exact and like columns."""
        names = (self.error, *(self.interval or ()), self.exact, self.at_horizon, *self.alike)
        return tuple(name for name in names if name)

    @property
    def has_error(self) -> bool:
        return bool(self.error or self.interval)

    def has_interval(self, table: pd.DataFrame) -> bool:
        return self.interval is not None and self.interval[1] in table

    def errors(self, table: pd.DataFrame) -> pd.Series:
        """Each row's standard error, or the one that its interval implies; otherwise NaN."""
        if self.error in table:
            return table[self.error]
        if self.interval is not None and self.has_interval(table):
            lower, upper = self.interval
            return (table[upper] - table[lower]) / (2 * Z95)
        return pd.Series(float("nan"), table.index)


RowPicker = Callable[[pd.DataFrame, int], pd.DataFrame]


@dataclass(frozen=True)
class TableSchema:
    name: str
    about: str = ""  # one or two sentences, for a reader who has only the report
    keys: tuple[str, ...] = ()  # the columns that tell its rows apart
    estimates: tuple[Column, ...] = ()
    others: tuple[str, ...] = ()  # further columns of numbers, which it has even with no rows
    overview: bool = False  # whether it is shown without being asked for
    spare: tuple[str, ...] = ()  # columns left out of an overview, so that it fits 80 characters
    headings: Mapping[str, str] = field(default_factory=dict)  # for people, by column
    # Columns whose name means something else in another table, and so never stands alone.
    ambiguous: tuple[str, ...] = ()
    title: str = ""  # for people, if its name will not do
    has_named_columns: bool = False  # whether columns with no heading have names of the user's
    useful_rows: RowPicker | None = None  # given the most rows that fit, those worth showing
    picked_rows: str = "picked across the whole table"  # which those are
    repeated_as_exact: str = ""  # the column that a calculation also gives under the name `exact`
    is_prose: bool = False  # whether it lists sentences under a `file` and an `item`

    def estimate_of(self, column: str) -> Column | None:
        """The estimate that a column is, or goes with."""
        for estimate in self.estimates:
            if column == estimate.column or column in estimate.followers:
                return estimate
        return None

    def shown_name(self, column: str) -> str:
        """A column's own name; or its heading, if the name alone would mislead."""
        return self.headings[column] if column in self.ambiguous else column

    @property
    def minor(self) -> list[str]:
        return [estimate.column for estimate in self.estimates if estimate.is_minor]

    @property
    def compared(self) -> list[Column]:
        return [estimate for estimate in self.estimates if estimate.compared]


READING = TableSchema(
    "reading",
    "How the data were read: the role of each column, the rows left out, and the totals.",
    is_prose=True,
)


# Given a result's tables, some of its figures by name.
FigurePicker = Callable[[Mapping[str, pd.DataFrame]], dict[str, Figure]]


def _no_pictures(results: object) -> Iterable[Any]:
    return ()


@dataclass(frozen=True)
class Presentation:
    """How one kind of result is shown."""

    kind: str
    # Those of the overview come in this order. A function gives them anew each time.
    declared: tuple[TableSchema, ...] | Callable[[], Iterable[TableSchema]] = ()
    pictures: Callable[[Any], Iterable[Any]] = _no_pictures  # of a result; it may load matplotlib
    compared_first: tuple[str, ...] = ()  # the overview of a comparison; by default, as of a run
    # The estimates of its headline, by their labels; and the columns that a sweep shows of it.
    # By default both are those of the first row of its first table.
    headline_figures: FigurePicker | None = None
    option_figures: FigurePicker | None = None
    precise_figures: FigurePicker | None = None  # for `--precision`, if not the headline's
    # A report opens with the `answers` to a result, or else with so many tables of its overview.
    answers: Callable[[Any], Iterable[Answer]] | None = None
    answering_tables: int = 1
    assumptions: Callable[[Mapping[str, Any]], Iterable[Assumption]] | None = None  # of a job
    reported_first: tuple[str, ...] = ()  # tables that a report has before its overview

    @property
    def tables(self) -> tuple[TableSchema, ...]:
        return tuple(self.declared()) if callable(self.declared) else self.declared

    def schema(self, table: str) -> TableSchema:
        known = (*self.tables, READING)
        return next((schema for schema in known if schema.name == table), TableSchema(table))


_PRESENTATIONS: dict[str, Presentation] = {}


def declare(presentation: Presentation) -> Presentation:
    """Register how all results of one kind are shown."""
    _PRESENTATIONS[presentation.kind] = presentation
    return presentation


def declared(kind: str, tables: Iterable[str]) -> Presentation:
    """The presentation of a kind of result; by default, all its `tables` as they are."""
    plain = tuple(TableSchema(name, overview=True) for name in tables)
    return _PRESENTATIONS.get(kind, Presentation(kind, plain))
