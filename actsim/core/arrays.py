"""Names for the array types in signatures, and arithmetic that repeats to the last bit."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# These two tell the reader, not the checker: NumPy's own hints call a weighted `bincount` integer.
Floats = NDArray[Any]
Integers = NDArray[Any]
Words = NDArray[np.uint64]


def product(weights: Floats, rows: Floats) -> Floats:
    """weights @ rows, without BLAS, whose last bits depend on how many threads it has."""
    left = "i" if weights.ndim == 1 else "ji"
    right = "i" if rows.ndim == 1 else "ik"
    return np.einsum(f"{left},{right}", weights, rows)


def groups_before(position: int, size: int) -> int:
    """How many groups of `size` start before a position: ceil(position / size), exactly."""
    return (position + size - 1) // size
