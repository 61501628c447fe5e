"""Rows that are the mean, the largest or another statistic of a table's data."""

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.files.tables.totals.verdicts import (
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
FEWEST_DATA = 3  # rows, of which another could be a statistic
RARE = 0.34  # the share of rows that may have a figure, if having it too is to show anything


def evidence_for(found: Verdicts, places: Integers, not_data: Integers = NO_ROWS) -> Floats:
    """The evidence that each of these rows is a statistic of all the others but `not_data`."""
    data = np.ones(len(found), bool)
    data[places] = False
    data[not_data] = False
    return _evidence(found, places, data)


def _evidence(found: Verdicts, places: Integers, data: Array | slice) -> Floats:
    """The evidence for rows as statistics of `data`; 0 unless each leading figure is one."""
    each = np.array([figures.statistic_evidence(places, data) for figures in found.leading])
    are_empty = np.array([figures.values[places] == 0 for figures in found.leading])
    return np.where(np.all((each > 0) | are_empty, axis=0), each.sum(axis=0), 0)


def seem_statistics(found: Verdicts, places: Integers, evidence: Floats) -> bool:
    """Whether rows beyond a total seem statistics, for which little evidence is needed."""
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


def _ends(found: Verdicts, is_marked: Array) -> list[Integers]:
    """The marked rows at the foot, and those at the top."""
    from_top = np.arange(min(MOST_AT_AN_END, len(found) - FEWEST_DATA))
    both = (len(found) - 1 - from_top, from_top)
    return [inwards[np.logical_and.accumulate(is_marked[inwards])] for inwards in both]


def _are_statistics(found: Verdicts, places: Integers, data: Array | slice) -> Array:
    """Whether rows are statistics of `data`, the least of which may be a count of 0."""
    are_zero = np.all([figures.values[places] == 0 for figures in found.leading], axis=0)
    can_be_zero = all(figures.values[data].min(initial=1) == 0 for figures in found.leading)
    return (_evidence(found, places, data) > 0) | (are_zero & can_be_zero)


def _are_rare(found: Verdicts, places: Integers, data: Array) -> bool:
    """Whether a row of data would seldom have the figures of one of these rows."""
    for place in places.tolist():
        are_alike = [figures.values[data] == figures.values[place] for figures in found.leading]
        if np.all(are_alike, axis=0).mean() <= RARE:
            return True
    return False


def _close_their_groups(found: Verdicts, places: Integers) -> bool:
    """Whether there are several blocks of these rows, each with statistics of the run above it."""
    blocks = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    if not 1 < len(blocks) <= MOST_NAMED or places[-1] != len(found) - 1:
        return False
    starts = [0, *(block[-1] + 1 for block in blocks[:-1])]
    data = np.delete(np.arange(len(found)), places)
    return all(
        np.all(
            _are_statistics(found, block, slice(start, block[0]))
            | _are_statistics(found, block, data)
        )
        for start, block in zip(starts, blocks, strict=True)
    ) and _are_rare(found, places, data)


def unlabelled(found: Verdicts) -> bool:
    """Rows that lack the labels of the data, and hold its largest, its median or the like.

    Such a match alone shows little, since the largest claim is also a claim. A row at an end that
    has no label, and cannot be shown to be a statistic, is kept as a stray.
    """
    found.strays = NO_ROWS
    is_bare = found.signs.lack_labels()[found.rows]
    if not is_bare.any() or 2 * is_bare.sum() > len(found) + MOST_AT_AN_END:
        return _repeats_an_extreme(found)
    bare = np.flatnonzero(is_bare)
    if _close_their_groups(found, bare):
        return found.leave_out(bare, STATISTICS)
    ends = _ends(found, is_bare)
    if sum(map(len, ends)) < len(bare) or len(found) - len(bare) < FEWEST_DATA:
        return False  # Rows of data lack labels too.
    for places in filter(len, ends):
        matched = places[_are_statistics(found, places, ~is_bare)]
        are_gaps_telling = np.all(found.signs.empty_cells(found.rows[places]) > 1)
        are_rare = _are_rare(found, matched, ~is_bare)
        has_labels = bool(found.signs.labels)
        are_unlike = has_labels and not found.signs.have_usual_labels(found.rows[places])
        if len(matched) == len(places) and (are_gaps_telling or (are_rare and are_unlike)):
            return found.leave_out(places, STATISTICS)
        if has_labels or are_rare:
            found.strays = np.union1d(found.strays, found.rows[places])
    return False


def _has_every_largest(found: Verdicts) -> bool:
    """Whether the last row has the largest of each column again, as no one row had before it."""
    are_alike = np.ones(len(found) - 1, bool)
    for figures in found.figures:
        if figures.values[-1] != figures.values[:-1].max():
            return False
        are_alike &= figures.values[:-1] == figures.values[-1]
    is_new = found.signs.have_new_labels(found.rows[-1:]).any()
    return len(found.figures) > 2 and not are_alike.any() and not is_new


def _repeats_an_extreme(found: Verdicts) -> bool:
    """A last row with a label of its own and the largest or least amount again is a stray."""
    last = np.array([len(found) - 1])
    if _has_every_largest(found):
        found.strays = found.rows[last]
    for figures in found.leading:
        before, own = figures.values[-2:]
        others = figures.values[:-1]
        is_repeat = own != before and own % 1 != 0 and own in (others.min(), others.max())
        if not is_repeat or np.count_nonzero(others == own) > 1:
            return False
    is_unlike = not found.signs.labels or found.signs.have_new_labels(found.rows[last]).all()
    if is_unlike and not found.are_records(last, by_class=True).any():
        found.strays = found.rows[last]
    return False
