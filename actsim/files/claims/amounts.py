"""Claim amounts: from a row for each claim, or from groups with a lower and an upper edge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Array, Floats
from actsim.core.rounding import counted
from actsim.errors import InputError
from actsim.files.cells.column import Column
from actsim.files.cells.numbers import open_ended
from actsim.files.claims.columns import rough_values
from actsim.files.claims.distinct import distinct_rows
from actsim.files.claims.rules import check_claims, claim_amounts
from actsim.files.claims.valuations import at_latest_valuation
from actsim.files.tables.account import LEFT_OUT
from actsim.files.tables.table import Table
from actsim.files.tables.units import note_unlike_units
from actsim.files.unused.meanings import CENSORING, CURRENCY, DEDUCTIBLE, LIMIT, Unused
from actsim.files.unused.rule import Concern, Twins, check_unused

Term = float | str | None  # a truncation or limit: one amount for all rows, or a column's name
_YES = ["1", "true", "yes", "y", "x", "oui", "vrai", "ja", "wahr"]
_NO = ["", "0", "false", "no", "n", "non", "faux", "nein", "nee", "falsch"]
_ENDLESS = ("inf", "infinity", "∞", "+", "more", "plus")


@dataclass(frozen=True)
class Amounts:
    """Claims that are known to lie between two amounts, in the order of the lower.

    The two are equal for a claim that is known exactly. The upper is infinite if it is censored.
    """

    lower: Floats
    upper: Floats
    weights: Floats  # the number of such claims
    truncation: Floats  # a claim at or below this would not have been seen
    grouped: bool

    def take(self, kept: Array) -> "Amounts":
        if kept.dtype == bool and kept.all():
            return self
        return Amounts(
            lower=self.lower[kept],
            upper=self.upper[kept],
            weights=self.weights[kept],
            truncation=self.truncation[kept],
            grouped=self.grouped,
        )


class SingleClaims(NamedTuple):
    table: Table  # the rows that are claims
    amounts: Floats
    tally: Floats | None  # how many claims each row stands for, if not one


def read_amounts(table: Table, truncation: Term = None, limit: Term = None) -> Amounts:
    """Amounts, truncations and limits are all ground-up."""
    lower = table.role("lower edge")
    upper = table.role("upper edge")
    if not (lower and upper):
        return _of_claims(table, truncation, limit)
    if isinstance(truncation, str) or limit is not None or table.role("censored"):
        raise InputError(
            "grouped claims take one --truncation amount; for censoring, leave the last edge empty"
        )
    return _of_groups(table, lower, upper, truncation)


def single_claims(table: Table, *concerns: Concern, date_order: str | None = None) -> SingleClaims:
    """Each at its latest valuation, after the rule for recoveries, and with the total noted.

    `concerns` are the caller's own about unused columns, beside those of any list of claims.
    """
    table = at_latest_valuation(table, date_order)
    table, amounts = claim_amounts(table, str(table.role("amount")))
    check_claims(table, amounts, *concerns)
    if count := table.role("count"):
        tally = table.amounts(count, counts=True)
        table.account.totals = {"amount": float(amounts @ tally), "count": float(tally.sum())}
        return SingleClaims(table, amounts, tally)
    table.account.totals["amount"] = float(amounts.sum())
    return SingleClaims(table, amounts, None)


def _for_each_row(table: Table, role: str, given: Term, default: float) -> Floats:
    if heading := table.role(role):
        return np.nan_to_num(table.amounts(heading, blank=True, dash=np.nan), nan=default)
    if given is None:
        return np.broadcast_to(default, len(table))
    if not float(given) >= 0:
        raise InputError(
            f"{role}: must be an amount from 0 on or the name of a column, not {given}"
        )
    return np.broadcast_to(float(given), len(table))


def _is_below_every_claim(column: Unused) -> bool:
    """As a deductible is, if the amounts are ground-up and smaller losses went unseen."""
    amounts = rough_values(column.table, str(column.table.role("amount")))
    return column.column.is_numeric and not np.any((amounts > 0) & (amounts < column.values))


def unused_limit(table: Table, given: Term) -> Concern:
    """A limit matters if a claim stands at it."""
    is_settled = given is not None or bool(table.role("censored"))
    return Concern(LIMIT, "--limit '{heading}'", settled=is_settled, only_if=_caps_a_claim)


def _caps_a_claim(column: Unused) -> bool:
    amounts = rough_values(column.table, str(column.table.role("amount")))
    return bool(np.any((amounts > 0) & (amounts == column.values)))


def _of_claims(table: Table, truncation: Term, limit: Term) -> Amounts:
    """A claim at or above its limit is censored there; one that is flagged, at its own amount."""
    heading = str(table.role("amount"))
    compared = filter(None, (heading, table.role("truncation"), table.role("limit")))
    note_unlike_units(compared, table.account)
    table, amounts, tally = single_claims(
        table,
        Concern(
            DEDUCTIBLE,
            "--truncation '{heading}'",
            settled=truncation is not None,
            only_if=_is_below_every_claim,
        ),
        unused_limit(table, limit),
        Concern(CENSORING, "--censored '{heading}'", settled=bool(table.role("censored"))),
    )
    weights = np.broadcast_to(1.0, len(table)) if tally is None else tally
    truncations = _for_each_row(table, "truncation", truncation, default=0.0)
    limits = _for_each_row(table, "limit", limit, default=np.inf)

    is_unseen = (amounts > 0) & (amounts < truncations)
    table.refuse(is_unseen, heading, "is below the truncation; amounts must be ground-up")
    _check_limits(table, limit, limits, truncations)
    is_censored = amounts >= limits
    if flags := table.role("censored"):
        is_censored |= _says_yes(table, flags)

    if zeros := np.count_nonzero(amounts == 0):
        table.account.note(
            LEFT_OUT, f"left out {counted(zeros, 'amount')} of 0, which is no claim."
        )
        table.without(amounts == 0, "amounts of 0", noted=False)
    kept = (amounts > 0) & (weights > 0)
    if not kept.any():
        raise InputError(f"{table.name} has no amount above 0 in column {heading!r}")

    # Copies are avoided, since there may be millions of claims.
    lower = np.minimum(amounts, limits, out=amounts)
    upper = np.where(is_censored, np.inf, lower) if is_censored.any() else lower
    columns = [lower, upper, truncations]
    if not kept.all():
        columns = [column[kept] for column in columns]
        weights = weights[kept]
    (lower, upper, truncations), weights = distinct_rows(columns, weights)
    return Amounts(lower, upper, weights, truncations, grouped=False)


def censored_at(
    table: Table, amounts: Floats, truncation: float, limit: Term
) -> tuple[Floats, Array]:
    """Each row's amount up to its limit, and whether the claim may have been larger."""
    limits = _for_each_row(table, "limit", limit, default=np.inf)
    _check_limits(table, limit, limits, np.broadcast_to(truncation, len(table)))
    is_censored = amounts >= limits
    if flags := table.role("censored"):
        is_censored |= _says_yes(table, flags)
    return np.minimum(amounts, limits), is_censored


