"""How far the error of a figure can be trusted, and the diagnostics that say so."""

from collections.abc import Collection, Iterator, Mapping
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from actsim.core.arrays import Array, Integers
from actsim.core.diagnostics import Diagnostic, Severity
from actsim.core.results import Results
from actsim.core.rounding import counted, listing, percent

FEW_BEYOND = 10  # with fewer values past a threshold, their spread says too little about the error
SKEWNESS_LIMIT = 0.3  # of an estimate; beyond it, its normal interval covers too seldom
MOST_NAMED = 6  # rows in a sentence
_KEYS = (
    "k", "view", "basis", "measure", "name", "segment", "year", "class", "other", "return_period",
    "level", "rho", "chance", "figure",
)  # fmt: skip


class Verdict(IntEnum):
    """How far a figure's error can be trusted, mildest first. From TOO_FEW on it has none."""

    SOUND = 0
    ROUGH = 1
    HEAVY_TAIL = 2  # rough, however many paths there are
    TOO_FEW = 3
    UNREACHED = 4
    INFINITE_VARIANCE = 5
    INFINITE_MEAN = 6

    @property
    def code(self) -> str:
        return self.name.lower()

    @property
    def words(self) -> str:
        """The verdict as the column `note` gives it."""
        return _SAID[self][0] if self else ""

    @property
    def is_rough(self) -> bool:
        return self in (Verdict.ROUGH, Verdict.HEAVY_TAIL)

    @property
    def is_infinite(self) -> bool:
        return self >= Verdict.INFINITE_VARIANCE


_UNDERCOVERS = (
    "a few large losses decide the figure, and two standard errors cover the truth "
    "less than 95% of the time"
)
_SAID = {
    Verdict.ROUGH: ("error is rough", _UNDERCOVERS, Severity.WARNING),
    Verdict.HEAVY_TAIL: ("error is rough: infinite third moment", _UNDERCOVERS, Severity.WARNING),
    Verdict.TOO_FEW: (
        "too few values beyond",
        f"fewer than {FEW_BEYOND} values lie beyond the level or retention, "
        "too few to estimate it or its error",
        Severity.NOTE,
    ),
    Verdict.UNREACHED: (
        "no path reached it",
        "the sample shows no spread though the law has some, so there is no error",
        Severity.NOTE,
    ),
    # One warning on the whole loss says more of these two than one on each table would.
    Verdict.INFINITE_VARIANCE: ("infinite variance", "the estimate has no error", Severity.MARK),
    Verdict.INFINITE_MEAN: ("infinite mean", "the estimate does not settle", Severity.MARK),
}
_BY_CODE = {verdict.code: verdict for verdict in Verdict}
Verdicts = Mapping[str, Integers]  # by column, the verdict on each row


def verdicts_on(
    *,
    skewness: ArrayLike,
    beyond: ArrayLike = np.inf,
    is_unreached: ArrayLike = False,
    tail_index: ArrayLike = np.inf,
) -> Integers:
    """The `Verdict` on each figure, by one rule. An argument is a number, or one per figure.

    Args:
        skewness: Of the estimate: that of its influence values, over the root of their number.
        beyond: How many values lie beyond the figure's threshold, and so decide it.
        is_unreached: Whether the influence values are all equal, though their law has a spread.
        tail_index: Of the influence values. Their moments of this order and above are infinite.
    """
    tail_index = np.asarray(tail_index)
    rules = {
        Verdict.INFINITE_MEAN: tail_index <= 1,
        Verdict.INFINITE_VARIANCE: tail_index <= 2,
        Verdict.TOO_FEW: ~(np.asarray(beyond) >= FEW_BEYOND * (1 - 1e-9)),
        Verdict.UNREACHED: np.asarray(is_unreached),
        Verdict.HEAVY_TAIL: tail_index <= 3,
        Verdict.ROUGH: np.abs(skewness) > SKEWNESS_LIMIT,
    }
    return np.select(list(rules.values()), list(rules), Verdict.SOUND)


