"""The one step that reads a user's table. It decides the sheet, the header, the rows that are data and the role of
each column, and keeps an account of it all. Where two readings would give different figures, it asks."""

import os
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypedDict, Unpack

import numpy as np
import pandas as pd

from actsim.core.arrays import Array
from actsim.errors import InputError, suggest
from actsim.files.cells.grid import Grid
from actsim.files.cells.names import column_letter, keys_of, label_of, row_list
from actsim.files.tables import frames
from actsim.files.tables.account import Account
from actsim.files.tables.filters import Condition, Filter, conditions_of, kept_by
from actsim.files.tables.groups import filled_down
from actsim.files.tables.header import find_header, table_in
from actsim.files.tables.signs import is_index, is_numbering
from actsim.files.tables.sources import sheets_of
from actsim.files.tables.table import Table
from actsim.files.tables.totals import LAST_IS_A_SUM, NOT_A_SUM, Totals

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Roles: TypeAlias = dict[str, list[str]]
_MARKS = {".": ".", "dot": ".", "point": ".", ",": ",", "comma": ",", None: None}
_CHOICES = {
    "totals": ("keep", "drop", "none"),
    "hidden": ("keep", "drop"),
    "recoveries": ("drop", "net"),
}


class ReadOptions(TypedDict, total=False):
    sheet: str | None
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    where: Filter | None  # keep the rows that meet these conditions
    totals: str | None  # keep or drop the rows that may be totals; or none, if no row is one
    hidden: str | None  # keep or drop the rows that a workbook hides
    recoveries: str | None  # drop negative amounts, or net them against their claim
    zero_exposure: (
        str | float | None
    )  # drop the rows with claims but no exposure, or give them this one


@dataclass(frozen=True)
class Layout:
    """What a command seeks in a table."""

    headings: Collection[str | None] = ()  # that it may have, which tell its header from a title
    grouping: Collection[
        str | None
    ] = ()  # columns of labels, which may be written once for a group of rows
    roles: Callable[[Table], Roles] | None = (
        None  # raises if the table is not of this layout, or leaves it open
    )
    labels: Collection[str] = ()  # further columns of labels, which every row has


def _headings(table: Table, names: Iterable[str | None]) -> list[str]:
    return [heading for name in names if name and (heading := table.find([name]))]


def _check(options: ReadOptions) -> None:
    given: dict[str, Any] = dict(options)
    for option in given.keys() - ReadOptions.__annotations__:
        raise InputError(
            f"{option}: unknown option; {suggest(option, ReadOptions.__annotations__)}"
        )
    if given.get("decimal") not in _MARKS:
        raise InputError(f"decimal: must be dot or comma, not {given['decimal']!r}")
    for option, choices in _CHOICES.items():
        if given.get(option) not in (None, *choices):
            raise InputError(f"{option}: must be {' or '.join(choices)}, not {given[option]!r}")
    exposure = given.get("zero_exposure")
    if exposure not in (None, "drop") and (
        isinstance(exposure, str | bool) or not 0 < exposure < np.inf
    ):
        raise InputError(f"zero_exposure: must be drop, or an exposure above 0, not {exposure!r}")


