"""A block of policyholders, all moved on one year at a time.

`simulate` must equal this loop, where F is the law of a policyholder's yearly number of claims:

    for i in range(policyholders):
        for year in range(years):
            u = the uniform of policyholder i for this year
            claims = the number of edges F(0), F(1), ... that are at most u
            classes[year + 1, i] = moves[claims, classes[year, i]]

It is faster because the first 16 bits of u, its cell, nearly always settle the number of claims.
Only the other policyholders are looked at one by one.
"""

from typing import NamedTuple

import numpy as np

from actsim.compiled.elementary import exp
from actsim.compiled.jit import inline, int64, kernel, routine, uint8, uint16, uint64
from actsim.compiled.lanes import matches
from actsim.core.arrays import Floats, Integers, Words
from actsim.kinds.bonus_malus.layout import MOVES_ROW, USUAL_COUNTS
from actsim.laws.frequency.kernel import recursion
from actsim.streams.classic_kernel import abreast
from actsim.streams.layout import BLOCK, CELLS, NEXT_BLOCK
from actsim.streams.pcg_kernel import fill_words, move, whole_uniform

COMPARED = 64  # the bytes that `matches` looks at in one step
CACHED = 4096  # classes that stay in the cache while each class is counted among them
FEW_CLASSES = 64  # up to which comparing is faster than counting one policyholder at a time


class ClaimLaws(NamedTuple):
    """The law of each policyholder's yearly number of claims.

    With neither `law_of` nor `levels`, all follow the first row of `edges`.
    """

    edges: Floats  # (laws, counts): edges[law, n] = P(N <= n)
    law_of: Integers  # (policyholders,), each one's row of `edges`; or empty
    levels: Floats  # (policyholders,), each one's multiple of `mean`; or empty
    mean: float  # of the Poisson or negative binomial law that `levels` scale
    dispersion: float  # of that law: 0, or 1 / shape


class Draws(NamedTuple):
    """Where the policyholders' uniforms come from."""

    table: Words  # the generator's constants
    states: Words  # (policyholders,) for a classic generator, and empty for the default one
    origin: Words  # the default generator at the first block, whose cells come year after year
    offset: int  # how far into its block the first policyholder lies


@routine
def _edges_at_levels(
    mean: float, dispersion: float, levels: Floats, edges: Floats, work: Floats
) -> None:
    """edges[n, i] = P(N <= n) at risk level levels[i], by Panjer's p(n) = (a + b / n) p(n - 1).

    `work` is (3, BLOCK).
    """
    mass = work[0]
    a = work[1]
    b = work[2]
    for i in range(len(levels)):
        a[i], b[i], log_no_claim = recursion(mean * levels[i], dispersion)
        edges[0, i] = mass[i] = exp(log_no_claim)
    for n in range(1, len(edges)):
        inverse = 1 / n
        for i in range(len(levels)):
            mass[i] *= a[i] + b[i] * inverse
            edges[n, i] = edges[n - 1, i] + mass[i]


@inline
def _cell(u: float) -> int:
    return uint16(min(u * CELLS, CELLS - 1))


@routine
def _usual_counts(
    cells: Integers, edge_cells: Integers, before: Integers, index: Integers, unsure: Integers
) -> None:
    """index[i] is the place in `moves` for 0, 1 or 2 claims from class before[i].

    It is `unsure` where the uniform shares a cell with an edge, or there may be more claims.
    """
    none = edge_cells[0]
    one = edge_cells[1]
    two = edge_cells[2]
    for i in range(len(before)):
        claims = uint16(cells[i] > none[i]) + uint16(cells[i] > one[i])
        index[i] = uint16(MOVES_ROW * claims + before[i])
        unsure[i] = (cells[i] == none[i]) | (cells[i] == one[i]) | (cells[i] >= two[i])


@inline
def _on_an_edge(edges: Floats, i: int, cell: int) -> bool:
    n = 0
    while n < len(edges) - 1 and _cell(edges[n, i]) < cell:
        n += 1
    return _cell(edges[n, i]) == cell


