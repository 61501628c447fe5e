"""A block of policyholders, all moved on one year at a time."""

import numpy as np

from actsim.arrays import Floats, Integers, Words
from actsim.jit import int64, kernel, matches, routine, uint8, uint16, uint64
from actsim.laws.count_kernel import recursion
from actsim.laws.elementary import exp
from actsim.streams.classic_kernel import abreast
from actsim.streams.layout import BLOCK, NEXT_BLOCK
from actsim.streams.pcg_kernel import fill, move, skip

USUAL = 3  # counts below this are told apart without a branch
ROW = 256  # `moves` is flat: entry claims * ROW + class


@routine
def _edges_at_levels(mean: float, dispersion: float, levels: Floats, edges: Floats, masses: Floats) -> None:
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


@routine
def _move_on(moves: Integers, edges: Floats, u: Floats, before: Integers, after: Integers, index: Integers) -> None:
    """The number of claims is the number of edges that the uniform reaches."""
    none, one, two = edges[0], edges[1], edges[2]
    highest = uint16(0)
    for i in range(len(after)):
        claims = uint16(u[i] >= none[i]) + uint16(u[i] >= one[i]) + uint16(u[i] >= two[i])
        index[i] = uint16(claims * uint16(ROW) + before[i])
        highest = max(highest, index[i])
    if highest >= USUAL * ROW:
        for i in range(len(after)):
            if index[i] >= USUAL * ROW:
                for n in range(USUAL, len(edges)):
                    index[i] += ROW * (u[i] >= edges[n, i])
    for i in range(len(after)):
        after[i] = moves[index[i]]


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
    times its level. A classic generator comes with `states`, one for each path. The default one has a
    block's uniforms year after year from `origin`.
    """
    origin, cursor = origin.copy(), origin.copy()
    edges, masses = np.empty((laws.shape[1], BLOCK)), np.empty((3, BLOCK))
    u, index = np.empty(BLOCK), np.empty(BLOCK, np.uint16)
    for n in range(len(edges)):
        edges[n] = laws[0, n]
    done, paths = 0, classes.shape[1]
    while done < paths:
        size = min(BLOCK - offset, paths - done)
        end = done + size
        if len(levels):
            _edges_at_levels(mean, dispersion, levels[done:end], edges, masses)
        elif len(law_of):
            for n in range(len(edges)):
                for i in range(size):
                    edges[n, i] = laws[law_of[done + i], n]
        if not len(states):
            cursor[0], cursor[1] = origin[0], origin[1]
            skip(table, cursor, offset)
            move(table, NEXT_BLOCK, origin)
        for year in range(1, len(classes)):
            if len(states):
                abreast(table, states[done:end], u[:size])
            else:
                fill(table, cursor, u[:size])
                skip(table, cursor, BLOCK - size)
            _move_on(moves, edges, u, classes[year - 1, done:end], classes[year, done:end], index)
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
