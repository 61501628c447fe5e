"""A scale's moves and the laws of its claims, laid out as the kernel reads them."""

import numpy as np

from actsim.core.arrays import Floats, Integers

USUAL_COUNTS = 3  # the kernel tells 0, 1 and 2 claims apart without a branch
MOVES_ROW = 256  # a class is one byte
_NEVER_REACHED = 2.0  # by a uniform


def padded_edges(edges: Floats) -> Floats:
    """edges[law, n] = P(N <= n), with at least the columns that the kernel always compares."""
    missing = max(USUAL_COUNTS - edges.shape[1], 0)
    return np.pad(edges, [(0, 0), (0, missing)], constant_values=_NEVER_REACHED)


def flat_moves(moves: Integers) -> Integers:
    """moves[class, claims] at place claims * MOVES_ROW + class.

    It runs to at least USUAL_COUNTS claims. Further claims move as the last column does.
    """
    classes, counts = moves.shape
    missing = max(USUAL_COUNTS + 1 - counts, 0)
    padded = np.pad(moves.T, [(0, missing), (0, MOVES_ROW - classes)], mode="edge")
    return padded.astype(np.uint8).ravel()
