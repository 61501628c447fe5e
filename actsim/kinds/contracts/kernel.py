"""A year of each contract: a number of claims, and their sum taken in the order drawn."""

import numpy as np

from actsim.compiled.jit import int64, kernel, routine, uint64
from actsim.core.arrays import Floats, Integers, Words
from actsim.laws.frequency.kernel import count_at, count_in_cell, total_of
from actsim.laws.severity.kernel import (
    BUFFER,
    WORKSPACE,
    box_muller,
    draw_claims,
    from_normals,
    invert,
    skip_claims,
)
from actsim.laws.severity.layout import INVERSION, METHOD
from actsim.streams.classic_kernel import hop, step, uniform
from actsim.streams.layout import BLOCK, NEXT_BLOCK, NEXT_ROLE
from actsim.streams.pcg_kernel import fill_words, move, whole_uniform

FEW = (
    2 * BUFFER
)  # claims in a block up to which a loop for each contract would often mispredict its end
ROW = FEW + 24  # Rows a power of two apart would crowd the cache.


@routine
def _count(
    rows: Floats,
    guide: Integers,
    table: Words,
    origin: Words,
    cells: Integers,
    first: int,
    out: Integers,
    spare: Words,
) -> None:
    cells = cells[first:]
    for i in range(len(out)):
        count = count_in_cell(rows, guide, cells[i])
        if count < 0:
            count = count_at(rows, guide, whole_uniform(table, origin, first + i, cells[i], spare))
        out[i] = count


@routine
def _add_few(claims: Integers, total: int, sums: Floats, loss: Floats) -> None:
    """Row n of `sums` gets the sum of the n claims from each place on, up to 4; row 1 has the claims.

    Most of those sums are never used, but they vectorise, and leave each contract just one look-up.
    """
    for j in range(total):
        two = sums[ROW + j] + sums[ROW + j + 1]
        three = two + sums[ROW + j + 2]
        sums[2 * ROW + j], sums[3 * ROW + j], sums[4 * ROW + j] = (
            two,
            three,
            three + sums[ROW + j + 3],
        )
    first = uint64(0)
    for i in range(len(claims)):
        count = uint64(claims[i])
        if count <= 4:
            loss[i] = sums[uint64(ROW) * count + first]
        else:
            loss[i] = sums[uint64(4 * ROW) + first]
            for j in range(4, int64(count)):
                loss[i] += sums[uint64(ROW + j) + first]
        first += count


@routine
def _add_many(
    recipe: Floats,
    table: Words,
    cursor: Words,
    claims: Integers,
    loss: Floats,
    amounts: Floats,
    work: Floats,
) -> None:
    used = BUFFER
    for i in range(len(claims)):
        total, left = 0.0, int64(claims[i])
        while left:
            if used == BUFFER:
                draw_claims(recipe, table, cursor, amounts[:BUFFER], work)
                used = 0
            taken = min(left, BUFFER - used)
            for j in range(taken):
                total += amounts[uint64(used + j)]
            used += taken
            left -= taken
        loss[i] = total


@kernel
def simulate(
    rows: Floats,
    guide: Integers,
    recipe: Floats,
    table: Words,
    origin: Words,
    offset: int,
    claims: Integers,
    loss: Floats,
) -> None:
    """Fill `claims` and `loss`, starting `offset` paths into the block whose first role is at `origin`."""
    origin, cursor, words = origin.copy(), origin.copy(), np.empty(BLOCK // 4, np.uint64)
    sums, work, passed = np.zeros(5 * ROW), np.empty(WORKSPACE), np.empty(offset, np.uint32)
    amounts, cells, done = sums[ROW:], words.view(np.uint16), 0
    while done < len(loss):
        size = min(BLOCK - offset, len(loss) - done)
        own, losses = claims[done : done + size], loss[done : done + size]

        cursor[0], cursor[1] = origin[0], origin[1]
        fill_words(table, cursor, words)
        _count(rows, guide, table, origin, cells, int64(0), passed[:offset], cursor)
        _count(rows, guide, table, origin, cells, offset, own, cursor)
        total = total_of(own)

        cursor[0], cursor[1] = origin[0], origin[1]
        move(table, NEXT_ROLE, cursor)
        move(table, NEXT_ROLE, cursor)
        skip_claims(recipe, table, cursor, total_of(passed[:offset]))
        if total <= FEW:
            total = (total + 31) & -32  # A few claims too many cost less than a loop's ragged end.
            for first in range(0, total, BUFFER):
                draw_claims(
                    recipe, table, cursor, amounts[first : min(first + BUFFER, total)], work
                )
            _add_few(own, total, sums, losses)
        else:
            _add_many(recipe, table, cursor, own, losses, amounts, work)
        move(table, NEXT_BLOCK, origin)
        done += size
        offset = 0


@routine
def _settle(recipe: Floats, drawn: Floats, owners: Integers, loss: Floats, work: Floats) -> None:
    if recipe[METHOD] == INVERSION:
        invert(recipe, drawn, work)
    else:
        from_normals(recipe, drawn)
    for j in range(len(drawn)):
        loss[owners[j]] += drawn[j]


@kernel
def simulate_classic(
    rows: Floats,
    guide: Integers,
    recipe: Floats,
    table: Words,
    cursor: Words,
    claims: Integers,
    loss: Floats,
) -> None:
    """The textbook loop: one draw for the count, then the draws for its claims, all from one sequence."""
    drawn, owners, work = np.empty(BUFFER), np.empty(BUFFER, np.uint64), np.empty(WORKSPACE)
    state, waiting = cursor[0], 0
    loss[:] = 0.0
    for i in range(len(loss)):
        state = step(table, 0, state)
        claims[i] = count_at(rows, guide, uniform(table, state))
        for _ in range(claims[i]):
            state = step(table, 0, state)
            drawn[waiting], owners[waiting] = uniform(table, state), i
            if recipe[METHOD] != INVERSION:
                state = step(table, 0, state)
                drawn[waiting] = box_muller(drawn[waiting], uniform(table, state))
            waiting += 1
            if waiting == BUFFER:
                _settle(recipe, drawn, owners, loss, work)
                waiting = 0
    _settle(recipe, drawn[:waiting], owners, loss, work)


@kernel
def pass_over(
    rows: Floats, guide: Integers, per_claim: int, table: Words, cursor: Words, paths: int
) -> int:
    """Move a classic cursor past some contracts, hopping over their claims. Returns the draws passed."""
    state, draws = cursor[0], 0
    for _ in range(paths):
        state = step(table, 0, state)
        hopped = per_claim * count_at(rows, guide, uniform(table, state))
        state = hop(table, state, hopped)
        draws += 1 + hopped
    cursor[0] = state
    return draws
