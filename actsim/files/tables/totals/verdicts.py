"""The rows of a table while its totals are sought: which are still data, and which are in doubt."""

from collections.abc import Callable, Collection

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.errors import InputError
from actsim.files.tables.table import Table
from actsim.files.tables.totals.signs import Signs
from actsim.files.tables.totals.sums import Figures
from actsim.files.tables.words import Word

# Evidence, in the units of `sums`. From CERTAIN on a row is left out; from DOUBTFUL on, we ask.
CERTAIN = 4.0
DOUBTFUL = 2.5
FOR_A_WORD = 4.0
FOR_A_GAP = 2.0
MISS_IN_USE = 8.0  # lost where a column that will be used is not the sum
MISS_ELSEWHERE = 1.5  # and where another is not: a total may hold an average there

TOTALS = "totals"
STATISTICS = "statistics"
STALE = "headed Total, though not the sum of the rows"
SEEMS_A_SUM = "may be a sum of other rows"
SEEMS_A_STATISTIC = "may be a statistic of the other rows"
LAST_IS_A_SUM = "is the sum of the rows above"
NOT_A_SUM = "headed Total, but not a sum of the rows above"
SUMMING_WORDS = (Word.TOTAL, Word.WITH_TOTAL, Word.ALL)
NO_ROWS = np.zeros(0, np.int64)


def figures_of(table: Table, heading: str) -> Figures:
    try:
        mark = table.decimal or table.on_trial().decimal_mark(heading, counts=True)
    except InputError:  # It will be raised again if the column is used.
        mark = "."
    values = table.own(table.column(heading).under(mark))
    if not np.isfinite(values).all():
        values = np.nan_to_num(values, posinf=0, neginf=0)
    return Figures(values)


class Verdicts:
    """Which rows of a table are still taken as data, which are left out, and which in doubt.

    A *place* counts the rows that are still taken as data; `rows` gives each one's row.
    `keys` names the columns of labels. `in_use` names those that the command will add up; if it
    is empty, any column of figures may be.
    """

    def __init__(self, table: Table, keys: Collection[str], in_use: Collection[str]) -> None:
        self.table = table
        self.signs = Signs(table, keys)
        self.has_classes = bool(keys)
        self.rows = np.arange(len(table))
        used = [heading for heading in self.signs.figures if heading in in_use]
        others = [heading for heading in self.signs.figures if heading not in used]
        self.figures = [figures_of(table, heading) for heading in used + others]
        self._in_use = len(used)
        self.left_out: dict[str, Integers] = {}  # rows, by the reason
        self.doubtful: dict[str, Integers] = {}
        self.suspects = NO_ROWS  # rows that stay in doubt, whatever is found later
        self.strays = NO_ROWS  # rows that are kept with a warning, as they may be statistics
        self.foot = -1  # the last row that was found to sum up only rows above it

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def leading(self) -> list[Figures]:
        """The columns in which a total must show."""
        return self.figures[: self._in_use] or self.figures

    @property
    def words(self) -> Array:
        return self.signs.words[self.rows]

    @property
    def gaps(self) -> Array:
        return self.signs.gaps[self.rows]

    def are_records(self, places: Integers, *, by_class: bool = False) -> Array:
        return self.signs.are_records(self.rows[places], by_class=by_class)

    def places_of(self, rows: Integers) -> Integers:
        return np.searchsorted(self.rows, rows)

    def leave_out(self, places: Integers, reason: str, *, of_rows_above: bool = False) -> bool:
        """Leave rows out, and say whether there were any. The other rows' places then change."""
        if not len(places):
            return False
        if of_rows_above:
            self.foot = max(self.foot, self.rows[places].max())
        self.left_out[reason] = np.union1d(self.left_out.get(reason, NO_ROWS), self.rows[places])
        self.rows = np.delete(self.rows, places)
        self.figures = [Figures(np.delete(each.values, places)) for each in self.figures]
        return True

    def doubt(self, places: Integers, reason: str) -> None:
        if len(places):
            self.doubtful[reason] = np.union1d(
                self.doubtful.get(reason, NO_ROWS), self.rows[places]
            )

    def weigh(self, evidence_in: Callable[[Figures], Floats]) -> Floats:
        """The evidence of all columns together, or -inf where no leading column is a sum."""
        each = np.array([evidence_in(figures) for figures in self.figures])
        costs = np.full(len(each), MISS_ELSEWHERE)
        costs[: self._in_use] = MISS_IN_USE
        together = np.where(each < 0, -costs[:, None], each).sum(axis=0)
        return np.where(np.any(each[: len(self.leading)] > 0, axis=0), together, -np.inf)

    def hints(self, places: Integers) -> float:
        """The evidence of a word or a gap that all these rows have."""
        rows = self.rows[places]
        evidence = FOR_A_GAP if self.signs.gaps[rows].all() else 0.0
        if np.isin(self.signs.words[rows], SUMMING_WORDS).all():
            own = np.array([each.values[places] for each in self.leading])
            # Small whole numbers, such as counts of 1, add up too easily for a word to settle it.
            are_telling = np.any((np.abs(own) > 20) | (own % 1 != 0))
            evidence += FOR_A_WORD if are_telling else FOR_A_WORD / 2
        return evidence

    def are_totals(self, places: Integers, evidence: float, *, by_class: bool = False) -> bool:
        """Whether rows are totals, by their arithmetic and hints. If unclear, they are doubted.

        Rows with a number or a date of their own must say that they are totals.
        """
        with_hints = evidence + self.hints(places)
        if with_hints < DOUBTFUL:
            return False
        if self.are_records(places[:50], by_class=by_class).all():
            say_so = np.isin(self.words[places], (Word.TOTAL, Word.WITH_TOTAL)).all()
            if say_so and evidence >= DOUBTFUL:
                return True
            if evidence >= CERTAIN + 1:
                self.doubt(places, SEEMS_A_SUM)
            return False
        if with_hints < CERTAIN:
            self.doubt(places, SEEMS_A_SUM)
        return with_hints >= CERTAIN
