"""Which column of a claims file is which.

Headings decide it, and the values as a set; never the order of the rows.
"""

from dataclasses import dataclass, replace

import numpy as np

from actsim.errors import InputError
from actsim.files.cells.names import key_of
from actsim.files.claims import headings as usual
from actsim.files.claims.amount_columns import amount_column, is_money, named_amount, tally_column
from actsim.files.claims.columns import (
    are_distinct,
    figures_in,
    has_numbered_rows,
    number_of,
    numeric_named,
    rough_values,
)
from actsim.files.tables.account import Account
from actsim.files.tables.options import Layout, Roles
from actsim.files.tables.signs import holds_years, is_index
from actsim.files.tables.table import Table

COUNTS = "counts"
AMOUNTS = "amounts"
WEIGHTED = "weighted amounts"  # which should have a tally, as those of a discrete law do
NONE = "none"  # in place of a column's name: the table has no such column
_POLICIES = "contra|police|polici|poliss|vertr|assur|versicherte|insured"
_GROUP_COUNTS = (*usual.TALLIES, *usual.CLAIMS, *usual.POLICIES)
Found = dict[str, str | None]  # a heading for each role


def _given(table: Table, name: str, option: str) -> str | None:
    if name == NONE and not table.find([name]):
        return None
    return table.heading(name, option)


def _edges(table: Table) -> tuple[str, str] | None:
    """`From` and `To` are the edges of groups if they hold amounts, not the dates of a cover."""
    lower = numeric_named(table, usual.LOWER)
    upper = table.find(usual.UPPER)
    if lower is None or upper is None:
        return None
    has_amounts = any(is_money(h) for h in figures_in(table) if h not in (lower, upper))
    if has_amounts and not table.find(_GROUP_COUNTS):
        are_dates = holds_years(table.column(lower)) or not are_distinct(rough_values(table, lower))
        if are_dates or has_numbered_rows(table):
            return None
    return lower, upper


def _lists_counts(table: Table, heading: str) -> bool:
    """Whether a column holds 0, 1, 2 and so on, once each."""
    values = rough_values(table, heading)
    first = set(range(min(len(values), 3)))
    return len(values) > 1 and first <= set(values.tolist()) and are_distinct(values)


def _vehicles(table: Table, claims: str | None, exposure: str | None) -> str | None:
    """They tally the rows, unless each row is a policy: then they are the size of its fleet."""
    vehicles = table.find(usual.VEHICLES) or number_of(table, "vehic")
    if vehicles is None or table.find(usual.POLICY_NUMBERS) or has_numbered_rows(table):
        return None
    if claims and exposure:
        cells = rough_values(table, claims) * 1e6 + rough_values(table, exposure)
        if not are_distinct(cells):
            raise InputError(
                f"{table.name}: {vehicles!r} may count the policies of a row, or the vehicles of a "
                f"policy; give --policies {vehicles!r} or --policies none"
            )
    return vehicles


