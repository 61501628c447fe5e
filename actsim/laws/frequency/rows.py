"""Tables from which claim counts are drawn by inversion.

A table has the shape (rows, COUNT_COLUMNS). Each row is a run of WIDTH counts from FIRST on, and
EDGE is the chance of that row or an earlier one. MASS is P(N = FIRST); the masses of the rest of
the run follow by p(n) = (A + B / n) p(n - 1). A table is *narrow* if each row is one count.
"""

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.laws.severity.layout import COUNT_COLUMNS, EDGE, FIRST, GUIDE_CELLS, MASS, WIDTH, A, B

MOST_ROWS = 2**16
NEGLIGIBLE = 1e-20  # far below the 1.1e-16 that separates two uniforms


def rows_of(counts: Floats | Integers, weights: Floats) -> Floats:
    """A narrow table of weighted counts, by sums and quotients alone: the same on any CPU."""
    running = np.cumsum(weights)
    total = running[-1]
    kept = weights > NEGLIGIBLE * total
    rows = np.zeros((np.count_nonzero(kept), COUNT_COLUMNS))
    rows[:, EDGE] = running[kept] / total
    rows[:, FIRST] = counts[kept]
    rows[:, WIDTH] = 1
    rows[:, MASS] = weights[kept] / total
    rows[-1, EDGE] = 1
    return rows


def certain_rows(count: int) -> Floats:
    """The table of a count that never varies."""
    return rows_of(np.array([count]), np.ones(1))


NO_CLAIMS = certain_rows(0)


def wide_rows(
    *, first: Floats, width: int, edges: Floats, masses: Floats, a: float, b: float
) -> Floats:
    """A table with `width` counts to a row, for a law that spreads over too many to list."""
    rows = np.empty((len(first), COUNT_COLUMNS))
    rows[:, EDGE] = edges
    rows[:, FIRST] = first
    rows[:, WIDTH] = width
    rows[:, MASS] = masses
    rows[:, A] = a
    rows[:, B] = b
    rows[-1, EDGE] = 1
    return rows


def is_narrow(rows: Floats) -> bool:
    return bool(np.all(rows[:, WIDTH] == 1))


def mixed_rows(tables: list[Floats], weights: list[float]) -> Floats:
    """The table of a mixture. Narrow tables merge by count; wide ones follow one another."""
    rows = np.concatenate(tables)
    rows[:, MASS] *= np.repeat(weights, [len(table) for table in tables])
    if is_narrow(rows):
        counts, position = np.unique(rows[:, FIRST], return_inverse=True)
        return rows_of(counts, np.bincount(position, rows[:, MASS]))
    starts = np.cumsum([0.0, *weights[:-1]])
    edges = [
        start + weight * table[:, EDGE]
        for start, weight, table in zip(starts, weights, tables, strict=True)
    ]
    rows[:, EDGE] = np.minimum(np.concatenate(edges), 1)
    rows[-1, EDGE] = 1
    return rows


def _convolved(x: Floats, y: Floats) -> Floats:
    """The table of X + Y: P(X + Y = n) is the sum over k of P(X = k) P(Y = n - k)."""
    if not is_narrow(x) or np.ptp(x[:, FIRST]) + np.ptp(y[:, FIRST]) >= MOST_ROWS:
        raise ValueError(
            f"the total count spreads over more than {MOST_ROWS:,} values; "
            "use a poisson or negative_binomial law for so large a class"
        )
    x_offsets = (x[:, FIRST] - x[0, FIRST]).astype(int)
    y_offsets = (y[:, FIRST] - y[0, FIRST]).astype(int)
    y_masses = np.bincount(y_offsets, y[:, MASS])
    masses = np.zeros(x_offsets[-1] + len(y_masses))
    # Not np.convolve, whose order of additions depends on the CPU.
    for offset, mass in zip(x_offsets, x[:, MASS], strict=True):
        masses[offset : offset + len(y_masses)] += mass * y_masses
    least = x[0, FIRST] + y[0, FIRST]
    return rows_of(least + np.arange(len(masses)), masses)


def summed_rows(rows: Floats, copies: int) -> Floats:
    """The table of a sum of independent counts, by doubling along the binary digits of `copies`."""
    total = rows
    for digit in f"{copies:b}"[1:]:
        total = _convolved(total, total)
        if digit == "1":
            total = _convolved(rows, total)
    return total


def guide_to(rows: Floats) -> Integers:
    """An entry for each of GUIDE_CELLS equal cells of [0, 1) (Chen and Asau, 1974).

    It is the count, if all uniforms of the cell give the same one. Otherwise it is -1 - r, where
    r is the first row to search.
    """
    cuts = np.arange(GUIDE_CELLS + 1) / GUIDE_CELLS
    first_row = np.searchsorted(rows[:, EDGE], cuts[:-1], "right")
    has_one_count = (rows[first_row, EDGE] >= cuts[1:]) & (rows[first_row, WIDTH] == 1)
    return np.where(has_one_count, rows[first_row, FIRST], -1 - first_row).astype(np.int32)


def largest_count(rows: Floats) -> int:
    return int(np.max(rows[:, FIRST] + rows[:, WIDTH])) - 1
