"""Rows of real files that need a rule: recoveries, claims with no exposure, and claims that are listed twice."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from actsim.core.arrays import Array, Floats
from actsim.errors import InputError
from actsim.files.cells.names import key_of, row_list, words_of
from actsim.files.tables.signs import is_numbering
from actsim.files.tables.table import Table

_A_CLAIM = {
    "claim",
    "loss",
    "sinistre",
    "schaden",
    "schadennummer",
    "schadennr",
    "schade",
    "claimid",
    "claimno",
}


def claim_numbers(table: Table) -> str | None:
    """The column that identifies a claim."""
    numbered = [
        heading for heading in table.headings if is_numbering(heading) or key_of(heading) == "claim"
    ]
    numbered = [heading for heading in numbered if [heading] not in table.account.roles.values()]
    own = [heading for heading in numbered if _A_CLAIM & set(words_of(heading))]
    return next(iter(own or [heading for heading in numbered if len(words_of(heading)) == 1]), None)


def claim_amounts(table: Table, heading: str) -> tuple[Table, Floats]:
    """The rows that are claims, and their amounts. A negative amount is a recovery."""
    values, rule = table.numbers(heading), table.rules.get("recoveries")
    if rule is None:
        table.refuse(
            values < 0,
            heading,
            "is negative; if these are recoveries, give --recoveries net or drop",
        )
    if not (negative := values < 0).any():
        return table, values
    if rule == "drop":
        table.account.note(f"the recoveries come to {-values[negative].sum():,.2f}.")
        return table.without(negative, "recoveries"), values[~negative]
    if (numbers := claim_numbers(table)) is None:
        raise InputError(
            f"recoveries: net needs a column of claim numbers, like `Claim No`, and {table.name} has none"
        )
    claim = pd.factorize(table.labels(numbers))[0]
    nets, has_recovery = np.bincount(claim, values)[claim], np.bincount(claim, negative)[claim] > 0
    nets[np.abs(nets) < 1e-9 * np.bincount(claim, np.abs(values))[claim]] = 0
    table.refuse(
        negative & (nets < 0),
        heading,
        "recovers more than its claim cost; check it, or give --recoveries drop",
    )
    is_first = np.zeros(len(table), bool)
    is_first[np.flatnonzero(~negative)[np.unique(claim[~negative], return_index=True)[1]]] = True
    joined = has_recovery & ~is_first
    return table.without(joined, "netted against their claim"), np.where(
        has_recovery, nets, values
    )[~joined]


def with_exposure(
    table: Table, heading: str, exposure: Floats, has_claims: Array, problem: str
) -> tuple[Floats, Array]:
    """The exposures, and the rows to leave out, by the rule for rows that have claims but no exposure."""
    lacking, rule = (exposure == 0) & has_claims, table.rules["zero_exposure"]
    if rule is None:
        cure = "leave such rows out with --zero-exposure drop, or give them one, as in --zero-exposure 0.5"
        table.refuse(lacking, heading, f"{problem}; {cure}")
    if rule == "drop" or not lacking.any():
        table.account.leave_out(table.rows[lacking], "claims with no exposure")
        return exposure, lacking
    table.account.note(
        f"gave {row_list(table.rows[lacking].tolist())}, with claims but no exposure, one of {rule:g}."
    )
    return np.where(lacking, rule, exposure), np.zeros(len(lacking), bool)


def note_repeats(table: Table, amounts: Floats) -> None:
    """Claims with the same number; or where there is none, rows that are alike in a date and all else."""
    if numbers := claim_numbers(table):
        column, text = table.column(numbers), table.column(numbers).text
        if column.stored is None and pc.all(pc.less(text[:-1], text[1:])).as_py():
            return  # They rise, as they mostly do.
        keys = (
            column.stored
            if text is None
            else text.to_pandas()
            if column.stored is None
            else column.coded[0]
        )
        again = pd.Series(keys)[table.places].duplicated().to_numpy() & table.own(column.filled)
        what = f"an earlier {numbers!r}"
    elif any(
        "date" in words_of(heading) or "datum" in key_of(heading) for heading in table.headings
    ):
        again = pd.Series(amounts).duplicated(keep=False).to_numpy(copy=True) & (amounts % 10 != 0)
        cells = {
            at: column.take(table.places[again]).coded[0]
            for at, column in enumerate(table.columns)
            if not column.is_numeric
        }
        again[again], what = (
            pd.DataFrame(cells | {-1: amounts[again]}).duplicated().to_numpy(),
            "an earlier row",
        )
    else:
        return
    if again.any():
        rows = row_list(table.rows[again].tolist())
        table.account.note(
            f"{rows}: repeated from {what}, but taken as claims of their own; if they are not, delete or add them up."
        )
