"""Telling the rows that sum up a table from its data: by arithmetic, with words only as hints.

Each search returns whether it left out any rows. They repeat until none does, so that subtotals
give way to the totals above them.
"""

from collections.abc import Collection, Iterator

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.files.tables.table import Table
from actsim.files.tables.totals import statistics
from actsim.files.tables.totals.sums import Figures
from actsim.files.tables.totals.verdicts import (
    CERTAIN,
    DOUBTFUL,
    FOR_A_GAP,
    FOR_A_WORD,
    LAST_IS_A_SUM,
    NO_ROWS,
    NOT_A_SUM,
    SEEMS_A_STATISTIC,
    SEEMS_A_SUM,
    STALE,
    STATISTICS,
    TOTALS,
    Verdicts,
)
from actsim.files.tables.words import Word

FOR_NO_SUM = 2.0  # the evidence lost for each row of a kind that sums up nothing
MOST_KINDS = 100


def _kinds(found: Verdicts) -> Iterator[Integers]:
    """Rows with the same word and gaps, rarest first; then all with a word, and with any sign."""
    words = found.words
    gaps = found.gaps
    marked = np.flatnonzero((words > 0) | (gaps > 0))
    signs = gaps[marked] * np.int64(len(Word)) + words[marked]
    _, kind, sizes = np.unique(signs, return_inverse=True, return_counts=True)
    for number in np.argsort(sizes, kind="stable")[:MOST_KINDS]:
        yield marked[kind == number]
    if len(sizes) > 1:
        yield from (places for places in (np.flatnonzero(words), marked) if len(places))


def _evidence_of_runs(
    found: Verdicts, places: Integers, starts: Integers, stops: Integers
) -> Floats:
    """The evidence that each row is the sum of the rows from its start to its stop."""
    named = found.signs.words[found.rows[places]] > 0

    def evidence_in(figures: Figures) -> Floats:
        sums = figures.sums(starts, stops)
        return figures.evidence(figures.values[places], sums, figures.parts(starts, stops), named)

    return found.weigh(evidence_in)


def _sum_their_runs(found: Verdicts, places: Integers, *, below: bool) -> bool:
    """Leave out the blocks of rows of one kind, if each sums up the run of rows beside it."""
    is_first = np.diff(places, prepend=-2) > 1
    block = np.cumsum(is_first) - 1
    firsts = places[is_first]
    ends = places[np.append(is_first[1:], True)] + 1
    starts = ends if below else np.append(0, ends[:-1])
    stops = np.append(firsts[1:], len(found)) if below else firsts

    evidence = _evidence_of_runs(found, places, starts[block], stops[block])
    are_sums = evidence > -FOR_A_WORD - FOR_A_GAP
    matched = np.unique(block[are_sums])
    missed = np.count_nonzero(stops > starts) - len(matched)
    if not len(matched) or missed > len(matched):
        return False
    sums = places[are_sums]
    longest = (stops - starts)[matched].max()
    if longest == 1 and found.hints(sums) < FOR_A_WORD + FOR_A_GAP:
        return False  # Two rows in turn can well be equal.
    if not found.are_totals(sums, evidence[are_sums].sum() - FOR_NO_SUM * missed):
        return False
    beside = places[np.isin(block, matched) & ~are_sums]
    beside = found.rows[beside[found.words[beside] == Word.STATISTIC]]
    found.leave_out(sums, TOTALS, of_rows_above=not below)
    found.leave_out(found.places_of(beside), STATISTICS)
    return True


def _runs(found: Verdicts) -> bool:
    """Rows of one kind that each sum up the run of rows above them, or below them."""
    for places in _kinds(found):
        for below in (False, True):
            if _sum_their_runs(found, places, below=below):
                return True
    return False


def _groupings(found: Verdicts) -> Iterator[tuple[Integers, Integers]]:
    """Ways to group rows, by their signs and by each column of labels: places, and their groups."""
    for places in _kinds(found):
        yield places, np.zeros(len(places), np.int64)
    for column in found.signs.labels:
        if len(column) < 2000 or column.repeats_itself:
            yield np.arange(len(found)), found.table.own(column.coded[0])[found.rows]


def _equal_the_rest(found: Verdicts, places: Integers, group: Integers, copies: int) -> bool:
    """Whether a group adds up to the data, of which the other rows hold so many `copies`."""
    sizes = np.bincount(group)
    others = len(found) - sizes
    named = np.bincount(group, found.words[places] > 0) == sizes
    if copies > 1 and not named.any():
        return False

    def evidence_in(figures: Figures) -> Floats:
        own = np.bincount(group, figures.values[places])
        parts = np.minimum(others, np.count_nonzero(figures.values) - 1)
        return figures.evidence(own, (figures.total - own) / copies, parts, named)

    # One of many labels may do it by chance, and a share is easier to hit than a sum.
    luck = np.log10(len(sizes) * np.maximum(sizes, 1)) + (2 if copies > 1 else 0)
    evidence = found.weigh(evidence_in) - luck
    are_few = (others > 1) & (sizes <= np.where(named, 1, 0.6) * others)
    for number in np.flatnonzero(np.isfinite(evidence) & are_few & (named | (copies == 1)))[:20]:
        own = places[group == number]
        is_bare = len(own) == 1 and not found.hints(own)
        if found.are_totals(own, evidence[number], by_class=is_bare):
            return found.leave_out(own, TOTALS)
    return False


def _sets(found: Verdicts) -> bool:
    """A set of rows that equals all the others, wherever they stand: like `All` for each year.

    Beside one or two sets of subtotals, the others hold the data two or three times over.
    """
    for places, group in _groupings(found):
        if any(_equal_the_rest(found, places, group, copies) for copies in (1, 2, 3)):
            return True
    return False


