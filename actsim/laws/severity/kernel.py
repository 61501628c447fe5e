"""Claim amounts from a recipe. Each step is a plain loop over a buffer that fits the fastest cache."""

import math

import numpy as np

from actsim.compiled.elementary import (
    CENTRE_WIDTH,
    cos_of_turn,
    exp,
    expm1,
    log,
    normal_centre,
    normal_tail,
)
from actsim.compiled.jit import bits_of, float_of, fma, inline, int64, kernel, routine, uint64
from actsim.core.arrays import Floats, Words
from actsim.laws.severity.layout import (
    BOX_MULLER,
    DEDUCTIBLE,
    DISCRETE,
    FORM,
    FRANCHISE,
    GROWTH,
    HAZARD,
    HEADER,
    INVERSION,
    LIMIT,
    LOGNORMAL,
    METHOD,
    OCTAVES,
    OFFSET,
    PARAMETERS,
    PIECE,
    PIECES,
    POLAR,
    STRETCH,
    TERMS,
    TOP,
)
from actsim.streams.layout import BELOW_ONE
from actsim.streams.pcg_kernel import draw, fill, skip

BUFFER = 1024  # the most claims that one call may ask for
WORKSPACE = (
    4,
    BUFFER + 8,
)  # scratch rows: two for a mixture's pieces, two for the normal law's tails


@routine
def _from_hazard(location: float, scale: float, bend: float, power: float, x: Floats) -> None:
    if bend == 0 and power == 1:
        for i in range(len(x)):
            x[i] = fma(-scale, log(1.0 - x[i]), location)
        return
    for i in range(len(x)):
        x[i] = -log(1.0 - x[i])
    if bend != 0:
        for i in range(len(x)):
            x[i] = abs(expm1(bend * x[i]))
    if power != 1:
        for i in range(len(x)):
            x[i] = exp(power * log(x[i])) if x[i] > 0 else 0.0
    for i in range(len(x)):
        x[i] = fma(scale, x[i], location)


@routine
def _to_normals(x: Floats, work: Floats) -> None:
    """One uniform in seven needs the costly tail formula, so those are packed together first."""
    tails, places = work[2], work[3].view(np.uint64)
    n = uint64(0)
    for i in range(len(x)):
        places[n] = i
        n += uint64(abs(x[i] - 0.5) > CENTRE_WIDTH)
    for i in range(n):
        tails[i] = x[places[i]]
    for i in range((int64(n) + 7) & -8):
        tails[i] = normal_tail(tails[i])
    for i in range(len(x)):
        x[i] = normal_centre(x[i])
    for i in range(n):
        x[places[i]] = tails[i]


@routine
def _exponentiate(mu: float, sigma: float, x: Floats) -> None:
    for i in range(len(x)):
        x[i] = exp(fma(sigma, x[i], mu))


@routine
def _from_table(table: Floats, size: int, x: Floats) -> None:
    edges, values, guide = table[:size], table[size:], table[2 * size :]
    for i in range(len(x)):
        row = uint64(int64(guide[uint64(int64(x[i] * size))]))
        while x[i] >= edges[row]:
            row += uint64(1)
        x[i] = values[row]


@routine
def _interpolate(table: Floats, bits: int, x: Floats) -> None:
    """The nearer tail's probability finds its cell by its exponent and leading `bits`."""
    shift, cells = 52 - bits, OCTAVES << bits
    lowest = (1022 - OCTAVES) << bits
    for i in range(len(x)):
        tail = bits_of(min(max(min(x[i], 1.0 - x[i]), 2.0**-55), 0.5 * BELOW_ONE))
        first = uint64(((tail >> shift) - lowest + cells * (x[i] >= 0.5)) * TERMS)
        within = fma(2.0, float_of(((tail << bits) & (2**52 - 1)) | (1023 << 52)), -3.0)
        value = table[first]
        for term in range(1, TERMS):
            value = fma(value, within, table[first + uint64(term)])
        x[i] = value


