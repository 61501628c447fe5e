"""What a user can tell the reader, and what a command asks of it."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypedDict

from actsim.errors import InputError, suggest
from actsim.files.tables.filters import Filter
from actsim.files.tables.table import Table

Roles: TypeAlias = dict[str, list[str]]  # the headings that are read as each
MARKS = {".": ".", "dot": ".", "point": ".", ",": ",", "comma": ",", None: None}
_CHOICES = {
    "totals": ("keep", "drop", "none"),
    "hidden": ("keep", "drop"),
    "recoveries": ("drop", "net"),
}


class ReadOptions(TypedDict, total=False):
    sheet: str | None
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    where: Filter | None  # keep the rows that meet these conditions
    totals: str | None  # keep or drop the rows that may be totals; or none, if no row is one
    hidden: str | None  # keep or drop the rows that a workbook hides
    recoveries: str | None  # drop negative amounts, or net them against their claim
    zero_exposure: str | float | None  # drop rows with claims but no exposure, or give them this
    valuation: str | None  # the column by which each claim's latest row is taken
    ignore: str | Sequence[str] | None  # columns that are read as if they were not there


@dataclass(frozen=True)
class Layout:
    """What a command seeks in a table."""

    headings: Collection[str | None] = ()  # that it may have, which tell its header from a title
    grouping: Collection[str | None] = ()  # labels that may be written once for a group of rows
    roles: Callable[[Table], Roles] | None = None  # raises if the table leaves them open
    labels: Collection[str] = ()  # further columns of labels, which every row has
    totals_are_marked: bool = False  # whether only a row with a word or a gap can be a total
    named: Mapping[str, Any] = field(default_factory=dict)  # as in `Table`


def check_options(options: ReadOptions) -> None:
    given: dict[str, Any] = dict(options)
    known = ReadOptions.__annotations__
    if unknown := sorted(given.keys() - known):
        raise InputError(f"{unknown[0]}: unknown option; {suggest(unknown[0], known)}")
    if given.get("decimal") not in MARKS:
        raise InputError(f"decimal: must be dot or comma, not {given['decimal']!r}")
    for option, choices in _CHOICES.items():
        if given.get(option) not in (None, *choices):
            raise InputError(f"{option}: must be {' or '.join(choices)}, not {given[option]!r}")
    ignored = given.get("ignore") or ()
    if not isinstance(ignored, str | list | tuple):
        raise InputError(f"ignore: must be a column's name, or a list of them, not {ignored!r}")
    if not isinstance(given.get("valuation"), str | None):
        raise InputError(f"valuation: must be a column's name, not {given['valuation']!r}")
    exposure = given.get("zero_exposure")
    if exposure in (None, "drop"):
        return
    if isinstance(exposure, str | bool) or not 0 < exposure < math.inf:
        raise InputError(f"zero_exposure: must be drop, or an exposure above 0, not {exposure!r}")
