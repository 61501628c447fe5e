"""One column of cells, read as numbers or as labels a whole column at a time."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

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

Texts: TypeAlias = Any  # an Arrow array of strings, whole or in chunks

SAMPLE = 200  # cells or rows that are looked at to tell what a column or a file holds
INVISIBLE = " \t\r\n\u00a0\u202f\u200b\u200e\u200f\u2060\ufeff"
UNCALCULATED = "(not calculated; open and save the workbook)"
# What a spreadsheet shows in place of a value, in English, French, German and Dutch.
ERROR = (
    r"^#(N/[ABD]|N/A N/A|NV|[A-Z/0_]{3,14}[!?]|#+)$|^Err:\d{3}$|"
    + re.escape(UNCALCULATED).replace("\\ ", " ")
    + "$"
)
NO_VALUE = re.compile(f"{MISSING}|{DASHES}|{ERROR}")
_DAY_AND_MONTH = re.compile(r"[0-9]{1,2}\.(0?[1-9]|1[0-2])\.?([0-9]{4})?")


class Coded(NamedTuple):
    """`labels[codes]` has the label of each cell."""

    codes: Integers
    labels: Array


def matching(text: Texts, pattern: str) -> Array:
    return np.asarray(pc.match_substring_regex(text, pattern))


def release_memory() -> None:
    """Arrow holds on to the memory of text that is no longer needed, where NumPy cannot use it."""
    pa.default_memory_pool().release_unused()


def cleaned(text: Texts, *, has_quotes: bool = True) -> Texts:
    """Texts without stray spaces, single quotes round them, or the marks that keep 025 as text."""
    text = pc.utf8_trim(text, INVISIBLE)
    if has_quotes and pc.any(pc.starts_with(text, '="')).as_py():
        text = pc.replace_substring_regex(text, r'^="(.*)"$', r"\1")
    if has_quotes and pc.any(pc.starts_with(text, "'")).as_py():
        text = pc.replace_substring_regex(text, r"^'((?:[^']|'')*)'$", r"\1")
        text = pc.replace_substring_regex(text, r"^'([-=+@0-9](?:.*[^'])?)$", r"\1")
    return text


def _as_floats(text: Texts, mark: str, *, is_spaced: bool) -> Floats:
    """The numbers in texts that all have the form SPACED, or all the form PLAIN."""
    if is_spaced:
        text = pc.replace_substring_regex(text, f"[^-0-9{mark}]", "")
    if mark == ",":
        text = pc.replace_substring(text, ",", ".")
    return np.asarray(pc.cast(text, pa.float64()))


@dataclass(eq=False)
class Column:
    """A cell is a number that its file stored as one, or text, or empty."""

    text: Texts  # "" where a cell is not text; None if none is
    stored: Floats | None = None  # NaN where a cell is not a stored number; None if none is
    _read: dict[str, Floats] = field(default_factory=dict)  # its numbers, by decimal mark
    currencies: dict[str, Array] = field(default_factory=dict)  # the cells naming each, once read

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> "Column":
        numbers = [np.nan if cell is None or isinstance(cell, str) else cell for cell in cells]
        texts = [cell if isinstance(cell, str) else "" for cell in cells]
        text = cleaned(pa.array(texts, pa.large_string())) if any(texts) else None
        return cls(text, np.array(numbers, float))

    def __len__(self) -> int:
        return len(self.text if self.stored is None else self.stored)

    def _none(self) -> Array:
        return np.zeros(len(self), bool)

    def take(self, places: Integers | slice) -> "Column":
        stored = None if self.stored is None else self.stored[places]
        if self.text is None:
            return Column(None, stored)
        text = self.text[places] if isinstance(places, slice) else self.text.take(places)
        return Column(text, stored)

    def cells(self, places: Integers | Sequence[int]) -> list[Cell]:
        """Some cells as Python objects, which is slow for many rows."""
        at = np.asarray(places, np.int64)
        if self.text is None:
            texts = [""] * len(at)
        elif len(at) > 10 * SAMPLE:
            texts = self.text.take(at).to_pylist()
        else:  # `take` would first join all the chunks.
            texts = [self.text[place].as_py() for place in at.tolist()]
        if self.stored is None:
            return [text or None for text in texts]
        numbers = [None if math.isnan(number) else number for number in self.stored[at].tolist()]
        return [text or number for text, number in zip(texts, numbers, strict=True)]

    @cached_property
    def is_text(self) -> Array:
        return self._none() if self.text is None else np.asarray(pc.not_equal(self.text, ""))

    @cached_property
    def filled(self) -> Array:
        return self.is_text if self.stored is None else self.is_text | ~np.isnan(self.stored)

    def equals(self, cell: Cell) -> Array:
        if cell is None:
            return ~self.filled
        if isinstance(cell, str):
            return self._none() if self.text is None else np.asarray(pc.equal(self.text, cell))
        return self._none() if self.stored is None else self.stored == cell

    def text_like(self, pattern: str) -> Array:
        if self.text is None:
            return self._none()
        if self.repeats_itself:
            codes, distinct = self._texts
            return matching(distinct, pattern)[codes]
        return matching(self.text, pattern)

    @cached_property
    def _texts(self) -> tuple[Integers, Texts]:
        """A code for each cell, and the distinct texts."""
        encoded = pc.dictionary_encode(self.text)
        if isinstance(encoded, pa.ChunkedArray):
            encoded = encoded.combine_chunks()
        return np.asarray(encoded.indices), encoded.dictionary

    @cached_property
    def codes(self) -> Integers:
        """A number from 0 for each cell, the same for equal cells. Quicker than `coded`."""
        if self.text is None:
            return pd.factorize(self.stored)[0] + 1
        return self._texts[0] if self.stored is None else self.coded.codes

    @cached_property
    def coded(self) -> Coded:
        """The cells as labels. An empty one has the label "", and 7 and "7" have the same."""
        if self.text is None:
            codes = np.zeros(len(self), np.int64)
            cells = [""]
        else:
            codes, texts = self._texts
            cells = texts.to_pylist()
        if self.stored is not None:
            number_codes, numbers = pd.factorize(self.stored)  # -1 for NaN
            codes = np.where(number_codes >= 0, number_codes + len(cells), codes)
            cells += numbers.tolist()
        label_codes, labels = pd.factorize(np.array([label_of(cell) for cell in cells], object))
        return Coded(label_codes[codes], labels)

    @cached_property
    def sample(self) -> list[Cell]:
        """Filled cells, evenly spaced from top to bottom."""
        places = np.flatnonzero(self.filled)
        return self.cells(places[:: len(places) // SAMPLE + 1])

    @property
    def _sampled_texts(self) -> list[str]:
        return [cell for cell in self.sample if isinstance(cell, str)]

    @cached_property
    def repeats_itself(self) -> bool:
        """Whether it has few labels, each in many rows."""
        return len(set(self.sample)) < 0.9 * len(self.sample)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most of its cells that say anything are numbers."""
        telling = [
            cell for cell in self.sample if not (isinstance(cell, str) and NO_VALUE.search(cell))
        ]
        return 2 * sum(map(looks_numeric, telling)) > len(telling)

    @cached_property
    def _sampled_mark(self) -> str:
        """The decimal mark that the sample insists on, if any."""
        votes = Counter(read_number(text).only_mark for text in self._sampled_texts)
        if votes[","] > votes["."]:
            return ","
        return "." if votes["."] else ""

    @cached_property
    def likely_marks(self) -> str:
        """The decimal marks that the sample leaves possible, the likelier first."""
        if self._sampled_mark:
            return self._sampled_mark
        readings = map(read_number, self._sampled_texts)
        return ".," if any(reading.dot != reading.comma for reading in readings) else "."

    def own_mark(self) -> str:
        """The decimal mark that its cells insist on, if any: 12.5 does, and 1.250 does not.

        The greater number of cells decides, and the others are then refused by their row.
        """
        if self.text is None:
            return "."
        if self._sampled_mark:
            return self._sampled_mark
        reads_with_dot = ~np.isnan(self.under("."))
        reads_with_comma = ~np.isnan(self.under(","))
        only_dot = np.count_nonzero(reads_with_dot & ~reads_with_comma)
        only_comma = np.count_nonzero(reads_with_comma & ~reads_with_dot)
        if only_comma > only_dot:
            return ","
        return "." if only_dot else ""

    def mark_for_others(self) -> str:
        """The decimal mark that it shows its file to use, if any. A date like 31.12 shows none."""
        if not self.is_numeric or all(map(_DAY_AND_MONTH.fullmatch, self._sampled_texts)):
            return ""
        return self._sampled_mark

    def under(self, mark: str) -> Floats:
        """The numbers if `mark` is the decimal one, and NaN for other cells. Do not change them."""
        if mark not in self._read:
            values = np.full(len(self), np.nan) if self.stored is None else self.stored.copy()
            if self.text is not None:
                if len(self) > SAMPLE**2 and self.repeats_itself:
                    self._read_distinct_texts(values, mark)
                else:
                    self._read_text(values, mark)
            self._read[mark] = values
            release_memory()
        return self._read[mark]

    def _read_distinct_texts(self, values: Floats, mark: str) -> None:
        """Equal to `_read_text`, and quicker for a long column with few values."""
        codes, texts = self._texts
        distinct = Column(texts)
        numbers = np.full(len(texts), np.nan)
        distinct._read_text(numbers, mark)
        self.currencies = {name: cells[codes] for name, cells in distinct.currencies.items()}
        np.copyto(values, numbers[codes], where=self.is_text)

    def _read_text(self, values: Floats, mark: str) -> None:
        """Put into `values` what `read_number` makes of each text, the usual forms in bulk."""
        text = self._without_usual_currency()
        unread = self.is_text.copy()
        for form in (PLAIN, SPACED):
            if not unread.any():
                return
            found = unread & matching(text, form[mark])
            if found.any():
                digits = text if found.all() else text.filter(found)
                values[found] = _as_floats(digits, mark, is_spaced=form is SPACED)
                unread &= ~found
        if unread.any():
            could_be_numbers = matching(text, "[0-9]") & ~matching(text, BARE)
            self._read_one_by_one(values, mark, unread & could_be_numbers)

    def _without_usual_currency(self) -> Texts:
        """The text less the currency that is written in the commonest way, which is recorded."""
        affixes = Counter(filter(None, map(currency_around, self._sampled_texts)))
        if not affixes:
            return self.text
        usual = max(affixes, key=affixes.__getitem__)
        form = rf"^\Q{usual.before}\E(-?[0-9](?:[^a-zA-Z]*[0-9])?)\Q{usual.after}\E$"
        self.currencies[usual.currency] = matching(self.text, form)
        return pc.replace_substring_regex(self.text, form, r"\1")

    def _read_one_by_one(self, values: Floats, mark: str, chosen: Array) -> None:
        codes, texts = pd.factorize(np.array(self.text.filter(chosen).to_pylist(), object))
        readings = [read_number(text) for text in texts]
        numbers = [each.dot if mark == "." else each.comma for each in readings]
        values[chosen] = np.array(numbers, float)[codes]
        for currency in {each.currency for each in readings if each.is_number} - {""}:
            cells = self.currencies.setdefault(currency, self._none())
            cells[chosen] |= np.array([each.currency == currency for each in readings])[codes]
