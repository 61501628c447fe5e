"""A year of each contract: a number of claims, and their sum taken in the order drawn."""

import numpy as np

from actsim.arrays import Floats, Integers, Words
from actsim.jit import fma, int64, kernel, routine, uint64
from actsim.laws.claim_kernel import BUFFER, WORKSPACE, box_muller, draw_claims, from_normals, invert, skip_claims
from actsim.laws.count_kernel import count_at, counts_at, total_of
from actsim.laws.layout import INVERSION, METHOD
from actsim.streams.classic_kernel import hop, step, uniform
from actsim.streams.layout import BLOCK, NEXT_BLOCK, NEXT_ROLE
from actsim.streams.pcg_kernel import fill, move

FEW = 4 * BUFFER  # claims in a block up to which a loop for each contract would often mispredict its end
_OWN = np.tri(5, 4, -1).ravel()  # row n: 1 for each of the next four claims that a contract with n claims owns


@routine
def _add_few(claims: Integers, amounts: Floats, loss: Floats) -> None:
    """Add the next four amounts, each times 1 or 0. That is exact, and seldom branches."""
    first = uint64(0)
    for i in range(len(claims)):
        count = uint64(claims[i])
        row = uint64(4) * min(count, uint64(4))
        total = _OWN[row] * amounts[first]
        for j in range(1, 4):
            total = fma(_OWN[row + uint64(j)], amounts[first + uint64(j)], total)
        if count > 4:
            for j in range(4, int64(count)):
                total += amounts[first + uint64(j)]
        loss[i] = total
        first += count


@routine
def _add_many(
    recipe: Floats, table: Words, cursor: Words, claims: Integers, loss: Floats, amounts: Floats, work: Floats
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
    origin, cursor = origin.copy(), origin.copy()
    uniforms, counts = np.empty(BLOCK), np.empty(BLOCK, np.uint32)
    amounts, work = np.zeros(FEW + 4), np.empty(WORKSPACE)
    done = 0
    while done < len(loss):
        size = min(BLOCK - offset, len(loss) - done)
        own, losses = claims[done : done + size], loss[done : done + size]

        cursor[0], cursor[1] = origin[0], origin[1]
        fill(table, cursor, uniforms[: offset + size])
        counts_at(rows, guide, uniforms, counts[: offset + size])
        drawn, total = counts[offset:], 0
        for i in range(size):
            own[i] = drawn[i]
            total += drawn[i]

        cursor[0], cursor[1] = origin[0], origin[1]
        move(table, NEXT_ROLE, cursor)
        skip_claims(recipe, table, cursor, total_of(counts[:offset]))
        if total <= FEW:
            for first in range(0, total, BUFFER):
                draw_claims(recipe, table, cursor, amounts[first : min(first + BUFFER, total)], work)
            _add_few(own, amounts, losses)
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
    rows: Floats, guide: Integers, recipe: Floats, table: Words, cursor: Words, claims: Integers, loss: Floats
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
def pass_over(rows: Floats, guide: Integers, per_claim: int, table: Words, cursor: Words, paths: int) -> int:
    """Move a classic cursor past some contracts, hopping over their claims. Returns the draws passed."""
    state, draws = cursor[0], 0
    for _ in range(paths):
        state = step(table, 0, state)
        hopped = per_claim * count_at(rows, guide, uniform(table, state))
        state = hop(table, state, hopped)
        draws += 1 + hopped
    cursor[0] = state
    return draws
