"""A block of policyholders, all moved on one year at a time.

`simulate` must equal this loop, where F is the law of a policyholder's yearly number of claims:

    for i in range(policyholders):
        state = that of a newcomer to classes[0, i]
        for year in range(years):
            u = the uniform of policyholder i for this year's claims
            claims = the number of edges F(0), F(1), ... that are at most u
            state = moves[claims, state]
            if there are lapses:
                v = the uniform of policyholder i for this year's lapse
                if v < lapse:
                    state = that of an entrant, by inversion of v / lapse
            classes[year + 1, i] = the class of the state

It is faster because the first 16 bits of a uniform, its cell, nearly always settle the outcome.
Only the other policyholders are looked at one by one.
"""

from typing import NamedTuple

import numpy as np

from actsim.compiled.elementary import exp
from actsim.compiled.jit import inline, int16, int64, kernel, routine, uint8, uint16
from actsim.compiled.lanes import MATCHED, matches
from actsim.core.arrays import Floats, Integers, Words
from actsim.kinds.bonus_malus.simulation.layout import USUAL_COUNTS
from actsim.laws.frequency.kernel import recursion
from actsim.streams.classic_kernel import abreast
from actsim.streams.layout import BLOCK, CELLS, NEXT_BLOCK
from actsim.streams.pcg_kernel import fill_words, move, whole_uniform

CLAIMS, LAPSES = range(2)  # the rows of `Draws.origins`


class Ladder(NamedTuple):
    """Where policyholders go. States take 16 bits, as does any place in `usual_moves`."""

    moves: Integers  # (counts, states): next year's state
    usual_moves: Integers  # its rows for the usual counts, end to end
    usual_steps: Integers  # as `layout.py` gives them; if there are any, they spare the look-up
    class_of: Integers  # (states,); or empty if each state is its class
    newcomers: Integers  # (classes,): the state of one who starts in each
    entrants: Integers  # one for each class that entrants can have; empty with no lapses
    lapse_edges: Floats  # for each of those, the chance of a lapse into it or an earlier one


class ClaimLaws(NamedTuple):
    """The law of each policyholder's yearly number of claims.

    With neither `law_of` nor `means`, all follow the first row of `edges`.
    """

    edges: Floats  # (laws, counts): edges[law, n] = P(N <= n)
    law_of: Integers  # (policyholders,), each one's row of `edges`; or empty
    means: Floats  # (policyholders,), of each one's Poisson or negative binomial law; or empty
    dispersions: Floats  # (policyholders,), 0 or 1 / shape; or empty if all are Poisson


class Draws(NamedTuple):
    """Where the policyholders' uniforms come from."""

    table: Words  # the generator's constants
    states: Words  # (policyholders,) for a classic generator, and empty for the default one
    origins: Words  # cursors of the default generator at the first block; cells come year by year
    offset: int  # how far into its block the first policyholder lies


class Year(NamedTuple):
    """Room for one year of one block. Each array runs over its policyholders."""

    u: Floats
    words: Words  # four cells in each
    cells: Integers  # the same memory, from the first policyholder on
    unsure: Integers  # 1 where the cell does not settle the outcome
    spare: Words  # a cursor


@routine
def _edges_from_means(means: Floats, dispersions: Floats, edges: Floats, work: Floats) -> None:
    """edges[n, i] = P(N <= n) for policyholder i, by Panjer's p(n) = (a + b / n) p(n - 1).

    `work` is (3, BLOCK).
    """
    mass = work[0]
    a = work[1]
    b = work[2]
    if len(dispersions):
        for i in range(len(means)):
            a[i], b[i], mass[i] = recursion(means[i], dispersions[i])
    else:
        for i in range(len(means)):
            a[i], b[i], mass[i] = recursion(means[i], 0.0)
    for i in range(len(means)):
        edges[0, i] = mass[i] = exp(mass[i])
    for n in range(1, len(edges)):
        inverse = 1 / n
        for i in range(len(means)):
            mass[i] *= a[i] + b[i] * inverse
            edges[n, i] = edges[n - 1, i] + mass[i]


@inline
def _cell(u: float) -> int:
    return uint16(min(u * CELLS, CELLS - 1))


@routine
def _draw_cells(table: Words, states: Words, cursor: Words, room: Year) -> None:
    """Draw a cell for each policyholder. A classic generator gives whole uniforms too."""
    if len(states):
        abreast(table, states, room.u[: len(states)])
        for i in range(len(states)):
            room.cells[i] = _cell(room.u[i])
    else:
        fill_words(table, cursor, room.words)


@routine
def _mark_unsure(edge_cells: Integers, size: int, room: Year) -> None:
    """Mark policyholders whose cell holds an edge, or who may have over two claims."""
    none = edge_cells[0]
    one = edge_cells[1]
    two = edge_cells[2]
    cells = room.cells
    for i in range(size):
        room.unsure[i] = (cells[i] == none[i]) | (cells[i] == one[i]) | (cells[i] >= two[i])


@routine
def _move_as_usual(
    ladder: Ladder, edge_cells: Integers, cells: Integers, before: Integers, after: Integers
) -> None:
    """after[i] is the state that follows before[i], with the 0, 1 or 2 claims of cells[i]."""
    none = edge_cells[0]
    one = edge_cells[1]
    states = ladder.moves.shape[1]
    if len(ladder.usual_steps):
        with_none = ladder.usual_steps[0]
        with_one = ladder.usual_steps[1]
        with_two = ladder.usual_steps[2]
        top = int16(states - 1)
        for i in range(len(before)):
            step = with_one if cells[i] > none[i] else with_none
            step = with_two if cells[i] > one[i] else step
            after[i] = min(max(int16(before[i] + step), int16(0)), top)
    else:
        for i in range(len(before)):
            after[i] = before[i] + states * (cells[i] > none[i]) + states * (cells[i] > one[i])
        for i in range(len(before)):
            after[i] = ladder.usual_moves[after[i]]


