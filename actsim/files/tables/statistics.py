"""Rows that are the mean, the largest or another statistic of a table's data."""

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.files.tables.verdicts import (
    CERTAIN,
    DOUBTFUL,
    NO_ROWS,
    SEEMS_A_STATISTIC,
    STATISTICS,
    TOTALS,
    Verdicts,
)
from actsim.files.tables.words import Word

MOST_AT_AN_END = 15  # rows of statistics
MOST_NAMED = 2000  # A word in more rows than this is a label.


def evidence_for(found: Verdicts, places: Integers, not_data: Integers = NO_ROWS) -> Floats:
    """That each of these rows is a statistic of all the others but `not_data`."""
    data = np.ones(len(found), bool)
    data[places] = False
    data[not_data] = False
    return _evidence(found, places, data)


def _evidence(found: Verdicts, places: Integers, data: Array | slice) -> Floats:
    """It is 0 unless each figure that a row has in the leading columns is such a statistic."""
    each = np.array([figures.statistic_evidence(places, data) for figures in found.leading])
    are_empty = np.array([figures.values[places] == 0 for figures in found.leading])
    return np.where(np.all((each > 0) | are_empty, axis=0), each.sum(axis=0), 0)


def seem_statistics(found: Verdicts, places: Integers, evidence: Floats) -> bool:
    """Of rows beyond a total, where little evidence is needed."""
    is_named = Word.STATISTIC in found.words[places]
    return bool(is_named or evidence.max() > 1 or np.all(evidence > 0))


def _named(found: Verdicts) -> Integers:
    """The rows that say Total or name a statistic, and have no number or date of their own."""
    places = np.flatnonzero(found.words >= Word.STATISTIC)
    return places[~found.are_records(places)] if len(places) <= MOST_NAMED else NO_ROWS


def of_the_whole(found: Verdicts) -> bool:
    """Rows that name a statistic of all the data, wherever they stand."""
    named = _named(found)
    words = found.words[named]
    are_right = evidence_for(found, named) > 0
    totals = found.rows[named[are_right & (words == Word.TOTAL)]]
    if not found.leave_out(named[are_right & (words == Word.STATISTIC)], STATISTICS):
        return False
    found.leave_out(found.places_of(totals), TOTALS, of_rows_above=True)
    return True


def of_groups(found: Verdicts) -> bool:
    """Rows that name a statistic of the run of rows above them, as a spreadsheet's subtotals do."""
    named = _named(found)
    gone = np.concatenate([NO_ROWS, *found.left_out.values()])
    words = found.words
    matched = []
    start = 0
    for block in np.split(named, np.flatnonzero(np.diff(named) > 1) + 1) if len(named) else ():
        # A subtotal that is already gone also ends a run, unless it stood in this block.
        above = gone[gone < found.rows[block[0] - 1]]
        start = max(start, int(found.places_of(above.max(initial=-1))))
        run = slice(start, block[0])
        evidence = _evidence(found, block, run)
        matched += block[(evidence > 0) & (words[block] == Word.STATISTIC)].tolist()
        start = block[-1] + 1
    return found.leave_out(np.array(matched, np.int64), STATISTICS)


def below_the_total(found: Verdicts) -> bool:
    below = np.arange(int(np.searchsorted(found.rows, found.foot)), len(found))
    if not 0 < len(below) <= min(MOST_AT_AN_END, len(found) - 2):
        return False
    if found.are_records(below, by_class=True).all():
        return False
    rows = found.rows[below]
    evidence = evidence_for(found, below)
    gaps = found.signs.gaps
    are_like_the_total = found.signs.are_odd(rows) & (gaps[rows] == gaps[found.foot])
    explained = (evidence > 0) | are_like_the_total | (found.words[below] == Word.STATISTIC)
    explained &= ~found.are_records(below)
    has_others = np.any(found.left_out.get(STATISTICS, NO_ROWS) > found.foot)
    if 2 * explained.sum() > len(below) and (has_others or seem_statistics(found, below, evidence)):
        return found.leave_out(below[explained], STATISTICS)
    is_sole_total = len(found.left_out.get(TOTALS, NO_ROWS)) == 1
    says_total = found.signs.words[found.foot] == Word.TOTAL
    are_new = is_sole_total and says_total and found.signs.have_new_labels(rows).all()
    if has_others or explained.all() or are_new:
        found.doubt(below, SEEMS_A_STATISTIC)
    return False


def at_an_end(found: Verdicts) -> bool:
    """Rows at the foot or the top that are unlike the data, and among which one is their mean."""
    named = _named(found)
    from_top = np.arange(min(MOST_AT_AN_END, len(found) - 2))
    for inwards in (len(found) - 1 - from_top, from_top):
        odd = inwards[np.logical_and.accumulate(found.signs.are_odd(found.rows[inwards]))]
        for size in range(len(odd), 0, -1):
            if evidence_for(found, odd[:size], named).max() >= DOUBTFUL:
                return found.leave_out(odd[:size], STATISTICS)

    last = np.array([len(found) - 1])
    could_be_mean = any(
        np.isclose(figures.values[-1], figures.total / len(found), rtol=1e-3)
        for figures in found.leading
    )
    if could_be_mean and evidence_for(found, last, named).max() >= CERTAIN:
        found.doubt(last[~found.are_records(last, by_class=True)], SEEMS_A_STATISTIC)
    return False
