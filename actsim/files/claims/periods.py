"""The periods of a table: their order in time, and the columns that hold them in a wide table."""

import re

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


def _natural(label: str) -> tuple[list[object], str]:
    """An order in which 2 comes before 10."""
    parts = re.split(r"([0-9]+)", label.casefold())
    return [int(part[:30]) if i % 2 else part for i, part in enumerate(parts)], label


def coded(labels: Array) -> tuple[list[str], Integers]:
    """The distinct labels in their natural order, and the position of each label among them."""
    codes, found = pd.factorize(labels)
    order = sorted(range(len(found)), key=lambda i: _natural(found[i]))
    return found[order].tolist(), np.argsort(order)[codes]


def in_time(labels: Array, name: str) -> tuple[list[str], Floats, Integers]:
    """The periods, their times, and each label's period. Numbered periods keep their gaps."""
    names, codes = coded(labels)

    def all_are(form: str) -> bool:
        return all(re.fullmatch(form, label) for label in names)

    if all_are("[0-9]+"):
        numbers = np.array(names, float)
        turn = (
            numbers.max() < 100 and np.diff(numbers, prepend=numbers[0]).max() > 50
        )  # 98, 99, 00, 01
        times, first, position = np.unique(numbers + 100 * (turn & (numbers < 50)), True, True)
        return [names[i] for i in first], times, position[codes]
    prefixes = {re.split("[0-9]", label)[0].casefold() for label in names}
    if not (len(prefixes) == 1 and any(map(all_are, _IN_ORDER))):
        one_a_year = len({label[-4:] for label in names}) == len(names)
        if not (all_are(rf"[QHST]?[0-9]+\W+{_YEAR}") or (one_a_year and all_are(rf".*\D{_YEAR}"))):
            raise InputError(
                f"{name}: the order in time of {listing(names, 3)} is unclear; number the periods, or write them "
                "year first, as 2024-03"
            )
        order = sorted(range(len(names)), key=lambda i: names[i][-4:])
        names, codes = [names[i] for i in order], np.argsort(order)[codes]
    return names, np.arange(len(names), dtype=float), codes


def wide_columns(table: Table, name: str) -> dict[str, str]:
    """Period and heading of the columns named like `loss 2019` or `2019 loss`; or, with no name, like `2019`."""
    stem, found = re.escape(key_of(name)), {}
    for heading in table.headings:
        form = rf"{stem}_?([0-9]\w*)|([0-9]\w*?)_?{stem}"
        if like := re.fullmatch(form, key_of(without_unit(heading))) or re.fullmatch(
            form, key_of(heading)
        ):
            period = like[1] or like[2]
            if not re.fullmatch(_PERIOD, period) or period in found:
                raise InputError(
                    f"{table.name}: the column {heading!r} is not one more period; rename or delete it"
                )
            found[period] = heading
    return found


def wide_roles(table: Table, names: dict[str, str]) -> dict[str, dict[str, str]]:
    """For each role, the heading of each period. Bare periods as headings hold the losses or ratios."""
    value = "loss" if "loss" in names else "ratio"
    if not (own := wide_columns(table, names[value]) or wide_columns(table, "")):
        raise InputError(
            f"period: name its column; or, for a wide table, head the columns like '{names[value]} 2024'"
        )
    roles = {}
    for role, name in names.items():
        headings = (
            own
            if role == value
            else wide_columns(table, name) or dict.fromkeys(own, table.heading(name, role))
        )
        if odd := own.keys() ^ headings.keys():
            raise InputError(
                f"{table.name}: period {min(odd)} has a column for {name} or for {names[value]}, not both"
            )
        roles[role] = {period: headings[period] for period in own}
    return roles
