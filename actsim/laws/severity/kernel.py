"""Claim amounts from a sampler table. Drawing by inversion must equal this loop:

    for i, u in enumerate(x):
        piece = the first whose TOP is above u
        loss = GROWTH * quantile(piece, OFFSET + STRETCH * u)
        x[i] = min(max(loss - DEDUCTIBLE, 0), LIMIT) if loss > FRANCHISE else 0

Here each step is a loop of its own, which vectorises, over a buffer that fits the fastest cache.

sampler_table  (any,)         the law and its terms, as `layout` describes them
x, out         (<= BUFFER,)   contiguous uniforms, which become claims in place
work           WORKSPACE      scratch
table, cursor                 the default stream's constants and its state, from `pcg_kernel`
"""

import math

import numpy as np

from actsim.compiled.elementary import (
    CENTRE_WIDTH,
    NEAR_TAIL,
    cos_of_turn,
    exp,
    expm1,
    log,
    log1p,
    normal_centre,
    normal_near_tail,
    normal_tail,
)
from actsim.compiled.jit import (
    bits_of,
    by_type,
    float_of,
    fma,
    inline,
    int64,
    kernel,
    routine,
    sampling_kernel,
    uint64,
)
from actsim.compiled.selecting import places_beyond
from actsim.core.arrays import Floats, Words
from actsim.laws.severity import layout
from actsim.laws.severity.samplers import AnyLaw, Lognormal, Transformed
from actsim.streams.layout import BELOW_ONE
from actsim.streams.pcg_kernel import draw, fill, skip

BUFFER = 1024  # the most claims that one call may ask for
_LANES = 16  # floats that a loop takes at once: four vectors of AVX2
WORKSPACE = (4, BUFFER + _LANES)
# Its rows: the uniforms of one piece or of the normal law's tails, and their places in x.
_PIECE_VALUES, _PIECE_PLACES, _TAIL_VALUES, _TAIL_PLACES = range(4)

# A float is a sign, an exponent plus its bias, and a fraction.
_FRACTION_BITS = 52
_FRACTION_MASK = 2**_FRACTION_BITS - 1
_EXPONENT_BIAS = 1023
_BITS_OF_ONE = _EXPONENT_BIAS << _FRACTION_BITS
_LEAST_TAIL = 2.0 ** -(layout.OCTAVES + 1)
_LEAST_EXPONENT = _EXPONENT_BIAS - (layout.OCTAVES + 1)


@routine
def _from_exponential(piece: Floats, x: Floats) -> None:
    """x = location + scale y^power, where y is E or |expm1(xi E)|, and E = -log(1 - x)."""
    location = piece[layout.LOCATION]
    scale = piece[layout.SCALE]
    xi = piece[layout.XI]
    power = piece[layout.POWER]
    if xi == 0 and power == 1:
        for i in range(len(x)):
            x[i] = fma(-scale, log(1.0 - x[i]), location)
        return
    for i in range(len(x)):
        x[i] = -log(1.0 - x[i])
    if xi != 0:
        for i in range(len(x)):
            x[i] = abs(expm1(xi * x[i]))
    if power != 1:
        for i in range(len(x)):
            x[i] = exp(power * log(x[i])) if x[i] > 0 else 0.0
    for i in range(len(x)):
        x[i] = fma(scale, x[i], location)


@routine
def to_normals(x: Floats, work: Floats) -> None:
    """x = the normal quantile of x.

    One uniform in seven needs the costly formula for the tails, so those are packed together.
    """
    tails = work[_TAIL_VALUES]
    places = work[_TAIL_PLACES].view(np.uint16)
    found = places_beyond(x, 0.5, CENTRE_WIDTH, places)
    for i in range(found):
        tails[i] = x[places[i]]
    in_whole_vectors = (found + _LANES - 1) & -_LANES
    for i in range(found, in_whole_vectors):
        tails[i] = 0.5
    far = 0
    for i in range(in_whole_vectors):
        far += min(tails[i], 1.0 - tails[i]) < NEAR_TAIL
    if far:
        for i in range(found):
            tails[i] = normal_tail(tails[i])
    else:
        for i in range(in_whole_vectors):
            tails[i] = normal_near_tail(tails[i])
    for i in range(len(x)):
        x[i] = normal_centre(x[i])
    for i in range(found):
        x[places[i]] = tails[i]


@routine
def _exponentiate(mu: float, sigma: float, x: Floats) -> None:
    """x = exp(mu + sigma x)."""
    for i in range(len(x)):
        x[i] = exp(fma(sigma, x[i], mu))


@routine
def _from_list(table: Floats, size: int, x: Floats) -> None:
    """x = the first of `size` values whose edge is above x. The guide says where to start."""
    edges = table[:size]
    values = table[size:]
    guide = table[2 * size :]
    for i in range(len(x)):
        cell = uint64(int64(x[i] * size))
        row = uint64(int64(guide[cell]))
        while x[i] >= edges[row]:
            row += uint64(1)
        x[i] = values[row]


