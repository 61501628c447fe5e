"""The one rule for unused columns: one that could change the answer gets a question or a warning.

A reader calls `check_unused` once, when its columns have their roles and its rows are chosen:

    check_unused(table, Twins([year, event], "are added up"), fields.LIMIT, concerns.SHARE)

A user answers with the option that the message names, or with `ignore`.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from actsim.core.arrays import Array
from actsim.core.rounding import listing
from actsim.errors import InputError
from actsim.files.columns.concerns import VALUATION, Concern, Evidence
from actsim.files.columns.fields import NONE, Field
from actsim.files.columns.traits import TableColumn
from actsim.files.tables.table import Table

MOST_PAIRED = 6  # columns that are tried two at a time
LONG_TABLE = 20_000  # rows


@dataclass(frozen=True)
class Twins:
    """Rows that agree in the `keys` stand for one thing, such as one claim or one occurrence."""

    keys: Sequence[str | None]  # headings; None for a column that the table lacks
    fate: str  # of such rows, as "are added up"
    cure: str = ""  # beside a filter, with {heading}
    asks: bool = False  # for a reader that cannot take such rows at all
    least_share: float = 0.0  # of the rows that must be twins, if keys can agree by chance
    one_set: bool = False  # whether one set of twins is enough, as where no key should repeat
    only_if: Callable[[TableColumn], bool] = lambda _: True


def check_unused(
    table: Table, *concerns: Field | Concern | Twins | None, known: Collection[object] = ()
) -> None:
    """Raise, or leave a warning in the account, for each unused column that meets a concern.

    A column is unused if it has no role, is in no filter, and is not among the `known` headings.
    It draws one warning at most, which lapses if the column is given a role later. The concern of
    a field is settled once the user has named that field, or a column has its role.
    """
    if table.rules.get("valuation") and not table.role("valuation"):
        raise InputError(
            f"valuation: is for a table with a row for each claim, which {table.name} is not; "
            "choose the rows of one valuation with --where"
        )
    headings = [each for each in table.account.passed_over(table.headings) if each not in known]
    unused = (
        [TableColumn(table, heading) for heading in dict.fromkeys(headings)] if len(table) else []
    )
    for concern in concerns:
        if isinstance(concern, Twins):
            _check_twins(table, concern, unused)
        elif isinstance(concern, Concern):
            _check_concern(concern, unused)
        elif concern and concern.if_unused and concern.role not in table.named:
            used = table.role(concern.role)
            if used is None or concern.if_unused.beside_usual:
                _check_concern(concern.if_unused, unused, used)


def _check_concern(concern: Concern, unused: list[TableColumn], used: str | None = None) -> None:
    for column in unused:
        evidence = concern.evidence_in(column)
        if not evidence or not concern.only_if(column):
            continue
        table = column.table
        heading = column.heading
        doubt = f"{heading!r} may be {concern.name}"
        if evidence is Evidence.VALUES:
            doubt += ", to judge by its values"
        cure = concern.cure.replace("{where}", "`where`" if table.key else "--where")
        cure = cure.replace("{heading}", heading)
        if re.match(r"--|\w+ = ", cure):
            cure = f"give {cure}"
        denial = concern.denial.format(used=used or NONE) or _ignoring(table, heading)
        text = f"{doubt}, and is not used. If it is one, {cure}; or give {denial} to leave it out"
        is_clear = concern.asks_on is Evidence.BOTH or concern.is_named_by(heading)
        asks = concern.asks_on is not None and concern.asks_on in evidence and is_clear
        _tell(table, heading, "unused_column", text, asks=asks)


def _sample_has_twins(table: Table, keys: Sequence[str]) -> bool:
    """Whether 30 sqrt(n) rows at random hold twins: about 450 s pairs, if a share s are twins."""
    size = int(30 * np.sqrt(len(table)))
    places = np.sort(np.random.default_rng(0).choice(table.places, size, replace=False))
    codes = pd.DataFrame({key: table.column(key).take(places).codes for key in keys})
    return bool(codes.duplicated().any())


def _could_label(column: TableColumn) -> bool:
    """Whether it has text, dates or small whole numbers. Amounts differ between any two rows."""
    numbers = column.sampled_numbers
    if not len(numbers) or column.holds_times or VALUATION.is_named_by(column.heading):
        return True
    return not np.any(numbers % 1) and np.abs(numbers).max() < 1000


def _tell_apart(
    twins: Table, keys: Sequence[str], columns: Sequence[TableColumn], among: Table
) -> bool:
    """Whether columns tell all twins apart, by labels that recur `among` these rows."""
    headings = [column.heading for column in columns]
    if twins.groups([*keys, *headings]).max() + 1 < len(twins):
        return False
    if len(columns) == 1 and columns[0].holds_times:
        return True
    is_one_set = len(twins) == len(columns[0].table) and not twins.groups(keys).any()
    return is_one_set or bool(among.groups(headings).max() + 1 <= 0.75 * len(among))


def _split(
    table: Table, twins: Twins, keys: list[str], unused: list[TableColumn]
) -> tuple[list[str], Array] | None:
    """The one or two columns that tell twins apart, and the rows of the first set of twins."""
    candidates = [
        x for x in unused if x.heading not in keys and twins.only_if(x) and _could_label(x)
    ]
    if not candidates or not keys:
        return None
    if twins.least_share > 0 and len(table) > LONG_TABLE and not _sample_has_twins(table, keys):
        return None
    groups = table.groups(keys)
    is_twin = np.bincount(groups)[groups] > 1
    for key in keys:
        is_twin &= table.filled(key)
    if not is_twin.any() or is_twin.mean() < twins.least_share:
        return None
    rows = table.take(is_twin)
    candidates.sort(key=lambda x: (not VALUATION.is_named_by(x.heading), len(x.sampled_labels)))
    few_valued = [column for column in candidates if 1 < len(column.sampled_labels) <= 20]
    for columns in (*combinations(candidates, 1), *combinations(few_valued[:MOST_PAIRED], 2)):
        if _tell_apart(rows, keys, columns, among=table if twins.one_set else rows):
            return [column.heading for column in columns], groups == groups[is_twin.argmax()]
    return None


def _check_twins(table: Table, twins: Twins, unused: list[TableColumn]) -> None:
    keys = [key for key in twins.keys if key]
    split = _split(table, twins, keys, unused)
    if split is None:
        return
    headings, first_set = split
    heading = headings[0]
    label = table.labels(heading, blank=True)[first_set][-1]
    if table.key:
        cure = f'where = {{ "{heading}" = "{label}" }}'
    else:
        cure = f"--where {f'{heading}={label}'!r}"
    cures = [f"To keep one kind, give {cure}", twins.cure.replace("{heading}", heading)]
    if not twins.asks:
        cures.append(f"if all of them count, give {_ignoring(table, heading)}")
    text = (
        f"{' and '.join(map(repr, headings))} tells apart rows with the same "
        f"{listing(list(map(repr, keys)))}, such as {table.rows_named(first_set)}, "
        f"which {twins.fate}. " + "; ".join(filter(None, cures))
    )
    _tell(table, heading, "split_rows", text, asks=twins.asks)


def _ignoring(table: Table, heading: str) -> str:
    return f'ignore = "{heading}"' if table.key else f"--ignore {heading!r}"


def _tell(table: Table, heading: str, code: str, text: str, *, asks: bool) -> None:
    if asks:
        raise InputError(": ".join(filter(None, [table.key, table.name, text])))
    table.account.warn_while_unused(heading, code, f"{text}.")
