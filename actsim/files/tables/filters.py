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
_FORMS = (
    "write COLUMN=VALUE, with one of = != < <= > >=, as in age>=25; "
    "= and != take a list, as in area=A,B"
)
_CONDITION = re.compile(
    r"(?s)(?P<column>[^<>=]*?[^\s!<>=~^*|&:])\s*(?P<sign>!=|<=|>=|<(?!>)|>|=)\s*(?P<value>.*)"
)
_YEAR = "[12][0-9]{3}"
_DATE = _YEAR + "-[01][0-9](-[0-3][0-9])?"
_PLAIN_NUMBER = r"-?(0|[1-9][0-9]*)(\.[0-9]+)?"
_LISTS = (list, tuple, set, range, np.ndarray, pd.Series, pd.Index)


class Condition(NamedTuple):
    column: str
    sign: str
    value: Any  # text as it was written, a number, or a list
    may_hold_sign: bool = False  # as in where = { age = ">=25" }

    def __str__(self) -> str:
        values = self.value if isinstance(self.value, list) else [self.value]
        texts = [label_of(value) for value in values]
        if len(texts) > 1:
            texts = [f'"{text}"' if "," in text else text for text in texts]
        return f"{self.column}{self.sign}{','.join(texts)}"


def _parsed(text: object) -> Condition:
    found = _CONDITION.fullmatch(text) if isinstance(text, str) else None
    if not found:
        raise InputError(f"where: {text!r} is no condition; {_FORMS}")
    return Condition(found["column"].strip(), found["sign"], found["value"].strip())


def _of_column(column: str, wanted: Any) -> Iterator[Condition]:
    """The conditions in `age = { ">=" = 25 }`, `"age>=" = 25`, `area = ["A", "B"]` or the like."""
    if isinstance(wanted, Mapping):
        if not wanted or not all(sign in _SIGNS for sign in wanted):
            raise InputError(
                f'where.{column}: takes the keys = != < <= > >=, as in {{ ">=" = 25 }}'
            )
        by_sign = wanted
    elif signed := re.fullmatch(r"(?P<column>.*?)\s*(?P<sign>!=|<=|>=|<|>|=)", column):
        column = signed["column"]
        by_sign = {signed["sign"]: wanted}
    else:
        by_sign = {"=": wanted}
    for sign, value in by_sign.items():
        if isinstance(value, _LISTS):
            yield Condition(column, sign, list(value))
        else:
            may_hold_sign = sign == "=" and isinstance(value, str)
            yield Condition(column, sign, value, may_hold_sign)


def conditions_of(where: Filter | None) -> list[Condition]:
    if where is None:
        return []
    if isinstance(where, str):
        return [_parsed(where)]
    if isinstance(where, list | tuple):
        return [_parsed(text) for text in where]
    if isinstance(where, Mapping):
        return [each for name, wanted in where.items() for each in _of_column(str(name), wanted)]
    raise InputError(f"where: {_FORMS}")


def _holds_dates(table: Table, heading: str) -> bool:
    column = table.column(heading)
    return not column.is_numeric and bool(column.text_like(f"^{_DATE}").any())


def _in_order(table: Table, heading: str, condition: Condition) -> Array:
    """Numbers by size, and dates that are written year first."""
    if isinstance(condition.value, list):
        raise InputError(f"where: {condition} has a list, which only = and != take")
    holds = _ORDERS[condition.sign]
    bound = label_of(condition.value)
    if re.fullmatch(_DATE, bound) or (re.fullmatch(_YEAR, bound) and _holds_dates(table, heading)):
        dates = pd.Series(table.labels(heading))
        is_date = dates.str.match(_DATE).to_numpy()
        table.refuse(~is_date, heading, "is not a date like 2024-12-31, so it has no order")
        # Dates are cut to the length of the bound, so that <=2024-03 takes in all of March.
        return holds(dates.str[: len(bound)].to_numpy(object), bound)
    if not table.column(heading).is_numeric:
        raise InputError(
            f"where: {condition} needs numbers, and {heading!r} holds text; "
            "list its labels with = or !="
        )
    return holds(table.numbers(heading), option_number(bound, f"where: {heading}"))


def _wanted_labels(value: object, known: set[str]) -> list[str]:
    """A label of the table stands for itself, even one like `A,B`. Other text is a list."""
    if isinstance(value, list):
        return [label_of(each) for each in value]
    text = label_of(value)
    if text in known or not text:
        return [text]
    parts = next(csv.reader([text.strip("[]{}()")], skipinitialspace=True))
    labels = map(label_of, parts)
    return [label if label in known else re.sub("^'(.*)'$", r"\1", label) for label in labels]


def _with_number(table: Table, heading: str, text: str) -> Array:
    """The rows that have a value in another spelling, as 2,50 for 2.5. There must be some."""
    column = table.column(heading)
    if column.is_numeric and re.fullmatch(_PLAIN_NUMBER, text):
        mark = table.decimal or column.likely_marks[0]
        found = table.own(column.under(mark)) == option_number(text, f"where: {heading}")
        if found.any():
            return found
    if re.search("[<>=!*|&~]", text):
        cure = _FORMS
    else:
        cure = suggest(text, [label for label in column.coded.labels if label])
    raise InputError(f"where: no row has {heading} = {text}; {cure}")


def _equal(table: Table, heading: str, condition: Condition) -> Array:
    column = table.column(heading)
    table.refuse(table.own(column.text_like(ERROR)), heading, "holds an error, and not a value")
    codes, labels = column.coded
    known = set(labels)
    found = np.zeros(len(table), bool)
    for text in _wanted_labels(condition.value, known):
        if text in known:
            found |= table.own((labels == text)[codes])
        else:
            found |= _with_number(table, heading, text)
    return found


def _meets(table: Table, condition: Condition) -> Array:
    heading = table.heading(condition.column, "where")
    if condition.may_hold_sign:
        signed = re.fullmatch(r"(?P<sign>!=|<=|>=|<|>)\s*(?P<value>.+)", condition.value)
        # `<25` may be the label of a band.
        if signed and label_of(condition.value) not in table.column(heading).coded.labels:
            condition = Condition(heading, signed["sign"], signed["value"])
    table.account.filter[str(condition._replace(column=heading))] = heading
    if condition.sign in _ORDERS:
        return _in_order(table, heading, condition)
    equal = _equal(table, heading, condition)
    return equal if condition.sign == "=" else ~equal


def kept_by(table: Table, conditions: Sequence[Condition]) -> Array:
    """The rows that meet all conditions. Rows that labels rule out need no valid numbers."""
    kept = np.ones(len(table), bool)
    for condition in sorted(conditions, key=lambda condition: condition.sign in _ORDERS):
        if kept.any():
            kept[kept] = _meets(table.take(kept), condition)
    return kept
