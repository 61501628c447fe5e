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

from actsim.core.arrays import Array, Integers
from actsim.errors import InputError, suggest
from actsim.files.cells.grid import Grid
from actsim.files.cells.names import keys_of, label_of, row_list
from actsim.files.tables import frames
from actsim.files.tables.account import Account
from actsim.files.tables.cutting import table_in, without_longer_neighbour
from actsim.files.tables.filters import Condition, conditions_of, kept_by
from actsim.files.tables.groups import filled_down
from actsim.files.tables.header import find_header
from actsim.files.tables.options import MARKS, Layout, ReadOptions, Roles, check_options
from actsim.files.tables.signs import Signs, is_index
from actsim.files.tables.sources import sheets_of
from actsim.files.tables.table import MissingColumn, Table
from actsim.files.tables.totals import find_totals
from actsim.files.tables.verdicts import LAST_IS_A_SUM, NO_ROWS, NOT_A_SUM, Verdicts
from actsim.files.tables.words import Word, is_numbering

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
FEWEST_ROWS = 3  # of a sheet with no known heading that could be the one meant
_ADDING_UP = ("amount", "count", "claims", "policies", "exposure", "weight", "loss")
_RULES = ("recoveries", "zero_exposure", "valuation", "ignore")
_TALLIED = {"count": ("amount", "lower edge", "upper edge"), "policies": ("claims",)}


def _headings(table: Table, names: Iterable[str | None]) -> list[str]:
    found = (table.find([name]) for name in names if name)
    return [heading for heading in found if heading]


def _refusal(table: Table, doubtful: dict[str, Integers]) -> InputError:
    reason, places = next(iter(doubtful.items()))
    rows = row_list(table.rows[places[:1] if reason == NOT_A_SUM else places].tolist())
    problem = f"{rows}, the last one, {reason}" if reason == LAST_IS_A_SUM else f"{rows}: {reason}"
    return InputError(
        f"{table.name}, {problem}; say what such rows are, with --totals keep or drop"
    )


def _among(by_reason: dict[str, Integers], allowed: Array) -> dict[str, Integers]:
    kept = {reason: places[allowed[places]] for reason, places in by_reason.items()}
    return {reason: places for reason, places in kept.items() if len(places)}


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
            self.layout.roles(table)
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
        """A trial, which leaves no note. It is empty if it fails, as totals can make it."""
        if self.layout.roles:
            unnoted = replace(table, account=Account(table.name))
            with suppress(InputError):
                return self.layout.roles(self._without_ignored(unnoted))
        return {}

    def _sought(self, table: Table) -> list[str]:
        """The columns that the command may use."""
        if self.layout.roles:
            return [heading for each in self._likely_roles(table).values() for heading in each]
        wanted = {keys_of(name).whole for name in self._expected}
        names = {heading: [heading, *table.aliases.get(heading, ())] for heading in table.headings}
        return [h for h in names if any(wanted.intersection(keys_of(name)) for name in names[h])]

    def _find_totals(self, table: Table, keys: list[str]) -> Verdicts:
        """A total must show in the columns that will be used, so their roles are tried first."""
        roles = self._likely_roles(table)
        for tally, tallied in _TALLIED.items():
            if tally in roles and "exposure" not in roles:
                keys = keys + [heading for role in tallied for heading in roles.get(role, [])]
        in_use = [heading for role in _ADDING_UP for heading in roles.get(role, [])]
        return find_totals(table, keys, in_use)

    def _could_be_totals(self, table: Table, keys: list[str]) -> Array:
        """In a model's output, a row like all the others is data, whatever it adds up to."""
        if not self.layout.totals_are_marked:
            return np.ones(len(table), bool)
        signs = Signs(table, keys)
        has_word = signs.words > 0
        if has_word.all():  # as in a column of perils that says All throughout
            has_word = signs.words > signs.words.min()
        return has_word | (signs.gaps > 0)

    def _without_totals(self, table: Table, keys: list[str]) -> Table:
        rule = self.options.get("totals")
        if rule == "none":
            return table
        suspects = self._could_be_totals(table, keys)
        if not suspects.any():
            return table
        found = self._find_totals(table, keys)
        found.left_out = _among(found.left_out, suspects)
        found.doubtful = _among(found.doubtful, suspects)
        if found.doubtful and rule is None:
            raise _refusal(table, found.doubtful)
        left_out = dict(found.left_out)
        strays = np.intersect1d(found.strays[suspects[found.strays]], found.rows)
        if rule == "drop" and (found.doubtful or len(strays)):
            dropped = np.concatenate([strays, *found.doubtful.values()])
            left_out["taken as totals"] = np.unique(dropped)
        elif rule is None and len(strays):
            table.account.warn(
                "possible_total",
                f"{row_list(table.rows[strays].tolist())}: read as data, but unlike the other rows "
                "and perhaps a statistic of them; say which, with --totals keep or drop.",
            )
        gone = np.sort(np.concatenate([NO_ROWS, *left_out.values()]))
        if len(gone) and self._asks_for(table.take(gone)):
            return table.take(gone)

        say_total = found.rows[np.isin(found.words, (Word.TOTAL, Word.WITH_TOTAL))]
        if len(kept := np.setdiff1d(say_total, gone)):
            rows = row_list(table.rows[kept].tolist())
            table.account.note(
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
            rows = row_list(table.rows[marked].tolist())
            table.account.note(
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
        """A name that is no column draws only a note, since the option may serve a second file."""
        given = self.options.get("ignore") or ()
        ignored = []
        for name in map(str, [given] if isinstance(given, str) else given):
            if heading := name if name in table.headings else table.find([name]):
                ignored.append(heading)
            else:
                table.account.note(
                    "nothing_to_ignore",
                    f"has no column {name!r} to ignore; {suggest(name, table.headings)}",
                )
        if set(ignored) == set(table.headings):
            raise InputError(f"ignore: leaves no column of {table.name}")
        return table.without_columns(ignored)

    def read(self, source: object) -> Table:
        table, grid = self._open(source)
        rules = {key: self.options.get(key) for key in _RULES}
        table = replace(table, decimal=MARKS[self.options.get("decimal")], rules=rules)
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
    """`source` is a file's name, a DataFrame or a row of values. Headings will do as `layout`."""
    check_options(options)
    if not isinstance(layout, Layout):
        layout = Layout(layout)
    return _Reader(layout, options, conditions_of(options.get("where"))).read(source)
