"""Textbook generators in compiled code, for any modulus up to 2^64."""

from typing import Any

from actsim.compiled.jit import high_word, inline, kernel, uint64
from actsim.core.arrays import Floats, Words
from actsim.streams.layout import BELOW_ONE


@inline
def step(table: Words, row: int, state: Any) -> Any:
    """(a state + c) mod m without a division: the stored a / m gives the quotient, or one less (Shoup)."""
    a, c, m = table[row, 0], table[row, 1], table[row, 2]
    if m == 0:
        return a * state + c
    quotient = high_word(table[row, 3], state)
    product, multiple = a * state, quotient * m
    rest = product - multiple
    spilled = high_word(a, state) - high_word(quotient, m) - uint64(product < multiple)
    if (spilled != 0) | (rest >= m):
        rest -= m
    return rest - (m - c) if rest >= m - c else rest + c


@inline
def hop(table: Words, state: Any, draws: int) -> Any:
    row = 0
    while draws:
        if draws & 1:
            state = step(table, row, state)
        draws >>= 1
        row += 1
    return state


@inline
def uniform(table: Words, state: Any) -> float:
    modulus = float(table[0, 2]) if table[0, 2] else 2.0**64
    return min(float(state) / modulus, BELOW_ONE)  # Past 2^53 the quotient can round up to 1.


@kernel
def fill(table: Words, cursor: Words, out: Floats) -> None:
    state = cursor[0]
    for i in range(len(out)):
        state = step(table, 0, state)
        out[i] = uniform(table, state)
    cursor[0] = state


@kernel
def spaced(table: Words, stride: int, states: Words) -> None:
    """From states[0], each further state `stride` draws on."""
    for i in range(1, len(states)):
        states[i] = hop(table, states[i - 1], stride)


@kernel
def abreast(table: Words, states: Words, out: Floats) -> None:
    """The next uniform of each of many places in the sequence."""
    for i in range(len(out)):
        states[i] = step(table, 0, states[i])
        out[i] = uniform(table, states[i])
