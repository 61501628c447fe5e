"""What claim numbers settle: recoveries that are netted, and claims that are listed twice."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from actsim.core.arrays import Array, Floats
from actsim.errors import InputError
from actsim.files.cells.names import key_of, words_of
from actsim.files.claims import fields
from actsim.files.columns import concerns
from actsim.files.columns.concerns import Concern
from actsim.files.columns.fields import Field
from actsim.files.columns.traits import TableColumn
from actsim.files.columns.unused import Twins, check_unused
from actsim.files.tables.table import Table
from actsim.files.tables.words import is_numbering

_A_CLAIM = {
    "claim", "sinistre", "schaden", "schadennummer", "schadennr", "schade", "claimid", "claimno",
}  # fmt: skip
ROUNDING = 1e-9  # of all that a claim paid and recovered: a net amount below it is 0


def claim_numbers(table: Table) -> str | None:
    """The column that identifies a claim: one like `Claim No`, else `Loss No`, else `ID`.

    A code, such as `Loss Code`, is shared by all claims of a kind.
    """
    if known := table.role("claim number"):
        return known
    numbering = [
        heading
        for heading in table.headings
        if (is_numbering(heading) or key_of(heading) == "claim")
        and "code" not in words_of(heading)
        and [heading] not in table.account.roles.values()
    ]
    of_claims = [heading for heading in numbering if _A_CLAIM & set(words_of(heading))]
    of_losses = [heading for heading in numbering if "loss" in words_of(heading)]
    bare = [heading for heading in numbering if len(words_of(heading)) == 1]
    return next(iter(of_claims + of_losses + bare), None)


def claim_amounts(table: Table) -> tuple[Table, Floats]:
    """The rows that are claims, and their amounts. A negative amount is a recovery."""
    heading = fields.AMOUNT.require(table)
    amounts = fields.AMOUNT.read(table)
    is_recovery = amounts < 0
    rule = table.rules.get("recoveries")
    if rule is None:
        problem = "is negative; if these are recoveries, give --recoveries net or drop"
        table.refuse(is_recovery, heading, problem)
    if not is_recovery.any():
        return table, amounts
    if rule == "drop":
        table.note("recoveries", f"the recoveries come to {-amounts[is_recovery].sum():,.2f}.")
        return table.without(is_recovery, "recoveries"), amounts[~is_recovery]
    return _netted(table, heading, amounts)


def _netted(table: Table, heading: str, amounts: Floats) -> tuple[Table, Floats]:
    """A claim with a recovery becomes one row, its first payment, with the sum of all its rows."""
    numbers = claim_numbers(table)
    if numbers is None:
        raise InputError(
            "recoveries: net needs a column of claim numbers, like `Claim No`, "
            f"and {table.name} has none"
        )
    table.account.roles["claim number"] = [numbers]
    claim, _ = pd.factorize(table.labels(numbers))

    def over_its_claim(values: Array) -> Floats:
        return np.bincount(claim, values)[claim]

    is_recovery = amounts < 0
    net = over_its_claim(amounts)
    net[np.abs(net) < ROUNDING * over_its_claim(np.abs(amounts))] = 0
    problem = "recovers more than its claim cost; check it, or give --recoveries drop"
    table.refuse(is_recovery & (net < 0), heading, problem)

    payments = np.flatnonzero(~is_recovery)
    _, firsts = np.unique(claim[payments], return_index=True)
    has_recovery = over_its_claim(is_recovery) > 0
    is_absorbed = has_recovery.copy()
    is_absorbed[payments[firsts]] = False
    amounts = np.where(has_recovery, net, amounts)
    return table.without(is_absorbed, "netted against their claim"), amounts[~is_absorbed]


def check_claims(table: Table, amounts: Floats, *own: Field | Concern | None) -> None:
    """Look for claims that are listed twice, and for unused columns that would change them.

    Without claim numbers, twins have one date of loss, and must be too many for chance.
    """
    numbers = claim_numbers(table)
    repeats = _repeated_numbers(table, numbers) if numbers else np.zeros(len(table), bool)
    fate = "are taken as claims of their own"
    if numbers:
        cure = "for each claim's latest row, give --valuation '{heading}'"
        twins = Twins([numbers] if repeats.any() else [], fate, cure, one_set=True)
    else:
        date = table.role("date") or fields.DATE.usual_in(table)
        if date is None or table.column(date).is_numeric:
            twins = Twins([], fate)
        elif reference := _reference(table):
            twins = Twins([reference, date], fate, least_share=0.3)
        else:
            twins = Twins([date], fate, least_share=0.9)
    are_all_numbered = numbers is not None and bool(table.filled(numbers).all())
    cure = "choose one of its values with --where, or give each row its claim's number"
    check_unused(
        table,
        twins,
        None if are_all_numbered else replace(concerns.VALUATION, cure=cure),
        *concerns.OF_AMOUNTS,
        replace(concerns.SPREAD, cure="use single claims, which spread more widely than means"),
        *own,
        known=[numbers],
    )
    if not table.role("count"):
        _note_repeats(table, amounts, numbers, repeats)


def _reference(table: Table) -> str | None:
    """An unused column of many codes like A17, which may number the claims under any heading."""
    for heading in table.account.passed_over(table.headings):
        if not {"event", "cat"}.isdisjoint(words_of(heading)):
            continue
        column = TableColumn(table, heading)
        labels = column.sampled_labels
        are_codes = all(re.fullmatch(r"\S*\d\S*", label) for label in labels)
        are_many = len(labels) >= min(len(table) / 3, 100)
        if are_codes and are_many and not column.holds_times and not column.column.is_numeric:
            return heading
    return None


def _note_repeats(table: Table, amounts: Floats, numbers: str | None, repeats: Array) -> None:
    """Note claims with the same number; or if they have only a date, rows that are alike."""
    original = f"an earlier {numbers!r}" if numbers else "an earlier row"
    has_date = any("date" in words_of(each) or "datum" in key_of(each) for each in table.headings)
    if has_date and not numbers:
        repeats = _repeated_rows(table, amounts)
    if repeats.any():
        table.note(
            "repeated_claims",
            f"{table.rows_named(repeats)}: repeated from {original}, "
            "but taken as claims of their own; if they are not, delete or add them up.",
        )


def _repeated_numbers(table: Table, heading: str) -> Array:
    column = table.column(heading)
    if column.text is None:
        keys = column.stored
    elif column.stored is not None:
        keys = column.coded.codes
    elif pc.all(pc.less(column.text[:-1], column.text[1:])).as_py():
        return np.zeros(len(table), bool)  # They rise, as they mostly do, so none repeats.
    else:
        keys = column.text.to_pandas()
    return pd.Series(keys)[table.places].duplicated().to_numpy() & table.own(column.filled)


def _repeated_rows(table: Table, amounts: Floats) -> Array:
    """Rows alike in all text and in the amount, unless that is round, as a standard reserve is."""
    suspect = pd.Series(amounts).duplicated(keep=False).to_numpy() & (amounts % 10 != 0)
    places = table.places[suspect]
    labels = [column.take(places).coded.codes for column in table.columns if not column.is_numeric]
    rows = pd.DataFrame(dict(enumerate([*labels, amounts[suspect]])))
    repeats = np.zeros(len(table), bool)
    repeats[suspect] = rows.duplicated().to_numpy()
    return repeats
