"""PCG64DXSM in compiled code.

`table` is `Pcg.table`. A cursor is an array of the HIGH and the LOW word of a 128-bit state. Every
function gives what this plain draw would, as NumPy makes it:

    word = _output(state)
    state = (a * state + c) % 2**128
    uniform = (word >> 11) / 2**53
"""

from actsim.compiled.jit import float_of, high_word, inline, int64, kernel, routine, uint64
from actsim.core.arrays import Floats, Integers, Words
from actsim.streams.layout import (
    A_HIGH,
    A_LOW,
    BLOCK,
    C_HIGH,
    C_LOW,
    CELLS,
    DOUBLINGS,
    LANES,
    NEXT_BLOCK,
    NEXT_ROLE,
    Word,
)

HIGH, LOW = range(2)
_MULTIPLIER = uint64(0xDA942042E4DD58B5)
_HALF = uint64(32)  # bits
_BITS_OF_ONE = 1023 << 52
_LOW_HALF = uint64(0xFFFFFFFF)


@inline
def move(table: Words, column: int, cursor: Words) -> None:
    """state = (a * state + c) % 2^128, with the a and c of one of the table's columns."""
    high = cursor[HIGH]
    low = cursor[LOW]
    a_low = table[A_LOW, column]
    product = a_low * low
    cursor[LOW] = product + table[C_LOW, column]
    carried = high_word(a_low, low) + uint64(cursor[LOW] < product)
    cursor[HIGH] = carried + table[A_HIGH, column] * low + a_low * high + table[C_HIGH, column]


@inline
def place_at(origin: Words, cursor: Words) -> None:
    """Set a cursor to the state of another."""
    cursor[HIGH] = origin[HIGH]
    cursor[LOW] = origin[LOW]


@routine
def skip(table: Words, cursor: Words, draws: int) -> None:
    """Pass over so many draws, with one move for each binary digit of `draws` that is 1."""
    column = DOUBLINGS
    while draws:
        if draws & 1:
            move(table, column, cursor)
        draws >>= 1
        column += 1


@inline
def _output(high: Word, low: Word) -> Word:
    """The DXSM permutation of a state: double xorshift, multiply."""
    mixed = (high ^ (high >> _HALF)) * _MULTIPLIER
    return (mixed ^ (mixed >> uint64(48))) * (low | uint64(1))


@inline
def uniform_of(word: Word) -> float:
    """(word >> 11) / 2^53, from its first 52 bits and its last. AVX2 cannot convert whole words."""
    leading = float_of(int64(word >> uint64(12)) | _BITS_OF_ONE) - 1.0
    return leading + (2.0**-53 if word & uint64(2**11) else 0.0)


@inline
def draw(table: Words, cursor: Words) -> float:
    """The next uniform."""
    u = uniform_of(_output(cursor[HIGH], cursor[LOW]))
    move(table, 1, cursor)
    return u


@inline
def _word_ahead(table: Words, steps: int, high: Word, low: Word) -> Word:
    """The output some steps on from a state; at most LANES of them.

    With a jump of its own, no draw waits for the one before, and a loop of them runs on vector
    units. Those have no 128-bit product, so a_low * low + c_low is a long multiplication of 32-bit
    digits, (a1, a0) by (x1, x0).
    """
    a_high = table[A_HIGH, steps]
    a_low = table[A_LOW, steps]
    c_high = table[C_HIGH, steps]
    c_low = table[C_LOW, steps]
    a1 = a_low >> _HALF
    a0 = a_low & _LOW_HALF
    x1 = low >> _HALF
    x0 = low & _LOW_HALF
    bottom = a0 * x0 + (c_low & _LOW_HALF)
    left = a1 * x0 + (bottom >> _HALF) + (c_low >> _HALF)
    right = a0 * x1 + (left & _LOW_HALF)
    carried = a1 * x1 + (left >> _HALF) + (right >> _HALF)
    new_high = carried + a_high * low + a_low * high + c_high
    new_low = (right << _HALF) | (bottom & _LOW_HALF)
    return _output(new_high, new_low)


@routine
def fill(table: Words, cursor: Words, out: Floats) -> None:
    """Fill `out` with the next uniforms: out[i] = draw(table, cursor) for each i in turn."""
    for first in range(0, len(out), LANES):
        part = out[first : first + LANES]
        high = cursor[HIGH]
        low = cursor[LOW]
        for j in range(len(part)):
            part[j] = uniform_of(_word_ahead(table, j, high, low))
        move(table, len(part), cursor)


@kernel
def next_uniforms(table: Words, cursor: Words, out: Floats) -> None:
    """`fill`, for Python to call."""
    fill(table, cursor, out)


@routine
def fill_words(table: Words, cursor: Words, out: Words) -> None:
    """The next 64-bit outputs, at most LANES of them."""
    high = cursor[HIGH]
    low = cursor[LOW]
    for j in range(len(out)):
        out[j] = _word_ahead(table, j, high, low)
    move(table, len(out), cursor)


@routine
def whole_uniform(table: Words, origin: Words, place: int, cell: int, spare: Words) -> float:
    """Complete a uniform of which only the first 16 bits, `cell`, have been drawn.

    The cell is number `place` of the role that starts at the cursor `origin`. The other 37 bits
    come from the draw of the same number in the next role. `spare` is room for a cursor.
    """
    place_at(origin, spare)
    move(table, NEXT_ROLE, spare)
    skip(table, spare, place)
    return cell / CELLS + int(draw(table, spare) * 2.0**37) * 2.0**-53


@kernel
def one_for_each_path(table: Words, origin: Words, offset: int, out: Floats) -> None:
    """out[path] gets one uniform from one role, for consecutive paths.

    The first is `offset` paths into its block, where the role starts at the cursor `origin`. Path j
    of any block takes draw j of that block's role.
    """
    block_start = origin.copy()
    cursor = origin.copy()
    done = 0
    while done < len(out):
        rest_of_block = BLOCK - offset
        place_at(block_start, cursor)
        skip(table, cursor, offset)
        fill(table, cursor, out[done : done + rest_of_block])
        move(table, NEXT_BLOCK, block_start)
        done += rest_of_block
        offset = 0


@kernel
def fill_across_blocks(
    table: Words, origin: Words, ends: Integers, first: int, out: Floats
) -> None:
    """Draws from number `first` on, when they are numbered through one role of consecutive blocks.

    Block b gives those from ends[b - 1] up to ends[b]. The first block's role starts at `origin`.
    """
    block_start = origin.copy()
    cursor = origin.copy()
    start = 0
    for end in ends:
        low = max(start, first)
        high = min(end, first + len(out))
        if low < high:
            place_at(block_start, cursor)
            skip(table, cursor, low - start)
            fill(table, cursor, out[low - first : high - first])
        move(table, NEXT_BLOCK, block_start)
        start = end
