"""The one way to declare a column of a user's file.

    LOSS_RATIO = Field(
        "loss_ratio",
        headings=("loss ratio", "elr"),
        checks=(Check(lambda ratios: ratios > 5, "is a share; for 55% write 0.55"),),
    )
    ratios = LOSS_RATIO.read(table)

The user can name another column, give "none", or give one number for all rows: see `Table.named`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.rounding import listing
from actsim.errors import InputError, suggest
from actsim.files.columns.concerns import Concern
from actsim.files.tables.frames import LARGEST_EXACT
from actsim.files.tables.options import Layout, Roles
from actsim.files.tables.table import Table

NONE = "none"  # in place of a column's name: the table has no such column
_YES = ["1", "true", "yes", "y", "x", "oui", "vrai", "ja", "wahr"]
_NO = ["", "0", "false", "no", "n", "non", "faux", "nein", "nee", "falsch"]


class Check(NamedTuple):
    fails: Callable[[Array], Array]  # from the values to the rows that are refused
    problem: str


def within(lowest: float, highest: float) -> Check:
    return Check(lambda x: (x < lowest) | (x > highest), f"must be from {lowest:g} to {highest:g}")


@dataclass(frozen=True, eq=False)
class Field:
    """A column that a reader knows: its headings, type and checks, and the cost of missing it."""

    role: str  # in the account of the reading; also the option or key that names the column
    headings: Sequence[str] = ()  # the usual ones, best first
    type: Callable[..., Any] = Table.amounts  # from a table and a heading to the values
    blank: float | None = None  # what an empty cell or no column stands for; None refuses both
    dash: float = 0.0  # what a lone dash stands for; NaN makes it an empty cell
    checks: Sequence[Check] = ()
    refuses_rivals: bool = False  # whether two usual headings are refused, or the best is taken
    if_missing: str = ""  # the error where it is needed, with {table} and {headings}
    if_unused: Concern | None = None  # how `check_unused` knows it under another heading

    def option(self, table: Table) -> str:
        """The option, or the key of the job, with which a user names this column."""
        return f"{table.key}.{self.role}".lstrip(".")

    def named_in(self, table: Table) -> list[str]:
        """The headings of the columns that the user named for this role."""
        given = table.named.get(self.role, [])
        if given == NONE and not table.find([NONE]):
            return []
        names = given if isinstance(given, list) else [given]
        return [table.heading(name, self.option(table)) for name in names if isinstance(name, str)]

    def usual_in(self, table: Table) -> str | None:
        """The column that has one of the usual headings, whatever the user named."""
        if not self.refuses_rivals:
            return table.find(self.headings)
        found = list(dict.fromkeys(filter(None, (table.find([name]) for name in self.headings))))
        if len(found) > 1:
            raise InputError(
                f"{self.option(table)}: {table.name} has {listing(list(map(repr, found)))}; "
                f'choose one, as {self.role} = "{found[0]}"'
            )
        return next(iter(found), None)

    def find(self, table: Table) -> str | None:
        """The column that the user named, or else one with a usual heading."""
        if self.role in table.named:
            return next(iter(self.named_in(table)), None)
        return self.usual_in(table)

    def use(self, table: Table, heading: str | None = None) -> str | None:
        """Give this role to a column, by default the one found, in the account of the reading."""
        if heading := heading or table.role(self.role) or self.find(table):
            table.account.roles.setdefault(self.role, [heading])
        return heading

    def require(self, table: Table) -> str:
        """The column that has this role. It is an error if there is none."""
        if heading := self.use(table):
            return heading
        raise self.missing_from(table)

    def missing_from(self, table: Table) -> InputError:
        hint = suggest(self.role, table.headings)
        problem = self.if_missing or "{table} has no column {role}, so name it; {hint}"
        text = problem.format(
            table=table.name, headings=", ".join(table.headings), role=self.role, hint=hint
        )
        return InputError(f"{self.option(table)}: {text}" if table.key else text)

    def is_in(self, table: Table) -> bool:
        """Whether it has values: a column, which gets this role, or one number for all rows."""
        return bool(self.use(table)) or isinstance(table.named.get(self.role), Number)

    def read(self, table: Table, heading: str | None = None) -> Any:
        """A checked value for each row. `heading` picks a column, where the role has several."""
        heading = heading or self.use(table)
        if heading is None:
            values = np.broadcast_to(self._for_all_rows(table), len(table))
        elif self.blank is None:
            values = self.type(table, heading)
        else:
            values = self.type(table, heading, blank=True, dash=self.dash)
            values[np.isnan(values)] = self.blank
        for fails, problem in self.checks:
            self.refuse(table, fails(values), problem, heading)
        return values

    def read_if_any(self, table: Table) -> Any:
        return self.read(table) if self.is_in(table) else None

    def _for_all_rows(self, table: Table) -> float:
        value = table.named[self.role] if self.is_in(table) else self.blank
        if value is None:
            raise self.missing_from(table)
        if not float(value) >= 0:
            raise InputError(
                f"{self.option(table)}: must be an amount from 0 on or the name of a column, "
                f"not {value}"
            )
        return float(value)

    def refuse(self, table: Table, bad: Array, problem: str, heading: str | None = None) -> None:
        """Raise if any row is marked: by its cell, or by the option that gave one number."""
        if heading := heading or table.role(self.role):
            table.refuse(bad, heading, problem)
        elif bad.any():
            raise InputError(f"{self.option(table)}: {problem}")


def layout_of(
    fields: Iterable[Field], named: Mapping[str, Any], *others: str | None, **keys: Any
) -> Layout:
    """The layout of a table whose header may have these fields, or the `others` as headings.

    `named` is what the user gave, by role. `keys` are further parts of the `Layout`.
    """
    named = {role: given for role, given in named.items() if given or isinstance(given, Number)}
    lists = [given if isinstance(given, list) else [given] for given in named.values()]
    headings = [name for names in lists for name in names if isinstance(name, str)]
    headings += [name for each in fields for name in each.headings]
    return Layout([*headings, *others], named=named, **keys)


def roles_of(**headings: str | None) -> Roles:
    """The roles that have a column, as a layout gives them."""
    return {role: [heading] for role, heading in headings.items() if heading}


# Types of column, beside `numbers`, `amounts`, `counts` and `labels` of `Table`.

tallies = partial(Table.amounts, counts=True)  # in which 1,234 is a whole number
optional_labels = partial(Table.labels, blank=True)


def _are_whole(values: Floats) -> Array:
    return (values == np.floor(values)) & (np.abs(values) < LARGEST_EXACT)


def whole_numbers(table: Table, heading: str) -> Integers:
    values = table.numbers(heading, counts=True)
    table.refuse(~_are_whole(values), heading, "is not a whole number")
    return values.astype(np.int64)


def identifiers(table: Table, heading: str) -> Array:
    """Ids as whole numbers where all are, since a million labels are slow; or else as text."""
    if table.column(heading).is_numeric and _are_whole(values := table.rough(heading)).all():
        return values.astype(np.int64)
    return table.labels(heading)


def yes_or_no(table: Table, heading: str) -> Array:
    flags = np.array([flag.casefold() for flag in table.labels(heading, blank=True)])
    table.refuse(~np.isin(flags, _YES + _NO), heading, "must be yes or no, or 1 or 0")
    return np.isin(flags, _YES)