@routine
def _log_quantiles(table: Floats, cell_bits: int, x: Floats) -> None:
    """x = the log of the quantile of x, from the polynomials of `interpolation`.

    The nearer tail's probability is read as bits. Its exponent is the octave, the leading
    `cell_bits` of its fraction are the cell, and the rest are the position within the cell.
    """
    position_bits = _FRACTION_BITS - cell_bits
    cells_per_half = layout.OCTAVES << cell_bits
    lowest_cell = _LEAST_EXPONENT << cell_bits
    for i in range(len(x)):
        nearer_tail = min(x[i], 1.0 - x[i])
        bits = bits_of(min(max(nearer_tail, _LEAST_TAIL), 0.5 * BELOW_ONE))
        half = int64(x[i] >= 0.5)
        cell = (bits >> position_bits) - lowest_cell + cells_per_half * half
        from_one_to_two = float_of(((bits << cell_bits) & _FRACTION_MASK) | _BITS_OF_ONE)
        position = fma(2.0, from_one_to_two, -3.0)
        first = uint64(cell * layout.COEFFICIENTS)
        value = table[first]
        for term in range(1, layout.COEFFICIENTS):  # Horner's rule
            value = fma(value, position, table[first + uint64(term)])
        x[i] = value


@inline
def share_at_odds(odds: float, most_odds: float, stretch: float, rate: float) -> float:
    """The share x of an MBBEFD law at these odds, as `mbbefd.Curve.at_odds` gives it."""
    partial = log1p(min(odds / max(most_odds, 1e-300), 1.0) * stretch) / rate
    return min(partial, 1.0) if odds < most_odds else 1.0


@routine
def _from_mbbefd(maximum: float, most_odds: float, stretch: float, rate: float, x: Floats) -> None:
    for i in range(len(x)):
        x[i] = maximum * share_at_odds(x[i] / (1 - x[i]), most_odds, stretch, rate)


@routine
def _invert_piece(sampler_table: Floats, piece: int, x: Floats, work: Floats) -> None:
    """x = the quantile of x, under the law of the piece whose record starts at `piece`."""
    form = sampler_table[piece + layout.FORM]
    if form == layout.FROM_EXPONENTIAL:
        _from_exponential(sampler_table[piece:], x)
    elif form == layout.LOGNORMAL:
        to_normals(x, work)
        _exponentiate(sampler_table[piece + layout.MU], sampler_table[piece + layout.SIGMA], x)
    elif form == layout.MBBEFD:
        most_odds = sampler_table[piece + layout.MOST_ODDS]
        stretch = sampler_table[piece + layout.ODDS_STRETCH]
        rate = sampler_table[piece + layout.RATE]
        _from_mbbefd(sampler_table[piece + layout.MAXIMUM], most_odds, stretch, rate, x)
    elif form == layout.DISCRETE:
        table = sampler_table[int(sampler_table[piece + layout.TABLE_START]) :]
        _from_list(table, int(sampler_table[piece + layout.TABLE_SIZE]), x)
    else:
        table = sampler_table[int(sampler_table[piece + layout.TABLE_START]) :]
        _log_quantiles(table, int(sampler_table[piece + layout.CELL_BITS]), x)
        _exponentiate(0.0, 1.0, x)


@routine
def _invert_pieces(sampler_table: Floats, x: Floats, work: Floats) -> None:
    """For each piece in turn: pack its uniforms together, invert them, and put the losses back."""
    packed = work[_PIECE_VALUES]
    places = work[_PIECE_PLACES].view(np.uint64)
    for i in range(len(x)):
        x[i] = -x[i]  # The sign bit marks what is still a uniform: losses are never negative.
    end = layout.HEADER + layout.PIECE * int(sampler_table[layout.PIECES])
    for piece in range(layout.HEADER, end, layout.PIECE):
        top = sampler_table[piece + layout.TOP]
        found = uint64(0)
        for i in range(len(x)):
            places[found] = i
            is_uniform = bits_of(x[i]) < 0
            found += uint64(is_uniform & (-x[i] < top))
        for i in range(found):
            u = fma(
                sampler_table[piece + layout.STRETCH],
                -x[places[i]],
                sampler_table[piece + layout.OFFSET],
            )
            packed[i] = min(max(u, 0.0), BELOW_ONE)
        _invert_piece(sampler_table, piece, packed[: int64(found)], work)
        for i in range(found):
            x[places[i]] = abs(packed[i])


@routine
def apply_terms(sampler_table: Floats, x: Floats) -> None:
    """Turn ground-up losses into claims, in place."""
    growth = sampler_table[layout.GROWTH]
    deductible = sampler_table[layout.DEDUCTIBLE]
    franchise = sampler_table[layout.FRANCHISE]
    limit = sampler_table[layout.LIMIT]
    if growth != 1 or deductible > 0 or franchise > 0:
        for i in range(len(x)):
            loss = growth * x[i]
            x[i] = min(max(loss - deductible, 0.0), limit) if loss > franchise else 0.0
    elif limit < math.inf:
        for i in range(len(x)):
            x[i] = min(x[i], limit) if x[i] > 0 else 0.0


