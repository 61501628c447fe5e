"""Claim counts and claim amounts, from the layouts in which users keep them."""

import re
from dataclasses import dataclass

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.errors import InputError
from actsim.files.cells.column import Column
from actsim.files.cells.names import key_of
from actsim.files.cells.numbers import open_ended
from actsim.files.claims.rules import claim_amounts, note_repeats, with_exposure
from actsim.files.claims.years import are_years, by_year, tally_each_year
from actsim.files.tables.table import Table
from actsim.files.tables.units import note_unlike_units

_YES = {"1", "true", "yes", "y", "x", "oui", "vrai", "ja", "wahr"}
_NO = {"", "0", "false", "no", "n", "non", "faux", "nein", "nee", "falsch"}


@dataclass(frozen=True)
class Counts:
    """Distinct kinds of policy, and how many there are of each."""

    claims: Integers
    policies: Floats
    exposure: Floats
    open: Array  # whether the count means "so many or more"
    yearly: bool = False  # whether each "policy" is one year of a whole book

    @property
    def has_exposure(self) -> bool:
        return bool(np.any(self.exposure != 1))

    @property
    def top(self) -> int:
        """The last cell of a table of these counts, which stands for so many claims or more."""
        return int(self.claims[self.open].min() if self.open.any() else self.claims.max())

    def bands(self, most: int = 200) -> tuple[Floats, Floats]:
        """The exposures in narrow bands: the mean of each, and the policies in it."""
        distinct, band = np.unique(self.exposure, return_inverse=True)
        if len(distinct) > most:
            band = np.unique(
                np.floor((most - 1) * np.sqrt(self.exposure / distinct[-1])), return_inverse=True
            )[1]
        totals = np.bincount(band, self.policies)
        return np.bincount(band, self.policies * self.exposure) / totals, totals

    def cells(self) -> Floats:
        return np.bincount(np.minimum(self.claims, self.top), self.policies)


@dataclass(frozen=True)
class Amounts:
    """Claims known to lie between two amounts: equal for a single claim, the upper infinite if censored.

    They are in the order of their lower ends.
    """

    lower: Floats
    upper: Floats
    weights: Floats
    truncation: Floats  # a claim at or below this would not have been seen
    grouped: bool

    def take(self, kept: Array) -> "Amounts":
        if kept.dtype == bool and kept.all():
            return self
        return Amounts(
            self.lower[kept],
            self.upper[kept],
            self.weights[kept],
            self.truncation[kept],
            self.grouped,
        )


def _in_years(table: Table, heading: str) -> Floats:
    for unit, words, in_a_year in (
        ("months", "months?|mois|monate?n?|maanden", 12),
        ("days", "days?|jours?|tagen?|dagen", 365.25),
    ):
        if re.search(rf"(?:^|_)(?:{words})(?:_|$)", key_of(heading)):
            table.account.note(f"took {heading!r} to be in {unit}.")
            return table.amounts(heading) / in_a_year
    return table.amounts(heading)