def _largest_equals_the_rest(found: Verdicts, leading: Figures) -> bool:
    largest = np.array([leading.values.argmax()])

    (evidence,) = found.weigh(lambda figures: figures.evidence_of_the_rest(largest))
    if len(found) < 3 or evidence <= 0:
        return False
    if found.are_totals(largest, evidence, by_class=True):
        return found.leave_out(largest, TOTALS)
    stands_out = len(found) > 5 or found.gaps[-1] > 0
    if largest[0] == len(found) - 1 and stands_out and leading.values[:-1].std():
        found.doubt(largest, LAST_IS_A_SUM)
    return False


def _chain_sums_the_table(found: Verdicts, links: Integers, *, upwards: bool) -> bool:
    starts = links + 1 if upwards else np.append(0, links[:-1] + 1)
    stops = np.append(links[1:], len(found)) if upwards else links
    beyond = np.arange(links[0]) if upwards else np.arange(links[-1] + 1, len(found))
    evidence = float(_evidence_of_runs(found, links, starts, stops).sum())
    is_closed = not len(beyond)
    if 0 < len(beyond) <= statistics.MOST_AT_AN_END:
        of_the_rest = statistics.evidence_for(found, beyond, links)
        is_closed = statistics.seem_statistics(found, beyond, of_the_rest)
    if not is_closed:
        # The chain stops short of the end, as when one claim happens to equal the two before it.
        if (stops - starts).sum() <= 2:
            return False
        evidence = min(evidence - DOUBTFUL, CERTAIN - 1)
    if not found.are_totals(links, evidence, by_class=True):
        return False
    return found.leave_out(links, TOTALS, of_rows_above=not upwards)


def _unmarked(found: Verdicts) -> bool:
    """Rows with no sign at all that sum up the table, or cut it into runs and sum up each."""
    for figures in found.leading:
        if _largest_equals_the_rest(found, figures):
            return True
        for upwards in (False, True):
            links = figures.chain(upwards=upwards)
            if len(links) and _chain_sums_the_table(found, links, upwards=upwards):
                return True
    return False


def _sums_some_rows(found: Verdicts, place: int) -> bool:
    """Whether a row sums up any run that ends at it, as where only some groups have a subtotal."""
    lengths = np.arange(1, min(place, 10_000) + 1)
    places = np.full(len(lengths), place)
    evidence = _evidence_of_runs(found, places, places - lengths, places) - np.log10(lengths)
    return bool(evidence.max(initial=0) >= DOUBTFUL)


def _is_stale_total(found: Verdicts, place: int) -> bool:
    """Whether a lone Total that is not the sum is a total all the same: by a gap or its size."""
    if found.gaps[place] or not found.figures:
        return True
    own = np.array([figures.values[place] for figures in found.leading])
    rest = np.array([figures.total for figures in found.leading]) - own
    is_at_an_end = place in (0, len(found) - 1)
    return is_at_an_end and bool(np.any((own > 0) & (own >= 0.8 * rest)))


def _suspect_a_subtotal(found: Verdicts, total: int) -> None:
    """If a total falls short by just one row, that may be a subtotal that nothing gave away."""
    for figures in found.leading:
        excess = figures.total - 2 * figures.values[total]
        equal = np.flatnonzero(np.abs(figures.values - excess) <= figures.unit / 2)
        if len(equal) == 1 and excess > np.median(figures.values):
            found.suspects = found.rows[equal[~found.are_records(equal)]]


def _by_word(found: Verdicts) -> bool:
    """What is left of rows that say Total or Average: typed in, or of rows since deleted."""
    named = np.flatnonzero(found.words >= Word.WITH_TOTAL)
    named = named[~found.are_records(named)] if len(named) <= 200 else NO_ROWS
    words = found.words[named]
    leads = np.array([found.signs.word_leads(row) for row in found.rows[named]], bool)
    has_gap = found.gaps[named] > 0

    totals = named[leads & (words == Word.TOTAL)]
    if len(totals) == 1 and _is_stale_total(found, totals[0]):
        _suspect_a_subtotal(found, totals[0])
        return found.leave_out(totals, STALE, of_rows_above=True)
    last_statistic = leads & (words == Word.STATISTIC) & (named == len(found) - 1)
    if found.leave_out(named[last_statistic & has_gap], STATISTICS):
        return True
    partial = named[words == Word.WITH_TOTAL] if found.figures else NO_ROWS
    are_sums = [_sums_some_rows(found, place) for place in partial.tolist()]
    if found.leave_out(np.compress(are_sums, partial), TOTALS):
        return True
    found.doubt(totals, NOT_A_SUM)
    found.doubt(named[leads & has_gap & (words == Word.WITH_TOTAL)], NOT_A_SUM)
    if not found.has_classes:  # A class may well be named SD or Max.
        found.doubt(named[last_statistic], SEEMS_A_STATISTIC)
    return False


def find_totals(table: Table, keys: Collection[str], in_use: Collection[str]) -> Verdicts:
    """The totals of a table. `keys` are columns of labels, and `in_use` those that are added up."""
    found = Verdicts(table, keys, in_use)
    searches = [_by_word]
    if found.figures:
        searches = [
            _runs,
            statistics.of_groups,
            statistics.of_the_whole,
            statistics.below_the_total,
            statistics.at_an_end,
            _sets,
            _unmarked,
            _by_word,
            statistics.unlabelled,
        ]
    while len(found) > 1 and any(search(found) for search in searches):
        found.doubtful = {}
    found.doubt(np.flatnonzero(np.isin(found.rows, found.suspects)), SEEMS_A_SUM)
    found.strays = np.union1d(found.strays, found.signs.ranked_footer())
    return found
