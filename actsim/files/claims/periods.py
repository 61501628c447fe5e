"""The periods of a table: their order in time, and the columns that hold them in a wide table."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.rounding import listing
from actsim.errors import InputError
from actsim.files.cells.names import key_of, without_unit
from actsim.files.tables.table import Table

_YEAR = "[12][0-9]{3}"
_IN_ORDER = (  # forms whose natural order is that of time
    rf"\D*{_YEAR}(?:[-/. _T:]*[QHSTMW]?[0-9]+)*\W*",
    r"[A-Za-z]{0,2}\s*[0-9]+|(?i:year|period|période|année|jahr|jaar)\s*[0-9]+",
)
_PERIOD = r"[0-9]+(?:_?[qhst][0-9])?"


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


def wide_columns(table: Table, name: str) -> dict[str, str]:
    """By period, the headings like `loss 2019` or `2019 loss`; or if `name` is "", like `2019`."""
    stem = re.escape(key_of(name))
    form = re.compile(rf"{stem}_?(?P<after>[0-9]\w*)|(?P<before>[0-9]\w*?)_?{stem}")
    headings = {}
    for heading in table.headings:
        found = form.fullmatch(key_of(without_unit(heading))) or form.fullmatch(key_of(heading))
        if found is None:
            continue
        period = found["after"] or found["before"]
        if period in headings or not re.fullmatch(_PERIOD, period):
            raise InputError(
                f"{table.name}: the column {heading!r} is not one more period; rename or delete it"
            )
        headings[period] = heading
    return headings


def loss_role(names: dict[str, str]) -> str:
    """Losses are given as amounts, or as ratios to the weights."""
    return "loss" if "loss" in names else "ratio"


def wide_roles(table: Table, names: dict[str, str]) -> dict[str, dict[str, str]]:
    """For each role, the heading of each period.

    Bare periods as headings hold the losses. A weight or premium may have one column for all.
    """
    loss = names[loss_role(names)]
    losses = wide_columns(table, loss) or wide_columns(table, "")
    if not losses:
        raise InputError(
            f"period: name its column; or, for a wide table, head the columns like '{loss} 2024'"
        )
    roles = {}
    for role, name in names.items():
        if role == loss_role(names):
            headings = losses
        else:
            headings = wide_columns(table, name) or dict.fromkeys(losses, table.heading(name, role))
        if unpaired := losses.keys() ^ headings.keys():
            raise InputError(
                f"{table.name}: period {min(unpaired)} has a column for {name} or for {loss}, "
                "not both"
            )
        roles[role] = {period: headings[period] for period in losses}
    return roles
