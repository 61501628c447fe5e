"""The percentile image of any number of contracts, from the images of other numbers.

The three methods are those of D'Hooghe, Franckx and Gennart (1965).
"""

import math
from collections.abc import Sequence

import numpy as np

from actsim.core.arrays import Floats
from actsim.kinds.contracts.curves import ImagesBySize, transformation_lines

MOST_NODES = 3


def interpolation_nodes(sizes: Sequence[int], size: int) -> list[int]:
    """The sizes nearest in ratio to `size`, rising.

    The size itself is left out where it can be, so that the errors are honest.
    """
    if len(sizes) > 2:
        sizes = [other for other in sizes if other != size]
    nearest_first = sorted(sizes, key=lambda other: abs(math.log(other / size)))
    return sorted(nearest_first[:MOST_NODES])


def lagrange_weights(nodes: Sequence[int], size: int) -> list[float]:
    """Lagrange's weights: for node i, the product over other nodes j of (size - j) / (i - j)."""
    return [
        math.prod((size - other) / (node - other) for other in nodes if other != node)
        for node in nodes
    ]


def by_lagrange(images: ImagesBySize, nodes: Sequence[int], size: int) -> Floats:
    """The image of `size` contracts, with each rank interpolated by a polynomial in size."""
    return np.array(lagrange_weights(nodes, size)) @ np.array([images[node] for node in nodes])


def by_lines(images: ImagesBySize, nodes: Sequence[int], size: int, reference: int) -> Floats:
    """The image a x + b of the reference image x, with a and b interpolated between nodes."""
    weights = lagrange_weights(nodes, size)
    lines = transformation_lines(images, reference).set_index("k").loc[list(nodes)]
    return (lines["a"] @ weights) * images[reference] + lines["b"] @ weights


def by_scaling(image: Floats, mean: float, multiple: float) -> Floats:
    """The image x for `multiple` times the contracts: r x + (r^2 - r) mean, r^2 = multiple.

    The mean grows as the number of contracts, and deviations from it as the square root.
    """
    root = math.sqrt(multiple)
    return root * image + mean * (root * root - root)
