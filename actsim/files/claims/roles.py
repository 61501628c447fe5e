"""Which column of a claims file is which. Headings and the values as a set decide it, and never the order of rows."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from actsim.core.arrays import Floats
from actsim.errors import InputError
from actsim.files.cells.names import key_of, keys_of, label_of, without_unit, words_of
from actsim.files.claims import headings as usual
from actsim.files.tables.account import Account
from actsim.files.tables.reading import Layout, Roles
from actsim.files.tables.signs import holds_years, is_index, is_numbering
from actsim.files.tables.table import Table

COUNTS, AMOUNTS = "counts", "amounts"
NONE = "none"  # in place of a column's name: the table has no such column
_THINGS = "contra|police|polici|poliss|vertr|assur|versicherte|insured"


def _values(table: Table, heading: str) -> Floats:
    """Well enough to tell what a column is. A cell that cannot be read is NaN, and is refused later."""
    column = table.column(heading)
    return table.own(column.under(table.decimal or column.likely_marks[0]))


def _is_distinct(values: Floats) -> bool:
    return len(np.unique(values[:1000])) == len(values[:1000]) and len(np.unique(values)) == len(
        values
    )


def _is_serial(table: Table, heading: str) -> bool:
    """Whether a column numbers the rows, or dates them."""
    column = table.column(heading)
    if is_numbering(heading) or (is_index(heading, column) and len(table.headings) > 1):
        return True
    values = _values(table, heading)
    counts_up = (
        len(values) > 4
        and values.min() > 0
        and np.ptp(values) == len(values) - 1
        and _is_distinct(values)
    )
    return len(table.headings) > 1 and (
        holds_years(column) or bool(counts_up and not np.any(values % 1))
    )


def _figures(table: Table) -> list[str]:
    return [heading for heading in table.numeric_headings() if not _is_serial(table, heading)]


def _numeric(table: Table, names: Collection[str]) -> str | None:
    return next(
        (
            found
            for name in names
            if (found := table.find([name])) and table.column(found).is_numeric
        ),
        None,
    )


def _how_many(table: Table, things: str) -> str | None:
    """A heading such as `Nombre de contrats`."""
    form = re.compile(
        rf"(?:number_of|no_of|nombre|nb|nbre|anzahl|aantal)_(?:de_|d_|der_)?(?:{things})[a-z]*"
    )
    return next((heading for heading in table.headings if form.fullmatch(key_of(heading))), None)


def _given(table: Table, name: str, option: str) -> str | None:
    return None if name == NONE and not table.find([name]) else table.heading(name, option)


def _words(heading: str) -> set[str]:
    return set(words_of(heading)) - (
        set(words_of(heading)) - set(words_of(without_unit(heading))) & usual.NOT_A_CLAIM
    )


def _one_of(table: Table, rivals: list[str]) -> str:
    """Gross before net. Otherwise they must agree."""
    rivals = [heading for heading in rivals if not _words(heading) & usual.NET] or rivals
    rivals = [heading for heading in rivals if _words(heading) & usual.GROSS] or rivals
    if len(set(rivals)) < len(rivals):
        raise InputError(
            f"{table.name} has {len(rivals)} columns named {rivals[0]!r}; rename all but one"
        )
    if not all(
        np.array_equal(_values(table, rivals[0]), _values(table, other), True)
        for other in rivals[1:]
    ):
        raise InputError(
            f"{table.name}: the amounts could be {' or '.join(map(repr, rivals))}; name one with --amount"
        )
    return rivals[0]


def _named_amount(table: Table, candidates: list[str]) -> str | None:
    """Incurred, or a plain `amount`; then a longer name for it, such as `Gross claim`; and last what was paid."""
    plain_names, counting = {keys_of(name)[0] for name in usual.AMOUNTS}, table.find(usual.CLAIMS)
    words = {
        h: _words(h) for h in candidates if not _words(h) & usual.NOT_A_CLAIM and h != counting
    }
    incurred = [h for h in words if words[h] & usual.INCURRED]
    reserves = [h for h in words if words[h] & usual.RESERVES and h not in incurred]
    paid = [h for h in words if words[h] & usual.PAID and h not in (*incurred, *reserves)]
    others = [
        h for h in words if words[h] & usual.OF_A_CLAIM and h not in (*incurred, *reserves, *paid)
    ]
    plain = [h for h in others if plain_names & set(keys_of(h))]
    gross = [h for h in others if words[h] & usual.GROSS - {"total"}]
    if rivals := incurred + plain + (gross if plain else []) or others:
        found = _one_of(table, rivals)
        if found in incurred and paid:
            table.account.note(
                f"took {found!r} as the amounts, and not {paid[0]!r}; for that, give --amount."
            )
        elif any(words[h] & usual.NET for h in rivals if h != found):
            table.account.note(
                f"took the gross amounts, {found!r}; for the net ones, give --amount."
            )
        return found
    if paid and (
        open_ones := [heading for heading in reserves if np.nansum(_values(table, heading))]
    ):
        raise InputError(
            f"{table.name} has {paid[0]!r} and {open_ones[0]!r}, but not their sum; add a column Incurred, "
            "or name the amounts with --amount"
        )
    return _one_of(table, paid) if paid else None


def amount_column(table: Table, amount: str | None, taken: Collection[str | None] = ()) -> str:
    """`taken` are columns that have another role."""
    if amount:
        return table.heading(amount, "amount")
    figures = [
        h
        for h in table.numeric_headings()
        if h not in taken and (table.find(usual.AMOUNTS) == h or not _is_serial(table, h))
    ]
    # A column that is named like amounts and cannot be read as numbers is meant all the same: its error says why.
    unread = [
        heading
        for heading, column in zip(table.headings, table.columns, strict=True)
        if not column.is_numeric and not is_numbering(heading) and key_of(heading) != "claim"
        and (not column.sample or re.search(r"^\D{0,4}[0-9][0-9 .,']*\D*$|^[#=]", label_of(column.sample[0])))
    ]  # fmt: skip
    if found := _named_amount(table, figures) or _named_amount(table, unread):
        return found
    tallies = {table.find([name]) for name in (*usual.TALLIES, *usual.VAGUE_TALLIES, *usual.CLAIMS)}
    unexplained = [h for h in figures if not _words(h) & usual.NOT_A_CLAIM and h not in tallies]
    if len(unexplained) == 1 and unexplained[0] == table.find(usual.VALUES):
        return unexplained[0]
    if len(figures) == 1 or len(table.headings) == 1:
        return [*figures, *table.headings][0]
    raise InputError(
        f"{table.name}: name the column of amounts with --amount, or of claim counts with --claims; "
        f"it has {', '.join(table.headings)}"
    )


def _tally(table: Table, amount: str, taken: Collection[str | None]) -> str | None:
    """The column that says how many claims there were of each amount, as opposed to how many make it up."""
    others = [amount, *taken]
    if found := _numeric(
        table, [name for name in usual.TALLIES if table.find([name]) not in others]
    ):
        return found
    found = _numeric(table, (*usual.CLAIMS, *usual.VAGUE_TALLIES)) or _how_many(table, "")
    if found is None or found in others or _is_serial(table, found):
        return None
    counts, amounts = _values(table, found), _values(table, amount)
    period = table.find(usual.PERIODS)
    of_policies = table.find([*usual.EXPOSURE, *usual.POLICIES, *usual.POLICY_NUMBERS])
    of_years = period and len(set(table.labels(period, blank=True))) == len(table)
    is_record = of_policies or of_years or any(map(is_numbering, table.headings))
    if is_record or np.all(counts == 1) or np.any((counts == 0) & (amounts == 0)):
        if np.any(counts > 1):
            table.account.note(
                f"took each {amount!r} as one amount, though {found!r} passes 1; see --count."
            )
        return None
    labels = [h for h in table.headings if h == period or not table.column(h).is_numeric]
    if _is_distinct(amounts) and not any(len(set(table.labels(h, blank=True))) > 1 for h in labels):
        return found
    raise InputError(
        f"{table.name}: {found!r} may say how many claims there were of each {amount!r}, or how many make it up; "
        f"give --count {found!r} or --count none"
    )


def _edges(table: Table) -> tuple[str, str] | None:
    """`From` and `To` are the edges of groups only if they hold amounts, and not the dates of a cover."""
    lower, upper = _numeric(table, usual.LOWER), table.find(usual.UPPER)
    if lower is None or upper is None:
        return None
    are_dates = holds_years(table.column(lower)) or not _is_distinct(_values(table, lower))
    is_tallied = table.find([*usual.TALLIES, *usual.CLAIMS, *usual.POLICIES])
    amounts = [
        h
        for h in _figures(table)
        if h not in (lower, upper) and _words(h) & (usual.OF_A_CLAIM | usual.INCURRED)
    ]
    has_records = any(map(is_numbering, table.headings))
    return None if amounts and not is_tallied and (are_dates or has_records) else (lower, upper)


def _is_count_table(table: Table, heading: str) -> bool:
    """Whether a column holds 0, 1, 2 and so on, once each. The last may be open, like `5+`."""
    values = _values(table, heading)
    return (
        len(values) > 1
        and {*range(min(len(values), 3))} <= {*values.tolist()}
        and _is_distinct(values)
    )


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
        named = [name for role, name in vars(self).items() if role != "kind"]
        return Layout([*usual.HEADINGS, *named], roles=self.roles)

    def roles(self, table: Table) -> Roles:
        as_counts = self.kind == COUNTS or (
            self.kind is None and self._holds_counts(replace(table, account=Account(table.name)))
        )
        found = self._of_counts(table) if as_counts else self._of_amounts(table)
        return {role: [heading] for role, heading in found.items() if heading}

    def _holds_counts(self, table: Table) -> bool:
        if _edges(table):
            return False
        claims, policies = self._claims_and_policies(table)
        if claims is None or policies or table.find(usual.EXPOSURE):
            return claims is not None
        figures = _figures(table)
        amount = _named_amount(table, figures) if len(figures) == len(table.headings) == 2 else None
        return (
            amount is None
            or not _is_distinct(values := _values(table, amount))
            or bool(np.any(values == 0))
        )

    def _claims_and_policies(self, table: Table) -> tuple[str | None, str | None]:
        claims = table.pick(self.claims, "claims", usual.CLAIMS)
        policies = (
            _given(table, self.policies, "policies")
            if self.policies
            else table.find(usual.POLICIES)
        )
        exposure = table.pick(self.exposure, "exposure", usual.EXPOSURE)
        numeric = table.numeric_headings()
        numeric = (
            [h for h in numeric if not is_index(h, table.column(h))]
            if len(numeric) > 2
            else numeric
        )
        if not self.policies:
            policies = (
                policies or _how_many(table, _THINGS) or self._vehicles(table, claims, exposure)
            )
        if (
            claims is None
            and len(numeric) == 2
            and not exposure
            and not table.find([*usual.AMOUNTS, *usual.VALUES])
        ):
            tally = policies or _numeric(table, usual.TALLIES)
            first, second = numeric[::-1] if numeric[0] == tally else numeric
            is_named = _words(second) & (usual.OF_A_CLAIM | usual.INCURRED | usual.PAID)
            is_numbered = is_index(first, table.column(first)) and not tally and self.kind != COUNTS
            if policies or (_is_count_table(table, first) and not is_named and not is_numbered):
                table.account.note(f"took {first!r} as claims and {second!r} as policies.")
                return first, second
        if claims is None:
            claims = self._bare_counts(table)
        if claims and not policies and not exposure and not self.policies:
            names = (*usual.TALLIES, *(usual.VAGUE_TALLIES if len(numeric) == 2 else ()))
            policies = table.find(name for name in names if key_of(name) != key_of(claims))
        return claims, None if policies == exposure else policies

    def _bare_counts(self, table: Table) -> str | None:
        """A lone column of figures holds counts if a law of counts was asked for, or if they are like 0, 1, 2."""
        figures = _figures(table)
        if len(figures) != 1 or _words(figures[0]) & (
            usual.OF_A_CLAIM | usual.INCURRED | usual.PAID
        ):
            return None
        values = _values(table, figures[0])
        are_small = (
            values.min() == 0
            and values.max() <= 50
            and np.median(values) <= 3
            and not np.any(values % 1)
        )
        return figures[0] if self.kind == COUNTS or are_small else None

    def _vehicles(self, table: Table, claims: str | None, exposure: str | None) -> str | None:
        """They tally the rows, unless each row is a policy: then they are the size of its fleet."""
        vehicles = table.find(usual.VEHICLES) or _how_many(table, "vehic")
        if (
            vehicles is None
            or table.find(usual.POLICY_NUMBERS)
            or any(map(is_numbering, table.headings))
        ):
            return None
        if (
            claims
            and exposure
            and not _is_distinct(_values(table, claims) * 1e6 + _values(table, exposure))
        ):
            raise InputError(
                f"{table.name}: {vehicles!r} may count the policies of a row, or the vehicles of a policy; "
                f"give --policies {vehicles!r} or --policies none"
            )
        return vehicles

    def _of_counts(self, table: Table) -> dict[str, str | None]:
        claims, policies = self._claims_and_policies(table)
        if claims is None:
            raise InputError(
                f"{table.name}: name the column of claim counts with --claims; it has {', '.join(table.headings)}"
            )
        return {
            "claims": claims,
            "policies": policies,
            "exposure": table.pick(self.exposure, "exposure", usual.EXPOSURE),
        }

    def _of_amounts(self, table: Table) -> dict[str, str | None]:
        terms = {"truncation": self.truncation, "limit": self.limit, "censored": self.censored}
        terms = {role: table.heading(name, role) for role, name in terms.items() if name}
        count = _given(table, self.count, "count") if self.count else None
        if not self.amount and (edges := _edges(table)):
            others = [heading for heading in _figures(table) if heading not in edges]
            count = count or table.find((*usual.TALLIES, *usual.CLAIMS, *usual.POLICIES))
            if count is None and (
                len(others) != 1 or _words(others[0]) & {"amount", "cost", "paid", "incurred"}
            ):
                raise InputError(
                    f"{table.name}: name the column that counts the claims in each group with --count; "
                    "or if the rows are single claims, their amounts with --amount"
                )
            return {
                "lower edge": edges[0],
                "upper edge": edges[1],
                "count": count or others[0],
                **terms,
            }
        amount = amount_column(table, self.amount, [count, *terms.values()])
        if not self.count and (count := _tally(table, amount, terms.values())):
            table.account.note(
                f"took {count!r} as the number of claims of each amount; if it is not, give --count none."
            )
        return {"amount": amount, "count": count, **terms}
