"""Events and years of a catalogue, in compiled code."""

import math

import numpy as np

from actsim.compiled.elementary import exp, log, normal_quantile
from actsim.compiled.jit import bits_of, inline, int64, kernel, routine, sampling_kernel, uint64
from actsim.core.arrays import Floats, Integers, Words
from actsim.laws.severity.kernel import BUFFER, WORKSPACE, to_normals
from actsim.losses.sources.catalogues.layout import SCALE, SHAPE_A, SHAPE_B
from actsim.streams.pcg_kernel import draw

DRAWS_FOR_A_BETA = 4
ROUNDS = 8  # of the shuffle
_LEAST = 2.0**-54  # stands for a uniform of 0


@inline
def _try_gamma(shape: float, normal: float, u: float) -> tuple[float, float]:
    """The log of a gamma variable, and how far below 0 it is accepted (Marsaglia and Tsang, 2000).

    With d = shape - 1/3 and v = (1 + normal / sqrt(9 d))^3, d v is accepted if log u is below
    normal^2 / 2 + d (1 - v + log v). A shape a below 1 takes a + 1, and then the factor U^(1 / a).
    Given acceptance, u over its bound is such a uniform.
    """
    d = shape + (2 / 3 if shape < 1 else -1 / 3)
    root = 1 + normal / math.sqrt(9 * d)
    v = max(root * root * root, 1e-300)
    log_v = log(v)
    margin = log(max(u, _LEAST)) - (0.5 * normal * normal + d * (1 - v + log_v))
    log_gamma = log(d) + log_v + (margin / shape if shape < 1 else 0.0)
    return log_gamma, margin if root > 0 else 1.0


@routine
def _gamma_again(shape: float, normal: float, u: float, generator: Words, cursor: Words) -> float:
    """The log of a gamma variable after a rejection, whose two draws choose a place for more."""
    cursor[0] = uint64(bits_of(normal))
    cursor[1] = uint64(bits_of(u))
    draw(generator, cursor)
    draw(generator, cursor)
    while True:
        normal = normal_quantile(draw(generator, cursor))
        log_gamma, margin = _try_gamma(shape, normal, draw(generator, cursor))
        if margin < 0:
            return log_gamma


@sampling_kernel
def event_losses(
    table: Floats, events: Integers, uniforms: Floats, generator: Words, out: Floats
) -> None:
    """out[i] = scale x Beta(a, b) for row events[i] of the table, or the scale itself if a is 0.

    A beta variable is G / (G + H), for gamma variables of shapes a and b. `uniforms` has
    DRAWS_FOR_A_BETA for each loss.
    """
    work = np.empty(WORKSPACE)
    shapes = np.empty((2, BUFFER))
    normals = np.empty(BUFFER)
    accepting = np.empty(BUFFER)
    margins = np.empty(BUFFER)
    logs = np.empty((2, BUFFER))
    cursor = np.empty(2, np.uint64)
    for first in range(0, len(out), BUFFER):
        losses = out[first : first + BUFFER]
        size = len(losses)
        draws = uniforms[DRAWS_FOR_A_BETA * first :]
        for i in range(size):
            event = uint64(events[first + i])
            losses[i] = table[event, SCALE]
            shapes[0, i] = table[event, SHAPE_A]
            shapes[1, i] = table[event, SHAPE_B]
        for side in range(2):
            shape = shapes[side]
            log_gamma = logs[side]
            for i in range(size):
                normals[i] = draws[uint64(DRAWS_FOR_A_BETA * i + 2 * side)]
                accepting[i] = draws[uint64(DRAWS_FOR_A_BETA * i + 2 * side + 1)]
            to_normals(normals[:size], work)
            for i in range(size):
                log_gamma[i], margins[i] = _try_gamma(shape[i], normals[i], accepting[i])
            for i in range(size):
                if margins[i] >= 0 and shape[i]:
                    log_gamma[i] = _gamma_again(
                        shape[i], normals[i], accepting[i], generator, cursor
                    )
        for i in range(size):
            share = 1 / (1 + exp(logs[1, i] - logs[0, i]))
            losses[i] *= share if shapes[0, i] else 1.0


@inline
def _mixed(word: int) -> int:
    """The finaliser of SplitMix64."""
    word = (word ^ (word >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
    return word ^ (word >> uint64(31))


@routine
def _shuffle(words: Words, key: int, half_bits: int) -> None:
    """Put each word through a Feistel network, a round at a time so that the loop vectorises."""
    mask = (uint64(1) << half_bits) - uint64(1)
    for turn in range(ROUNDS):
        own_key = key + (uint64(turn) << uint64(32))
        for i in range(len(words)):
            left = words[i] >> half_bits
            right = words[i] & mask
            words[i] = (right << half_bits) | (left ^ (_mixed(own_key + right) & mask))


@kernel
def table_years(key: int, count: int, first_path: int, out: Integers) -> None:
    """The table's year for each path. Each `count` paths from 0 on take every year once.

    Each such cycle has an order of its own: a Feistel network on the next power of 4, walked until
    it lands below `count` (Black and Rogaway, 2002), and then turned by a random number of places.
    """
    half_bits = uint64(1)
    while 1 << (2 * int64(half_bits)) < count:
        half_bits += uint64(1)
    words = np.empty(BUFFER, np.uint64)
    places = np.empty(BUFFER, np.uint64)  # in `years`, of the words that are still walking
    done = 0
    while done < len(out):
        cycle, first = divmod(first_path + done, count)
        cycle_key = _mixed(uint64(key) + _mixed(uint64(cycle)))
        turned_by = int64(cycle_key % uint64(count))
        years = out[done : done + min(BUFFER, count - first)]
        walking = len(years)
        for i in range(walking):
            words[i] = first + i
            places[i] = i
        while walking:
            _shuffle(words[:walking], cycle_key, half_bits)
            left = 0
            for i in range(walking):
                word, place = words[i], places[i]
                years[place] = word
                words[left], places[left] = word, place
                left += word >= uint64(count)
            walking = left
        for i in range(len(years)):
            years[i] += turned_by - (count if years[i] + turned_by >= count else 0)
        done += len(years)
