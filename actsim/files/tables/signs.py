"""The signs, other than arithmetic, that a row is not like the rest: a word for total, or a gap among its labels."""

import re
from collections.abc import Collection
from enum import IntEnum
from functools import lru_cache

import numpy as np

from actsim.core.arrays import Array, Integers
from actsim.files.cells.column import Column
from actsim.files.cells.names import key_of, label_of, words_of
from actsim.files.cells.numbers import DASHES, MISSING
from actsim.files.tables.table import Table


class Word(IntEnum):
    NONE = 0
    ALL = 1
    WITH_TOTAL = 2  # as in `North total`
    STATISTIC = 3
    TOTAL = 4


_TOTAL = (
    r"(?:grand_?|sub_?|sous_)?tot(?:als?|ale|aal|aux|alt)(?:_general)?|sum|somme|suma|somma|som"
    r"|(?:gesamt|zwischen|end)?summe|(?:ins)?gesamt(?:ergebnis|total)?|eindtotaal"
)
_STATISTIC = (
    "average|avg|mean|median|m(?:in|ax)(?:imum)?|count|sd|std(?:_?dev)?|st_?dev|standard_deviation|variance"
    "|moyenne|mediane|ecart_type|mittelwert|durchschnitt|standardabweichung|anzahl|gemiddelde"
)
_WORDS = {
    # A wreck or a disability is a claim, whatever its name.
    Word.NONE: re.compile(
        "total_(?:loss|theft|(?:permanent_)?disability)|(?:perte|invalidite|vol)_totale?"
    ),
    Word.TOTAL: re.compile(_TOTAL),
    Word.STATISTIC: re.compile(rf"(?:{_STATISTIC})(?:_(?:claim|loss|amount|cost)\w*)?"),
    Word.WITH_TOTAL: re.compile(rf"(?:{_TOTAL})_.*|.*_(?:{_TOTAL}|ergebnis)"),
    Word.ALL: re.compile("(?:all|alle|tous|toutes|ensemble|overall)(?:_.*)?"),
}
_WORTH_A_LOOK = "(?i)tot|tou|s[uo]m|gesamt|ergebnis|all|ensemble|^(av|m[aeéio]|count|s[dt]|var|[eé]cart|durch|anz|gemid)"
_NUMBERING = {
    "id",
    "no",
    "nr",
    "num",
    "number",
    "numero",
    "nummer",
    "ref",
    "reference",
    "code",
    "key",
    "index",
}
_COUNTING = {"of", "de", "claims", "policies", "sinistres"}


@lru_cache(maxsize=1024)
def word_in(label: str) -> Word:
    return next((word for word, form in _WORDS.items() if form.fullmatch(key_of(label))), Word.NONE)


def is_index(heading: str, column: Column) -> bool:
    """The row numbers that pandas and R write, under no heading."""
    labels = [label_of(cell) for cell in column.sample]
    whole = [label for label in labels if label.isdecimal()]
    unnamed = heading in ("column 1", "Unnamed: 0", "X", "...1", "index")
    return unnamed and len(set(labels)) == len(labels) < len(whole) + 3 and len(whole) > 1


def is_numbering(heading: str) -> bool:
    """Like `Claim No` or `PolicyID`, but not `No. of claims`."""
    words = words_of(heading)
    at_an_end = {*words[:1], *words[-1:]} if len(words) > 1 else set(words) - {"number", "num"}
    joined = re.fullmatch(
        r"id(pol|claim)\w*|\w{4,}(nummer|nr)|(claim|policy)(id|no)", "".join(words)
    )
    return bool(joined or (at_an_end & _NUMBERING and not _COUNTING & set(words)))


def holds_years(column: Column) -> bool:
    labels = [label_of(cell) for cell in column.sample]
    years = [int(label) for label in labels if re.fullmatch("19[5-9][0-9]|20[0-4][0-9]", label)]
    return bool(years) and len(years) >= sum(label[0].isdecimal() for label in labels if label)


def _has_digit(cell: object) -> bool:
    return bool(re.search("[0-9]", label := label_of(cell))) and not word_in(label)


class Signs:
    """`grouping` names the columns that are known to hold labels, even if those are numbers."""

    def __init__(self, table: Table, grouping: Collection[str]) -> None:
        self._table = table
        self.figures: list[str] = []  # the columns that could add up
        self.labels: list[Column] = []
        self._serials: list[Column] = []  # of numbers or dates, which every true record has
        self._classes: list[Column] = []  # of years or codes, which a subtotal can have too
        for heading, column in zip(table.headings, table.columns, strict=True):
            is_class = heading in grouping or holds_years(column)
            if is_index(heading, column) and len(table.headings) > 1:
                continue
            if column.is_numeric and not is_class and not is_numbering(heading):
                self.figures.append(heading)
                continue
            self.labels.append(column)
            if (
                2 * sum(map(_has_digit, column.sample)) > len(column.sample)
                and column.filled.mean() > 0.5
            ):
                (self._classes if is_class else self._serials).append(column)

        self.words = np.zeros(len(table), np.int8)
        self.gaps = np.zeros(
            len(table), np.int32
        )  # a bit for each column of labels that is not as it usually is
        for place, column in enumerate(self.labels or table.columns):
            filled = table.own(column.filled)
            if not filled.all():
                self.gaps |= (filled != (2 * np.count_nonzero(filled) >= len(filled))).astype(
                    np.int32
                ) << place % 30
        for column in table.columns:
            self._look_for_words(column)

    def _look_for_words(self, column: Column) -> None:
        if column.is_numeric:  # Its few words are those cells that are no number.
            looked_at = column.is_text & np.isnan(column.under(column.likely_marks[0]))
            looked_at &= looked_at.any() and ~column.text_like(f"{DASHES}|{MISSING}")
        else:
            looked_at = column.text_like(_WORTH_A_LOOK)
        if (rows := np.flatnonzero(self._table.own(looked_at))).size:
            codes, labels = column.take(self._table.places[rows]).coded
            self.words[rows] = np.maximum(
                self.words[rows], np.array([word_in(label) for label in labels])[codes]
            )
            if column.is_numeric and len(self._table.columns) > 1:
                self.gaps[rows] |= 1 << 30

    def are_records(self, rows: Integers, *, by_class: bool = False) -> Array:
        """Whether rows have their own number or date, as claims and policies do; or with `by_class`, a year or code."""
        columns, places = self._serials + self._classes * by_class, self._table.places[rows]
        cells = ([_has_digit(cell) for cell in column.cells(places)] for column in columns)
        return np.asarray(
            np.reshape(list(cells), (len(columns), len(rows))).all(axis=0) & bool(columns)
        )

    def are_odd(self, rows: Integers) -> Array:
        """Whether rows have a word or a gap, or lack the number that others have."""
        marked = (self.words[rows] > Word.ALL) | (self.gaps[rows] > 0) | bool(self._serials)
        return marked & ~self.are_records(rows)

    def word_leads(self, row: int) -> bool:
        """Whether a row's word is its first label."""
        cells = (
            column.cells(self._table.places[[row]])[0]
            for column in self.labels or self._table.columns
        )
        return (
            word_in(label_of(next((cell for cell in cells if cell is not None), "")))
            == self.words[row]
        )