def _check_limits(table: Table, given: Term, limits: Floats, truncations: Floats) -> None:
    if heading := table.role("limit"):
        table.refuse(limits == 0, heading, "is 0; leave the cell empty where there is no limit")
        problem = "is not above the truncation; both are ground-up amounts"
        table.refuse(limits <= truncations, heading, problem)
    elif given is not None:
        if not float(given) > 0:
            raise InputError("limit: must be above 0; leave it out where there is no limit")
        problem = f"has a truncation at or above the limit of {given:g}; both are ground-up"
        table.refuse(limits <= truncations, str(table.role("amount")), problem)


def _says_yes(table: Table, heading: str) -> Array:
    flags = np.array([flag.casefold() for flag in table.labels(heading, blank=True)])
    table.refuse(~np.isin(flags, _YES + _NO), heading, "must be yes or no, or 1 or 0")
    return np.isin(flags, _YES)


def _upper_edges(table: Table, heading: str) -> Floats:
    """Infinite where a cell is empty, or says that its group has no end."""
    column = table.column(heading)
    codes, labels = column.coded
    says_endless = [label.casefold() in _ENDLESS or bool(open_ended(label)) for label in labels]
    cells = column.cells(range(len(column)))
    finite = [None if says_endless[code] else cell for code, cell in zip(codes, cells, strict=True)]
    edges = table.with_column(heading, Column.of(finite)).amounts(heading, blank=True, dash=np.nan)
    return np.nan_to_num(edges, nan=np.inf)


def _without_false_gaps(bottoms: Floats, tops: Floats) -> Floats:
    """The tops of sorted groups, with 0 to 999 taken up to a next group that starts at 1000.

    A gap is closed if it is at most 1, and at most a twentieth of the group below it.
    """
    gaps = bottoms[1:] - tops[:-1]
    widths = (tops - bottoms)[:-1]
    is_false = gaps <= np.minimum(1, widths / 20)
    return np.append(np.where(is_false, bottoms[1:], tops[:-1]), tops[-1])


def _of_groups(table: Table, lower: str, upper: str, truncation: Term) -> Amounts:
    check_unused(
        table,
        Twins([lower, upper], "overlap", asks=True),
        Concern(CURRENCY, "convert the edges to one currency"),
    )
    bottoms = table.amounts(lower)
    tops = _upper_edges(table, upper)
    table.refuse(tops <= bottoms, upper, "is not above the group's lower edge")
    order = np.argsort(bottoms)
    bottoms = bottoms[order]
    tops = tops[order]
    table.take(order[1:]).refuse(bottoms[1:] < tops[:-1], lower, "overlaps the group before it")
    tops = _without_false_gaps(bottoms, tops)
    counts = table.amounts(str(table.role("count")), counts=True)
    table.account.totals["count"] = float(counts.sum())
    counts = counts[order]

    truncations = _for_each_row(table, "truncation", truncation, default=bottoms[0])
    if truncation is None and bottoms[0] > 0:
        table.account.note(
            "truncation_assumed",
            f"the groups start at {bottoms[0]:g}, so smaller claims were taken as unseen; "
            "if there were none, give --truncation 0.",
        )
    is_seen = tops > truncations
    if counts[~is_seen].any() or not counts.any():
        raise InputError(f"{table.name} counts no claims, or some in a group below the truncation")
    groups = Amounts(np.maximum(bottoms, truncations), tops, counts, truncations, grouped=True)
    return groups.take(is_seen)
