"""Sorting a pool's years into the bands of its law."""

import numpy as np

from actsim.compiled.jit import kernel, uint64
from actsim.core.arrays import Array, Floats, Integers


@kernel
def fill_bands(edges: Floats, totals: Floats, wanted: Integers) -> Array:
    """Whether each year is kept: its band still wants one. Band k goes up to edges[k]."""
    bands = np.zeros(len(totals), np.int32)
    for edge in edges[:-1]:
        for i in range(len(totals)):
            bands[i] += totals[i] > edge
    is_kept = np.empty(len(totals), np.bool_)
    for i in range(len(totals)):
        band = uint64(bands[i])
        is_kept[i] = wanted[band] > 0
        wanted[band] -= is_kept[i]
    return is_kept
