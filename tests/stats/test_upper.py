"""The highest values of a series, fed in chunks, against NumPy on the whole."""

import numpy as np
import pytest

from actsim.stats.intervals import quantile_rank
from actsim.stats.upper import UpperTail

SHAPES = {
    "smooth": lambda rng, n: rng.lognormal(0, 2, n),
    "mostly zero": lambda rng, n: rng.exponential(size=n) * (rng.random(n) < 0.015),
    "zero at the level": lambda rng, n: rng.exponential(size=n) * (rng.random(n) < 0.002),
    "at a limit": lambda rng, n: np.minimum(rng.exponential(size=n), 2.5),
    "all zero": lambda rng, n: np.zeros(n),
}


def gathered(values, share, chunks):
    tails = [UpperTail(), UpperTail()]
    for place, chunk in enumerate(np.array_split(values, chunks)):
        tails[2 * place >= chunks].add(chunk, share)
    tails[0].merge(tails[1])
    return tails[0]


@pytest.mark.parametrize("chunks", [1, 7, 300])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_quantile_and_its_excess_are_those_of_all_the_values(shape, chunks):
    values = SHAPES[shape](np.random.default_rng(chunks), 60_000)
    tail = gathered(values, 0.01, chunks)
    around = tail.ranked(len(values), None, 0.99).around(0.99)
    assert around.low <= np.sort(values)[quantile_rank(0.99, len(values)) - 1] <= around.high
    assert around == gathered(values, 1.0, 1).ranked(len(values), None, 0.99).around(0.99)
    excesses = np.maximum(values - around.middle, 0)
    mean, error = tail.excess(around.middle, len(values))
    assert mean == pytest.approx(excesses.mean(), rel=1e-11, abs=1e-15)
    assert error == pytest.approx(excesses.std() / len(values) ** 0.5, rel=1e-4, abs=1e-15)


def test_it_knows_when_it_has_kept_too_few():
    rising = np.arange(1.0, 60_001)  # The last chunk's least is above the whole's quantile.
    assert gathered(rising, 0.01, 10).ranked(len(rising), None, 0.99) is None
