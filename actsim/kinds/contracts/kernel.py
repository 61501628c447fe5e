"""A year of each contract: a number of claims, and their sum taken in the order drawn.

Both kernels must equal this loop, bit for bit:

    for i in range(contracts):
        claims[i] = the n with F(n - 1) <= next uniform < F(n)
        loss[i] = 0.0
        for _ in range(claims[i]):
            loss[i] += next claim amount

A classic generator gives all the draws from one sequence. The default generator starts afresh in
each block of contracts, with the counts in roles 0 and 1 and the amounts in role 2.

The arrays that describe the job:

    rows, guide    the law of the count and its index, as `laws.frequency.rows` lays them out
    sampler_table  the law of one claim, as `laws.severity.layout` lays it out
    table          the generator's constants for stepping and jumping
"""

from typing import NamedTuple

import numpy as np

from actsim.compiled.jit import int64, kernel, routine, sampling_kernel, uint64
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
from actsim.laws.severity.samplers import Sampler
from actsim.streams.classic_kernel import hop, step, uniform
from actsim.streams.layout import BLOCK, NEXT_BLOCK, NEXT_ROLE
from actsim.streams.pcg_kernel import fill_words, move, place_at, whole_uniform

# Up to so many claims in a block, a loop for each contract would often mispredict its end.
FEW_CLAIMS = 2 * BUFFER
# The length of a row of partial sums. Rows a power of two apart would crowd the cache.
ROW = FEW_CLAIMS + 24
# Claims are drawn in multiples of this: a few too many cost less than a loop's ragged end.
VECTOR = 32


class Laws(NamedTuple):
    """The laws of a contract's number of claims and of their amounts."""

    rows: Floats
    guide: Integers
    sampler_table: Floats


@routine
def _draw_counts(
    rows: Floats,
    guide: Integers,
    table: Words,
    origin: Words,
    cells: Integers,
    counts: Integers,
    spare: Words,
) -> None:
    """counts[i] is the number of claims of contract i of the block at `origin`.

    `cells` (BLOCK,) has the first 16 bits of each contract's uniform. The other bits are fetched,
    through the cursor `spare`, only where those do not settle the count.
    """
    for i in range(len(counts)):
        count = count_in_cell(rows, guide, cells[i])
        if count < 0:
            count = count_at(rows, guide, whole_uniform(table, origin, i, cells[i], spare))
        counts[i] = count


@routine
def _add_few(claims: Integers, drawn: int, sums: Floats, loss: Floats) -> None:
    """Each contract's loss, from amounts that are all drawn already.

    `sums` is (5, ROW), flattened. Row 0 is zeros, and row 1 comes with the `drawn` amounts. Row n
    gets the sum of the n amounts from each place on. Most of those sums are never used, but they
    vectorise, and leave a contract with up to 4 claims just one look-up.
    """
    for j in range(drawn):
        two = sums[ROW + j] + sums[ROW + j + 1]
        three = two + sums[ROW + j + 2]
        four = three + sums[ROW + j + 3]
        sums[2 * ROW + j] = two
        sums[3 * ROW + j] = three
        sums[4 * ROW + j] = four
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
    sampler: Sampler,
    sampler_table: Floats,
    table: Words,
    cursor: Words,
    claims: Integers,
    loss: Floats,
    amounts: Floats,
    work: Floats,
) -> None:
    """Each contract's loss, refilling the first BUFFER of `amounts` whenever they are used up.

    A sum must wait for each addition, so two contracts that both lie in the buffer go side by side.
    """
    used = BUFFER
    i = 0
    while i < len(claims):
        total = 0.0
        left = int64(claims[i])
        if i + 1 < len(claims) and used + left + claims[i + 1] <= BUFFER:
            both = min(left, int64(claims[i + 1]))
            first = 0.0
            for j in range(both):
                first += amounts[uint64(used + j)]
                total += amounts[uint64(used + left + j)]
            for j in range(both, left):
                first += amounts[uint64(used + j)]
            loss[i] = first
            used += left + both
            i += 1
            left = int64(claims[i]) - both
        while left:
            if used == BUFFER:
                draw_claims(sampler, sampler_table, table, cursor, amounts[:BUFFER], work)
                used = 0
            taken = min(left, BUFFER - used)
            for j in range(taken):
                total += amounts[uint64(used + j)]
            used += taken
            left -= taken
        loss[i] = total
        i += 1