@dataclass(frozen=True)
class _Reader:
    layout: Layout
    options: ReadOptions
    conditions: list[Condition]

    @property
    def _expected(self) -> list[str]:
        return [
            *filter(None, self.layout.headings),
            *(condition.column for condition in self.conditions),
        ]

    def _table(self, grid: Grid, account: Account) -> Table:
        header = find_header(grid, self._expected)
        table = table_in(grid, header, account)
        numbers_only = len(table.headings) > 1 and len(table.numeric_headings()) == len(
            table.headings
        )
        if header.last < header.first and numbers_only and not table.find(self._expected):
            cure = "; if its commas are decimal ones, give --delimiter none" * (
                grid.delimiter == ","
            )
            raise InputError(
                f"{account.name} has no header; add a first row that names the columns{cure}"
            )
        return table

    def _could_be_meant(self, grid: Grid) -> bool:
        """Whether a sheet has the columns sought, or is a table of figures in which they might go by other names."""
        try:
            table = self._table(grid, Account(""))
        except InputError:
            return False
        wanted = {keys_of(name)[0] for name in self._expected}
        is_named = any(wanted & set(keys_of(heading)) for heading in table.headings)
        if not table.numeric_headings() or not len(table) or self.layout.roles is None:
            return is_named and len(table) > 0
        try:
            self.layout.roles(table)
        except InputError as error:
            return "has no column" not in str(error) and (is_named or len(table) > 4)
        return is_named or len(table) > 4

    def _one_sheet(self, grids: list[Grid], account: Account) -> Grid:
        if not (grids := [grid for grid in grids if grid.head]):
            raise InputError(f"{account.name} is empty")
        likely = [grid for grid in grids if self._could_be_meant(grid)] if len(grids) > 1 else grids
        if len(likely) != 1:
            names = ", ".join(str(grid.sheet) for grid in grids)
            raise InputError(f"{account.name} has the sheets {names}; choose one with --sheet")
        if likely[0].sheet is not None:
            account.form["sheet"] = likely[0].sheet
        if len(grids) > 1:
            account.note(f"read the sheet {likely[0].sheet}, the only one with the columns sought.")
        return likely[0]

    def _without_totals(self, table: Table, grouping: list[str]) -> Table:
        if (rule := self.options.get("totals")) == "none":
            return table
        totals, rows = Totals(table, grouping), table.rows
        left_out = dict(totals.left_out)
        for reason, places in totals.doubtful.items():
            if rule is None:
                named = row_list(rows[places[: 1 if reason == NOT_A_SUM else None]].tolist())
                problem = (
                    f"{named}, the last one, {reason}"
                    if reason == LAST_IS_A_SUM
                    else f"{named}: {reason}"
                )
                raise InputError(
                    f"{table.name}, {problem}; say what such rows are, with --totals keep or drop"
                )
            if rule == "drop":
                left_out["taken as totals"] = np.union1d(
                    left_out.get("taken as totals", places), places
                )
        if not left_out and not len(totals.kept):
            return table
        gone = np.concatenate([totals.kept[:0], *left_out.values()])
        if len(gone) and self._asks_for(table.take(gone)):
            return table.take(np.sort(gone))
        if len(kept := np.setdiff1d(totals.kept, gone)):
            table.account.note(
                f"kept {row_list(rows[kept].tolist())} as data: despite a word for total, they are not sums."
            )
        for reason, places in left_out.items():
            table.account.leave_out(rows[places], reason)
        return table.take(np.delete(np.arange(len(table)), gone))

    def _asks_for(self, totals: Table) -> bool:
        """Whether the filter names a label that only totals have, as `region=All` does."""
        for condition in self.conditions:
            column = totals.column(totals.heading(condition.column, "where"))
            codes, labels = column.coded
            if condition.sign == "=" and not isinstance(condition.value, list):
                has_it = np.isin(codes, np.flatnonzero(labels == label_of(condition.value)))
                if 0 < np.count_nonzero(has_it) == np.count_nonzero(totals.own(has_it)):
                    return True
        return False

    def _without_hidden(self, table: Table, hidden: Sequence[int]) -> Table:
        marked: Array = (
            np.isin(table.rows, np.array(hidden) + 1) if len(hidden) else np.zeros(0, bool)
        )
        if self.options.get("hidden") == "drop":
            return table.without(marked, "hidden")
        if marked.any():
            table.account.note(
                f"read the hidden {row_list(table.rows[marked].tolist())} too; to leave them out, give --hidden drop."
            )
        return table

    def read(self, source: Any) -> Table:
        is_file = isinstance(source, str | os.PathLike)
        account, grid = Account(os.fspath(source) if is_file else "the table"), Grid([])
        if is_file:
            sheet = None if self.options.get("sheet") is None else str(self.options["sheet"])
            source = sheets_of(
                account, sheet, self.options.get("delimiter"), self.options.get("encoding")
            )
        if is_file and isinstance(source, list):
            table = self._table(grid := self._one_sheet(source, account), account)
        else:
            table = frames.frame_table(frames.frame_of(source), account)
        if not len(table):
            raise InputError(f"{table.name} has no rows of data below its header")
        rules = {key: self.options.get(key) for key in ("recoveries", "zero_exposure")}
        table = replace(table, decimal=_MARKS[self.options.get("decimal")], rules=rules)

        by_letter = {letter: heading for heading, letter in table.letters.items()}
        merged = [
            (by_letter.get(column_letter(at), ""), first + 1, last + 1)
            for at, first, last in grid.merged
        ]
        grouping, labels = (
            _headings(table, names) for names in (self.layout.grouping, self.layout.labels)
        )
        tested = _headings(table, (each.column for each in self.conditions if label_of(each.value)))
        table = filled_down(table, grouping, merged, are_labels=True)
        if is_file or not frames.is_bare(source):
            table = self._without_totals(table, grouping + labels)
        table = filled_down(table, tested, merged, are_labels=False)
        table = self._without_hidden(table, grid.hidden)
        if self.conditions:
            table = table.without(~kept_by(table, self.conditions), "by the filter", noted=False)
        if not len(table):
            unmet = (
                f" that meet {' and '.join(account.filter)}"
                if self.conditions
                else " below its header"
            )
            raise InputError(f"{table.name} has no rows of data{unmet}")

        account.headings, account.rows = table.headings, len(table)
        account.numeric = [
            h
            for h in table.numeric_headings()
            if not (is_numbering(h) or is_index(h, table.column(h)))
        ]
        account.roles = self.layout.roles(table) if self.layout.roles else {}
        return table


def read_table(
    source: Any, layout: Layout | Collection[str | None] = (), **options: Unpack[ReadOptions]
) -> Table:
    """`source` is a file's name, a DataFrame, or a row of values. Headings alone will do for a `layout`."""
    _check(options)
    layout = layout if isinstance(layout, Layout) else Layout(layout)
    return _Reader(layout, options, conditions_of(options.get("where"))).read(source)
