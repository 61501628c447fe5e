"""A scale's moves and the laws of its claims, laid out as the kernel reads them."""

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.kinds.bonus_malus.scales.memory import States

USUAL_COUNTS = 3  # the kernel tells 0, 1 and 2 claims apart without a branch
LIMB = 2.0**20  # risk levels are added up in whole parts of 1 / LIMB, and of 1 / LIMB^2
_NEVER_REACHED = 2.0  # by a uniform


def padded_edges(edges: Floats) -> Floats:
    """edges[law, n] = P(N <= n), with at least the columns that the kernel always compares."""
    missing = max(USUAL_COUNTS - edges.shape[1], 0)
    return np.pad(edges, [(0, 0), (0, missing)], constant_values=_NEVER_REACHED)


def moves_by_claims(states: States) -> Integers:
    """Next year's state, by (claims, state).

    It runs to at least USUAL_COUNTS claims. Further claims move as the last row does.
    """
    missing = max(USUAL_COUNTS + 1 - states.moves.shape[1], 0)
    padded = np.pad(states.moves.T, [(0, missing), (0, 0)], mode="edge")
    return np.ascontiguousarray(padded, np.uint16)


def usual_steps(moves: Integers) -> Integers:
    """For each usual count, the step s if it takes every state c to c + s, or to the nearer end.

    Where one of them does anything else, there are no steps.
    """
    states = np.arange(moves.shape[1])
    usual = moves[:USUAL_COUNTS].astype(int)
    steps = usual[:, 0] + usual[:, -1] - states[-1]  # It leaves one end, and stays at the other.
    is_even = np.array_equal(usual, np.clip(states + steps[:, None], 0, states[-1]))
    return steps.astype(np.int16) if is_even else np.zeros(0, np.int16)
