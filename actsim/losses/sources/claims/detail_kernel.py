"""A year's small claims as one total, in compiled code. `detail.py` makes the tables."""

from actsim.compiled.elementary import expm1, log
from actsim.compiled.jit import int64, kernel, trailing_zeros, uint64
from actsim.core.arrays import Floats, Integers
from actsim.laws.alias_kernel import chosen
from actsim.losses.sources.claims.layout import (
    FIRST_POINT,
    FIRST_ROW,
    LOGS,
    POINTS,
    STEP,
    STEPS_IN_A_LOG,
)


@kernel
def add_small_claims(
    grids: Floats, choices: Floats, counts: Integers, uniforms: Floats, gross: Floats
) -> None:
    """For each binary digit j of a year's count that is 1, add a draw of the sum of 2^j claims."""
    taken = 0
    for year in range(len(gross)):
        rest = int64(counts[year])
        total = 0.0
        while rest:
            j = uint64(trailing_zeros(rest))
            rest &= rest - 1
            first_row = int64(grids[j, FIRST_ROW])
            point = chosen(choices, first_row, int64(grids[j, POINTS]), uniforms[uint64(taken)])
            taken += 1
            total += (grids[j, FIRST_POINT] + point) * grids[j, STEP]
        gross[year] += total


@kernel
def largest_small_claims(table: Floats, counts: Integers, uniforms: Floats) -> None:
    """Turn each u into the largest of n claims, which one passes with chance 1 - u^(1 / n)."""
    for year in range(len(uniforms)):
        chance = -expm1(log(max(uniforms[year], 2.0**-54)) / max(counts[year], 1))
        place = min(-log(max(chance, 1e-300)), LOGS) * STEPS_IN_A_LOG
        below = uint64(int64(place))
        claim = table[below] + (place - below) * (table[below + uint64(1)] - table[below])
        uniforms[year] = claim if counts[year] else 0.0
