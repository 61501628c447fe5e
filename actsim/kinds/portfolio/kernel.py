"""The sources of loss and the treaties of each year, in compiled code. `layout` has the arrays.

The result must equal this plain loop, in which each role of the stream starts afresh with a block:

    for year in years:
        for c in classes:
            left[c] = count_law(c, shocks[year]).quantile(next(counts_role[c]))
        while any(left):
            if order_matters:
                c = the class of claim number int(next(order_role) * sum(left)) of those left
            else:
                c = the first class with a claim left
            left[c] -= 1
            claim = severity(c).draw(claims_role[c])
            gross[c, year] += claim
            largest[year] = max(largest[year], claim)
            cede_claim(c, claim)
        settle_treaties(year)

Claims are drawn ahead into small buffers, so memory does not grow with their number.
"""

from typing import NamedTuple

import numpy as np

from actsim.compiled.jit import inline, kernel, routine, uint64
from actsim.core.arrays import Floats, Integers, Words
from actsim.kinds.portfolio.layout import DISPERSION, MEAN, Drivers, Programme, Sources, Years
from actsim.kinds.portfolio.treaty_kernel import YearToDate, cede_claim, settle_treaties
from actsim.laws.frequency.kernel import count_with_mean, counts_at, total_of
from actsim.laws.severity.kernel import WORKSPACE, draw_claims, skip_claims
from actsim.streams.layout import BLOCK, NEXT_BLOCK, NEXT_ROLE
from actsim.streams.pcg_kernel import draw, fill, move, skip
from actsim.streams.roles import PORTFOLIO

BUFFERED = 512  # claims drawn at a time for one class

# Compiled code can read only plain numbers.
ORDER_ROLE = PORTFOLIO.order.first
FIRST_COUNTS_ROLE = PORTFOLIO.counts.first
COUNTS_ROLE_STEP = PORTFOLIO.counts.step
FIRST_CLAIMS_ROLE = PORTFOLIO.claims.first
CLAIMS_ROLE_STEP = PORTFOLIO.claims.step


class Draws(NamedTuple):
    """How far the sources have got in one block. A cursor is two words: a place in the stream."""

    order_cursor: Words  # (2,)
    count_cursors: Words  # (classes, 2)
    claim_cursors: Words  # (classes, 2)
    counts: Integers  # (classes, BLOCK): the number of claims in each year of the block
    buffers: Floats  # (classes, BUFFERED): claims drawn ahead
    used: Integers  # (classes,): how many of those have occurred
    left: Integers  # (classes,): claims still to occur in the present year
    uniforms: Floats  # (BLOCK,): room to draw counts
    workspace: Floats  # (WORKSPACE,): room to draw claims


@kernel
def simulate(
    drivers: Drivers,
    sources: Sources,
    programme: Programme,
    generator: Words,
    block_start: Words,
    offset: int,
    years: Years,
) -> None:
    """Fill `years`, from `offset` years into the block whose role 0 is at `block_start`."""
    classes, paths = years.gross.shape
    treaties = len(programme.terms)
    draws = Draws(
        order_cursor=np.empty(2, np.uint64),
        count_cursors=np.empty((classes, 2), np.uint64),
        claim_cursors=np.empty((classes, 2), np.uint64),
        counts=np.empty((classes, BLOCK), np.uint32),
        buffers=np.empty((classes, BUFFERED)),
        used=np.empty(classes, np.int64),
        left=np.empty(classes, np.int64),
        uniforms=np.empty(BLOCK),
        workspace=np.empty(WORKSPACE),
    )
    to_date = YearToDate(
        totals=np.zeros(treaties), parts=np.zeros((treaties, classes)), subject=np.empty(classes)
    )
    block_start = block_start.copy()
    shocks = drivers.shocks

    year = 0
    while year < paths:
        stop = min(BLOCK, offset + paths - year)
        _place_cursors(generator, block_start, draws)
        _draw_counts(sources, shocks, generator, draws, stop)
        _skip_years(sources, generator, draws, offset)
        for year_of_block in range(offset, stop):
            for c in range(classes):
                years.claims[c, year] = draws.counts[c, year_of_block]
            _incur_losses(sources, programme, generator, draws, to_date, years, year)
            settle_treaties(programme, to_date, years, year)
            year += 1
        move(generator, NEXT_BLOCK, block_start)
        shocks = shocks[BLOCK:]
        offset = 0


