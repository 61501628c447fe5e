"""Telling the rows that sum up a table from its data: by their arithmetic, with words and gaps only as hints."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.errors import InputError
from actsim.files.tables.account import Account
from actsim.files.tables.signs import Signs, Word
from actsim.files.tables.sums import Figures
from actsim.files.tables.table import Table

# In the units of `sums`: from CERTAIN on a row is left out, and from DOUBTFUL on the user is asked.
CERTAIN, DOUBTFUL = 4.0, 2.5
FOR_A_WORD, FOR_A_GAP, FOR_NO_SUM = 4.0, 2.0, -2.0
MOST_STATISTICS = 15  # rows at either end of a table
TOTALS, STATISTICS, STALE = "totals", "statistics", "headed Total, though not the sum of the rows"
SEEMS_A_SUM, SEEMS_A_STATISTIC = (
    "may be a sum of other rows",
    "may be a statistic of the other rows",
)
LAST_IS_A_SUM = "is the sum of the rows above"
NOT_A_SUM = "headed Total, but not a sum of the rows above"


def _figures(table: Table, heading: str) -> Floats:
    try:
        mark = table.decimal or replace(table, account=Account("")).decimal_mark(
            heading, counts=True
        )
    except InputError:  # It will be raised again if the column is used.
        mark = "."
    values = table.own(table.column(heading).under(mark))
    return values if np.isfinite(values).all() else np.nan_to_num(values, posinf=0, neginf=0)


class Totals:
    """Each search works on the rows that are still taken as data, and counts them from 0. They repeat until none
    finds more, so that subtotals give way to the totals above them."""

    def __init__(self, table: Table, grouping: Collection[str]) -> None:
        self._table, self._signs = table, Signs(table, grouping)
        self._rows = np.arange(len(table))
        self._figures = [Figures(_figures(table, heading)) for heading in self._signs.figures]
        self.left_out: dict[str, Integers] = {}  # rows of the table, by the reason
        self.doubtful: dict[str, Integers] = {}
        self._foot = -1  # the last row that was found to sum up, or to describe, only rows above it
        self._suspects = self._rows[:0]
        searches: list[Callable[[], bool]] = [
            self._runs,
            self._statistics,
            self._halves,
            self._chains,
            self._by_word,
        ]
        while len(self._rows) > 1 and any(search() for search in searches):
            self.doubtful = {}
        self._doubt(np.flatnonzero(np.isin(self._rows, self._suspects)), SEEMS_A_SUM)
        self.kept = self._rows[np.isin(self._words, (Word.TOTAL, Word.WITH_TOTAL))]

    @property
    def _words(self) -> Array:
        return self._signs.words[self._rows]

    @property
    def _gaps(self) -> Array:
        return self._signs.gaps[self._rows]

    def _leave_out(self, places: Integers, reason: str, *, of_rows_above: bool = False) -> bool:
        if len(places):
            self._foot = max(self._foot, self._rows[places].max() if of_rows_above else -1)
            self.left_out[reason] = np.union1d(
                self.left_out.get(reason, places[:0]), self._rows[places]
            )
            self._rows = np.delete(self._rows, places)
            self._figures = [
                Figures(np.delete(figures.values, places)) for figures in self._figures
            ]
        return len(places) > 0

    def _doubt(self, places: Integers, reason: str) -> None:
        if len(places):
            self.doubtful[reason] = np.union1d(
                self.doubtful.get(reason, places[:0]), self._rows[places]
            )

    def _judge(self, places: Integers, evidence: float, *, by_class: bool = False) -> bool:
        """Whether these rows are totals. Those with a number or date of their own must say so as well."""
        if evidence < DOUBTFUL:
            return False
        if self._signs.are_records(self._rows[places[:50]], by_class=by_class).all():
            evidence -= self._hints(places)
            if evidence >= DOUBTFUL and np.all(self._words[places] == Word.TOTAL):
                return True
            self._doubt(places if evidence >= CERTAIN + 1 else places[:0], SEEMS_A_SUM)
            return False
        self._doubt(places if evidence < CERTAIN else places[:0], SEEMS_A_SUM)
        return evidence >= CERTAIN

    def _hints(self, places: Integers) -> float:
        """Small whole numbers, such as counts of 1, add up too easily for a word to settle it."""
        rows = self._rows[places]
        named = np.isin(self._signs.words[rows], (Word.TOTAL, Word.WITH_TOTAL, Word.ALL)).all()
        telling = any(
            np.any((np.abs(each.values[places]) > 20) | (each.values[places] % 1 != 0))
            for each in self._figures
        )
        return named * FOR_A_WORD / (1 if telling else 2) + self._signs.gaps[rows].all() * FOR_A_GAP

    def _kinds(self) -> Iterator[Integers]:
        """The rows with the same word and gaps, the rarest kind first; then those with any word, and with any sign."""
        words, gaps = self._words, self._gaps
        marked = np.flatnonzero((words > 0) | (gaps > 0))
        kinds, kind, sizes = np.unique(
            gaps[marked] * np.int64(8) + words[marked], False, True, True
        )
        yield from (marked[kind == number] for number in np.argsort(sizes, kind="stable")[:100])
        if len(kinds) > 1:
            yield from (places for places in (np.flatnonzero(words), marked) if len(places))

    def _runs(self) -> bool:
        """Rows of one kind that each sum up the run of rows above them, or below them."""
        return any(
            self._sum_their_runs(places, below=below)
            for places in self._kinds()
            for below in (False, True)
        )

    def _sum_their_runs(self, places: Integers, *, below: bool) -> bool:
        is_first = np.diff(places, prepend=-2) > 1  # of a block of such rows
        block, starts = np.cumsum(is_first) - 1, places[is_first]
        ends = places[np.append(is_first[1:], True)] + 1
        tops, bottoms = (
            (ends, np.append(starts[1:], len(self._rows)))
            if below
            else (np.append(0, ends[:-1]), starts)
        )
        parts, named = (bottoms - tops)[block], self._signs.words[self._rows[places]] > 0
        each = [
            f.evidence(
                f.values[places], (f.running[bottoms] - f.running[tops])[block], parts, named
            )
            for f in self._figures
        ]
        evidence = np.sum(each, axis=0)
        sums = np.any(np.array(each).reshape(-1, len(places)) > 0, axis=0) & (
            evidence > -FOR_A_WORD - FOR_A_GAP
        )
        matched, tested = np.unique(block[sums]), np.count_nonzero(bottoms > tops)
        if not len(matched) or 2 * len(matched) < tested:
            return False
        hints = self._hints(places[sums])
        if (
            parts[sums].max() == 1 and hints < FOR_A_WORD + FOR_A_GAP
        ):  # Two rows in turn can well be equal.
            return False
        if not self._judge(
            places[sums], evidence[sums].sum() + hints + FOR_NO_SUM * (tested - len(matched))
        ):
            return False
        beside = places[np.isin(block, matched) & ~sums]
        beside = self._rows[beside[self._words[beside] == Word.STATISTIC]]
        self._leave_out(places[sums], TOTALS, of_rows_above=not below)
        self._leave_out(np.searchsorted(self._rows, beside), STATISTICS)
        return True

    def _groups(self) -> Iterator[tuple[Integers, Integers]]:
        """Ways to group rows: by their signs, and by each column of labels. Each gives rows, and their groups."""
        for places in self._kinds():
            yield places, np.zeros(len(places), np.int64)
        for column in self._signs.labels:
            if len(column) < 2000 or column.repeats_itself:
                yield np.arange(len(self._rows)), self._table.own(column.coded[0])[self._rows]

    def _halves(self) -> bool:
        """A set of rows that equals all the others, wherever they stand: like `All`, with a row for each year.

        Beside one or two sets of subtotals, a named set makes a third or a quarter of the column.
        """
        words = self._words
        for places, group in self._groups() if self._figures else ():
            sizes = np.bincount(group)
            named = np.bincount(group, words[places] > 0) == sizes
            sums = [np.bincount(group, figures.values[places]) for figures in self._figures]
            others = len(self._rows) - sizes
            for shares in (1, 2, 3):
                each = [
                    figures.evidence(own, (figures.running[-1] - own) / shares, others, named)
                    for figures, own in zip(self._figures, sums, strict=True)
                ]
                possible = np.any(np.array(each) > 0, axis=0) & (others > 1)
                possible &= (named | (shares == 1)) & (sizes <= np.where(named, 1, 0.6) * others)
                for number in np.flatnonzero(possible)[:20]:
                    own = places[group == number]
                    # With no hint, one of many labels may do it by chance; and a share is easier to hit than a sum.
                    luck = np.log10(len(sizes) * sizes[number]) + 2 * (shares > 1)
                    evidence = sum(found[number] for found in each) + self._hints(own) - luck
                    if self._judge(own, evidence, by_class=len(own) == 1 and not self._hints(own)):
                        return self._leave_out(own, TOTALS)
        return False

    def _chains(self) -> bool:
        """Rows with no sign at all that cut the table into runs, and sum up each of them."""
        size = len(self._rows)
        for figures in self._figures:
            largest = np.array([figures.values.argmax()])
            rest = [each.running[-1] - each.values[largest] for each in self._figures]
            evidence = self._evidence(largest, rest, np.array([size - 1]))
            if size > 2 and self._judge(largest, evidence, by_class=True):
                return self._leave_out(largest, TOTALS)
            is_long = size > 5 or (size > 2 and self._gaps[-1] > 0)
            if is_long and largest[0] == size - 1 and evidence > 0 and figures.values[:-1].std():
                self._doubt(largest, LAST_IS_A_SUM)
            for upwards in (False, True):
                if len(links := figures.chain(upwards=upwards)) and self._sum_the_table(
                    links, upwards=upwards
                ):
                    return self._leave_out(links, TOTALS, of_rows_above=not upwards)
        return False

    def _evidence(self, places: Integers, sums: list[Floats], parts: Integers) -> float:
        pairs = zip(self._figures, sums, strict=True)
        return float(
            sum(each.evidence(each.values[places], own, parts).sum() for each, own in pairs)
        )

    def _sum_the_table(self, links: Integers, *, upwards: bool) -> bool:
        size = len(self._rows)
        tops, bottoms = (
            (links + 1, np.append(links[1:], size))
            if upwards
            else (np.append(0, links[:-1] + 1), links)
        )
        evidence = self._evidence(
            links, [f.running[bottoms] - f.running[tops] for f in self._figures], bottoms - tops
        )
        beyond = np.arange(links[0]) if upwards else np.arange(links[-1] + 1, size)
        if len(beyond) and not (
            len(beyond) <= MOST_STATISTICS
            and self._show_statistics(beyond, self._are_statistics(beyond, links))
        ):
            # The chain stops short of the end, as it does when one claim happens to equal the two before it.
            evidence = min(evidence - DOUBTFUL, CERTAIN - 1) if (bottoms - tops).sum() > 2 else 0
        return self._judge(links, evidence, by_class=True)

    def _are_statistics(self, places: Integers, not_data: Integers) -> Floats:
        data = np.ones(len(self._rows), bool)
        data[places] = data[not_data] = False
        return np.sum(
            [np.zeros(len(places)), *(f.statistic_evidence(places, data) for f in self._figures)],
            axis=0,
        )

    def _show_statistics(self, places: Integers, evidence: Floats) -> bool:
        """Of rows beyond a total, where little evidence is needed."""
        return bool(
            evidence.max() > 1 or np.all(evidence > 0) or Word.STATISTIC in self._words[places]
        )

    def _odd_end(self, *, foot: bool) -> Integers:
        """The rows at one end that are unlike the data, from the outermost inwards."""
        places = np.arange(min(MOST_STATISTICS, len(self._rows) - 2))
        places = len(self._rows) - 1 - places if foot else places
        return places[np.logical_and.accumulate(self._signs.are_odd(self._rows[places]))]

    def _statistics(self) -> bool:
        """Rows that are the mean, the largest and so on: where they say so, at either end, or below the last total."""
        named = np.flatnonzero(np.isin(self._words, (Word.STATISTIC, Word.TOTAL)))
        named = (
            named[~self._signs.are_records(self._rows[named])]
            if len(named) <= 2 * MOST_STATISTICS
            else named[:0]
        )
        if len(named) and (found := self._are_statistics(named, named[:0]) > 0).any():
            sums = self._rows[named[found & (self._words[named] == Word.TOTAL)]]
            if self._leave_out(named[found & (self._words[named] == Word.STATISTIC)], STATISTICS):
                self._leave_out(np.searchsorted(self._rows, sums), TOTALS)
                return True
        if self._below_the_total():
            return True
        for foot in (True, False):
            odd = self._odd_end(foot=foot)
            for end in (odd[:size] for size in range(len(odd), 0, -1)):
                if self._are_statistics(end, named).max() >= DOUBTFUL:
                    return self._leave_out(end, STATISTICS)
        last = np.array([len(self._rows) - 1])
        is_mean = any(
            np.isclose(f.values[-1], f.running[-1] / len(f.values), 1e-3) for f in self._figures
        )
        if is_mean and self._are_statistics(last, named).max() >= CERTAIN:
            self._doubt(
                last[~self._signs.are_records(self._rows[last], by_class=True)], SEEMS_A_STATISTIC
            )
        return False

    def _below_the_total(self) -> bool:
        below = np.arange(np.searchsorted(self._rows, self._foot), len(self._rows))
        if not 0 < len(below) <= min(MOST_STATISTICS, len(self._rows) - 2):
            return False
        if self._signs.are_records(self._rows[below], by_class=True).all():
            return False
        evidence, rows = self._are_statistics(below, below[:0]), self._rows[below]
        is_like_total = self._signs.are_odd(rows) & (
            self._signs.gaps[rows] == self._signs.gaps[self._foot]
        )
        explained = (
            (evidence > 0) | is_like_total | (self._words[below] == Word.STATISTIC)
        ) & ~self._signs.are_records(rows)
        follows_one = np.any(self.left_out.get(STATISTICS, rows[:0]) > self._foot)
        if 2 * explained.sum() > len(below) and (
            follows_one or self._show_statistics(below, evidence)
        ):
            return self._leave_out(below[explained], STATISTICS)
        if follows_one or explained.all():
            self._doubt(below, SEEMS_A_STATISTIC)
        return False

    def _by_word(self) -> bool:
        """What is left of rows that say Total or Average: one that was typed in, or that sums rows now deleted."""
        words, size = self._words, len(self._rows)
        named = np.flatnonzero(words >= Word.WITH_TOTAL)
        named = (
            named[~self._signs.are_records(self._rows[named])] if len(named) <= 200 else named[:0]
        )
        leads = np.array([self._signs.word_leads(row) for row in self._rows[named]], bool)
        has_gap = self._gaps[named] > 0
        is_largest = np.logical_or.reduce(
            [has_gap, *(f.values[named] == f.values.max() for f in self._figures)]
        )
        totals = leads & (words[named] == Word.TOTAL)
        if np.count_nonzero(totals) == 1 and is_largest[totals][0]:
            return self._leave_out_stale(named[totals])
        at_foot = leads & (words[named] == Word.STATISTIC) & (named == size - 1)
        if self._leave_out(named[at_foot & has_gap], STATISTICS):
            return True
        self._doubt(named[totals], NOT_A_SUM)
        self._doubt(named[at_foot], SEEMS_A_STATISTIC)
        partial = [
            place for place in named[words[named] == Word.WITH_TOTAL] if self._sums_some_rows(place)
        ]
        if self._leave_out(np.array(partial, np.int64), TOTALS):
            return True
        self._doubt(
            named[leads & has_gap & is_largest & (words[named] == Word.WITH_TOTAL)], NOT_A_SUM
        )
        return False

    def _leave_out_stale(self, total: Integers) -> bool:
        """If the total falls short by just one row, that row may be a subtotal that nothing else gave away."""
        for figures in self._figures:
            own = figures.values[total[0]]
            excess = np.flatnonzero(
                np.abs(figures.running[-1] - 2 * own - figures.values) <= figures.unit / 2
            )
            if own and len(excess) == 1 and figures.values[excess[0]] > np.median(figures.values):
                self._suspects = self._rows[excess[~self._signs.are_records(self._rows[excess])]]
        return self._leave_out(total, STALE, of_rows_above=True)

    def _sums_some_rows(self, place: int) -> bool:
        """Whether a row sums up any run that ends at it, as where only the larger groups have a subtotal."""
        parts = np.arange(1, min(place, 10_000) + 1)
        each = (
            f.evidence(
                np.full(len(parts), f.values[place]),
                f.running[place] - f.running[place - parts],
                parts,
                True,
            )
            for f in self._figures
        )
        return bool(np.max(sum(each) - np.log10(parts), initial=0) >= DOUBTFUL)