def verdicts_on_change(
    a: ArrayLike, b: ArrayLike, is_rough: ArrayLike, error: ArrayLike
) -> Integers:
    """The verdict on a difference, from those on its two figures and from its standard error.

    It `is_rough` by itself if a few paths decide it, or if a quantile's interval is lopsided.
    """
    gravest = np.maximum(a, b)
    is_rough = np.logical_or(gravest > Verdict.SOUND, is_rough) & (np.asarray(error) > 0)
    is_withheld = (gravest >= Verdict.TOO_FEW) & (np.asarray(error) != 0)
    return np.select([is_withheld, is_rough], [gravest, Verdict.ROUGH], Verdict.SOUND)


def trusted(errors: ArrayLike, verdicts: Integers) -> Array:
    """The standard errors, with NaN for those that their verdicts withhold."""
    return np.where(verdicts < Verdict.TOO_FEW, errors, np.nan)


def row_notes(verdicts: Verdicts, rows: int, minor: Collection[str] = ()) -> list[str]:
    """The column `note`: the gravest verdict on each row's figures.

    A `minor` figure, such as an sd beside a mean, is spoken of only if its error is shown and is
    rough, and then by name.
    """
    main = [own for column, own in verdicts.items() if column not in minor]
    gravest = np.max([np.zeros(rows, int), *main], axis=0)
    notes = np.array([verdict.words for verdict in Verdict], object)[gravest]
    rough: dict[int, list[str]] = {}
    for column in (column for column in verdicts if column in minor):
        is_rough = np.isin(verdicts[column], [Verdict.ROUGH, Verdict.HEAVY_TAIL])
        for row in np.flatnonzero(is_rough & (gravest == Verdict.SOUND)).tolist():
            rough.setdefault(row, []).append(column)
    for row, columns in rough.items():
        notes[row] = f"error of {listing(columns)} is rough"
    return notes.tolist()


def diagnostics_on(
    name: str, table: pd.DataFrame, verdicts: Verdicts, minor: Collection[str] = ()
) -> Iterator[Diagnostic]:
    """A diagnostic for each verdict on a table's figures; only a mark for `minor` ones."""
    for verdict, (words, meaning, severity) in _SAID.items():
        found = {column: np.flatnonzero(own == verdict) for column, own in verdicts.items()}
        for is_minor in (False, True):
            cells = {
                column: rows.tolist()
                for column, rows in found.items()
                if len(rows) and (column in minor) == is_minor
            }
            if not cells:
                continue
            rows = row_names(table.iloc[np.unique(np.concatenate(list(cells.values())))])
            which = f" ({', '.join(cells)})" if len(verdicts) > 1 else ""
            text = (
                f"In {name}, '{words}' for {rows}{which}: {meaning}. "
                "Use the exact figure, or more paths."
            )
            own_severity = Severity.MARK if is_minor else severity
            yield Diagnostic(text, verdict.code, own_severity, name, cells)


def verdicts_in(results: Results, table: str, column: str) -> Integers:
    """The verdict on each row's figure in one column."""
    verdicts = np.zeros(len(results.tables[table]), int)
    for each in results.diagnostics:
        if each.table == table and each.code in _BY_CODE:
            verdicts[list(each.cells.get(column, ()))] = _BY_CODE[each.code]
    return verdicts


def row_name(row: pd.Series) -> str:
    """A row of a table in words, as `net at 99.5%` or `900 contracts at 130% of the mean`."""
    words = []
    for key in (key for key in _KEYS if key in row):
        if key == "return_period" and "level" in row:
            continue
        if isinstance(row[key], str):
            words.append(row[key])
        elif key in ("level", "chance"):
            words.append(f"at {percent(row[key])}")
        elif key == "return_period":
            words.append(f"at {row[key]:,.10g} years")
        elif key == "rho":
            words.append(f"at {percent(1 + row[key])} of the mean")
        elif key == "k":
            words.append(counted(int(row[key]), "contract"))
        else:
            words.append(f"{key} {row[key]:,.0f}")
    return " ".join(words)


def row_names(rows: pd.DataFrame) -> str:
    names = [row_name(row) for _, row in rows.head(MOST_NAMED).iterrows()]
    return listing(names + [""] * (len(rows) - len(names)), MOST_NAMED)
