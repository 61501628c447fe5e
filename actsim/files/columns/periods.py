"""The labels of periods, and their order in time."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.rounding import listing
from actsim.errors import InputError
from actsim.files.tables.table import Table

_YEAR = "[12][0-9]{3}"
_IN_ORDER = (  # forms whose natural order is that of time
    rf"\D*{_YEAR}(?:[-/. _T:]*[QHSTMW]?[0-9]+)*\W*",
    r"[A-Za-z]{0,2}\s*[0-9]+|(?i:year|period|période|année|jahr|jaar)\s*[0-9]+",
)


class Periods(NamedTuple):
    labels: list[str]  # in the order of time
    times: Floats
    of_row: Integers  # the position of each row's period


def _natural(label: str) -> tuple[list[object], str]:
    """An order in which 2 comes before 10."""
    parts = re.split(r"([0-9]+)", label.casefold())  # text and digits by turns
    return [int(part[:30]) if at % 2 else part for at, part in enumerate(parts)], label


def coded(labels: Array) -> tuple[list[str], Integers]:
    """The distinct labels in their natural order, and the position of each label among them."""
    codes, found = pd.factorize(labels)
    order = sorted(range(len(found)), key=lambda i: _natural(found[i]))
    return found[order].tolist(), np.argsort(order)[codes]


def period_labels(table: Table, heading: str) -> Array:
    """Each row's period. Among years, one with a digit too many or too few is refused."""
    labels = table.labels(heading)
    codes, distinct = pd.factorize(labels)
    is_year = np.array([bool(re.fullmatch("(19|20)[0-9]{2}", label)) for label in distinct])
    is_slip = np.array([label.isdecimal() and len(label) in (3, 5) for label in distinct])
    if is_year[codes].mean() > 0.5:
        problem = f"{distinct[is_slip.argmax()]!r} is not a year, as the others are; correct it"
        table.refuse(is_slip[codes], heading, problem)
    return labels


def in_time(labels: Array, name: str) -> Periods:
    """Numbered periods keep their gaps. Others are taken as evenly spaced."""
    names, codes = coded(labels)
    if _all_are("[0-9]+", names):
        return _numbered(names, codes)
    times = np.arange(len(names), dtype=float)
    prefixes = {re.split("[0-9]", label)[0].casefold() for label in names}
    if len(prefixes) == 1 and any(_all_are(form, names) for form in _IN_ORDER):
        return Periods(names, times, codes)

    years = [label[-4:] for label in names]
    are_parts_of_years = _all_are(rf"[QHST]?[0-9]+\W+{_YEAR}", names)  # like Q1 2024
    are_one_a_year = len(set(years)) == len(names) and _all_are(rf".*\D{_YEAR}", names)
    if not (are_parts_of_years or are_one_a_year):
        raise InputError(
            f"{name}: the order in time of {listing(names, 3)} is unclear; "
            "number the periods, or write them year first, as 2024-03"
        )
    order = sorted(range(len(names)), key=years.__getitem__)
    return Periods([names[at] for at in order], times, np.argsort(order)[codes])


def _all_are(form: str, labels: list[str]) -> bool:
    return all(re.fullmatch(form, label) for label in labels)


def _numbered(names: list[str], codes: Integers) -> Periods:
    numbers = np.array(names, float)
    turn_a_century = numbers.max() < 100 and np.any(np.diff(numbers) > 50)  # 98, 99, 00, 01
    if turn_a_century:
        numbers[numbers < 50] += 100
    times, firsts, position = np.unique(numbers, return_index=True, return_inverse=True)
    return Periods([names[at] for at in firsts], times, position[codes])
