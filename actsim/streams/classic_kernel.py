"""Textbook generators in compiled code, for any modulus up to 2^64.

`table` is `Classic.table`. A state is an unsigned 64-bit word, so sums and products wrap at 2^64.
A draw is `state = (a * state + c) % m`, and gives the uniform `state / m`.
"""

from actsim.compiled.jit import high_word, inline, kernel, uint64
from actsim.core.arrays import Floats, Words
from actsim.streams.layout import BELOW_ONE, INCREMENT, MODULUS, MULTIPLIER, RATIO, Word


@inline
def step(table: Words, row: int, state: Word) -> Word:
    """The state 2^row draws on: (a * state + c) % m, with the a and c of that row.

    There is no division. The stored a / m gives the quotient, or one less (Shoup's method).
    """
    a = table[row, MULTIPLIER]
    c = table[row, INCREMENT]
    m = table[row, MODULUS]
    if m == 0:
        return a * state + c
    quotient = high_word(table[row, RATIO], state)
    product = a * state
    multiple = quotient * m
    remainder = product - multiple
    # Being below 2 m, the remainder may need a 65th bit.
    overflow = high_word(a, state) - high_word(quotient, m) - uint64(product < multiple)
    if (overflow != 0) | (remainder >= m):
        remainder -= m
    room = m - c
    return remainder - room if remainder >= room else remainder + c


@inline
def hop(table: Words, state: Word, draws: int) -> Word:
    """The state so many draws on, with one step for each binary digit of `draws` that is 1."""
    row = 0
    while draws:
        if draws & 1:
            state = step(table, row, state)
        draws >>= 1
        row += 1
    return state


@inline
def uniform(table: Words, state: Word) -> float:
    """state / m, kept below 1: past 2^53 the quotient can round up."""
    modulus = float(table[0, MODULUS]) if table[0, MODULUS] else 2.0**64
    return min(float(state) / modulus, BELOW_ONE)


@kernel
def fill(table: Words, cursor: Words, out: Floats) -> None:
    """Fill `out` with the next uniforms. `cursor` holds the one state, and moves on."""
    state = cursor[0]
    for i in range(len(out)):
        state = step(table, 0, state)
        out[i] = uniform(table, state)
    cursor[0] = state


@kernel
def spaced(table: Words, stride: int, states: Words) -> None:
    """Fill `states` from states[0] on, each `stride` draws after the one before."""
    for i in range(1, len(states)):
        states[i] = hop(table, states[i - 1], stride)


@kernel
def abreast(table: Words, states: Words, out: Floats) -> None:
    """One draw at each of many places in the sequence: states[i] moves on, and gives out[i]."""
    for i in range(len(out)):
        states[i] = step(table, 0, states[i])
        out[i] = uniform(table, states[i])
