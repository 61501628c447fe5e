"""Rows of a year loss table with one year, event and date: parts of one occurrence, or several."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Integers
from actsim.core.rounding import counted
from actsim.files.catalogues import fields
from actsim.files.cells.names import words_of
from actsim.files.columns.traits import TableColumn, groups_of
from actsim.files.columns.unused import Twins, check_unused
from actsim.files.tables.table import Table
from actsim.files.tables.words import is_index

REPEATS = ("add", "separate")
MOST_KINDS = 5  # of loss, such as ground-up, gross and net, that one table may stack
_PARTS_OF_A_BOOK = {
    "peril", "perils", "hazard", "region", "country", "state", "zone", "lob", "line", "class",
    "gefahr",
}  # fmt: skip
_KEY_ROLES = ("year", "sample", "event", "date")
_OASIS_COLUMNS = (
    "chance_of_loss", "sd_loss", "max_loss", "footprint_exposure", "impacted_exposure",
    "mean_impacted_exposure", "max_impacted_exposure", "standard_deviation", "exposure_value",
    "occ_date_id", "date_id", "year", "month", "day", "hour", "minute", "occ_year", "occ_month",
    "occ_day",
)  # fmt: skip


def is_oasis(table: Table) -> bool:
    has_periods = table.find(["period", "period_no"])
    return bool(has_periods and table.find(["period_weight", "summary_id", "sample_id"]))


def repeats_of(
    table: Table, keys: list[Array], parts: list[str], figures: Collection[str], rule: str | None
) -> Integers | None:
    """How often each row's event has already occurred on its date; None if that is never.

    Args:
        table: A table whose columns have their roles.
        keys: The year, sample, event, model and time of each row, as far as it has them.
        parts: The columns in which the filter lists parts of the book, which always add up.
        figures: The names of the columns that any class of the catalogue takes.
        rule: One of REPEATS, if the job gives it. By default only Oasis's rows are separate.
    """
    account = table.account
    headings = [heading for role in _KEY_ROLES for heading in account.roles.get(role, [])]
    headings += [*filter(None, [fields.MODEL.find(table)]), *parts]
    if "event" not in account.roles:
        twins = Twins(headings, "are all taken as losses", least_share=0.9, only_if=_is_a_kind)
        check_unused(table, twins)
        return None
    keys = [*keys, *(table.own(table.column(heading).codes) for heading in parts)]
    if not (repeats := _earlier_rows(keys)).any():
        return None

    is_netted = table.rules.get("recoveries") == "net"
    by_oasis = is_oasis(table) and rule is None and not is_netted
    of_oasis = _OASIS_COLUMNS if is_oasis(table) else ()
    known = {table.find([name]) for name in (*of_oasis, *fields.LOSS.headings, *figures)}
    fate = "each count as an occurrence" if rule == "separate" else "are added up"
    warnings = len(account.all_warnings())
    check_unused(table, Twins(headings, fate, "to add them up, list them there"), known=known)
    is_explained = is_netted or table.rules.get("ignore") or len(account.all_warnings()) > warnings

    if by_oasis:
        return _of_oasis(table, keys, known)
    if rule is None and not is_explained:
        account.warn(
            "repeated_events",
            f"added {table.rows_named(repeats > 0)} to earlier rows of the same year "
            'and event. If each row is an occurrence of its own, give repeats = "separate"; if '
            'they are parts of one, give repeats = "add".',
        )
    return repeats if rule == "separate" else None


def _earlier_rows(keys: list[Array]) -> Integers:
    """For each row, the number of rows before it that have the same keys."""
    groups, firsts = groups_of(keys)
    if len(firsts) == len(groups):
        return np.zeros(len(groups), np.int64)
    return pd.Series(groups).groupby(groups).cumcount().to_numpy()


def _of_oasis(table: Table, keys: list[Array], known: Collection[str | None]) -> Integers | None:
    """The repeats in a table of Oasis, which writes a row for each occurrence, even on one date.

    Rows that differ in a column which Oasis does not write are still parts of one.
    """
    for heading in table.account.passed_over(table.headings):
        column = table.column(heading)
        if heading not in known and not is_index(heading, column):
            keys = [*keys, table.own(column.codes)]
    if not (repeats := _earlier_rows(keys)).any():
        return None
    table.note(
        "repeated_events",
        "took each row as an occurrence, as Oasis writes them, though "
        f"{counted(np.count_nonzero(repeats), 'row')} had the event and date of an earlier one.",
    )
    return repeats


def _is_a_kind(column: TableColumn) -> bool:
    """Whether it has a few values, each about as often, that are not perils or regions."""
    if _PARTS_OF_A_BOOK & set(words_of(column.heading)):
        return False
    rows = np.bincount(column.table.groups([column.heading]))
    return len(rows) <= MOST_KINDS and rows.min() >= 0.5 * rows.max()
