"""Each accumulator, fed ragged pieces and merged through saved arrays, against NumPy on the whole."""

from bisect import bisect_left
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from actsim.stats import order, summary
from actsim.stats.groups.images import MANY_VALUES, Images
from actsim.stats.groups.sums import sums_of
from actsim.stats.intervals import interval_ranks
from actsim.stats.moments import Moments
from actsim.stats.order import Buckets
from actsim.stats.pairs import Pairs
from actsim.stats.sieve import above
from actsim.stats.tail import TailSearch

SHAPES = {
    "smooth": lambda rng, n: rng.exponential(size=n),
    "mostly zero": lambda rng, n: rng.exponential(size=n) * (rng.random(n) < 0.2),
    "ties": lambda rng, n: rng.integers(0, 4, n) * 0.1,
    "capped": lambda rng, n: np.minimum(rng.pareto(1, n), 3.0),
    "narrow": lambda rng, n: 1e6 + rng.random(n),
    "wide": lambda rng, n: 10 ** rng.uniform(-30, 30, n),
    "all zero": lambda rng, n: np.zeros(n),
}
SIGNED_SHAPES = {
    **{f"minus {name}": lambda rng, n, shape=shape: -shape(rng, n) for name, shape in SHAPES.items()},
    **{
        f"{name}, either sign": lambda rng, n, shape=shape: shape(rng, n) * rng.choice([-1, 1], n)
        for name, shape in SHAPES.items()
    },
    "result": lambda rng, n: 2 - rng.lognormal(size=n),
    "subnormal": lambda rng, n: rng.integers(-200, 200, n) * (rng.random(n) < 0.7) * 5e-324,
    "about a bucket's edge": lambda rng, n: (2 + rng.integers(-99, 99, n) * 2.0**-51) * rng.choice([-1, 0, 1], n),
}


@st.composite
def ragged(draw, shapes=SHAPES):
    """Values, and the ranges of tasks that each hold ranges of chunks."""
    rng, n = np.random.default_rng(draw(st.integers(0, 999))), draw(st.integers(1, 9000))
    cuts = [0, *sorted(rng.integers(0, n, 11).tolist()), n]
    return shapes[draw(st.sampled_from(list(shapes)))](rng, n), [list(pairwise(cuts[i : i + 4])) for i in (0, 3, 6, 9)]


def gathered(empty, add, tasks):
    whole = empty()
    for chunks in tasks:
        part = empty()
        for start, stop in chunks:
            add(part, start, stop)
        summary.merge(whole, summary.from_arrays(empty(), summary.to_arrays(part)))
    return whole


@given(ragged(SHAPES | {"result": SIGNED_SHAPES["result"]}))
def test_moments(sample):
    values, tasks = sample
    found = gathered(lambda: {"m": Moments()}, lambda s, a, b: s["m"].add(values[a:b]), tasks)["m"].row()
    assert found["mean"] == pytest.approx(values.mean(), rel=1e-13, abs=1e-12)
    for name, order_ in (("m3", 3), ("m4", 4)):
        assert found[name] == pytest.approx(
            np.mean((values - values.mean()) ** order_), rel=1e-8, abs=1e-8 * values.std() ** order_
        )
    assert found["sd"] == pytest.approx(values.std(), rel=1e-8)


