"""A block of policyholders, all moved on one year at a time."""

import numpy as np

from actsim.compiled.elementary import exp
from actsim.compiled.jit import inline, int64, kernel, routine, uint8, uint16, uint64
from actsim.compiled.lanes import matches
from actsim.core.arrays import Floats, Integers, Words
from actsim.laws.frequency.kernel import recursion
from actsim.streams.classic_kernel import abreast
from actsim.streams.layout import BLOCK, CELLS, NEXT_BLOCK
from actsim.streams.pcg_kernel import fill_words, move, whole_uniform

USUAL = 3  # counts below this are told apart without a branch
ROW = 256  # `moves` is flat: entry claims * ROW + class


@routine
def _edges_at_levels(
    mean: float, dispersion: float, levels: Floats, edges: Floats, masses: Floats
) -> None:
    """edges[n, i] = P(N <= n) for a policyholder of risk level i."""
    a, b = masses[1], masses[2]
    for i in range(len(levels)):
        a[i], b[i], log_none = recursion(mean * levels[i], dispersion)
        edges[0, i] = masses[0, i] = exp(log_none)
    for n in range(1, len(edges)):
        inverse = 1 / n
        for i in range(len(levels)):
            masses[0, i] *= a[i] + b[i] * inverse
            edges[n, i] = edges[n - 1, i] + masses[0, i]


@inline
def _cell(u: float) -> int:
    return uint16(min(u * CELLS, CELLS - 1))


@routine
def _usual_counts(
    cells: Integers, marks: Integers, before: Integers, index: Integers, unsure: Integers
) -> None:
    """The number of claims is the number of edges that the uniform reaches. `marks` are the edges' cells."""
    none, one, two = marks[0], marks[1], marks[2]
    for i in range(len(before)):
        index[i] = uint16(
            ROW * (uint16(cells[i] > none[i]) + uint16(cells[i] > one[i])) + before[i]
        )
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
def simulate(
    moves: Integers,
    laws: Floats,
    law_of: Integers,
    mean: float,
    dispersion: float,
    levels: Floats,
    table: Words,
    origin: Words,
    states: Words,
    offset: int,
    classes: Integers,
) -> None:
    """Fill classes[1:] from classes[0].

    Path i claims by row law_of[i] of `laws`, or by the only row; or, if `levels` are given, with `mean`
    times its level. A classic generator comes with `states`, one for each path. The default one has a block's
    cells year after year from `origin`.
    """
    origin, cursor, spare = origin.copy(), origin.copy(), origin.copy()
    edges, masses = np.empty((laws.shape[1], BLOCK)), np.empty((3, BLOCK))
    u, words, marks = (
        np.empty(BLOCK),
        np.empty(BLOCK // 4, np.uint64),
        np.empty((USUAL, BLOCK), np.uint16),
    )
    index, unsure = np.empty(BLOCK, np.uint16), np.zeros(BLOCK, np.uint8)
    for n in range(len(edges)):
        edges[n] = laws[0, n]
    done, paths = 0, classes.shape[1]
    while done < paths:
        size = min(BLOCK - offset, paths - done)
        end, cells = done + size, words.view(np.uint16)[offset:]
        if len(levels):
            _edges_at_levels(mean, dispersion, levels[done:end], edges, masses)
        elif len(law_of):
            for n in range(len(edges)):
                for i in range(size):
                    edges[n, i] = laws[law_of[done + i], n]
        for n in range(USUAL if len(levels) or len(law_of) or not done else 0):
            for i in range(BLOCK):
                marks[n, i] = _cell(edges[n, i])
        cursor[0], cursor[1] = origin[0], origin[1]

        for year in range(len(classes) - 1):
            before, after = classes[year, done:end], classes[year + 1, done:end]
            if len(states):
                abreast(table, states[done:end], u[:size])
                for i in range(size):
                    cells[i] = _cell(u[i])
            else:
                fill_words(table, cursor, words)
            _usual_counts(cells, marks, before, index, unsure)
            for first in range(0, size, 64):
                if not matches(int64(unsure.ctypes.data) + first, uint8(1)):
                    continue
                for i in range(first, min(first + 64, size)):
                    if not unsure[i]:
                        continue
                    if not len(states):
                        u[i] = cells[i] / CELLS
                        if _on_an_edge(edges, i, cells[i]):
                            u[i] = whole_uniform(
                                table, origin, year * BLOCK + offset + i, cells[i], spare
                            )
                    index[i] = ROW * _edges_reached(edges, i, u[i]) + before[i]
            for i in range(size):
                after[i] = moves[index[i]]
        if not len(states):
            move(table, NEXT_BLOCK, origin)
        done, offset = end, 0


@kernel
def count_classes(classes: Integers, counts: Integers) -> None:
    """counts[year, class] gains the paths there. With few classes, comparing 64 paths at once is fastest."""
    compared = classes.shape[1] // 4096 * 4096 if counts.shape[1] <= 64 else 0
    for year in range(len(classes)):
        row = classes[year]
        for first in range(int64(row.ctypes.data), int64(row.ctypes.data) + compared, 4096):
            for number in range(counts.shape[1]):
                found = 0
                for at in range(0, 4096, 64):
                    found += matches(first + at, uint8(number))
                counts[year, number] += found
        for i in range(compared, len(row)):
            counts[year, uint64(row[i])] += 1
