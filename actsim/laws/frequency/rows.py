"""Tables from which claim counts are drawn by inversion."""

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.laws.severity.layout import EDGE, FIRST, GUIDE_CELLS, MASS, WIDTH, A, B

MOST_ROWS = 2**16
NEGLIGIBLE = 1e-20  # far below the 1.1e-16 that separates two uniforms


def rows_of(counts: Floats | Integers, weights: Floats) -> Floats:
    """One row for each count. Only sums and quotients are used, so every CPU builds the same bits."""
    running = np.cumsum(weights)
    kept = weights > NEGLIGIBLE * running[-1]
    rows = np.zeros((np.count_nonzero(kept), B + 1))
    rows[:, EDGE], rows[:, MASS] = running[kept] / running[-1], weights[kept] / running[-1]
    rows[:, FIRST], rows[:, WIDTH] = counts[kept], 1
    rows[-1, EDGE] = 1
    return rows


def wide_rows(
    first: Floats, width: int, edges: Floats, masses: Floats, a: float, b: float
) -> Floats:
    rows = np.empty((len(first), B + 1))
    rows[:, EDGE], rows[:, FIRST], rows[:, WIDTH], rows[:, MASS] = edges, first, width, masses
    rows[:, A], rows[:, B] = a, b
    rows[-1, EDGE] = 1
    return rows


def is_narrow(rows: Floats) -> bool:
    return bool(np.all(rows[:, WIDTH] == 1))


def mixed_rows(tables: list[Floats], weights: list[float]) -> Floats:
    rows = np.concatenate(tables)
    rows[:, MASS] *= np.repeat(weights, [len(table) for table in tables])
    if is_narrow(rows):
        counts, position = np.unique(rows[:, FIRST], return_inverse=True)
        return rows_of(counts, np.bincount(position, rows[:, MASS]))
    starts = np.cumsum([0.0, *weights[:-1]])
    edges = [
        start + w * table[:, EDGE] for start, w, table in zip(starts, weights, tables, strict=True)
    ]
    rows[:, EDGE] = np.minimum(np.concatenate(edges), 1)
    rows[-1, EDGE] = 1
    return rows


def summed_rows(rows: Floats, copies: int) -> Floats:
    """The table of a sum of independent counts, by repeated squaring."""

    def convolve(x: Floats, y: Floats) -> Floats:
        if not is_narrow(x) or np.ptp(x[:, FIRST]) + np.ptp(y[:, FIRST]) >= MOST_ROWS:
            raise ValueError(
                f"the total count spreads over more than {MOST_ROWS:,} values; "
                "use a poisson or negative_binomial law for so large a class"
            )
        dense = np.bincount((y[:, FIRST] - y[0, FIRST]).astype(int), y[:, MASS])
        total = np.zeros(int(np.ptp(x[:, FIRST])) + len(dense))
        # Not np.convolve, whose order of additions depends on the CPU.
        for shift, mass in zip((x[:, FIRST] - x[0, FIRST]).astype(int), x[:, MASS], strict=True):
            total[shift : shift + len(dense)] += mass * dense
        return rows_of(x[0, FIRST] + y[0, FIRST] + np.arange(len(total)), total)

    result = rows
    for bit in f"{copies:b}"[1:]:
        result = convolve(result, result)
        if bit == "1":
            result = convolve(rows, result)
    return result


def guide_to(rows: Floats) -> Integers:
    """For each equal cell of [0, 1): its count if it has just one, or else -1 - the first row to search."""
    cuts = np.arange(GUIDE_CELLS + 1) / GUIDE_CELLS
    first = np.searchsorted(rows[:, EDGE], cuts[:-1], "right")
    settled = (rows[first, EDGE] >= cuts[1:]) & (rows[first, WIDTH] == 1)
    return np.where(settled, rows[first, FIRST], -1 - first).astype(np.int32)


def largest_count(rows: Floats) -> int:
    return int(np.max(rows[:, FIRST] + rows[:, WIDTH])) - 1
