"""Which rows to keep: conditions such as `area != A`, `age >= 25` and `area = A,B`."""

import csv
import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from actsim.core.arrays import Array
from actsim.errors import InputError, suggest
from actsim.files.cells.column import ERROR
from actsim.files.cells.names import label_of
from actsim.files.cells.numbers import option_number
from actsim.files.tables.table import Table

Filter: TypeAlias = Mapping[str, Any] | Sequence[str] | str
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SIGNS = ("=", "!=", *_ORDERS)
_FORMS = "write COLUMN=VALUE, with one of = != < <= > >=, as in age>=25; = and != take a list, as in area=A,B"
_DATE = r"[12][0-9]{3}-[01][0-9](-[0-3][0-9])?"


class Condition(NamedTuple):
    column: str
    sign: str
    value: Any  # text as it was written, a number, or a list
    may_hold_sign: bool = False  # as in where = { age = ">=25" }

    def __str__(self) -> str:
        values = self.value if isinstance(self.value, list) else [self.value]
        texts = [label_of(value) for value in values]
        quoted = (f'"{text}"' if "," in text and len(texts) > 1 else text for text in texts)
        return f"{self.column}{self.sign}{','.join(quoted)}"


def _parsed(text: Any) -> Condition:
    found = (
        re.fullmatch(r"(?s)([^<>=]*?[^\s!<>=~^*|&:])\s*(!=|<=|>=|<(?!>)|>|=)\s*(.*)", text)
        if isinstance(text, str)
        else None
    )
    if not found:
        raise InputError(f"where: {text!r} is no condition; {_FORMS}")
    return Condition(found[1].strip(), found[2], found[3].strip())


def _of_column(column: str, wanted: Any) -> Iterator[Condition]:
    """From `age = { ">=" = 25 }`, `"age>=" = 25`, `area = ["A", "B"]` or `area = "A"`."""
    if isinstance(wanted, Mapping):
        if not wanted or not all(sign in _SIGNS for sign in wanted):
            raise InputError(
                f'where.{column}: takes the keys = != < <= > >=, as in {{ ">=" = 25 }}'
            )
        pairs = list(wanted.items())
    elif signed := re.fullmatch(r"(.*?)\s*(!=|<=|>=|<|>|=)", column):
        column, pairs = signed[1], [(signed[2], wanted)]
    else:
        pairs = [("=", wanted)]
    for sign, value in pairs:
        is_list = isinstance(value, list | tuple | set | range | np.ndarray | pd.Series | pd.Index)
        yield Condition(
            column, sign, list(value) if is_list else value, sign == "=" and isinstance(value, str)
        )


def conditions_of(where: Filter | None) -> list[Condition]:
    if isinstance(where, Mapping):
        return [
            condition
            for column, wanted in where.items()
            for condition in _of_column(str(column), wanted)
        ]
    if where is not None and not isinstance(where, str | list | tuple):
        raise InputError(f"where: {_FORMS}")
    return [_parsed(text) for text in ([where] if isinstance(where, str) else where or ())]


def _in_order(table: Table, heading: str, condition: Condition) -> Array:
    """Numbers by size, and dates that are written year first."""
    holds, value = _ORDERS[condition.sign], condition.value
    if isinstance(value, list):
        raise InputError(f"where: {condition} has a list, which only = and != take")
    if re.fullmatch(_DATE, text := label_of(value)):
        dates = pd.Series(table.labels(heading))
        table.refuse(
            ~dates.str.match(_DATE).to_numpy(),
            heading,
            "is not a date like 2024-12-31, so it has no order",
        )
        return holds(dates.str[: len(text)].to_numpy(object), text)
    if not table.column(heading).is_numeric:
        raise InputError(
            f"where: {condition} needs numbers, and {heading!r} holds text; list its labels with = or !="
        )
    return holds(table.numbers(heading), option_number(text, f"where: {heading}"))


def _equal(table: Table, heading: str, condition: Condition) -> Array:
    """A label of the table stands for itself, even one like `<25` or `A,B`."""
    column = table.column(heading)
    table.refuse(table.own(column.text_like(ERROR)), heading, "holds an error, and not a value")
    codes, labels = column.coded
    values, known = condition.value, set(labels)
    if not isinstance(values, list):
        text = label_of(values)
        values = (
            [text]
            if text in known or not text
            else next(csv.reader([text.strip("[]{}()")], skipinitialspace=True))
        )
    found = np.zeros(len(table), bool)
    for text in map(label_of, values):
        own = table.own(np.isin(codes, np.flatnonzero(labels == text)))
        if (
            text not in known
            and column.is_numeric
            and re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?", text)
        ):
            mark = table.decimal or column.likely_marks[0]
            own = table.own(column.under(mark)) == option_number(text, f"where: {heading}")
        if not own.any() and text not in known:
            cure = (
                _FORMS
                if re.search("[<>=!*|&~]", text)
                else suggest(text, [label for label in labels if label])
            )
            raise InputError(f"where: no row has {heading} = {text}; {cure}")
        found |= own
    return found


def _meets(table: Table, condition: Condition) -> Array:
    heading = table.heading(condition.column, "where")
    signed = (
        re.fullmatch(r"(!=|<=|>=|<|>)\s*(.+)", condition.value) if condition.may_hold_sign else None
    )
    if signed and label_of(condition.value) not in table.column(heading).coded[1]:
        condition = Condition(heading, signed[1], signed[2])
    table.account.filter[str(condition._replace(column=heading))] = heading
    if condition.sign in _ORDERS:
        return _in_order(table, heading, condition)
    return _equal(table, heading, condition) == (condition.sign == "=")


def kept_by(table: Table, conditions: Sequence[Condition]) -> Array:
    """Labels are tested first, so that rows which they rule out need no valid numbers."""
    kept = np.ones(len(table), bool)
    for condition in sorted(conditions, key=lambda condition: condition.sign in _ORDERS):
        if kept.any():
            kept[kept] = _meets(table.take(kept), condition)
    return kept
