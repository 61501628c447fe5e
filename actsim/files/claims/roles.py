"""Which column of a claims file is which.

Headings decide it, and the values as a set; never the order of the rows.
"""

from dataclasses import replace

import numpy as np

from actsim.errors import InputError
from actsim.files.cells.names import key_of
from actsim.files.claims import fields
from actsim.files.claims.amount_columns import amount_column, is_money, named_amount, tally_column
from actsim.files.columns.fields import layout_of, roles_of
from actsim.files.columns.traits import (
    are_distinct,
    figures_in,
    has_numbered_rows,
    number_of,
    numeric_named,
)
from actsim.files.tables.options import Layout, Roles
from actsim.files.tables.table import Table
from actsim.files.tables.words import holds_years, is_index

COUNTS = "counts"
AMOUNTS = "amounts"
WEIGHTED = "weighted amounts"  # which should have a tally, as those of a discrete law do
_POLICIES = "contra|police|polici|poliss|vertr|assur|versicherte|insured"
_GROUP_COUNTS = (*fields.COUNT.headings, *fields.CLAIMS.headings, *fields.POLICIES.headings)


def _edges(table: Table) -> tuple[str, str] | None:
    """The columns of groups' edges: `From` and `To`, unless they are the dates of a cover."""
    lower = numeric_named(table, fields.LOWER_EDGE.headings)
    upper = fields.UPPER_EDGE.find(table)
    if lower is None or upper is None:
        return None
    has_amounts = any(is_money(h) for h in figures_in(table) if h not in (lower, upper))
    if has_amounts and not table.find(_GROUP_COUNTS):
        are_dates = holds_years(table.column(lower)) or not are_distinct(table.rough(lower))
        if are_dates or has_numbered_rows(table):
            return None
    return lower, upper


def _lists_counts(table: Table, heading: str) -> bool:
    """Whether a column holds 0, 1, 2 and so on, once each."""
    values = table.rough(heading)
    first = set(range(min(len(values), 3)))
    return len(values) > 1 and first <= set(values.tolist()) and are_distinct(values)


def _vehicles(table: Table, claims: str | None, exposure: str | None) -> str | None:
    """A column of vehicles that tallies the rows. In a row for one policy, it is a fleet's size."""
    vehicles = fields.VEHICLES.usual_in(table) or number_of(table, "vehic")
    if vehicles is None or fields.POLICY_NUMBER.find(table) or has_numbered_rows(table):
        return None
    if claims and exposure:
        cells = table.rough(claims) * 1e6 + table.rough(exposure)
        if not are_distinct(cells):
            raise InputError(
                f"{table.name}: {vehicles!r} may count the policies of a row, or the vehicles of a "
                f"policy; give --policies {vehicles!r} or --policies none"
            )
    return vehicles


def claims_layout(kind: str | None = None, **named: float | str | None) -> Layout:
    """The layout of a table of counts or amounts. With no `kind`, the table decides which."""

    def roles(table: Table) -> Roles:
        if (kind or kind_of(table)) == COUNTS:
            return roles_of_counts(table)
        return _roles_of_amounts(table, expects_tally=kind == WEIGHTED)

    return layout_of(fields.TELLING, named, roles=roles)


def kind_of(table: Table) -> str:
    """Whether a table holds counts or amounts, if the user has named none of its columns."""
    table = replace(table.on_trial(), named={})
    if _edges(table):
        return AMOUNTS
    claims, policies = _claims_and_policies(table, wants_counts=False)
    if claims is None:
        return AMOUNTS
    if policies or fields.EXPOSURE.find(table) or len(table.headings) != 2:
        return COUNTS
    # Two columns, `amount` and `claims`, are a tally of amounts unless some rows have no claim.
    amount = named_amount(table, figures_in(table))
    if amount is None:
        return COUNTS
    amounts = table.rough(amount)
    return AMOUNTS if are_distinct(amounts) and amounts.all() else COUNTS


def _claims_and_policies(table: Table, *, wants_counts: bool) -> tuple[str | None, str | None]:
    claims = fields.CLAIMS.find(table)
    exposure = fields.EXPOSURE.find(table)
    policies = fields.POLICIES.find(table)
    is_open = "policies" not in table.named
    if is_open:
        policies = policies or number_of(table, _POLICIES) or _vehicles(table, claims, exposure)
    numeric = table.numeric_headings()
    if len(numeric) > 2:
        numeric = [heading for heading in numeric if not is_index(heading, table.column(heading))]

    is_pair = claims is None and exposure is None and len(numeric) == 2
    if is_pair and (pair := _unnamed_tally(table, numeric, policies, wants_counts=wants_counts)):
        return pair
    claims = claims or _bare_counts(table, wants_counts=wants_counts)
    if claims and is_open and not (policies or exposure):
        names = [*fields.COUNT.headings]
        if len(numeric) == 2:
            names += [*fields.VAGUE_COUNTS, *fields.SHARES]
        policies = table.find(name for name in names if key_of(name) != key_of(claims))
    return claims, None if policies == exposure else policies


def _unnamed_tally(
    table: Table, numeric: list[str], policies: str | None, *, wants_counts: bool
) -> tuple[str, str] | None:
    """Two columns of numbers, of which the first has 0, 1, 2, ... claims under any heading."""
    if fields.AMOUNT.usual_in(table) or fields.VALUE.usual_in(table):
        return None
    tally = policies or numeric_named(table, fields.COUNT.headings)
    first, second = numeric[::-1] if numeric[0] == tally else numeric
    is_numbered = is_index(first, table.column(first)) and not tally and not wants_counts
    if policies or (_lists_counts(table, first) and not is_money(second) and not is_numbered):
        table.note("column_chosen", f"took {first!r} as claims and {second!r} as policies.")
        return first, second
    return None


def _bare_counts(table: Table, *, wants_counts: bool) -> str | None:
    """A lone column of figures, if a law of counts was asked for or they are like 0, 1, 2."""
    figures = figures_in(table)
    if len(figures) != 1 or is_money(figures[0]):
        return None
    values = table.rough(figures[0])
    are_small = values.min() == 0 and values.max() <= 50 and np.median(values) <= 3
    return figures[0] if wants_counts or (are_small and not np.any(values % 1)) else None


def roles_of_counts(table: Table) -> Roles:
    claims, policies = _claims_and_policies(table, wants_counts=True)
    if claims is None:
        raise fields.CLAIMS.missing_from(table)
    return roles_of(claims=claims, policies=policies, exposure=fields.EXPOSURE.find(table))


def _roles_of_amounts(table: Table, *, expects_tally: bool) -> Roles:
    terms = {
        each.role: each.find(table) for each in (fields.TRUNCATION, fields.LIMIT, fields.CENSORED)
    }
    count = fields.COUNT.find(table) if "count" in table.named else None
    if "amount" not in table.named and (edges := _edges(table)):
        count = count or _group_count(table, edges)
        return {"lower edge": [edges[0]], "upper edge": [edges[1]]} | roles_of(count=count, **terms)
    amount = amount_column(table, [count, *terms.values()])
    if "count" not in table.named:
        count = tally_column(table, amount, terms.values(), expected=expects_tally)
        if count:
            table.note(
                "column_chosen",
                f"took {count!r} as the number of claims of each amount; "
                "if it is not, give --count none.",
            )
    return roles_of(amount=amount, count=count, **terms)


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
