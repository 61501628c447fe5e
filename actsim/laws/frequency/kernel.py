"""Claim counts by inversion."""

from actsim.compiled.elementary import exp, log1p
from actsim.compiled.jit import inline, int32, int64, kernel, routine, uint64
from actsim.core.arrays import Floats, Integers
from actsim.laws.severity.layout import EDGE, FIRST, GUIDE_CELLS, MASS, WIDTH, A, B
from actsim.streams.layout import CELLS


@routine
def _search(rows: Floats, row: int, u: float) -> int:
    while u >= rows[row, EDGE]:
        row += 1
    count, mass = rows[row, FIRST], rows[row, MASS]
    last = count + rows[row, WIDTH] - 1
    rest = u - rows[row - 1, EDGE] if row else u
    while count < last and rest >= mass:
        rest -= mass
        count += 1
        mass *= rows[row, A] + rows[row, B] / count
    return int(count)


@inline
def count_at(rows: Floats, guide: Integers, u: float) -> int:
    """The count n with F(n - 1) <= u < F(n). Most cells of the guide hold it; the rest say where to look."""
    entry = guide[uint64(int64(u * GUIDE_CELLS))]
    return entry if entry >= 0 else _search(rows, -entry - 1, u)


@kernel
def counts_at(rows: Floats, guide: Integers, uniforms: Floats, out: Integers) -> None:
    """`count_at` in two loops, of which the first vectorises."""
    for i in range(len(out)):
        out[i] = int32(uniforms[i] * GUIDE_CELLS)
    for i in range(len(out)):
        entry = guide[out[i]]
        out[i] = entry if entry >= 0 else _search(rows, -entry - 1, uniforms[i])


@inline
def count_in_cell(rows: Floats, guide: Integers, cell: int) -> int:
    """The count of all uniforms that start with these 16 bits, or -1 if they differ."""
    entry = guide[uint64(cell) // uint64(CELLS // GUIDE_CELLS)]
    if entry >= 0:
        return entry
    first, last = (
        _search(rows, -entry - 1, cell / CELLS),
        _search(rows, -entry - 1, (cell + 1) / CELLS - 2.0**-53),
    )
    return first if first == last else -1


@inline
def total_of(counts: Integers) -> int:
    total = 0
    for i in range(len(counts)):
        total += counts[i]
    return total


@inline
def recursion(mean: float, dispersion: float) -> tuple[float, float, float]:
    """a, b and log p(0) of the law with variance mean (1 + dispersion mean): Poisson or negative binomial."""
    if dispersion == 0:
        return 0.0, mean, -mean
    odds = dispersion * mean
    return odds / (1 + odds), (mean - odds) / (1 + odds), -log1p(odds) / dispersion


@routine
def count_with_mean(mean: float, dispersion: float, u: float) -> int:
    """Inversion with no table, for a mean that changes from path to path."""
    a, b, log_none = recursion(mean, dispersion)
    count, mass = 0.0, exp(log_none)
    if log_none < -100:
        # p(0) may underflow. Take masses relative to the mode's, and start where they begin to matter.
        mode = float(int(b / (1 - a)))
        count, mass, total = mode, 1.0, 1.0
        while mass > 1e-19:
            count += 1
            mass *= a + b / count
            total += mass
        count, mass = mode, 1.0
        while mass > 1e-19 and count > 0:
            mass *= count / (a * count + b)
            count -= 1
            total += mass
        mass /= total
    while u >= mass and (count < mean or mass > 1e-22):  # Rounding may leave u above the last mass.
        u -= mass
        count += 1
        mass *= a + b / count
    return int(count)