@given(ragged())
def test_images(sample):
    values, tasks = sample
    found = gathered(lambda: {"i": Images()}, lambda s, a, b: s["i"].add(values[a:b], a), tasks)["i"]
    images = np.sort(values[: len(values) // 100 * 100].reshape(-1, 100), axis=1)
    assert found.count == len(images)
    if len(images) > 1:
        assert found.mean == pytest.approx(images.mean(axis=0), rel=1e-11, abs=1e-15)
        assert found.se == pytest.approx(images.std(axis=0, ddof=1) / len(images) ** 0.5, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize(("share", "position"), [(0, 0), (0.03, 1), (0.42, 37), (0.475, 199)])
def test_images_of_many_values_that_are_mostly_zero(share, position):
    """Some images are too full for the short network, and the first is one of them."""
    rng = np.random.default_rng(position)
    values = rng.exponential(size=MANY_VALUES + 555) * (rng.random(MANY_VALUES + 555) < share)
    values[100:200] = values[:100] = rng.random(100) * (share > 0.1)
    found = Images()
    found.add(values, position, values[values > 0])
    whole = values[-position % 100 :]
    images = np.sort(whole[: len(whole) // 100 * 100].reshape(-1, 100), axis=1)
    assert found.count == len(images)
    assert found.mean == pytest.approx(images.mean(axis=0), rel=1e-11, abs=1e-12)
    assert found.se == pytest.approx(images.std(axis=0, ddof=1) / len(images) ** 0.5, rel=1e-6)


def searched(values, tasks, count, levels, retentions):
    """The finished search, when `count(buckets, chunk)` makes the first pass."""
    buckets = gathered(Buckets, lambda part, a, b: count(part, values[a:b]), tasks)
    search = TailSearch.begin(len(values), buckets, levels, retentions)
    while not search.done:
        add = search.add
        search = search.through([gathered(search.empty, lambda s, a, b, add=add: add(s, values[a:b]), tasks)])
    return search


def count_losses(buckets, losses):
    buckets.add(above(losses, 0.0))


@pytest.mark.slow
@pytest.mark.parametrize("most_distinct", [order.MOST_DISTINCT, 80])
@pytest.mark.parametrize("shape", SHAPES | SIGNED_SHAPES)
@settings(max_examples=10)
@given(
    data=st.data(), levels=st.lists(st.floats(1e-4, 0.9999) | st.sampled_from([0.1, 0.3, 0.5]), min_size=1, max_size=12)
)
def test_quantiles_and_excesses_are_those_of_a_sort(shape, data, levels, most_distinct):
    values, tasks = data.draw(ragged({shape: (SHAPES | SIGNED_SHAPES)[shape]}))
    count = count_losses if shape in SHAPES else Buckets.add_all
    retentions = [values.mean(), values.min() - 1, -0.0, values[0]]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(order, "MOST_DISTINCT", most_distinct)  # A small one forces further passes.
        search = searched(values, tasks, count, levels, retentions)
    ordered = np.concatenate([[np.nan], np.sort(values), [np.nan]])
    for level in levels:
        found = search.quantile(level)
        assert found.value == np.quantile(values, level, method="inverted_cdf")
        bounds = ordered[list(interval_ranks(level, len(values)))]
        assert np.array_equal([found.lower, found.upper], bounds, equal_nan=True)
    for threshold in (*retentions, *(search.quantile(level).value for level in levels)):
        excess = values[values > threshold] - threshold
        sums = [np.sum(excess**power) for power in range(4)]
        assert search.excesses[threshold][1:] == pytest.approx(sums, rel=1e-10, abs=0)


@given(ragged())
def test_losses_may_be_counted_either_way(sample):
    values, tasks = sample
    asked = ([0.1, 0.9], [values.mean()])
    assert searched(values, tasks, Buckets.add_all, *asked) == searched(values, tasks, count_losses, *asked)


@pytest.mark.parametrize("bad", [np.nan, -np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_is_refused_and_nothing_is_counted(bad):
    buckets = Buckets()
    with pytest.raises(ArithmeticError, match="infinite or not a number"):
        buckets.add_all(np.array([1.0, -1.0, bad]))
    assert buckets.windows([1], 1) == {}


def test_both_signs_take_little_memory():
    buckets = Buckets()
    buckets.add_all(np.random.default_rng(1).normal(0, 1e6, 100_000))
    assert sum(array.nbytes for array in summary.to_arrays(buckets).values()) < 4e6


@given(ragged(), st.sampled_from([1, 2, 4, 7, 8, 9, 25, 100, 128, 129, 765, 4001]))
def test_sums_of_k_are_numpys_bit_for_bit(sample, size):
    values, tasks = sample
    parts = [sums_of([3, size, 50], values[a:], a, b)[size].copy() for chunks in tasks for a, b in chunks]
    whole = values[: len(values) // size * size].reshape(-1, size).sum(axis=1)
    assert np.concatenate(parts).tolist() == whole.tolist()


@pytest.mark.parametrize(("level", "n"), [(0.5, 100), (0.995, 10_000), (0.9, 10**12), (0.999, 100)])
def test_interval_ranks_cover_at_least_95_percent(level, n):
    low, high = interval_ranks(level, n)
    below = stats.binom(n, level)
    assert below.cdf(low - 1) < 0.025 <= below.cdf(low)
    assert below.sf(high - 1) <= 0.025 < below.sf(high - 2)


@settings(max_examples=500)
@given(st.floats(1e-12, 1 - 1e-12), st.integers(1, 50) | st.integers(1, 10**5) | st.integers(1, 10**11))
def test_interval_ranks_are_those_of_a_plain_search(level, n):
    def least_reaching(chance):
        return bisect_left(range(n), chance, key=lambda k: special.betaincc(k + 1, n - k, level))

    assert interval_ranks(level, n) == (least_reaching(0.025), least_reaching(0.975) + 1)


@pytest.mark.parametrize("size", [1, 2, 97, 8193, 9001])
def test_kendall_pairs_the_same_values_wherever_the_sample_is_cut(size):
    values = np.random.default_rng(1).normal(size=(2, 9001)).cumsum(axis=0)
    whole = Pairs.empty(2)
    for start in range(0, 9001, size):
        piece = Pairs.empty(2)
        piece.add(values[:, start : start + size], np.zeros(2), start)
        whole.merge(piece)
    s, t = np.sign(values[:, 1::2] - values[:, :-1:2])
    assert whole.kendall()[0][0, 1] == pytest.approx(np.mean(s * t), rel=1e-13)
