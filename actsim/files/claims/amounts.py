"""Claim amounts: from a row for each claim, or from groups with a lower and an upper edge."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Array, Floats
from actsim.core.rounding import counted
from actsim.errors import InputError
from actsim.files.claims import fields
from actsim.files.claims.claim_numbers import check_claims, claim_amounts
from actsim.files.claims.observations import Amounts
from actsim.files.claims.valuations import at_latest_valuation
from actsim.files.columns import concerns
from actsim.files.columns.concerns import Concern
from actsim.files.columns.fields import Field
from actsim.files.columns.unused import Twins, check_unused
from actsim.files.tables.account import LEFT_OUT
from actsim.files.tables.table import Table
from actsim.files.tables.units import note_unlike_units


class SingleClaims(NamedTuple):
    table: Table  # the rows that are claims
    amounts: Floats
    tally: Floats | None  # how many claims each row stands for, if not one


def read_amounts(table: Table) -> Amounts:
    """The claims of a table that was read with `claims_layout`. All amounts are ground-up."""
    if not table.role("lower edge"):
        return _of_claims(table)
    if table.role("truncation") or "limit" in table.named or table.role("censored"):
        raise InputError(
            "grouped claims take one --truncation amount; for censoring, leave the last edge empty"
        )
    return _of_groups(table)


def single_claims(
    table: Table, *own: Field | Concern | None, date_order: str | None = None
) -> SingleClaims:
    """Each claim at its latest valuation, after the rule for recoveries, with the total noted.

    `own` are the caller's concerns about unused columns, beside those of any list of claims.
    """
    table = at_latest_valuation(table, date_order)
    table, amounts = claim_amounts(table)
    check_claims(table, amounts, *own)
    if not table.role("count"):
        table.account.totals["amount"] = float(amounts.sum())
        return SingleClaims(table, amounts, None)
    tally = fields.COUNT.read(table)
    table.account.totals = {"amount": float(amounts @ tally), "count": float(tally.sum())}
    return SingleClaims(table, amounts, tally)


def _of_claims(table: Table) -> Amounts:
    compared = filter(None, map(table.role, ("amount", "truncation", "limit")))
    note_unlike_units(compared, table.account)
    table, amounts, tally = single_claims(table, fields.TRUNCATION, fields.LIMIT, fields.CENSORED)
    weights = np.broadcast_to(1.0, len(table)) if tally is None else tally
    truncations = fields.TRUNCATION.read(table)
    lower, upper = ranges_of(table, amounts, truncations)

    if zeros := np.count_nonzero(amounts == 0):
        table.note(LEFT_OUT, f"left out {counted(zeros, 'amount')} of 0, which is no claim.")
        table.without(amounts == 0, "amounts of 0", noted=False)
    kept = (amounts > 0) & (weights > 0)
    refuse_if_no_claim(table, kept)
    if kept.all():  # Copies are avoided, since there may be millions of claims.
        return Amounts.of(lower, upper, truncations, weights)
    return Amounts.of(lower[kept], upper[kept], truncations[kept], weights[kept])


def refuse_if_no_claim(table: Table, is_claim: Array) -> None:
    if not is_claim.any():
        raise InputError(f"{table.name} has no amount above 0 in column {table.role('amount')!r}")


def ranges_of(table: Table, amounts: Floats, truncations: Floats | float) -> tuple[Floats, Floats]:
    """The least and the most that each claim can be. The most is infinite if it is censored.

    A claim at or above its limit is censored there; one that is flagged, at its own amount.
    """
    limits = fields.LIMIT.read(table)
    is_unseen = (amounts > 0) & (amounts < truncations)
    fields.AMOUNT.refuse(table, is_unseen, "is below the truncation; amounts must be ground-up")
    problem = "has a truncation at or above the limit; both are ground-up amounts"
    fields.AMOUNT.refuse(table, limits <= truncations, problem, table.role("limit"))
    is_censored = amounts >= limits
    if fields.CENSORED.is_in(table):
        is_censored |= fields.CENSORED.read(table)
    if not is_censored.any():
        return amounts, amounts
    lower = np.minimum(amounts, limits)
    return lower, np.where(is_censored, np.inf, lower)


def _without_false_gaps(bottoms: Floats, tops: Floats) -> Floats:
    """The tops of sorted groups, with 0 to 999 taken up to a next group that starts at 1000.

    A gap is closed if it is at most 1, and at most a twentieth of the group below it.
    """
    gaps = bottoms[1:] - tops[:-1]
    widths = (tops - bottoms)[:-1]
    is_false = gaps <= np.minimum(1, widths / 20)
    return np.append(np.where(is_false, bottoms[1:], tops[:-1]), tops[-1])


def _of_groups(table: Table) -> Amounts:
    lower = fields.LOWER_EDGE.require(table)
    upper = fields.UPPER_EDGE.require(table)
    currency = replace(concerns.CURRENCY, cure="convert the edges to one currency")
    check_unused(table, Twins([lower, upper], "overlap", asks=True), currency)
    bottoms = fields.LOWER_EDGE.read(table)
    tops = fields.UPPER_EDGE.read(table)
    table.refuse(tops <= bottoms, upper, "is not above the group's lower edge")
    order = np.argsort(bottoms)
    bottoms = bottoms[order]
    tops = tops[order]
    table.take(order[1:]).refuse(bottoms[1:] < tops[:-1], lower, "overlaps the group before it")
    tops = _without_false_gaps(bottoms, tops)
    counts = fields.COUNT.read(table)
    table.account.totals["count"] = float(counts.sum())
    counts = counts[order]

    truncations = replace(fields.TRUNCATION, blank=bottoms[0]).read(table)
    if not fields.TRUNCATION.is_in(table) and bottoms[0] > 0:
        table.note(
            "truncation_assumed",
            f"the groups start at {bottoms[0]:g}, so smaller claims were taken as unseen; "
            "if there were none, give --truncation 0.",
        )
    is_seen = tops > truncations
    if counts[~is_seen].any() or not counts.any():
        raise InputError(f"{table.name} counts no claims, or some in a group below the truncation")
    groups = Amounts(np.maximum(bottoms, truncations), tops, counts, truncations, grouped=True)
    return groups.take(is_seen)