@inline
def _on_an_edge(edges: Floats, cell: int) -> bool:
    n = 0
    while n < len(edges) - 1 and _cell(edges[n]) < cell:
        n += 1
    return _cell(edges[n]) == cell


@routine
def _edges_reached(edges: Floats, i: int, draws: Draws, role: int, first: int, room: Year) -> int:
    """How many edges are at most policyholder i's uniform. `first` cells came before this year."""
    u = room.u[i]
    if not len(draws.states):
        cell = room.cells[i]
        u = cell / CELLS
        if _on_an_edge(edges, cell):
            u = whole_uniform(draws.table, draws.origins[role], first + i, cell, room.spare)
    n = 0
    while n < len(edges) and u >= edges[n]:
        n += 1
    return n


@inline
def _any_unsure(room: Year, first: int) -> bool:
    """Whether any of the MATCHED policyholders from `first` on is marked as unsure."""
    return matches(int64(room.unsure.ctypes.data) + first, uint8(1)) > 0


@routine
def _replace_leavers(ladder: Ladder, after: Integers, draws: Draws, first: int, room: Year) -> None:
    """Replace the state in `after` of each policyholder who lapses by an entrant's.

    Below the first edge's cell, an entrant of the first class comes; above the last's, none.
    """
    surely_first = _cell(ladder.lapse_edges[0])
    last_leaving = _cell(ladder.lapse_edges[-1])
    entrant = ladder.entrants[0]
    cells = room.cells
    for i in range(len(after)):
        after[i] = entrant if cells[i] < surely_first else after[i]
    for i in range(len(after)):
        room.unsure[i] = (cells[i] >= surely_first) & (cells[i] <= last_leaving)
    for group in range(0, len(after), MATCHED):
        if _any_unsure(room, group):
            for i in range(group, min(group + MATCHED, len(after))):
                if room.unsure[i]:
                    n = _edges_reached(ladder.lapse_edges, i, draws, LAPSES, first, room)
                    if n < len(ladder.entrants):
                        after[i] = ladder.entrants[n]


@kernel
def simulate(ladder: Ladder, laws: ClaimLaws, first_draws: Draws, classes: Integers) -> None:
    """Fill classes[1:] from classes[0]. `classes` is (years + 1, policyholders)."""
    table, all_states, first_origins, offset = first_draws
    laws_differ = len(laws.means) > 0 or len(laws.law_of) > 0
    origins = first_origins.copy()

    # The last axis of each of these runs over the policyholders of one block.
    edges = np.empty((laws.edges.shape[1], BLOCK))
    edge_cells = np.empty((USUAL_COUNTS, BLOCK), np.uint16)
    work = np.empty((3, BLOCK))
    u = np.empty(BLOCK)
    words = np.empty(BLOCK // 4, np.uint64)
    two_years = np.empty((2, BLOCK), np.uint16)  # of states, which take turns to be this year's
    unsure = np.zeros(BLOCK, np.uint8)
    for n in range(len(edges)):
        edges[n] = laws.edges[0, n]

    paths = classes.shape[1]
    done = 0
    while done < paths:
        size = min(BLOCK - offset, paths - done)
        end = done + size
        if len(laws.means):
            _edges_from_means(laws.means[done:end], laws.dispersions[done:end], edges, work)
        elif len(laws.law_of):
            for n in range(len(edges)):
                for i in range(size):
                    edges[n, i] = laws.edges[laws.law_of[done + i], n]
        if laws_differ or done == 0:
            for n in range(USUAL_COUNTS):
                for i in range(BLOCK):
                    edge_cells[n, i] = _cell(edges[n, i])

        draws = Draws(table, all_states[done:end], origins, offset)
        room = Year(u, words, words.view(np.uint16)[offset:], unsure, origins[0].copy())
        cursors = origins.copy()
        for i in range(size):
            two_years[0, i] = ladder.newcomers[classes[0, done + i]]

        for year in range(len(classes) - 1):
            first = year * BLOCK + offset
            before = two_years[year % 2, :size]
            after = two_years[1 - year % 2, :size]
            _draw_cells(table, draws.states, cursors[CLAIMS], room)
            _move_as_usual(ladder, edge_cells, room.cells, before, after)
            _mark_unsure(edge_cells, size, room)
            for group in range(0, size, MATCHED):
                if _any_unsure(room, group):
                    for i in range(group, min(group + MATCHED, size)):
                        if unsure[i]:
                            claims = _edges_reached(edges[:, i], i, draws, CLAIMS, first, room)
                            after[i] = ladder.moves[claims, before[i]]

            if len(ladder.entrants):
                _draw_cells(table, draws.states, cursors[LAPSES], room)
                _replace_leavers(ladder, after, draws, first, room)
            shown = classes[year + 1, done:end]
            if len(ladder.class_of):
                for i in range(size):
                    shown[i] = ladder.class_of[after[i]]
            else:
                for i in range(size):
                    shown[i] = after[i]

        if not len(all_states):
            for role in range(len(origins)):
                move(table, NEXT_BLOCK, origins[role])
        done = end
        offset = 0
