"""What becomes of rows that may be totals: they are left out, warned of, or asked about.

The option `totals` settles the doubtful ones, by "keep" or "drop". With "none", no row is a total.
"""

from collections.abc import Sequence

import numpy as np

from actsim.core.arrays import Array, Integers
from actsim.errors import InputError
from actsim.files.tables.table import Table
from actsim.files.tables.totals.searches import find_totals
from actsim.files.tables.totals.signs import Signs
from actsim.files.tables.totals.verdicts import LAST_IS_A_SUM, NO_ROWS, NOT_A_SUM, figures_of
from actsim.files.tables.words import Word

FEWEST_PARTS = 3  # rows, of which one with no word or gap is suspected to be the sum


def _refusal(table: Table, reason: str, places: Integers) -> InputError:
    rows = table.rows_named(places[:1] if reason == NOT_A_SUM else places)
    problem = f"{rows}, the last one, {reason}" if reason == LAST_IS_A_SUM else f"{rows}: {reason}"
    cure = 'totals = "keep" or "drop"' if table.key else "--totals keep or drop"
    return InputError(f"{table.name}, {problem}; say what such rows are, with {cure}")


def _among(by_reason: dict[str, Integers], allowed: Array) -> dict[str, Integers]:
    kept = {reason: places[allowed[places]] for reason, places in by_reason.items()}
    return {reason: places for reason, places in kept.items() if len(places)}


def marked_rows(table: Table, keys: Sequence[str]) -> Array:
    """For each row, whether it has a word such as Total, or a gap, that most others lack."""
    signs = Signs(table, keys)
    # Every row has a word where a column of perils says All throughout.
    return (signs.words > signs.words.min()) | (signs.gaps > 0)


def totals_among(
    table: Table, suspects: Array, keys: Sequence[str], in_use: Sequence[str]
) -> tuple[dict[str, Integers], Integers]:
    """The rows to leave out, by their reason; and those that say Total but are no sums.

    `keys` names the columns of labels, and `in_use` those that the command will add up.
    """
    rule = table.rules.get("totals")
    found = find_totals(table, keys, in_use)
    left_out = _among(found.left_out, suspects)
    doubtful = _among(found.doubtful, suspects)
    if doubtful and rule is None:
        raise _refusal(table, *next(iter(doubtful.items())))
    strays = np.intersect1d(found.strays[suspects[found.strays]], found.rows)
    if rule == "drop" and (doubtful or len(strays)):
        left_out["taken as totals"] = np.unique(np.concatenate([strays, *doubtful.values()]))
    elif rule is None and len(strays):
        table.warn(
            "possible_total",
            f"{table.rows_named(strays)}: read as data, but unlike the other rows "
            "and perhaps a statistic of them; say which, with --totals keep or drop.",
        )
    say_total = found.rows[np.isin(found.words, (Word.TOTAL, Word.WITH_TOTAL))]
    return left_out, np.setdiff1d(say_total, left_out.get("taken as totals", NO_ROWS))


def without_unmarked_total(table: Table, headings: Sequence[str | None]) -> Table:
    """The table less a first or last row that is the sum of the others in each of these columns.

    It is for a model's output whose rows have no ids, so that a total may have no word or gap.
    """
    rule = table.rules.get("totals")
    if rule in ("keep", "none") or len(table) <= FEWEST_PARTS or None in headings:
        return table
    ends = np.array([0, len(table) - 1])
    for heading in filter(None, headings):
        ends = ends[figures_of(table, heading).evidence_of_the_rest(ends, named=True) > 0]
    if len(ends) and rule is None:
        raise _refusal(table, "is the sum of the others", ends)
    return table.without(np.isin(np.arange(len(table)), ends[-1:]), "taken as totals")
