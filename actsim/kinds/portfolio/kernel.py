"""Years of a book. Claims stream through small buffers, so memory does not grow with their number."""

from typing import NamedTuple

import numpy as np

from actsim.compiled.jit import inline, kernel, routine, uint64
from actsim.core.arrays import Array, Floats, Integers, Words
from actsim.kinds.portfolio.layout import (
    CHRONOLOGICAL,
    EXCESS_OF_LOSS,
    LIMIT,
    QUOTA_SHARE,
    RESIDUE,
    RETENTION,
    SHARE,
    STAGE,
    TYPE,
    YEARLY_DEDUCTIBLE,
    YEARLY_LIMIT,
)
from actsim.laws.frequency.kernel import count_with_mean, counts_at, total_of
from actsim.laws.severity.kernel import WORKSPACE, draw_claims, skip_claims
from actsim.streams.layout import BLOCK, NEXT_BLOCK, NEXT_ROLE
from actsim.streams.pcg_kernel import draw, fill, move, skip

HELD = 512  # claims in each class's buffer


class Book(NamedTuple):
    """The classes' tables lie end to end; class c has those from cuts[c] to cuts[c + 1]."""

    rows: Floats
    row_cuts: Integers
    guides: Integers
    recipes: Floats
    recipe_cuts: Integers
    means: Floats  # mean and dispersion of each class's count, under a shock
    treaties: Floats
    covered: Array  # by treaty and class
    thresholds: Floats  # a smaller claim of the class reaches no layer
    shuffled: bool  # whether the order of claims across classes matters


class Years(NamedTuple):
    claims: Integers
    gross: Floats  # by class and year
    net: Floats
    recovery: Floats  # by treaty and year
    largest: Floats


@inline
def _above(amount: float, floor: float, scale: float) -> float:
    """The excess, unless it is what rounding leaves of an amount like `scale`: 0.1 + 0.2 does not pass 0.3."""
    return amount - floor if amount - floor > RESIDUE * scale else 0.0


@inline
def _paid(treaties: Floats, t: int, total: float) -> float:
    return min(_above(total, treaties[t, YEARLY_DEDUCTIBLE], total), treaties[t, YEARLY_LIMIT])


@routine
def _cede_claim(
    treaties: Floats, covered: Array, c: int, claim: float, totals: Floats, parts: Floats
) -> None:
    """Take one claim through the programme, adding to each layer's total and to its class's part of that."""
    net, subject, stage = claim, claim, -1.0
    for t in range(len(treaties)):
        if not covered[t, c]:
            continue
        if treaties[t, STAGE] != stage:
            subject, stage = net, treaties[t, STAGE]
        if treaties[t, TYPE] == QUOTA_SHARE:
            net -= treaties[t, SHARE] * subject
        elif treaties[t, TYPE] == EXCESS_OF_LOSS:
            layer, before = (
                min(_above(subject, treaties[t, RETENTION], claim), treaties[t, LIMIT]),
                totals[t],
            )
            totals[t] += layer
            if treaties[t, CHRONOLOGICAL]:
                layer = _paid(treaties, t, totals[t]) - _paid(treaties, t, before)
            parts[t, c] += layer
            net -= treaties[t, SHARE] * layer


@routine
def _close_year(
    book: Book, totals: Floats, parts: Floats, subject: Floats, years: Years, year: int
) -> None:
    """Apply the yearly terms. A treaty's recovery goes to the classes in proportion to their parts."""
    treaties, net, stage = book.treaties, years.net, -1.0
    for c in range(len(subject)):
        net[c, year] = years.gross[c, year]
    for t in range(len(treaties)):
        if treaties[t, STAGE] != stage:
            stage = treaties[t, STAGE]
            for c in range(len(subject)):
                subject[c] = net[c, year]
        per_claim, whole = treaties[t, TYPE] == EXCESS_OF_LOSS, 0.0
        for c in range(len(subject)):
            if book.covered[t, c] and not per_claim:
                parts[t, c] = subject[c]
            whole += parts[t, c]
        recovery = treaties[t, SHARE] * _paid(treaties, t, totals[t] if per_claim else whole)
        years.recovery[t, year], totals[t] = recovery, 0.0
        for c in range(len(subject) if whole > 0 else 0):
            net[c, year] = _above(
                net[c, year], recovery * (parts[t, c] / whole), years.gross[c, year]
            )
            parts[t, c] = 0.0


