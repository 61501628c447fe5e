"""Claim counts by inversion. Every function here must give what this loop does, up to rounding:

    n = 0
    while u >= P(N <= n):
        n += 1

rows   (rows, COUNT_COLUMNS)   the law's table, as `rows.py` describes it
guide  (GUIDE_CELLS,)          from `guide_to`: a count, or -1 - the first row to search
"""

from typing import NamedTuple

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


class _Searches(NamedTuple):
    """Some searches that go on abreast. Each array has a place for each."""

    a: Floats  # the law's recursion: p(n) = (a + b / n) p(n - 1)
    b: Floats
    counts: Floats  # where the search stands
    masses: Floats  # of that count
    totals: Floats  # of the masses that it has met on its way from the mode


@routine
def _walk_from_modes(searches: _Searches, is_far: Floats, step: float) -> None:
    """Walk up or down from each mode, whose mass counts as 1, until masses are negligible."""
    a, b, counts, masses, totals = searches
    for i in range(len(is_far)):
        counts[i] = np.trunc(b[i] / (1 - a[i]))
        masses[i] = is_far[i]
    moved = 1
    while moved:
        moved = 0
        for i in range(len(is_far)):
            count = counts[i]
            moves = (masses[i] > _NEGLIGIBLE_BESIDE_MODE) & (count + step >= 0)
            ratio = a[i] + b[i] / (count + 1) if step > 0 else count / (a[i] * count + b[i])
            counts[i] += step if moves else 0.0
            masses[i] *= ratio if moves else 1.0
            totals[i] += masses[i] if moves else 0.0
            moved += moves


@routine
def _step_on(searches: _Searches, means: Floats, rests: Floats) -> int:
    """Move each search on by one count, if what is left of its uniform reaches that count's mass.

    It returns how many moved.
    """
    a, b, counts, masses, _ = searches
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

    Each step of a search divides, so several searches go abreast, in loops that vectorise. Where
    p(0) may underflow, a search starts at the first count that matters. Its mass is found beside
    the mode's, and scaled by the sum of those on both sides.
    """
    room = np.empty((8, _ABREAST))
    searches = _Searches(room[0], room[1], room[2], room[3], room[4])
    a, b, counts, masses, totals = searches
    log_no_claims, is_far, rests = room[5], room[6], room[7]
    for first in range(0, len(out), _ABREAST):
        own_means = means[first : first + _ABREAST]
        size = len(own_means)
        for i in range(size):
            a[i], b[i], log_no_claims[i] = recursion(own_means[i], dispersions[first + i])
            is_far[i] = log_no_claims[i] < _LEAST_SAFE_LOG
            totals[i] = 1.0
            rests[i] = uniforms[first + i]
        if total_of(is_far[:size]):
            _walk_from_modes(searches, is_far[:size], 1.0)
            _walk_from_modes(searches, is_far[:size], -1.0)
        for i in range(size):
            counts[i] = counts[i] if is_far[i] else 0.0
            masses[i] = masses[i] / totals[i] if is_far[i] else exp(log_no_claims[i])
        while _step_on(searches, own_means, rests):
            pass
        for i in range(size):
            out[first + i] = counts[i]
