"""Polynomials for any quantile function, so that one kernel can sample every continuous law.

Each half of the law is tabulated by the probability p of its own tail. Each octave of p, from 2^-k
to 2^(1 - k), is cut into 2^cell_bits equal cells. On a cell, a polynomial in a position from -1 to
1 meets the log of the quantile at Chebyshev's nodes. The table has the shape
(2 halves, OCTAVES, 2^cell_bits, COEFFICIENTS), flattened, with the highest power first.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from scipy import special

from actsim.core.arrays import Floats
from actsim.laws.severity.layout import COEFFICIENTS, OCTAVES

Curve = Callable[[Floats], Floats]
# Errors are relative: in the amount or in the nearer tail's probability, whichever is less.
ERROR_SOUGHT = 1e-11
ERROR_ALLOWED = 1e-7
_TINY = 1e-300
_NODES = np.round(chebyshev.chebpts1(COEFFICIENTS), 6)
_TRIALS = np.array([-1.0, 0.0, 0.7])  # positions, away from the nodes, where the error is measured


class _Half(NamedTuple):
    table: Floats
    error: float


def _lagrange(node: float) -> Floats:
    """The polynomial that is 1 at this node and 0 at the others, lowest power first."""
    coefficients = np.ones(1)
    for other in _NODES[node != _NODES]:
        times_x = np.append(0, coefficients)
        coefficients = (times_x - other * np.append(coefficients, 0)) / (node - other)
    return coefficients


_BASIS = [_lagrange(node) for node in _NODES]


def _probabilities(positions: Floats, cell_bits: int, smallest: float) -> Floats:
    """The tail probability at each position of each cell: the shape is (positions, cells)."""
    cells_per_octave = 2**cell_bits
    octave, cell = np.divmod(np.arange(OCTAVES * cells_per_octave), cells_per_octave)
    fraction = (cell + (positions[:, None] + 1) / 2) / cells_per_octave
    return np.maximum(np.ldexp(1 + fraction, octave - OCTAVES - 1), smallest)


def _half(quantile: Curve, tail: Curve, cell_bits: int, smallest: float) -> _Half:
    """Polynomials for log quantile(p), for p below one half. `tail` is the quantile's inverse."""
    # xlogy takes the C library's log, and the sums are in a fixed order, so that machines build
    # the same table if they can.
    at_nodes = quantile(_probabilities(_NODES, cell_bits, smallest))
    logs = special.xlogy(1, np.maximum(at_nodes, _TINY))
    coefficients = np.zeros_like(logs)
    for basis, at_node in zip(_BASIS, logs - logs[0], strict=True):
        coefficients += basis[:, None] * at_node
    coefficients[0] += logs[0]
    table = coefficients[::-1].T.ravel()
    if not np.all(np.isfinite(logs)):
        return _Half(table, np.inf)

    p = _probabilities(_TRIALS, cell_bits, smallest)
    found = np.exp(polynomial.polyval(_TRIALS, coefficients).T)
    true = np.maximum(quantile(p), _TINY)
    in_amount = np.abs(found / true - 1)
    in_probability = (np.abs(tail(found) - p) - 1e-15) / p
    errors = np.fmin(in_amount, in_probability)
    errors[:, np.any(true < 1e-200, axis=0)] = 0  # Such amounts are nothing, however they round.
    return _Half(table, float(np.max(errors)))


def interpolate(ppf: Curve, isf: Curve, cdf: Curve, sf: Curve) -> tuple[int, Floats]:
    """The coarsest table that is accurate between its nodes: its `cell_bits`, and the table."""
    with np.errstate(all="ignore"):
        for cell_bits in (3, 5, 8):
            lower = _half(ppf, cdf, cell_bits, smallest=0.0)
            upper = _half(isf, sf, cell_bits, smallest=2.0**-53)
            if lower.error <= ERROR_SOUGHT and upper.error <= ERROR_SOUGHT:
                break
    if not (lower.error <= ERROR_ALLOWED and upper.error <= ERROR_ALLOWED):
        raise ValueError(
            f"its quantile function cannot be tabulated to {ERROR_ALLOWED:g} far into both tails; "
            "choose a close law that actsim knows by name, or a mixture of such laws"
        )
    return cell_bits, np.concatenate([lower.table, upper.table])