@inline
def _edges_reached(edges: Floats, i: int, u: float) -> int:
    n = 0
    while n < len(edges) and u >= edges[n, i]:
        n += 1
    return n


@kernel
def simulate(moves: Integers, laws: ClaimLaws, draws: Draws, classes: Integers) -> None:
    """Fill classes[1:] from classes[0].

    `classes` is (years + 1, policyholders), in bytes. `moves` is as `layout.flat_moves` gives it.
    """
    law_edges, law_of, levels, mean, dispersion = laws
    table, states, first_origin, offset = draws
    is_classic = len(states) > 0
    laws_differ = len(levels) > 0 or len(law_of) > 0
    origin = first_origin.copy()
    cursor = origin.copy()
    spare = origin.copy()

    # The last axis of each of these runs over the policyholders of one block.
    edges = np.empty((law_edges.shape[1], BLOCK))
    edge_cells = np.empty((USUAL_COUNTS, BLOCK), np.uint16)
    work = np.empty((3, BLOCK))
    u = np.empty(BLOCK)
    words = np.empty(BLOCK // 4, np.uint64)  # four cells in each
    index = np.empty(BLOCK, np.uint16)
    unsure = np.zeros(BLOCK, np.uint8)
    for n in range(len(edges)):
        edges[n] = law_edges[0, n]

    paths = classes.shape[1]
    done = 0
    while done < paths:
        size = min(BLOCK - offset, paths - done)
        end = done + size
        cells = words.view(np.uint16)[offset:]
        if len(levels):
            _edges_at_levels(mean, dispersion, levels[done:end], edges, work)
        elif len(law_of):
            for n in range(len(edges)):
                for i in range(size):
                    edges[n, i] = law_edges[law_of[done + i], n]
        if laws_differ or done == 0:
            for n in range(USUAL_COUNTS):
                for i in range(BLOCK):
                    edge_cells[n, i] = _cell(edges[n, i])
        cursor[0] = origin[0]
        cursor[1] = origin[1]

        for year in range(len(classes) - 1):
            before = classes[year, done:end]
            after = classes[year + 1, done:end]
            if is_classic:
                abreast(table, states[done:end], u[:size])
                for i in range(size):
                    cells[i] = _cell(u[i])
            else:
                fill_words(table, cursor, words)
            _usual_counts(cells, edge_cells, before, index, unsure)

            for first in range(0, size, COMPARED):
                if not matches(int64(unsure.ctypes.data) + first, uint8(1)):
                    continue
                for i in range(first, min(first + COMPARED, size)):
                    if not unsure[i]:
                        continue
                    if not is_classic:
                        u[i] = cells[i] / CELLS
                        if _on_an_edge(edges, i, cells[i]):
                            place = year * BLOCK + offset + i
                            u[i] = whole_uniform(table, origin, place, cells[i], spare)
                    index[i] = MOVES_ROW * _edges_reached(edges, i, u[i]) + before[i]

            for i in range(size):
                after[i] = moves[index[i]]

        if not is_classic:
            move(table, NEXT_BLOCK, origin)
        done = end
        offset = 0


@kernel
def count_by_class(classes: Integers, counts: Integers) -> None:
    """Add `classes` (years + 1, policyholders), in bytes, to `counts` (years + 1, classes).

    It must equal: for each year and each i, counts[year, classes[year, i]] += 1.
    """
    by_comparing = 0  # policyholders; the rest are counted one at a time
    if counts.shape[1] <= FEW_CLASSES:
        by_comparing = classes.shape[1] // CACHED * CACHED
    for year in range(len(classes)):
        row = classes[year]
        address = int64(row.ctypes.data)
        for first in range(address, address + by_comparing, CACHED):
            for number in range(counts.shape[1]):
                found = 0
                for at in range(0, CACHED, COMPARED):
                    found += matches(first + at, uint8(number))
                counts[year, number] += found
        for i in range(by_comparing, len(row)):
            counts[year, uint64(row[i])] += 1
