"""The signs, other than arithmetic, that a row is unlike the rest: a word, or a gap."""

import re
from collections.abc import Collection

import numpy as np

from actsim.core.arrays import Array, Integers
from actsim.files.cells.column import Column
from actsim.files.cells.names import label_of
from actsim.files.cells.numbers import DASHES, MISSING
from actsim.files.tables.table import Table
from actsim.files.tables.words import (
    QUARTILES,
    WORTH_A_LOOK,
    Word,
    holds_years,
    is_index,
    is_numbering,
    word_in,
)

_RANK = r"(?i)^(top ?[0-9]+|(p|q|t?var) ?(5|10|25|50|75|9[059])([.,][0-9]+)? ?%?)$"
_TEXT_AMONG_NUMBERS = 1 << 30  # the gaps of columns of labels take the bits below


def _is_coded(cell: object) -> bool:
    """Whether it could be a number, a date or a code."""
    label = label_of(cell)
    return bool(re.search("[0-9]", label)) and not word_in(label)


def _word_count(cell: object) -> int:
    return len(label_of(cell).split())


def _is_coded_throughout(column: Column) -> bool:
    return (
        2 * sum(map(_is_coded, column.sample)) > len(column.sample) and column.filled.mean() > 0.5
    )


def _has_a_digit(column: Column) -> Array:
    return (column.filled & ~column.is_text) | column.text_like("[0-9]")


class Signs:
    """Each row's words and gaps. `keys` are columns of labels, even if those are numbers."""

    def __init__(self, table: Table, keys: Collection[str]) -> None:
        self._table = table
        self.figures: list[str] = []  # the columns that could add up
        self.labels: list[Column] = []
        self._columns: list[Column] = []  # all but an index
        self._serials: list[Column] = []  # of numbers or dates, which every true record has
        self._classes: list[Column] = []  # of years or codes, which a subtotal can have too
        for heading, column in zip(table.headings, table.columns, strict=True):
            if len(table.columns) == 1 or not is_index(heading, column):
                self._sort(heading, column, is_key=heading in keys)

        self.words = np.zeros(len(table), np.int8)
        self.gaps = np.zeros(len(table), np.int32)  # a bit for each column that is not as usual
        for place, column in enumerate(self.labels or table.columns):
            filled = table.own(column.filled)
            if not filled.all():
                is_usually_filled = 2 * np.count_nonzero(filled) >= len(filled)
                self.gaps[filled != is_usually_filled] |= 1 << place % 30
        for column in table.columns:
            self._look_for_words(column)

    def _sort(self, heading: str, column: Column, *, is_key: bool) -> None:
        self._columns.append(column)
        is_class = is_key or holds_years(column)
        if column.is_numeric and not is_class and not is_numbering(heading):
            self.figures.append(heading)
            return
        self.labels.append(column)
        if _is_coded_throughout(column):
            (self._classes if is_class else self._serials).append(column)

    def _look_for_words(self, column: Column) -> None:
        if column.is_numeric:  # Its few words are those cells that are no number.
            looked_at = column.is_text & np.isnan(column.under(column.likely_marks[0]))
            if looked_at.any():
                looked_at &= ~column.text_like(f"{DASHES}|{MISSING}")
                looked_at |= column.text_like(QUARTILES)
        else:
            looked_at = column.text_like(WORTH_A_LOOK)
        rows = np.flatnonzero(self._table.own(looked_at))
        if len(rows):
            codes, labels = column.take(self._table.places[rows]).coded
            words = np.array([word_in(label) for label in labels])
            self.words[rows] = np.maximum(self.words[rows], words[codes])
            if column.is_numeric and len(self._table.columns) > 1:
                self.gaps[rows] |= _TEXT_AMONG_NUMBERS

    def are_records(self, rows: Integers, *, by_class: bool = False) -> Array:
        """Whether rows have their own number or date, as claims and policies do.

        With `by_class`, a year or a code counts too.
        """
        columns = self._serials + self._classes if by_class else self._serials
        found = np.full(len(rows), bool(columns))
        places = self._table.places[rows]
        for column in columns:
            usual_words = np.quantile([_word_count(cell) for cell in column.sample], 0.6)
            cells = column.cells(places)
            found &= np.array(
                [_is_coded(cell) and _word_count(cell) <= usual_words + 1 for cell in cells], bool
            )
        return found

    def lack_labels(self) -> Array:
        """For each row: whether it has no number or date of its own where the others do.

        In a table with no such column: whether it has a gap, and no label that another row has.
        """
        table = self._table
        lacks = np.ones(len(table), bool)
        if serials := [column for column in self._serials if not column.repeats_itself]:
            for column in serials:
                lacks &= ~table.own(_has_a_digit(column))
            return lacks
        lacks &= self.gaps > 0
        for column in self.labels:
            if lacks.any():
                codes = table.own(column.codes)
                is_new = (np.bincount(codes)[codes] == 1) & column.repeats_itself
                lacks &= is_new | ~table.own(column.filled)
        return lacks

    def empty_cells(self, rows: Integers) -> Integers:
        """How many cells each row lacks, of columns that are nearly always filled."""
        table = self._table
        counts = np.zeros(len(rows), np.int64)
        for column in self._columns:
            filled = table.own(column.filled)
            if np.delete(filled, rows).mean() > 0.95:
                counts += ~filled[rows]
        return counts

    def are_odd(self, rows: Integers) -> Array:
        """Whether rows have a word or a gap, or lack the number that others have."""
        marked = (self.words[rows] > Word.ALL) | (self.gaps[rows] > 0) | bool(self._serials)
        return marked & ~self.are_records(rows)

    def have_new_labels(self, rows: Integers) -> Array:
        """Whether rows have a label that no other row has."""
        found = np.zeros(len(rows), bool)
        for column in self.labels:
            codes = self._table.own(column.coded[0])
            found |= np.bincount(codes)[codes[rows]] == 1
        return found

    def have_usual_labels(self, rows: Integers) -> bool:
        """Whether any of the rows has a label that other rows have too, as a cause of loss."""
        for column in self.labels:
            codes = self._table.own(column.codes)
            if np.isin(codes[rows], np.delete(codes, rows))[
                self._table.own(column.filled)[rows]
            ].any():
                return True
        return False

    def ranked_footer(self) -> Integers:
        """The last rows, if they have labels like `Top 1` or `P95` and no row above them does."""
        table = self._table
        for column in self._columns:
            if re.search(_RANK, label_of(column.cells(table.places[-1:])[0])):
                rows = np.flatnonzero(table.own(column.text_like(_RANK)))
                is_a_code = np.count_nonzero(column.text_like(r"(?i)^p\W?\d")) > len(rows)
                if 2 * len(rows) < len(table) == rows[0] + len(rows) and not is_a_code:
                    return rows
        return np.zeros(0, np.int64)

    def word_leads(self, row: int) -> bool:
        """Whether a row's word is the first thing in it."""
        place = self._table.places[[row]]
        cells = (column.cells(place)[0] for column in self._columns)
        first = next((cell for cell in cells if cell is not None), "")
        return word_in(label_of(first)) == self.words[row]