def _distinct(columns: list[Array], weights: Floats) -> tuple[list[Floats], Floats]:
    """The distinct rows in rising order, and the weight of each."""
    varying = [column for column in columns if column.min() < column.max()] or columns[:1]
    if all(np.array_equal(column, varying[0]) for column in varying[1:]):
        if (
            weights.min() == weights.max()
        ):  # as for plain claims, where sorting alone is much the quickest
            values, times = np.unique(varying[0], return_counts=True)
            is_constant = [column.min() == column.max() for column in columns]
            pairs = zip(columns, is_constant, strict=True)
            return [
                np.full(len(values), c[0], float) if same else values.astype(float, copy=False)
                for c, same in pairs
            ], times * weights[0]
        order = np.argsort(varying[0])
    else:
        order = np.lexsort(varying[::-1])
    is_new = np.zeros(len(order), bool)
    for column in varying:
        ordered = column[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    is_new[0] = True
    firsts = order[is_new]
    return [column[firsts].astype(float, copy=False) for column in columns], np.add.reduceat(
        weights[order], np.flatnonzero(is_new)
    )


def _yearly_counts(table: Table, numbers: Integers, volume: Floats | None) -> Counts:
    """`volume` is the exposure, or else the number of policies."""
    if volume is not None:
        heading = table.role("exposure") or str(table.role("policies"))
        volume, lacking = with_exposure(
            table, heading, volume, numbers > 0, "is 0 for a year with claims"
        )
        numbers = np.where(lacking, 0, numbers)
        if not table.role("exposure") and tally_each_year(table, numbers):
            numbers = np.round(numbers * volume).astype(np.int64)
            table.account.note(f"took each year's rows as its {heading!r} by number of claims.")
    totals, years = by_year(table, numbers, np.ones(len(table)) if volume is None else volume)
    table.account.totals["claims"] = float(totals.sum())
    if volume is None:
        years = np.ones(len(totals))
    if np.count_nonzero(years) < 2:
        raise InputError(f"{table.name} has fewer than two years with any exposure")
    (totals, years), weights = _distinct(
        [totals[years > 0], years[years > 0]], np.ones(np.count_nonzero(years))
    )
    return Counts(totals.astype(np.int64), weights, years, np.zeros(len(totals), bool), yearly=True)


def _looks_tallied(table: Table, numbers: Integers) -> bool:
    """Whether 0, 1 and 2 claims each stand once, or once in each of several tables, beside a column not yet read."""
    times = np.bincount(np.minimum(numbers, 1000), minlength=3)
    unread = [
        heading
        for heading in table.account.numeric
        if [heading] not in table.account.roles.values()
    ]
    is_regular = times[1] == times[2] == times[:1000].max() and times[0] in (0, times[1])
    return bool(unread and is_regular and len(table) >= 3 * times[1])


def read_counts(table: Table, rows: str | None = None, *, no_tally: bool = False) -> Counts:
    """From a table of policies by number of claims, from one row for each policy, or from one for each year."""
    claims, policies, exposure = (
        str(table.role("claims")),
        table.role("policies"),
        table.role("exposure"),
    )
    numbers, is_open = table.whole_numbers(claims)
    weights = table.amounts(policies, counts=True) if policies else np.ones(len(table))
    years = _in_years(table, exposure) if exposure else np.ones(len(table))
    volume = years if exposure else weights if policies else None
    if are_years(table, rows, numbers, volume, tally=bool(policies and not exposure)):
        table.refuse(is_open, claims, "is open-ended, which a year's total cannot be")
        return _yearly_counts(table, numbers, volume)
    if policies and not exposure:
        _, position, times = np.unique(numbers, return_inverse=True, return_counts=True)
        cure = "if the file holds several tables, pick one with --where COLUMN=VALUE; if yearly totals, give --rows years"
        table.refuse(times[position] > 1, claims, f"repeats a count; {cure}")
        table.refuse(
            is_open & (numbers < numbers.max()), claims, "is open-ended, but is not the last count"
        )
    elif policies:
        table.account.note(
            f"took {exposure!r} as the exposure of each policy in its row, not their total."
        )
    elif not no_tally and _looks_tallied(table, numbers):
        raise InputError(
            f"{table.name} looks like a table of counts; name its column of policies with --policies, "
            "or give --policies none"
        )
    if exposure:
        years, lacking = with_exposure(
            table, exposure, years, numbers * weights > 0, "is 0 for a policy with claims"
        )
        if idle := np.count_nonzero((years == 0) & ~lacking):
            table.account.note(
                f"{idle:,} row(s) with no exposure and no claim tell nothing, and were left out."
            )
            table.account.leave_out(
                table.rows[(years == 0) & ~lacking], "no exposure and no claim", noted=False
            )
    kept = (weights > 0) & (years > 0)
    if not kept.any():
        raise InputError(f"{table.name} counts no policies")
    table.account.rows = int(np.count_nonzero(years))
    totals = {
        "claims": weights[kept] @ numbers[kept],
        "policies": weights[kept].sum(),
        "exposure": weights @ years,
    }
    table.account.totals = {role: float(total) for role, total in totals.items()}
    (numbers_, years, open_), weights = _distinct(
        [numbers[kept], years[kept], is_open[kept]], weights[kept]
    )
    return Counts(numbers_.astype(np.int64), weights, years, open_.astype(bool))


def _groups(table: Table, lower: str, upper: str) -> tuple[Floats, Floats, Floats]:
    codes, labels = table.column(upper).coded
    words = ("inf", "infinity", "∞", "+", "more", "plus")
    endless = np.array([label.casefold() in words or bool(open_ended(label)) for label in labels])[
        codes
    ]
    cells = table.column(upper).cells(range(len(codes)))
    finite = table.with_column(
        upper, Column.of([None if end else cell for end, cell in zip(endless, cells, strict=True)])
    )
    bottoms, tops = (
        table.amounts(lower),
        np.nan_to_num(finite.amounts(upper, blank=True, dash=np.nan), nan=np.inf),
    )
    order = np.argsort(bottoms)
    table.refuse(tops <= bottoms, upper, "is not above the group's lower edge")
    table.take(order[1:]).refuse(
        bottoms[order][1:] < tops[order][:-1], lower, "overlaps the group before it"
    )
    bottoms, tops = bottoms[order], tops[order]
    # 0 to 999 followed by 1000 to 1999 leaves no real gap.
    tops[:-1] = np.where(
        bottoms[1:] - tops[:-1] <= np.minimum(1, (tops - bottoms)[:-1] / 20), bottoms[1:], tops[:-1]
    )
    weights = table.amounts(str(table.role("count")), counts=True)
    table.account.totals["count"] = float(weights.sum())
    return bottoms, tops, weights[order]


def _each(table: Table, given: float | str | None, role: str, default: float) -> Floats:
    """One amount for all rows, or a column of them."""
    if heading := table.role(role):
        return np.nan_to_num(table.amounts(heading, blank=True, dash=np.nan), nan=default)
    if given is not None and not float(given) >= 0:
        raise InputError(
            f"{role}: must be an amount from 0 on or the name of a column, not {given}"
        )
    return np.broadcast_to(default if given is None else float(given), len(table))


def single_claims(table: Table) -> tuple[Table, Floats, Floats | None]:
    """The rows that are claims, their amounts, and how many claims each stands for if not one."""
    table, values = claim_amounts(table, str(table.role("amount")))
    count = table.role("count")
    tally = table.amounts(count, counts=True) if count else None
    if tally is None:
        note_repeats(table, values)
        table.account.totals["amount"] = float(values.sum())
    else:
        table.account.totals = {"amount": float(values @ tally), "count": float(tally.sum())}
    return table, values, tally


def _grouped(table: Table, lower: str, upper: str, truncation: float | str | None) -> Amounts:
    bottoms, tops, weights = _groups(table, lower, upper)
    floors = _each(table, truncation, "truncation", bottoms[0])
    if truncation is None and bottoms[0] > 0:
        table.account.note(
            f"the groups start at {bottoms[0]:g}, so smaller claims were taken as unseen; "
            "if there were none, give --truncation 0."
        )
    if np.any((tops <= floors) & (weights > 0)) or not weights.any():
        raise InputError(f"{table.name} counts no claims, or some in a group below the truncation")
    return Amounts(np.maximum(bottoms, floors), tops, weights, floors, True).take(tops > floors)


def read_amounts(
    table: Table, truncation: float | str | None = None, limit: float | str | None = None
) -> Amounts:
    """From groups with a lower and an upper edge, or from one row for each claim."""
    lower, upper, censored = (
        table.role("lower edge"),
        table.role("upper edge"),
        table.role("censored"),
    )
    if lower and upper:
        if isinstance(truncation, str) or limit is not None or censored:
            raise InputError(
                "grouped claims take one --truncation amount; for censoring, leave the last edge empty"
            )
        return _grouped(table, lower, upper, truncation)

    heading = str(table.role("amount"))
    note_unlike_units(
        filter(None, (heading, table.role("truncation"), table.role("limit"))), table.account
    )
    table, values, tally = single_claims(table)
    floors, limits = (
        _each(table, truncation, "truncation", 0.0),
        _each(table, limit, "limit", np.inf),
    )
    weights = np.broadcast_to(1.0, len(table)) if tally is None else tally
    table.refuse(
        (values > 0) & (values < floors),
        heading,
        "is below the truncation; amounts must be ground-up",
    )
    if column := table.role("limit"):
        table.refuse(limits == 0, column, "is 0; leave the cell empty where there is no limit")
        table.refuse(
            limits <= floors, column, "is not above the truncation; both are ground-up amounts"
        )
    elif limit is not None and not float(limit) > 0:
        raise InputError("limit: must be above 0; leave it out where there is no limit")
    elif limit is not None:
        table.refuse(
            limits <= floors,
            heading,
            f"has a truncation at or above the limit of {limit:g}; both are ground-up",
        )
    cut = values >= limits
    if censored:
        flags = np.array([flag.casefold() for flag in table.labels(censored, blank=True)])
        table.refuse(~np.isin(flags, [*_YES, *_NO]), censored, "must be yes or no, or 1 or 0")
        cut |= np.isin(flags, list(_YES))
    if zeros := np.count_nonzero(values == 0):
        table.account.note(f"{zeros:,} amount(s) of 0 are no claims, and were left out.")
        table.without(values == 0, "amounts of 0", noted=False)
    if not (kept := (values > 0) & (weights > 0)).any():
        raise InputError(f"{table.name} has no amount above 0 in column {heading!r}")
    values = np.minimum(values, limits, out=values)
    columns = [values, np.where(cut, np.inf, values) if cut.any() else values, floors, weights]
    *columns, weights = columns if kept.all() else (column[kept] for column in columns)
    columns, weights = _distinct(columns, weights)
    return Amounts(columns[0], columns[1], weights, columns[2], False)
