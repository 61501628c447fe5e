"""Each accumulator, fed ragged pieces and merged through saved arrays, against NumPy on the whole."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from actsim.stats import order, summary
from actsim.stats.groups import sums_of
from actsim.stats.images import Images
from actsim.stats.intervals import interval_ranks
from actsim.stats.moments import Moments
from actsim.stats.order import Buckets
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


@st.composite
def ragged(draw):
    """Values, and the ranges of tasks that each hold ranges of chunks."""
    rng, n = np.random.default_rng(draw(st.integers(0, 999))), draw(st.integers(1, 9000))
    cuts = [0, *sorted(rng.integers(0, n, 11).tolist()), n]
    return SHAPES[draw(st.sampled_from(list(SHAPES)))](rng, n), [list(pairwise(cuts[i : i + 4])) for i in (0, 3, 6, 9)]


def gathered(empty, add, tasks):
    whole = empty()
    for chunks in tasks:
        part = empty()
        for start, stop in chunks:
            add(part, start, stop)
        summary.merge(whole, summary.from_arrays(empty(), summary.to_arrays(part)))
    return whole


@given(ragged())
def test_moments(sample):
    values, tasks = sample
    found = gathered(lambda: {"m": Moments()}, lambda s, a, b: s["m"].add(values[a:b]), tasks)["m"].row()
    assert found["mean"] == pytest.approx(values.mean(), rel=1e-13)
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


@pytest.mark.parametrize("most_distinct", [order.MOST_DISTINCT, 80])
@given(
    sample=ragged(),
    levels=st.lists(st.floats(1e-4, 0.9999) | st.sampled_from([0.1, 0.3, 0.5]), min_size=1, max_size=12),
)
def test_quantiles_are_numpys_exactly(sample, levels, most_distinct):
    values, tasks = sample
    buckets = gathered(lambda: {"b": Buckets()}, lambda s, a, b: s["b"].add(values[a:b][values[a:b] > 0]), tasks)
    search = TailSearch.begin(len(values), buckets["b"], levels, [values.mean()])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(order, "MOST_DISTINCT", most_distinct)  # A small one forces further passes.
        while not search.done:
            add = search.add
            search = search.through([gathered(search.empty, lambda s, a, b, add=add: add(s, values[a:b]), tasks)])
    ordered = np.concatenate([[np.nan], np.sort(values), [np.nan]])
    for level in levels:
        found = search.quantile(level)
        assert found.value == np.quantile(values, level, method="inverted_cdf")
        np.testing.assert_equal([found.lower, found.upper], ordered[list(interval_ranks(level, len(values)))])
    for threshold in (values.mean(), *(search.quantile(level).value for level in levels)):
        excess = values[values > threshold] - threshold
        assert search.excesses[threshold][1:] == pytest.approx([np.sum(excess**r) for r in range(4)], rel=1e-10)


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
