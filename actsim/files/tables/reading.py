"""The one step that reads a user's table.

It decides the sheet, the header, the rows that are data and the role of each column, and keeps an
account of it all. Where two readings would give different figures, it asks.
"""

import os
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeAlias, Unpack

import numpy as np
import pandas as pd

from actsim.errors import InputError, suggest
from actsim.files.cells.grid import Grid
from actsim.files.cells.names import keys_of, label_of
from actsim.files.tables import frames
from actsim.files.tables.account import Account
from actsim.files.tables.cutting import table_in, without_longer_neighbour
from actsim.files.tables.filters import Condition, conditions_of, kept_by
from actsim.files.tables.groups import filled_down
from actsim.files.tables.header import find_header
from actsim.files.tables.options import MARKS, Layout, ReadOptions, Roles, check_options
from actsim.files.tables.sources import sheets_of
from actsim.files.tables.table import MissingColumn, Table
from actsim.files.tables.totals.rule import marked_rows, totals_among
from actsim.files.tables.totals.verdicts import NO_ROWS
from actsim.files.tables.words import is_index, is_numbering

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
FEWEST_ROWS = 3  # of a sheet with no known heading that could be the one meant
_ADDING_UP = ("amount", "count", "claims", "policies", "exposure", "weight", "loss")
_TALLIED = {"count": ("amount", "lower edge", "upper edge"), "policies": ("claims",)}


def _headings(table: Table, names: Iterable[str | None]) -> list[str]:
    found = (table.find([name]) for name in names if name)
    return [heading for heading in found if heading]