@routine
def _next_class(left: Integers, remaining: int, u: float) -> int:
    """Each claim still to come is as likely as any other to be the next."""
    place, c = int(u * remaining), 0
    while place >= left[c]:
        place -= left[c]
        c += 1
    return c


@routine
def _count(
    book: Book, table: Words, cursor: Words, c: int, shocks: Floats, u: Floats, counts: Integers
) -> None:
    fill(table, cursor, u[: len(counts)])
    if len(book.means):
        for i in range(len(counts)):
            counts[i] = count_with_mean(book.means[c, 0] * shocks[i], book.means[c, 1], u[i])
    else:
        counts_at(book.rows[book.row_cuts[c] : book.row_cuts[c + 1]], book.guides[c], u, counts)


@kernel
def simulate(
    book: Book, table: Words, origin: Words, offset: int, shocks: Floats, years: Years
) -> None:
    """Fill `years`, starting `offset` years into the block at `origin`. `shocks` start with that block."""
    classes, paths = years.gross.shape
    origin, role, order = origin.copy(), origin.copy(), origin.copy()
    cursors, held, work = (
        np.empty((classes, 2), np.uint64),
        np.empty((classes, HELD)),
        np.empty(WORKSPACE),
    )
    used, left = np.empty(classes, np.int64), np.empty(classes, np.int64)
    counts, u, subject = np.empty((classes, BLOCK), np.uint32), np.empty(BLOCK), np.empty(classes)
    totals, parts = np.zeros(len(book.treaties)), np.zeros((len(book.treaties), classes))
    done = 0
    while done < paths:
        size = min(BLOCK - offset, paths - done)
        role[0], role[1] = origin[0], origin[1]
        move(table, NEXT_ROLE, role)
        order[0], order[1] = role[0], role[1]
        for c in range(classes):
            move(table, NEXT_ROLE, role)
            cursors[c, 0], cursors[c, 1] = role[0], role[1]
            _count(book, table, cursors[c], c, shocks, u, counts[c, : offset + size])
            move(table, NEXT_ROLE, role)
            cursors[c, 0], cursors[c, 1] = role[0], role[1]
            passed = total_of(counts[c, :offset])
            skip_claims(book.recipes[book.recipe_cuts[c] :], table, cursors[c], passed)
            skip(table, order, passed)
            used[c] = HELD

        for year in range(done, done + size):
            remaining, largest, c = 0, 0.0, 0
            for each in range(classes):
                left[each] = years.claims[each, year] = counts[each, offset + year - done]
                years.gross[each, year] = 0.0
                remaining += left[each]
            while remaining:
                if book.shuffled:
                    c = _next_class(left, remaining, draw(table, order))
                while not left[c]:
                    c += 1
                if used[c] == HELD:
                    draw_claims(
                        book.recipes[book.recipe_cuts[c] :], table, cursors[c], held[c], work
                    )
                    used[c] = 0
                taken = 1 if book.shuffled else min(left[c], HELD - used[c])
                gross, threshold = years.gross[c, year], book.thresholds[c]
                for j in range(used[c], used[c] + taken):
                    claim = held[c, uint64(j)]
                    gross += claim
                    largest = claim if claim > largest else largest
                    if claim > threshold:
                        _cede_claim(book.treaties, book.covered, c, claim, totals, parts)
                years.gross[c, year] = gross
                used[c] += taken
                left[c] -= taken
                remaining -= taken
            years.largest[year] = largest
            _close_year(book, totals, parts, subject, years, year)

        move(table, NEXT_BLOCK, origin)
        shocks = shocks[BLOCK:]
        done += size
        offset = 0