@routine
def invert(sampler_table: Floats, x: Floats, work: Floats) -> None:
    """Turn uniforms into claims, in place."""
    if sampler_table[layout.PIECES] == 1 and sampler_table[layout.HEADER + layout.STRETCH] == 1:
        _invert_piece(sampler_table, int64(layout.HEADER), x, work)
    elif sampler_table[layout.PIECES] == 1:  # a part of one law, as its large claims are
        stretch = sampler_table[layout.HEADER + layout.STRETCH]
        offset = sampler_table[layout.HEADER + layout.OFFSET]
        for i in range(len(x)):
            x[i] = min(max(fma(stretch, x[i], offset), 0.0), BELOW_ONE)
        _invert_piece(sampler_table, int64(layout.HEADER), x, work)
        for i in range(len(x)):
            x[i] = abs(x[i])
    else:
        _invert_pieces(sampler_table, x, work)
    apply_terms(sampler_table, x)


@inline
def box_muller(first: float, second: float) -> float:
    """A standard normal from two uniforms (Box and Muller, 1958)."""
    return math.sqrt(-2.0 * log(1.0 - first)) * cos_of_turn(second)


@routine
def from_normals(sampler_table: Floats, x: Floats) -> None:
    """Turn standard normals into lognormal claims, in place."""
    _exponentiate(
        sampler_table[layout.HEADER + layout.MU], sampler_table[layout.HEADER + layout.SIGMA], x
    )
    apply_terms(sampler_table, x)


@routine
def _draw_normal(method: float, table: Words, cursor: Words) -> float:
    """The stream's next standard normal, by a method other than inversion.

    The polar method takes a point of the unit disc (Marsaglia and Bray, 1964). Rejection keeps an
    exponential y with the chance exp(-(y - 1)^2 / 2), and gives it a random sign.
    """
    while True:
        first = draw(table, cursor)
        second = draw(table, cursor)
        if method == layout.BOX_MULLER:
            return box_muller(first, second)
        if method == layout.POLAR:
            v = 2 * first - 1
            w = 2 * second - 1
            square = v * v + w * w
            if 0 < square < 1:
                return v * math.sqrt(-2.0 * log(square) / square)
        else:
            y = -log(1.0 - first)
            if second <= exp(-0.5 * (y - 1) * (y - 1)):
                return y if draw(table, cursor) <= 0.5 else -y


@routine
def _draw_any(
    sampler_table: Floats, table: Words, cursor: Words, out: Floats, work: Floats
) -> None:
    if sampler_table[layout.METHOD] == layout.INVERSION:
        fill(table, cursor, out)
        invert(sampler_table, out, work)
    else:
        for i in range(len(out)):
            out[i] = _draw_normal(sampler_table[layout.METHOD], table, cursor)
        from_normals(sampler_table, out)


@routine
def _draw_transformed(
    sampler_table: Floats, table: Words, cursor: Words, out: Floats, _: Floats
) -> None:
    fill(table, cursor, out)
    _from_exponential(sampler_table[layout.HEADER :], out)
    apply_terms(sampler_table, out)


@routine
def _draw_lognormal(
    sampler_table: Floats, table: Words, cursor: Words, out: Floats, work: Floats
) -> None:
    fill(table, cursor, out)
    to_normals(out, work)
    from_normals(sampler_table, out)


@routine
def _skip_any(sampler_table: Floats, table: Words, cursor: Words, claims: int) -> None:
    if sampler_table[layout.METHOD] == layout.INVERSION:
        skip(table, cursor, claims)
    else:
        for _ in range(claims):
            _draw_normal(sampler_table[layout.METHOD], table, cursor)


@routine
def _skip_uniforms(_: Floats, table: Words, cursor: Words, claims: int) -> None:
    skip(table, cursor, claims)


# The next claims of the default stream: (sampler, sampler_table, table, cursor, out, work).
draw_claims = by_type(
    {AnyLaw: _draw_any, Transformed: _draw_transformed, Lognormal: _draw_lognormal}
)
# Leave the stream where that would: (sampler, sampler_table, table, cursor, claims).
skip_claims = by_type({AnyLaw: _skip_any, Transformed: _skip_uniforms, Lognormal: _skip_uniforms})


@sampling_kernel
def claims_at(sampler_table: Floats, x: Floats) -> None:
    """`invert` for any number of uniforms."""
    work = np.empty(WORKSPACE)
    for first in range(0, len(x), BUFFER):
        invert(sampler_table, x[first : first + BUFFER], work)


@kernel
def claims_of_losses(terms: Floats, x: Floats) -> None:
    """`apply_terms`, for Python to call."""
    apply_terms(terms, x)