@routine
def _invert_piece(recipe: Floats, piece: int, x: Floats, work: Floats) -> None:
    form, p = recipe[piece + FORM], piece + PARAMETERS
    if form == HAZARD:
        _from_hazard(recipe[p], recipe[p + 1], recipe[p + 2], recipe[p + 3], x)
    elif form == LOGNORMAL:
        _to_normals(x, work)
        _exponentiate(recipe[p], recipe[p + 1], x)
    elif form == DISCRETE:
        _from_table(recipe[int(recipe[p]) :], int(recipe[p + 1]), x)
    else:
        _interpolate(recipe[int(recipe[p]) :], int(recipe[p + 1]), x)
        _exponentiate(0.0, 1.0, x)


@routine
def _invert_pieces(recipe: Floats, x: Floats, work: Floats) -> None:
    packed, places = work[0], work[1].view(np.uint64)
    for i in range(len(x)):
        x[i] = -x[i]  # The sign bit marks what is still a uniform: claims are never negative.
    for piece in range(HEADER, HEADER + PIECE * int(recipe[PIECES]), PIECE):
        n, top = uint64(0), recipe[piece + TOP]
        for i in range(len(x)):
            places[n] = i
            n += uint64((bits_of(x[i]) < 0) & (-x[i] < top))
        for i in range(n):
            u = fma(recipe[piece + STRETCH], -x[places[i]], recipe[piece + OFFSET])
            packed[i] = min(max(u, 0.0), BELOW_ONE)
        _invert_piece(recipe, piece, packed[: int64(n)], work)
        for i in range(n):
            x[places[i]] = abs(packed[i])


@routine
def _apply_terms(recipe: Floats, x: Floats) -> None:
    growth, deductible = recipe[GROWTH], recipe[DEDUCTIBLE]
    franchise, limit = recipe[FRANCHISE], recipe[LIMIT]
    if growth != 1 or deductible > 0 or franchise > 0 or limit < math.inf:
        for i in range(len(x)):
            loss = growth * x[i]
            x[i] = min(max(loss - deductible, 0.0), limit) if loss > franchise else 0.0


@routine
def invert(recipe: Floats, x: Floats, work: Floats) -> None:
    """Turn uniforms into claims, in place."""
    if recipe[PIECES] == 1 and recipe[HEADER + STRETCH] == 1:
        _invert_piece(recipe, int64(HEADER), x, work)
    else:
        _invert_pieces(recipe, x, work)
    _apply_terms(recipe, x)


@inline
def box_muller(first: float, second: float) -> float:
    return math.sqrt(-2.0 * log(1.0 - first)) * cos_of_turn(second)


@routine
def from_normals(recipe: Floats, x: Floats) -> None:
    """Turn standard normals into lognormal claims, in place."""
    _exponentiate(recipe[HEADER + PARAMETERS], recipe[HEADER + PARAMETERS + 1], x)
    _apply_terms(recipe, x)


@routine
def _normal(method: float, table: Words, cursor: Words) -> float:
    while True:
        first, second = draw(table, cursor), draw(table, cursor)
        if method == BOX_MULLER:
            return box_muller(first, second)
        if method == POLAR:
            v, w = 2 * first - 1, 2 * second - 1
            square = v * v + w * w
            if 0 < square < 1:
                return v * math.sqrt(-2.0 * log(square) / square)
        else:
            size = -log(1.0 - first)
            if second <= exp(-0.5 * (size - 1) * (size - 1)):
                return size if draw(table, cursor) <= 0.5 else -size


@routine
def draw_claims(recipe: Floats, table: Words, cursor: Words, out: Floats, work: Floats) -> None:
    """The next claims of the default stream."""
    if recipe[METHOD] == INVERSION:
        fill(table, cursor, out)
        invert(recipe, out, work)
    else:
        for i in range(len(out)):
            out[i] = _normal(recipe[METHOD], table, cursor)
        from_normals(recipe, out)


@routine
def skip_claims(recipe: Floats, table: Words, cursor: Words, claims: int) -> None:
    if recipe[METHOD] == INVERSION:
        skip(table, cursor, claims)
    else:
        for _ in range(claims):
            _normal(recipe[METHOD], table, cursor)


@kernel
def claims_at(recipe: Floats, x: Floats) -> None:
    """`invert` for any number of uniforms."""
    work = np.empty(WORKSPACE)
    for first in range(0, len(x), BUFFER):
        invert(recipe, x[first : first + BUFFER], work)
