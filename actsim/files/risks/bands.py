"""Whether the rows of a risk profile are bands; and bands written as text, like `0 - 100,000`."""

import re
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats
from actsim.files.cells.column import Column
from actsim.files.cells.names import label_of, without_unit, words_of
from actsim.files.cells.numbers import currency_in, open_ended, read_number
from actsim.files.risks import fields
from actsim.files.tables.table import Table

LEAST_TOP = 10_000  # Ranges that stay below this may be of ages, storeys or years.
_SCALES = {"": 1.0, "k": 1e3, "m": 1e6, "mn": 1e6, "mio": 1e6, "million": 1e6, "bn": 1e9}
_EDGE = re.compile(r"(?i)(.*?\d)\s*(k|m|mn|mio|million|bn)")
_BETWEEN = re.compile(r"(?i)(?:from |>=? ?|[(\[])?(.+?)\s*(?:[-–—]|\bto\b|\bbis\b|à)\s*(.+?)[)\]]?")
_UP_TO = re.compile(r"(?i)(?:<=?|≤|up ?to|under|below|less than)\s*(.+)")
_OVER = re.compile(r"(?i)(?:over|above|more than)\s*(.+)")


# Single words of a heading, without accents.
BAND_WORDS = {"band", "bands", "banding", "range", "bracket", "interval", "tranche"}
SIZE_WORDS = {"sum", "sums", "insured", "si", "tsi", "tiv", "value", "mpl", "pml", "eml", "size"}
COUNT_WORDS = {"count", "risks", "policies", "locations", "items", "nombre", "anzahl", "aantal"}


class _Edge(NamedTuple):
    number: str
    scale: float

    @property
    def rough(self) -> float:
        """The larger reading of a number like 1,000."""
        reading = read_number(self.number)
        return max(reading.dot or 0, reading.comma or 0) * self.scale


class _Band(NamedTuple):
    lower: _Edge
    upper: _Edge


def _edge(text: str) -> _Edge | None:
    number, scale = found.groups() if (found := _EDGE.fullmatch(text)) else (text, "")
    return _Edge(number, _SCALES[scale.lower()]) if read_number(number).is_number else None


def _band(label: str) -> _Band | None:
    """The band that a label names, if it has an upper edge."""
    if found := _UP_TO.fullmatch(label):
        lower, upper = map(_edge, ("0", found[1]))
    elif found := _BETWEEN.fullmatch(label):
        lower, upper = map(_edge, found.groups())
    else:
        return None
    return _Band(lower, upper) if lower and upper else None


def _sampled_bands(column: Column) -> list[_Band]:
    """A column's bands, if most labels are ranges. Those of policy numbers would overlap."""
    labels = {label_of(cell) for cell in column.sample if isinstance(cell, str)}
    closed = [label for label in labels if not (open_ended(label) or _OVER.fullmatch(label))]
    bands = sorted(filter(None, map(_band, closed)), key=lambda band: band.upper.rough)
    edges = [edge.rough for band in bands for edge in band]
    return bands if 2 * len(bands) > len(closed) and edges == sorted(edges) else []


def _is_of_sizes(heading: str) -> bool:
    """Whether a heading is like `Sum insured range`, and not `Age band` or `Band (millions)`."""
    words = {word for word in words_of(heading) if not currency_in(word)}
    return bool(words) and words <= {*BAND_WORDS, *SIZE_WORDS, "of", "in", "risk", "from", "to"}


def text_bands(table: Table) -> str | None:
    """The column whose labels are bands of sums insured."""
    for heading in filter(_is_of_sizes, table.headings):
        if _sampled_bands(table.column(heading)):
            return heading
    return None


def sign_of_bands(table: Table) -> str | None:
    """A column which suggests that a row is many risks."""
    for heading, column in zip(table.headings, table.columns, strict=True):
        words = set(words_of(heading))
        of_sizes = words & SIZE_WORDS or _is_of_sizes(without_unit(heading))
        if words & BAND_WORDS and of_sizes:
            return heading
        if column.is_numeric:
            is_sign = bool(words & COUNT_WORDS) and not words & SIZE_WORDS
        else:
            bands = _sampled_bands(column)
            is_large = any(band.upper.rough >= LEAST_TOP for band in bands)
            is_sign = is_large or bool(bands and words & SIZE_WORDS)
        if is_sign and heading != table.role("count"):
            return heading
    return fields.UPPER_EDGE.find(table)


def _amounts(table: Table, heading: str, edges: list[_Edge]) -> Floats:
    """Each row's edge as an amount. `edges` has one for each label of the column."""
    codes, _ = table.column(heading).coded
    numbers = Column.of([edge.number for edge in edges]).take(codes)
    scales = np.array([edge.scale for edge in edges])[table.own(codes)]
    return table.with_column(heading, numbers).amounts(heading, counts=True) * scales


def middles_of(table: Table, heading: str) -> Floats:
    rows, labels = table.coded(heading)
    found = [_band(label) for label in labels]
    table.refuse(
        np.array([band is None for band in found])[rows],
        heading,
        "has no middle; write both its edges, or add a column of the bands' mean sums insured",
    )
    nothing = _Edge("0", 1.0)
    bands = [band or _Band(nothing, nothing) for band in found]
    lower = _amounts(table, heading, [band.lower for band in bands])
    upper = _amounts(table, heading, [band.upper for band in bands])
    lacks_unit = np.array([band.lower.scale == 1 < band.upper.scale for band in bands])[rows]
    is_unclear = (lower > upper) | (lacks_unit & (lower > 0) & (lower < 1000))  # as in 1 - 5m
    table.refuse(is_unclear, heading, "could be misread; write both its edges in full")
    return (lower + upper) / 2
