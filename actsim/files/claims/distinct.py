"""Joining equal rows, so that a million policies become a few kinds, each with a weight."""

import numpy as np

from actsim.core.arrays import Array, Floats


def distinct_rows(columns: list[Array], weights: Floats) -> tuple[list[Floats], Floats]:
    """The distinct rows in rising order, as columns, and the weight of each.

    All arrays have one entry for each row. The result is that of:

        totals = defaultdict(float)
        for row, weight in zip(zip(*columns), weights):
            totals[row] += weight
        sorted(totals.items())
    """
    varying = [column for column in columns if _varies(column)] or columns[:1]
    if not all(np.array_equal(column, varying[0]) for column in varying[1:]):
        order = np.lexsort(varying[::-1])
    elif _varies(weights):
        order = np.argsort(varying[0])
    else:
        return _of_one_value(varying[0], columns, weights[0])

    is_new = np.zeros(len(order), bool)
    is_new[0] = True
    for column in varying:
        ordered = column[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    firsts = order[is_new]
    distinct = [column[firsts].astype(float, copy=False) for column in columns]
    return distinct, np.add.reduceat(weights[order], np.flatnonzero(is_new))


def _varies(column: Array) -> bool:
    return bool(column.min() < column.max())


def _of_one_value(
    values: Array, columns: list[Array], weight: float
) -> tuple[list[Floats], Floats]:
    """Each column is `values` or a constant, as for plain claims. One sort is much the quickest."""
    found, times = np.unique(values, return_counts=True)
    found = found.astype(float, copy=False)
    distinct = [
        found if _varies(column) else np.full(len(found), column[0], float) for column in columns
    ]
    return distinct, times * weight
