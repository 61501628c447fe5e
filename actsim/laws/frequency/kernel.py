"""Claim counts by inversion. Every function here must give what this loop does, up to rounding:

    n = 0
    while u >= P(N <= n):
        n += 1

rows   (rows, COUNT_COLUMNS)   the law's table, as `rows.py` describes it
guide  (GUIDE_CELLS,)          from `guide_to`: a count, or -1 - the first row to search
"""

import numpy as np

from actsim.compiled.elementary import exp, log1p
from actsim.compiled.jit import inline, int32, int64, kernel, routine, uint64
from actsim.core.arrays import Floats, Integers, Words
from actsim.laws.severity.layout import EDGE, FIRST, GUIDE_CELLS, MASS, WIDTH, A, B
from actsim.streams.layout import CELLS
from actsim.streams.pcg_kernel import uniform_of

_UNIFORM_SPACING = 2.0**-53
_WORDS_IN_A_CELL = uint64(2**64 // GUIDE_CELLS)
_LEAST_SAFE_LOG = -100  # of P(N = 0); below this the search starts nearer the mode
_NEGLIGIBLE_BESIDE_MODE = 1e-19
_ABREAST = 64  # searches that go on together
_LAST_MASS = 1e-22  # Rounding may leave u above the sum of all masses, so the search ends here.


@routine
def _search(rows: Floats, row: int, u: float) -> int:
    """Find the row of u, from `row` on, and then its count within that row."""
    while u >= rows[row, EDGE]:
        row += 1
    count = rows[row, FIRST]
    mass = rows[row, MASS]
    last = count + rows[row, WIDTH] - 1
    rest = u - rows[row - 1, EDGE] if row else u
    while count < last and rest >= mass:
        rest -= mass
        count += 1
        mass *= rows[row, A] + rows[row, B] / count
    return int(count)


@inline
def count_at(rows: Floats, guide: Integers, u: float) -> int:
    """The count n with F(n - 1) <= u < F(n)."""
    entry = guide[uint64(int64(u * GUIDE_CELLS))]
    return entry if entry >= 0 else _search(rows, -entry - 1, u)


@kernel
def counts_at(rows: Floats, guide: Integers, uniforms: Floats, out: Integers) -> None:
    """out[i] = count_at(rows, guide, uniforms[i]), in two loops of which the first vectorises."""
    for i in range(len(out)):
        out[i] = int32(uniforms[i] * GUIDE_CELLS)
    for i in range(len(out)):
        entry = guide[out[i]]
        out[i] = entry if entry >= 0 else _search(rows, -entry - 1, uniforms[i])


@routine
def counts_of_words(rows: Floats, guide: Integers, words: Words, out: Integers) -> None:
    """`counts_at` from the generator's outputs, whose leading bits are cells of the guide."""
    for i in range(len(out)):
        entry = guide[words[i] // _WORDS_IN_A_CELL]
        out[i] = entry if entry >= 0 else _search(rows, -entry - 1, uniform_of(words[i]))


@inline
def count_in_cell(rows: Floats, guide: Integers, cell: int) -> int:
    """The count of all uniforms whose first 16 bits are `cell`, or -1 if their counts differ."""
    entry = guide[uint64(cell) // uint64(CELLS // GUIDE_CELLS)]
    if entry >= 0:
        return entry
    row = -entry - 1
    lowest = _search(rows, row, cell / CELLS)
    highest = _search(rows, row, (cell + 1) / CELLS - _UNIFORM_SPACING)
    return lowest if lowest == highest else -1


@inline
def total_of(counts: Integers) -> int:
    total = 0
    for i in range(len(counts)):
        total += counts[i]
    return total


@inline
def recursion(mean: float, dispersion: float) -> tuple[float, float, float]:
    """a, b and log p(0) of a Poisson or negative binomial law: see `Parent` for the formulas."""
    if dispersion == 0:
        return 0.0, mean, -mean
    beta = dispersion * mean
    a = beta / (1 + beta)
    b = (mean - beta) / (1 + beta)
    return a, b, -log1p(beta) / dispersion


@inline
def _first_count_that_matters(a: float, b: float) -> tuple[float, float]:
    """The count below which masses are negligible, and its mass, where p(0) may underflow.

    Masses are taken relative to the mode's, and added up on both sides to scale them.
    """
    mode = float(int(b / (1 - a)))
    total = 1.0

    count = mode
    mass = 1.0
    while mass > _NEGLIGIBLE_BESIDE_MODE:
        count += 1
        mass *= a + b / count
        total += mass

    count = mode
    mass = 1.0
    while mass > _NEGLIGIBLE_BESIDE_MODE and count > 0:
        mass *= count / (a * count + b)
        count -= 1
        total += mass
    return count, mass / total


@routine
def _step_on(
    means: Floats, a: Floats, b: Floats, counts: Floats, masses: Floats, rests: Floats
) -> int:
    """Move each search on by one count, if what is left of its uniform reaches that count's mass.

    It returns how many moved.
    """
    moved = 0
    for i in range(len(means)):
        mass = masses[i]
        moves = (rests[i] >= mass) & ((counts[i] < means[i]) | (mass > _LAST_MASS))
        ratio = a[i] + b[i] / (counts[i] + 1)
        rests[i] -= mass if moves else 0.0
        counts[i] += 1.0 if moves else 0.0
        masses[i] = mass * (ratio if moves else 1.0)
        moved += moves
    return moved


@kernel
def counts_with_means(means: Floats, dispersions: Floats, uniforms: Floats, out: Integers) -> None:
    """The counts at the uniforms, by inversion with no table, for laws that change with the path.

    Each step of a search divides, so several searches go abreast, in a loop that vectorises.
    """
    a = np.empty(_ABREAST)
    b = np.empty(_ABREAST)
    counts = np.empty(_ABREAST)
    masses = np.empty(_ABREAST)
    rests = np.empty(_ABREAST)
    for first in range(0, len(out), _ABREAST):
        mean = means[first : first + _ABREAST]
        for i in range(len(mean)):
            a[i], b[i], log_no_claims = recursion(mean[i], dispersions[first + i])
            counts[i] = 0.0
            masses[i] = exp(log_no_claims)
            rests[i] = uniforms[first + i]
            if log_no_claims < _LEAST_SAFE_LOG:
                counts[i], masses[i] = _first_count_that_matters(a[i], b[i])
        while _step_on(mean, a, b, counts, masses, rests):
            pass
        for i in range(len(mean)):
            out[first + i] = counts[i]
