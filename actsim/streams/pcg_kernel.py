"""PCG64DXSM in compiled code. A cursor is the state's high and low word."""

from typing import Any

from actsim.compiled.jit import high_word, inline, int64, kernel, routine, uint64
from actsim.core.arrays import Floats, Words
from actsim.streams.layout import BLOCK, CELLS, DOUBLINGS, LANES, NEXT_BLOCK, NEXT_ROLE

_MULTIPLIER = uint64(0xDA942042E4DD58B5)
_HALF, _LOW_HALF = uint64(32), uint64(0xFFFFFFFF)


@inline
def move(table: Words, column: int, cursor: Words) -> None:
    """Apply one of the table's maps to the cursor."""
    high, low = cursor[0], cursor[1]
    product = table[1, column] * low
    cursor[1] = product + table[3, column]
    carried = high_word(table[1, column], low) + uint64(cursor[1] < product)
    cursor[0] = carried + table[0, column] * low + table[1, column] * high + table[2, column]


@routine
def skip(table: Words, cursor: Words, draws: int) -> None:
    column = DOUBLINGS
    while draws:
        if draws & 1:
            move(table, column, cursor)
        draws >>= 1
        column += 1


@inline
def _output(high: Any, low: Any) -> Any:
    mixed = (high ^ (high >> _HALF)) * _MULTIPLIER
    return (mixed ^ (mixed >> uint64(48))) * (low | uint64(1))


@inline
def _uniform(word: Any) -> float:
    return float(int64(word >> uint64(11))) * 2.0**-53


@inline
def draw(table: Words, cursor: Words) -> float:
    u = _uniform(_output(cursor[0], cursor[1]))
    move(table, 1, cursor)
    return u


@inline
def _word_ahead(table: Words, steps: int, high: Any, low: Any) -> Any:
    """The output some steps on from a state.

    With a jump of its own, no draw waits for the one before, and a loop of them runs on vector units. Those
    have no 128-bit product, hence the sum over 32-bit halves.
    """
    a_high, a_low, c_high, c_low = (
        table[0, steps],
        table[1, steps],
        table[2, steps],
        table[3, steps],
    )
    a1, a0, x1, x0 = a_low >> _HALF, a_low & _LOW_HALF, low >> _HALF, low & _LOW_HALF
    bottom = a0 * x0 + (c_low & _LOW_HALF)
    left = a1 * x0 + (bottom >> _HALF) + (c_low >> _HALF)
    right = a0 * x1 + (left & _LOW_HALF)
    carried = a1 * x1 + (left >> _HALF) + (right >> _HALF)
    return _output(
        carried + a_high * low + a_low * high + c_high, (right << _HALF) | (bottom & _LOW_HALF)
    )


@kernel
def fill(table: Words, cursor: Words, out: Floats) -> None:
    """The next uniforms, in NumPy's order."""
    for first in range(0, len(out), LANES):
        part, high, low = out[first : first + LANES], cursor[0], cursor[1]
        for j in range(len(part)):
            part[j] = _uniform(_word_ahead(table, j, high, low))
        move(table, len(part), cursor)


@routine
def fill_words(table: Words, cursor: Words, out: Words) -> None:
    """The next 64-bit outputs, at most LANES of them."""
    high, low = cursor[0], cursor[1]
    for j in range(len(out)):
        out[j] = _word_ahead(table, j, high, low)
    move(table, len(out), cursor)


@routine
def whole_uniform(table: Words, origin: Words, place: int, cell: int, spare: Words) -> float:
    """The uniform that starts with `cell`, the one at `place` among the cells of the role at `origin`."""
    spare[0], spare[1] = origin[0], origin[1]
    move(table, NEXT_ROLE, spare)
    skip(table, spare, place)
    return cell / CELLS + int(draw(table, spare) * 2.0**37) * 2.0**-53


@kernel
def one_for_each_path(table: Words, origin: Words, offset: int, out: Floats) -> None:
    """One uniform a path from one role, starting `offset` paths into the block where it is at `origin`."""
    origin, cursor, done = origin.copy(), origin.copy(), 0
    while done < len(out):
        cursor[0], cursor[1] = origin[0], origin[1]
        skip(table, cursor, offset)
        fill(table, cursor, out[done : done + BLOCK - offset])
        move(table, NEXT_BLOCK, origin)
        done, offset = done + BLOCK - offset, 0