@dataclass(frozen=True)
class _Reader:
    layout: Layout
    options: ReadOptions
    conditions: list[Condition]

    @property
    def _expected(self) -> list[str]:
        tested = [condition.column for condition in self.conditions]
        return [*filter(None, self.layout.headings), *tested]

    def _table_in(self, grid: Grid, account: Account) -> Table:
        header = find_header(grid, self._expected)
        table = table_in(grid, header, account)
        has_header = header.last >= header.first
        numbers_only = 1 < len(table.headings) == len(table.numeric_headings())
        if numbers_only and not has_header and not table.find(self._expected):
            cure = "add a first row that names the columns"
            if grid.delimiter == ",":
                cure += "; if its commas are decimal ones, give --delimiter none"
            raise InputError(f"{account.name} has no header; {cure}")
        return table

    def _could_be_meant(self, grid: Grid) -> bool:
        """Whether a sheet has the columns sought, or figures that might be them by other names."""
        try:
            table = self._table_in(grid, Account(""))
        except InputError:
            return False
        wanted = {keys_of(name).whole for name in self._expected}
        is_named = any(wanted & set(keys_of(heading)) for heading in table.headings)
        if not table.numeric_headings() or not len(table) or self.layout.roles is None:
            return is_named and len(table) > 0
        try:
            self.layout.roles(replace(table, named=self.layout.named))
        except InputError as error:
            if isinstance(error, MissingColumn):
                return False
        return is_named or len(table) >= FEWEST_ROWS

    def _one_sheet(self, sheets: list[Grid], account: Account) -> Grid:
        grids = [grid for grid in sheets if grid.head]
        if not grids:
            raise InputError(f"{account.name} is empty")
        chosen = grids[0]
        if len(grids) > 1:
            likely = [grid for grid in grids if self._could_be_meant(grid)]
            if len(likely) != 1:
                names = ", ".join(str(grid.sheet) for grid in grids)
                raise InputError(f"{account.name} has the sheets {names}; choose one with --sheet")
            chosen = likely[0]
            account.note(
                "sheet_chosen",
                f"read the sheet {chosen.sheet}, the only one with the columns sought.",
            )
        if chosen.sheet is not None:
            account.form["sheet"] = chosen.sheet
        return chosen

    def _open(self, source: object) -> tuple[Table, Grid]:
        """The table with all rows below its header; and its grid, if it came from one."""
        if not isinstance(source, str | os.PathLike):
            return frames.frame_table(frames.frame_of(source), Account("the table")), Grid([])
        account = Account(os.fspath(source))
        sheet = self.options.get("sheet")
        sheets = sheets_of(
            account,
            None if sheet is None else str(sheet),
            self.options.get("delimiter"),
            self.options.get("encoding"),
        )
        if isinstance(sheets, pd.DataFrame):
            return frames.frame_table(sheets, account), Grid([])
        grid = self._one_sheet(sheets, account)
        return self._table_in(grid, account), grid

    def _likely_roles(self, table: Table) -> Roles:
        """The columns' roles, on trial. There are none if it fails, as totals can make it do."""
        if self.layout.roles:
            with suppress(InputError):
                return self.layout.roles(self._without_ignored(table.on_trial()))
        return {}

    def _sought(self, table: Table) -> list[str]:
        """The columns that the command may use."""
        if self.layout.roles:
            return [heading for each in self._likely_roles(table).values() for heading in each]
        wanted = {keys_of(name).whole for name in self._expected}
        names = {heading: [heading, *table.aliases.get(heading, ())] for heading in table.headings}
        return [h for h in names if any(wanted.intersection(keys_of(name)) for name in names[h])]

    def _without_totals(self, table: Table, keys: list[str]) -> Table:
        if self.options.get("totals") == "none":
            return table
        is_marked = self.layout.totals_are_marked
        suspects = marked_rows(table, keys) if is_marked else np.ones(len(table), bool)
        if not suspects.any():
            return table
        # A total must show in the columns that will be used, so their roles are tried first.
        roles = self._likely_roles(table)
        for tally, tallied in _TALLIED.items():
            if tally in roles and "exposure" not in roles:
                keys = keys + [heading for role in tallied for heading in roles.get(role, [])]
        in_use = [heading for role in _ADDING_UP for heading in roles.get(role, [])]
        left_out, kept = totals_among(table, suspects, keys, in_use)

        gone = np.sort(np.concatenate([NO_ROWS, *left_out.values()]))
        if len(gone) and self._asks_for(table.take(gone)):
            return table.take(gone)
        if len(kept):
            rows = table.rows_named(kept)
            table.note(
                "total_kept", f"kept {rows} as data: despite a word for total, they are not sums."
            )
        for reason, places in left_out.items():
            table.account.leave_out(table.rows[places], reason)
        return table.take(np.delete(np.arange(len(table)), gone)) if len(gone) else table

    def _asks_for(self, totals: Table) -> bool:
        """Whether the filter names a label that only totals have, as `region=All` does."""
        for condition in self.conditions:
            if condition.sign == "=" and not isinstance(condition.value, list):
                codes, labels = totals.column(totals.heading(condition.column, "where")).coded
                has_it = (labels == label_of(condition.value))[codes]
                if 0 < np.count_nonzero(has_it) == np.count_nonzero(totals.own(has_it)):
                    return True
        return False

    def _without_hidden(self, table: Table, hidden: Sequence[int]) -> Table:
        if not len(hidden):
            return table
        marked = np.isin(table.rows, np.array(hidden) + 1)
        if self.options.get("hidden") == "drop":
            return table.without(marked, "hidden")
        if marked.any():
            rows = table.rows_named(marked)
            table.note(
                "hidden_rows", f"read the hidden {rows} too; to leave them out, give --hidden drop."
            )
        return table

    def _filtered(self, table: Table, grid: Grid, grouping: list[str]) -> Table:
        if not self.conditions or not len(table):
            return table
        tested = _headings(table, (each.column for each in self.conditions if label_of(each.value)))
        tested = [heading for heading in tested if heading not in grouping]
        table = filled_down(table, tested, grid, are_labels=False)
        table = table.without(~kept_by(table, self.conditions), "by the filter", noted=False)
        if not len(table):
            conditions = " and ".join(table.account.filter)
            raise InputError(f"{table.name} has no rows of data that meet {conditions}")
        return table

    def _without_ignored(self, table: Table) -> Table:
        """The table less ignored columns. An unknown name is noted: it may be a second file's."""
        given = self.options.get("ignore") or ()
        ignored = []
        for name in map(str, [given] if isinstance(given, str) else given):
            if heading := name if name in table.headings else table.find([name]):
                ignored.append(heading)
            else:
                table.note(
                    "nothing_to_ignore",
                    f"has no column {name!r} to ignore; {suggest(name, table.headings)}",
                )
        if set(ignored) == set(table.headings):
            raise InputError(f"ignore: leaves no column of {table.name}")
        return table.without_columns(ignored)

    def read(self, source: object) -> Table:
        table, grid = self._open(source)
        mark = MARKS[self.options.get("decimal")]
        table = replace(table, decimal=mark, rules=dict(self.options), named=self.layout.named)
        if len(table):
            if not all(column.filled[table.places[-1]] for column in table.columns):
                table = without_longer_neighbour(table, self._sought(table))
            grouping = _headings(table, self.layout.grouping)
            table = filled_down(table, grouping, grid, are_labels=True)
            if isinstance(source, str | os.PathLike) or not frames.is_bare(source):
                table = self._without_totals(table, grouping + _headings(table, self.layout.labels))
            table = self._filtered(self._without_hidden(table, grid.hidden), grid, grouping)
        if not len(table):
            raise InputError(f"{table.name} has no rows of data below its header")

        account = table.account
        account.headings = table.headings
        table = self._without_ignored(table)
        account.rows = len(table)
        account.numeric = [
            heading
            for heading in table.numeric_headings()
            if not is_numbering(heading) and not is_index(heading, table.column(heading))
        ]
        if self.layout.roles:
            account.roles = self.layout.roles(table)
        return table


def read_table(
    source: object, layout: Layout | Collection[str | None] = (), **options: Unpack[ReadOptions]
) -> Table:
    """The table in a file, a DataFrame or a row of values. Bare headings will do as `layout`."""
    check_options(options)
    if not isinstance(layout, Layout):
        layout = Layout(layout)
    return _Reader(layout, options, conditions_of(options.get("where"))).read(source)