@dataclass(frozen=True)
class Claims:
    """The columns that a user named, and whether the rows must be read as counts or as amounts."""

    kind: str | None = None
    claims: str | None = None
    policies: str | None = None
    exposure: str | None = None
    amount: str | None = None
    count: str | None = None
    truncation: str | None = None
    limit: str | None = None
    censored: str | None = None

    @property
    def layout(self) -> Layout:
        named = [self.claims, self.policies, self.exposure, self.amount, self.count]
        named += [self.truncation, self.limit, self.censored]
        return Layout([*usual.HEADINGS, *named], roles=self.roles)

    def roles(self, table: Table) -> Roles:
        kind = self.kind or self.kind_of(replace(table, account=Account(table.name)))
        found = self._of_counts(table) if kind == COUNTS else self._of_amounts(table)
        return {role: [heading] for role, heading in found.items() if heading}

    def kind_of(self, table: Table) -> str:
        if _edges(table):
            return AMOUNTS
        claims, policies = self._claims_and_policies(table)
        if claims is None:
            return AMOUNTS
        if policies or table.find(usual.EXPOSURE) or len(table.headings) != 2:
            return COUNTS
        # Two columns, `amount` and `claims`, are a tally of amounts unless some rows have no claim.
        amount = named_amount(table, figures_in(table))
        if amount is None:
            return COUNTS
        amounts = rough_values(table, amount)
        return AMOUNTS if are_distinct(amounts) and amounts.all() else COUNTS

    def _claims_and_policies(self, table: Table) -> tuple[str | None, str | None]:
        claims = table.pick(self.claims, "claims", usual.CLAIMS)
        exposure = table.pick(self.exposure, "exposure", usual.EXPOSURE)
        if self.policies:
            policies = _given(table, self.policies, "policies")
        else:
            policies = table.find(usual.POLICIES) or number_of(table, _POLICIES)
            policies = policies or _vehicles(table, claims, exposure)
        numeric = table.numeric_headings()
        if len(numeric) > 2:
            numeric = [
                heading for heading in numeric if not is_index(heading, table.column(heading))
            ]

        is_pair = claims is None and exposure is None and len(numeric) == 2
        if is_pair and (pair := self._unnamed_tally(table, numeric, policies)):
            return pair
        claims = claims or self._bare_counts(table)
        if claims and not (policies or exposure or self.policies):
            names = [*usual.TALLIES]
            if len(numeric) == 2:
                names += [*usual.VAGUE_TALLIES, *usual.SHARES]
            policies = table.find(name for name in names if key_of(name) != key_of(claims))
        return claims, None if policies == exposure else policies

    def _unnamed_tally(
        self, table: Table, numeric: list[str], policies: str | None
    ) -> tuple[str, str] | None:
        """Two columns of numbers, of which the first has 0, 1, 2, ... claims under any heading."""
        if table.find([*usual.AMOUNTS, *usual.VALUES]):
            return None
        tally = policies or numeric_named(table, usual.TALLIES)
        first, second = numeric[::-1] if numeric[0] == tally else numeric
        is_numbered = is_index(first, table.column(first)) and not tally and self.kind != COUNTS
        if policies or (_lists_counts(table, first) and not is_money(second) and not is_numbered):
            table.account.note(
                "column_chosen", f"took {first!r} as claims and {second!r} as policies."
            )
            return first, second
        return None

    def _bare_counts(self, table: Table) -> str | None:
        """A lone column of figures, if a law of counts was asked for or they are like 0, 1, 2."""
        figures = figures_in(table)
        if len(figures) != 1 or is_money(figures[0]):
            return None
        if self.kind == COUNTS:
            return figures[0]
        values = rough_values(table, figures[0])
        are_small = values.min() == 0 and values.max() <= 50 and np.median(values) <= 3
        return figures[0] if are_small and not np.any(values % 1) else None

    def _of_counts(self, table: Table) -> Found:
        claims, policies = self._claims_and_policies(table)
        if claims is None:
            raise InputError(
                f"{table.name}: name the column of claim counts with --claims; "
                f"it has {', '.join(table.headings)}"
            )
        exposure = table.pick(self.exposure, "exposure", usual.EXPOSURE)
        return {"claims": claims, "policies": policies, "exposure": exposure}

    def _of_amounts(self, table: Table) -> Found:
        named = {"truncation": self.truncation, "limit": self.limit, "censored": self.censored}
        terms = {role: table.heading(name, role) for role, name in named.items() if name}
        count = _given(table, self.count, "count") if self.count else None
        if not self.amount and (edges := _edges(table)):
            count = count or _group_count(table, edges)
            return {"lower edge": edges[0], "upper edge": edges[1], "count": count, **terms}
        amount = amount_column(table, self.amount, [count, *terms.values()])
        if not self.count:
            count = tally_column(table, amount, terms.values(), expected=self.kind == WEIGHTED)
            if count:
                table.account.note(
                    "column_chosen",
                    f"took {count!r} as the number of claims of each amount; "
                    "if it is not, give --count none.",
                )
        return {"amount": amount, "count": count, **terms}


def _group_count(table: Table, edges: tuple[str, str]) -> str:
    if found := table.find(_GROUP_COUNTS):
        return found
    others = [heading for heading in figures_in(table) if heading not in edges]
    if len(others) != 1 or (is_money(others[0]) and key_of(others[0]) != "losses"):
        raise InputError(
            f"{table.name}: name the column that counts the claims in each group with --count; "
            "or if the rows are single claims, their amounts with --amount"
        )
    return others[0]
