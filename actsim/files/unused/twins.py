"""Rows that stand for one claim, policy or event, and that only an unused column tells apart."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.core.arrays import Integers
from actsim.files.tables.table import Table
from actsim.files.unused.meanings import VALUATION, Unused

MOST_PAIRED = 6  # columns that are tried two at a time
LONG_TABLE = 20_000  # rows


class Split(NamedTuple):
    columns: list[Unused]  # one, or two that tell the twins apart between them
    rows: list[int]  # of the first set of twins, as the user sees them


def groups_by(table: Table, headings: Sequence[str]) -> Integers:
    """A number for each row, which is the same for rows that agree in these columns."""
    groups = np.zeros(len(table), np.int64)
    for heading in headings:
        codes = table.own(table.column(heading).codes)
        groups, _ = pd.factorize(groups * (int(codes.max()) + 1) + codes)
    return groups


def _sample_has_twins(table: Table, keys: Sequence[str]) -> bool:
    """If a share s of n rows are twins, 30 sqrt(n) rows at random hold about 450 s pairs."""
    size = int(30 * np.sqrt(len(table)))
    places = np.sort(np.random.default_rng(0).choice(table.places, size, replace=False))
    codes = pd.DataFrame({key: table.column(key).take(places).codes for key in keys})
    return bool(codes.duplicated().any())


def _could_label(column: Unused) -> bool:
    """Text, dates and small whole numbers can. Amounts differ between any two rows."""
    numbers = column.sampled_numbers
    if not len(numbers) or column.holds_times or VALUATION.is_named_by(column.heading):
        return True
    return not np.any(numbers % 1) and np.abs(numbers).max() < 1000


def _tell_apart(twins: Table, keys: Sequence[str], columns: Sequence[Unused], among: Table) -> bool:
    """A column that numbers the rows does too, so its labels must recur `among` these rows."""
    headings = [column.heading for column in columns]
    if groups_by(twins, [*keys, *headings]).max() + 1 < len(twins):
        return False
    if len(columns) == 1 and columns[0].holds_times:
        return True
    is_one_set = len(twins) == len(columns[0].table) and not groups_by(twins, keys).any()
    return is_one_set or bool(groups_by(among, headings).max() + 1 <= 0.75 * len(among))


def split_of(
    table: Table,
    keys: Sequence[str],
    unused: Sequence[Unused],
    least_share: float,
    *,
    one_set: bool,
) -> Split | None:
    """The columns that tell apart the rows which agree in `keys`, if `least_share` of rows do.

    Unless `one_set` of twins is enough, the same labels must tell several sets apart.
    """
    candidates = list(filter(_could_label, unused))
    if not candidates or not keys:
        return None
    if least_share > 0 and len(table) > LONG_TABLE and not _sample_has_twins(table, keys):
        return None
    groups = groups_by(table, keys)
    is_twin = np.bincount(groups)[groups] > 1
    for key in keys:
        is_twin &= table.own(table.column(key).filled)
    if not is_twin.any() or is_twin.mean() < least_share:
        return None
    twins = table.take(is_twin)
    candidates.sort(key=lambda x: (not VALUATION.is_named_by(x.heading), len(x.sampled_labels)))
    few_valued = [column for column in candidates if 1 < len(column.sampled_labels) <= 20]
    for columns in (*combinations(candidates, 1), *combinations(few_valued[:MOST_PAIRED], 2)):
        if _tell_apart(twins, keys, columns, among=table if one_set else twins):
            first = groups == groups[is_twin.argmax()]
            return Split(list(columns), table.rows[first].tolist())
    return None
