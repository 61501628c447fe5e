"""Correlation matrices: whether one is possible, the nearest that is, and its factor."""

import numpy as np

from actsim.core.arrays import Floats

# An eigenvalue may lie so far below 0 for each row, as in a singular matrix rounded to 6 places.
TOLERANCE = 1e-6
ZERO_PIVOT = 1e-12
MOST_PROJECTIONS = 10_000


def correlation_of(kendall: Floats) -> Floats:
    """rho = sin(pi tau / 2), for the Gaussian and the t copula."""
    return np.sin(np.pi / 2 * kendall)


def kendall_of(correlation: Floats) -> Floats:
    return 2 / np.pi * np.arcsin(np.clip(correlation, -1, 1))


def least_eigenvalue(matrix: Floats) -> float:
    return float(np.linalg.eigvalsh(matrix)[0])


def is_possible(matrix: Floats) -> bool:
    return least_eigenvalue(matrix) >= -TOLERANCE * len(matrix)


def nearest(matrix: Floats) -> Floats:
    """The correlation matrix with the least sum of squared changes (Higham, 2002).

    It projects in turn onto the matrices with no negative eigenvalue and onto those with a unit
    diagonal, with Dykstra's correction.
    """
    current = matrix.copy()
    correction = np.zeros_like(matrix)
    for _ in range(MOST_PROJECTIONS // len(matrix) + 20):
        corrected = current - correction
        values, vectors = np.linalg.eigh(corrected)
        possible = (vectors * np.maximum(values, 0)) @ vectors.T
        correction = possible - corrected
        current = possible.copy()
        np.fill_diagonal(current, 1)
        if np.abs(np.diag(possible) - 1).max() < 1e-10:
            break
    scales = np.sqrt(np.diag(possible))
    return possible / np.outer(scales, scales)


def factor(matrix: Floats) -> Floats:
    """Cholesky's lower L, with L L' = matrix. Where a singular matrix has no pivot, a column is 0.

    A matrix possible only within the tolerance is first moved that far towards independence.
    """
    size = len(matrix)
    if least_eigenvalue(matrix) < -ZERO_PIVOT:
        shrink = 2 * TOLERANCE * size
        matrix = (1 - shrink) * matrix + shrink * np.eye(size)
    upper = np.zeros((size, size))
    for k in range(size):
        terms = np.empty((k + 1, size - k))
        terms[0] = matrix[k:, k]
        np.multiply(upper[:k, k:], upper[:k, k, None], out=terms[1:])
        rest = np.subtract.reduce(terms)  # one term after another, as every CPU does it
        if rest[0] > ZERO_PIVOT:
            upper[k, k:] = rest / np.sqrt(rest[0])
    return upper.T.copy()
