"""A table of polynomials for any quantile function, so that one kernel can sample every continuous law."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from scipy import special

from actsim.core.arrays import Floats
from actsim.laws.severity.layout import OCTAVES, TERMS

Curve = Callable[[Floats], Floats]
AIM, BOUND = 1e-11, 1e-7  # relative error, in the amount or in the nearer tail's probability
_TINY = 1e-300
_NODES = np.round(chebyshev.chebpts1(TERMS), 6)


def _lagrange(node: float) -> Floats:
    """The polynomial that is 1 at this node and 0 at the others, lowest power first."""
    coefficients = np.ones(1)
    for other in _NODES[node != _NODES]:
        coefficients = (np.append(0, coefficients) - other * np.append(coefficients, 0)) / (
            node - other
        )
    return coefficients


_BASIS = [_lagrange(node) for node in _NODES]


def _side(quantile: Curve, tail: Curve, bits: int, smallest: float) -> tuple[Floats, float]:
    """Polynomials for log quantile(p) on each cell of p below one half, and their largest error."""
    octave, cell = np.divmod(np.arange(OCTAVES << bits), 1 << bits)

    def probabilities(within: Floats) -> Floats:
        fraction = (cell + (within[:, None] + 1) / 2) / (1 << bits)
        return np.maximum(np.ldexp(1 + fraction, octave - OCTAVES - 1), smallest)

    # The C library's log, and sums in a fixed order, so that machines build the same table if they can.
    logs, trials = (
        special.xlogy(1, np.maximum(quantile(probabilities(_NODES)), _TINY)),
        np.array([-1.0, 0.0, 0.7]),
    )
    coefficients = np.zeros_like(logs)
    for basis, at_node in zip(_BASIS, logs - logs[0], strict=True):
        coefficients += basis[:, None] * at_node
    coefficients[0] += logs[0]

    p, found = probabilities(trials), np.exp(polynomial.polyval(trials, coefficients).T)
    true = np.maximum(quantile(p), _TINY)
    errors = np.fmin(np.abs(found / true - 1), (np.abs(tail(found) - p) - 1e-15) / p)
    errors[:, np.any(true < 1e-200, axis=0)] = 0  # Such amounts are nothing, however they round.
    return coefficients[::-1].T.ravel(), float(np.max(errors)) if np.all(
        np.isfinite(logs)
    ) else np.inf


def interpolate(ppf: Curve, isf: Curve, cdf: Curve, sf: Curve) -> tuple[int, Floats]:
    """The coarsest table that is accurate between its nodes: log2 of its cells to an octave, and the table."""
    with np.errstate(all="ignore"):
        for bits in (3, 5, 8):
            lower, lower_error = _side(ppf, cdf, bits, 0.0)
            upper, upper_error = _side(isf, sf, bits, 2.0**-53)
            if lower_error <= AIM and upper_error <= AIM:
                break
    if not (lower_error <= BOUND and upper_error <= BOUND):
        raise ValueError(
            f"its quantile function cannot be tabulated to {BOUND:g} far into both tails; "
            "choose a close law that actsim knows by name, or a mixture of such laws"
        )
    return bits, np.concatenate([lower, upper])
