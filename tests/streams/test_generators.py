from math import gcd

import numpy as np
import pytest
import sympy
from hypothesis import assume, example, given
from hypothesis import strategies as st

from actsim import InputError
from actsim.streams import classic_kernel, pcg_kernel
from actsim.streams.congruence import Congruence
from actsim.streams.generators import Classic, StreamSpec
from actsim.streams.primes import prime_factors, totient
from tests.support import numpy_stream


@given(st.integers(0, 2**70), st.integers(0, 10**11), st.integers(0, 5), st.integers(0, 700), st.integers(0, 700))
def test_default_stream_is_numpys_bit_for_bit(seed, block, role, first, second):
    source = StreamSpec.parse({"seed": seed}).source
    cursor, out = source.cursor(block, role), np.empty(first + second)
    ends = np.array([len(out)])
    pcg_kernel.fill_across_blocks(source.table, cursor, ends, 0, out[:first])
    pcg_kernel.fill_across_blocks(source.table, cursor, ends, first, out[first:])
    assert out.tolist() == numpy_stream(seed, block, role).random(len(out)).tolist()


def test_minstd_gives_the_slides_states():
    source = StreamSpec.parse({"generator": "minstd", "seed": 1234567}).source
    assert (source.after(1), source.after(2)) == (1422014746, 456328559)


moduli = st.one_of(st.integers(3, 2**64), st.integers(2**63, 2**64), st.sampled_from([2**32, 2**63, 2**64, 10**10]))


@given(moduli, st.data())
def test_compiled_steps_and_jumps_equal_whole_number_arithmetic(m, data):
    a, c, seed = (data.draw(st.integers(0, m - 1) | st.integers(max(m - 9, 0), m - 1)) for _ in range(3))
    source, states = Classic(Congruence(a, c, m), seed, 0), [seed]
    for _ in range(300):
        states.append((a * states[-1] + c) % m)
    spaced, uniforms = np.full(9, seed, np.uint64), np.empty(300)
    classic_kernel.spaced(source.table, 37, spaced)
    classic_kernel.fill(source.table, np.array([seed], np.uint64), uniforms)
    assert spaced.tolist() == states[::37]
    assert source.after(300) == states[300]
    assert uniforms == pytest.approx([state / m for state in states[1:]], rel=4e-16, abs=0)
    assert uniforms.max() < 1


@given(st.integers(2, 3000), st.data())
def test_period_is_the_length_of_the_cycle(m, data):
    a, c, seed = (data.draw(st.integers(0, m - 1)) for _ in range(3))
    assume(gcd(a, m) == 1)
    length, state = 1, (a * seed + c) % m
    while state != seed:
        length, state = length + 1, (a * state + c) % m
    assert Congruence(a, c, m).period(seed) == length


@pytest.mark.parametrize("name", ["astin1965", "minstd"])
def test_stated_periods_are_true(name):
    source = StreamSpec.parse({"generator": name}).source
    assert source.period == source.step.period(source.state)


def test_a_full_modulus_may_be_given_in_quotes():
    keys = {"generator": "lcg", "a": 6364136223846793005, "c": 1442695040888963407, "m": str(2**64)}
    assert StreamSpec.parse(keys).source.period == 2**64


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"generator": "lcg", "a": 1, "m": 97}, "a: makes a degenerate"),
        ({"generator": "lcg", "a": 6, "m": 1024}, "a: makes a degenerate"),
        ({"generator": "lcg", "a": 2**31 - 2, "m": 2**31 - 1}, "repeats after 2"),
        ({"generator": "lcg", "a": 5}, "m: is missing"),
        ({"generator": "lcg", "a": 5, "m": 2**64 + 1}, "m: must lie"),
        ({"generator": "minstd", "seed": 0}, "seed: the generator is degenerate"),
        ({"generator": "minstd", "seed": 2**31}, "seed: .* below m"),
        ({"generator": "mersenne"}, "generator: must be 'pcg64dxsm'"),
        ({"a": 5}, "a: belongs to"),
    ],
)
def test_bad_generators_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        StreamSpec.parse(keys)


@given(st.integers(1, 2**64))
@example(2**64 - 59)  # a prime
@example((2**32 - 5) * (2**32 - 17))
@example((2**32 - 5) ** 2)
@example(41**3)
@example(3_825_123_056_546_413_051)  # passes Miller and Rabin's test to every prime base up to 23
def test_factors_and_totient_are_sympys(number):
    assert prime_factors(number) == set(sympy.primefactors(number))
    assert totient(number) == sympy.totient(number)


def test_a_function_that_only_kernels_may_call_refuses_python():
    with pytest.raises(TypeError, match="only a kernel can call fill"):
        pcg_kernel.fill(np.zeros(1, np.uint64), np.zeros(2, np.uint64), np.zeros(1))