@sampling_kernel
def simulate(
    laws: Laws,
    sampler: Sampler,
    table: Words,
    origin: Words,
    offset: int,
    claims: Integers,
    loss: Floats,
) -> None:
    """Fill `claims` and `loss`, both (contracts,), by the default generator.

    The first contract lies `offset` contracts into the block whose role 0 starts at `origin`, a
    cursor that is moved on.
    """
    rows, guide, sampler_table = laws
    cursor = np.empty(2, np.uint64)
    words = np.empty(BLOCK // 4, np.uint64)
    cells = words.view(np.uint16)
    sums = np.zeros(5 * ROW)
    amounts = sums[ROW:]
    work = np.empty(WORKSPACE)
    counts = np.empty(BLOCK, np.uint32)  # of all the block's contracts

    done = 0
    while done < len(loss):
        size = min(BLOCK - offset, len(loss) - done)
        block_claims = counts[offset : offset + size]
        block_loss = loss[done : done + size]

        place_at(origin, cursor)
        fill_words(table, cursor, words)
        _draw_counts(rows, guide, table, origin, cells, counts[: offset + size], cursor)
        total = total_of(block_claims)
        stored_claims = claims[done:]
        for i in range(size):
            stored_claims[i] = block_claims[i]

        place_at(origin, cursor)
        move(table, NEXT_ROLE, cursor)
        move(table, NEXT_ROLE, cursor)
        skip_claims(sampler, sampler_table, table, cursor, total_of(counts[:offset]))
        if total <= FEW_CLAIMS:
            drawn = (total + VECTOR - 1) // VECTOR * VECTOR
            for first in range(0, drawn, BUFFER):
                last = min(first + BUFFER, drawn)
                draw_claims(sampler, sampler_table, table, cursor, amounts[first:last], work)
            _add_few(block_claims, drawn, sums, block_loss)
        else:
            _add_many(
                sampler, sampler_table, table, cursor, block_claims, block_loss, amounts, work
            )

        move(table, NEXT_BLOCK, origin)
        done += size
        offset = 0


@routine
def _settle(
    sampler_table: Floats, drawn: Floats, owners: Integers, loss: Floats, work: Floats
) -> None:
    """Turn uniforms or normals into amounts, and add amount j to the loss of contract owners[j]."""
    if sampler_table[METHOD] == INVERSION:
        invert(sampler_table, drawn, work)
    else:
        from_normals(sampler_table, drawn)
    for j in range(len(drawn)):
        loss[owners[j]] += drawn[j]


@kernel
def simulate_classic(
    laws: Laws, table: Words, cursor: Words, claims: Integers, loss: Floats
) -> None:
    """Fill `claims` and `loss`, both (contracts,), by a classic generator in state cursor[0].

    This is the plain loop, but that draws wait in a buffer to be turned into amounts together.
    """
    rows, guide, sampler_table = laws
    drawn = np.empty(BUFFER)
    owners = np.empty(BUFFER, np.uint64)
    work = np.empty(WORKSPACE)
    state = cursor[0]
    waiting = 0
    loss[:] = 0.0
    for i in range(len(loss)):
        state = step(table, 0, state)
        count = count_at(rows, guide, uniform(table, state))
        claims[i] = count
        for _ in range(count):
            state = step(table, 0, state)
            drawn[waiting] = uniform(table, state)
            owners[waiting] = i
            if sampler_table[METHOD] != INVERSION:
                state = step(table, 0, state)
                drawn[waiting] = box_muller(drawn[waiting], uniform(table, state))
            waiting += 1
            if waiting == BUFFER:
                _settle(sampler_table, drawn, owners, loss, work)
                waiting = 0
    _settle(sampler_table, drawn[:waiting], owners, loss, work)


@kernel
def pass_over(laws: Laws, draws_per_claim: int, table: Words, cursor: Words, contracts: int) -> int:
    """Move a classic cursor past some contracts, and return the number of draws passed.

    It ends where `simulate_classic` would, but draws only the counts and jumps over the claims.
    """
    rows, guide, _ = laws
    state = cursor[0]
    draws = 0
    for _contract in range(contracts):
        state = step(table, 0, state)
        claim_draws = draws_per_claim * count_at(rows, guide, uniform(table, state))
        state = hop(table, state, claim_draws)
        draws += 1 + claim_draws
    cursor[0] = state
    return draws