@routine
def _seek(generator: Words, start: Words, roles: int, cursor: Words) -> None:
    """Put `cursor` so many roles after `start`."""
    cursor[0] = start[0]
    cursor[1] = start[1]
    for _ in range(roles):
        move(generator, NEXT_ROLE, cursor)


@routine
def _place_cursors(generator: Words, block_start: Words, draws: Draws) -> None:
    """Put each cursor at the start of its role."""
    counts = draws.count_cursors
    claims = draws.claim_cursors
    _seek(generator, block_start, ORDER_ROLE, draws.order_cursor)
    _seek(generator, block_start, FIRST_COUNTS_ROLE, counts[0])
    _seek(generator, block_start, FIRST_CLAIMS_ROLE, claims[0])
    for c in range(1, len(counts)):
        _seek(generator, counts[c - 1], COUNTS_ROLE_STEP, counts[c])
        _seek(generator, claims[c - 1], CLAIMS_ROLE_STEP, claims[c])


@routine
def _draw_counts(
    sources: Sources, shocks: Floats, generator: Words, draws: Draws, stop: int
) -> None:
    """Each class's number of claims in the block's first `stop` years, by inversion."""
    uniforms = draws.uniforms
    for c in range(len(draws.counts)):
        counts = draws.counts[c, :stop]
        fill(generator, draws.count_cursors[c], uniforms[:stop])
        if len(sources.count_parameters):
            mean = sources.count_parameters[c, MEAN]
            dispersion = sources.count_parameters[c, DISPERSION]
            for i in range(stop):
                counts[i] = count_with_mean(mean * shocks[i], dispersion, uniforms[i])
        else:
            rows = sources.count_rows[sources.count_cuts[c] : sources.count_cuts[c + 1]]
            counts_at(rows, sources.count_guides[c], uniforms, counts)


@routine
def _skip_years(sources: Sources, generator: Words, draws: Draws, offset: int) -> None:
    """Pass over the claims of the block's first `offset` years, and empty the buffers."""
    for c in range(len(draws.counts)):
        claims = total_of(draws.counts[c, :offset])
        recipe = sources.recipes[sources.recipe_cuts[c] :]
        skip_claims(recipe, generator, draws.claim_cursors[c], claims)
        skip(generator, draws.order_cursor, claims)
        draws.used[c] = BUFFERED


@routine
def _class_of_claim(left: Integers, number: int) -> int:
    """The class of the claim with this number, when those left are counted class by class."""
    c = 0
    while number >= left[c]:
        number -= left[c]
        c += 1
    return c


@inline
def _incur_losses(
    sources: Sources,
    programme: Programme,
    generator: Words,
    draws: Draws,
    to_date: YearToDate,
    years: Years,
    year: int,
) -> None:
    """Let the year's claims occur: fill its gross losses, and cede each claim that may attach."""
    left = draws.left
    used = draws.used
    remaining = 0
    for c in range(len(left)):
        left[c] = years.claims[c, year]
        remaining += left[c]
        years.gross[c, year] = 0.0

    largest = 0.0
    c = 0
    while remaining:
        if programme.order_matters:
            # Each claim still to come is as likely as any other to be the next.
            c = _class_of_claim(left, int(draw(generator, draws.order_cursor) * remaining))
        while not left[c]:
            c += 1
        if used[c] == BUFFERED:
            recipe = sources.recipes[sources.recipe_cuts[c] :]
            cursor = draws.claim_cursors[c]
            draw_claims(recipe, generator, cursor, draws.buffers[c], draws.workspace)
            used[c] = 0
        in_a_row = 1 if programme.order_matters else min(left[c], BUFFERED - used[c])

        gross = years.gross[c, year]
        lowest_retention = programme.lowest_retentions[c]
        for j in range(used[c], used[c] + in_a_row):
            claim = draws.buffers[c, uint64(j)]
            gross += claim
            largest = claim if claim > largest else largest
            if claim > lowest_retention:
                cede_claim(
                    programme.terms, programme.covered, c, claim, to_date.totals, to_date.parts
                )
        years.gross[c, year] = gross

        used[c] += in_a_row
        left[c] -= in_a_row
        remaining -= in_a_row
    years.largest[year] = largest
