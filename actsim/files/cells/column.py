"""One column of cells, read as numbers or as labels a whole column at a time."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from actsim.core.arrays import Array, Floats, Integers
from actsim.files.cells.names import Cell, label_of
from actsim.files.cells.numbers import (
    BARE,
    DASHES,
    MISSING,
    PLAIN,
    SPACED,
    currency_around,
    looks_numeric,
    read_number,
)

SAMPLE = 200
INVISIBLE = " \t\r\n\u00a0\u202f\u200b\u200e\u200f\u2060\ufeff"
UNCALCULATED = "(not calculated; open and save the workbook)"
# What a spreadsheet shows in place of a value, in English, French, German and Dutch.
ERROR = (
    r"^#(N/[ABD]|N/A N/A|NV|[A-Z/0_]{3,14}[!?]|#+)$|^Err:\d{3}$|"
    + re.escape(UNCALCULATED).replace("\\ ", " ")
    + "$"
)


def matching(text: Any, pattern: str) -> Array:
    return np.asarray(pc.match_substring_regex(text, pattern))


def release_memory() -> None:
    """Arrow holds on to the memory of text that is no longer needed, where NumPy cannot use it."""
    pa.default_memory_pool().release_unused()


def cleaned(text: Any, *, has_quotes: bool = True) -> Any:
    """Without stray spaces, or the quotes that tell a spreadsheet to keep 025 as text."""
    text = pc.utf8_trim(text, INVISIBLE)
    if has_quotes and pc.any(pc.starts_with(text, '="')).as_py():
        text = pc.replace_substring_regex(text, r'^="(.*)"$', r"\1")
    if has_quotes and pc.any(pc.starts_with(text, "'")).as_py():
        text = pc.replace_substring_regex(text, r"^'([-=+@0-9](?:.*[^'])?)$", r"\1")
    return text


@dataclass(eq=False)
class Column:
    """A cell is a number that its file stored as one, or text, or empty."""

    text: Any  # Arrow strings, "" where a cell is not text; None if none is
    stored: Floats | None = None  # NaN where a cell is not a stored number; None if none is
    _read: dict[str, Floats] = field(default_factory=dict)
    currencies: dict[str, Array] = field(
        default_factory=dict
    )  # the cells that name each, once numbers are read

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> "Column":
        stored = np.array(
            [np.nan if cell is None or isinstance(cell, str) else cell for cell in cells], float
        )
        texts = [cell if isinstance(cell, str) else "" for cell in cells]
        return cls(cleaned(pa.array(texts, pa.large_string())) if any(texts) else None, stored)

    def __len__(self) -> int:
        return len(self.text if self.stored is None else self.stored)

    def take(self, places: Integers | slice) -> "Column":
        stored = None if self.stored is None else self.stored[places]
        if self.text is None:
            return Column(None, stored)
        return Column(
            self.text[places] if isinstance(places, slice) else self.text.take(places), stored
        )

    def cells(self, places: Integers | Sequence[int]) -> list[Cell]:
        """For a few rows."""
        at = np.asarray(places, np.int64)
        if self.text is None or len(at) > 10 * SAMPLE:
            texts = [""] * len(at) if self.text is None else self.text.take(at).to_pylist()
        else:
            texts = [
                self.text[place].as_py() for place in at.tolist()
            ]  # Taking would first join all its pieces.
        numbers = [np.nan] * len(at) if self.stored is None else self.stored[at].tolist()
        return [
            text or (None if number != number else number)
            for text, number in zip(texts, numbers, strict=True)
        ]

    @cached_property
    def is_text(self) -> Array:
        return (
            np.zeros(len(self), bool)
            if self.text is None
            else np.asarray(pc.not_equal(self.text, ""))
        )

    @cached_property
    def filled(self) -> Array:
        return self.is_text if self.stored is None else self.is_text | ~np.isnan(self.stored)

    def equals(self, cell: Cell) -> Array:
        if cell is None:
            return ~self.filled
        if isinstance(cell, str):
            return (
                np.zeros(len(self), bool)
                if self.text is None
                else np.asarray(pc.equal(self.text, cell))
            )
        return np.zeros(len(self), bool) if self.stored is None else self.stored == cell

    def text_like(self, pattern: str) -> Array:
        if self.text is None:
            return np.zeros(len(self), bool)
        if self.repeats_itself:
            codes, distinct = self._texts
            return matching(distinct, pattern)[codes]
        return matching(self.text, pattern)

    @cached_property
    def _texts(self) -> tuple[Integers, Any]:
        """A code for each cell, and the distinct texts."""
        encoded = pc.dictionary_encode(self.text)
        encoded = encoded.combine_chunks() if isinstance(encoded, pa.ChunkedArray) else encoded
        return np.asarray(encoded.indices), encoded.dictionary

    @cached_property
    def sample(self) -> list[Cell]:
        """Filled cells from top to bottom."""
        places = np.flatnonzero(self.filled)
        return self.cells(places[:: len(places) // SAMPLE + 1])

    @cached_property
    def repeats_itself(self) -> bool:
        """Whether it has few labels, each in many rows."""
        return len(set(self.sample)) < 0.9 * len(self.sample)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most of its cells that say anything are numbers."""
        silent = re.compile(f"{MISSING}|{DASHES}|{ERROR}")
        telling = [
            cell for cell in self.sample if not (isinstance(cell, str) and silent.search(cell))
        ]
        return 2 * sum(map(looks_numeric, telling)) > len(telling)

    @cached_property
    def likely_marks(self) -> str:
        """The decimal marks that a sample of its cells leaves possible, the likelier first."""
        readings = [read_number(cell) for cell in self.sample if isinstance(cell, str)]
        dots = sum(reading.dot is not None and reading.comma is None for reading in readings)
        commas = sum(reading.comma is not None and reading.dot is None for reading in readings)
        if dots or commas:
            return "," if commas > dots else "."
        return ".," if any(reading.dot != reading.comma for reading in readings) else "."

    def under(self, mark: str) -> Floats:
        """Its numbers if `mark` is the decimal one, and NaN for any other cell. The result is shared."""
        if mark not in self._read:
            values = np.full(len(self), np.nan) if self.stored is None else self.stored.copy()
            if self.text is not None and len(self) > SAMPLE**2 and self.repeats_itself:
                codes, texts = self._texts
                (distinct := Column(texts))._read_text(numbers := np.full(len(texts), np.nan), mark)
                self.currencies = {
                    name: cells[codes] for name, cells in distinct.currencies.items()
                }
                np.copyto(values, numbers[codes], where=self.is_text)
            elif self.text is not None:
                self._read_text(values, mark)
            self._read[mark] = values
            release_memory()
        return self._read[mark]

    def _read_text(self, values: Floats, mark: str) -> None:
        """The usual forms in bulk; then the rest, one distinct cell at a time."""
        text, left = self.text, self.is_text.copy()
        named = Counter(
            filter(None, (currency_around(cell) for cell in self.sample if isinstance(cell, str)))
        )
        if named:
            before, after, currency = named.most_common(1)[0][0]
            around = rf"^\Q{before}\E(-?[0-9](?:[^a-zA-Z]*[0-9])?)\Q{after}\E$"
            self.currencies[currency] = matching(text, around)
            text = pc.replace_substring_regex(text, around, r"\1")
        for form, separators in ((PLAIN[mark], None), (SPACED[mark], f"[^-0-9{mark}]")):
            if left.any() and (found := left & matching(text, form)).any():
                digits = text if found.all() else text.filter(found)
                digits = (
                    pc.replace_substring_regex(digits, separators, "") if separators else digits
                )
                values[found] = pc.cast(
                    pc.replace_substring(digits, ",", ".") if mark == "," else digits, pa.float64()
                )
                left &= ~found
        if left.any():
            left &= matching(text, "[0-9]") & ~matching(text, BARE)
            codes, cells = pd.factorize(np.array(self.text.filter(left).to_pylist(), object))
            readings = [read_number(cell) for cell in cells]
            values[left] = np.array(
                [each.dot if mark == "." else each.comma for each in readings], float
            )[codes]
            for currency in {each.currency for each in readings if each.is_number} - {""}:
                rows = self.currencies.setdefault(currency, np.zeros(len(self), bool))
                rows[left] |= np.array([each.currency == currency for each in readings])[codes]

    @cached_property
    def coded(self) -> tuple[Integers, Array]:
        """A code for each cell, and the label of each code. An empty cell has the label ""."""
        codes, found = np.zeros(len(self), np.int64), [""]
        if self.text is not None:
            codes, found = self._texts[0], self._texts[1].to_pylist()
        if self.stored is not None:
            own, numbers = pd.factorize(self.stored)
            codes, found = np.where(own >= 0, own + len(found), codes), found + numbers.tolist()
        joined, labels = pd.factorize(np.array([label_of(cell) for cell in found], object))
        return joined[codes], labels
