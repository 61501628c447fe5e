import numpy as np
import pytest
from scipy import stats

from actsim.laws.frequency.base import Frequency
from actsim.laws.frequency.kernel import counts_at, counts_with_means
from actsim.laws.frequency.rows import guide_to
from actsim.laws.severity.layout import FIRST, MASS
from tests.support import contracts, simulate


def nbinom(mean, shape):
    return {"law": "negative_binomial", "mean": mean, "shape": shape}, stats.nbinom(shape, shape / (shape + mean))


PLAIN = [
    *(({"law": "poisson", "mean": mean}, stats.poisson(mean)) for mean in (1e-6, 0.1, 3, 800, 1e6, 1e7)),
    ({"law": "binomial", "trials": 9, "p": 0.3}, stats.binom(9, 0.3)),
    ({"law": "binomial", "trials": 10**7, "mean": 1e6}, stats.binom(10**7, 0.1)),
    ({"law": "geometric", "mean": 2}, stats.nbinom(1, 1 / 3)),
    ({"law": "geometric", "mean": 1e6}, stats.nbinom(1, 1 / (1 + 1e6))),
    ({"law": "negative_binomial", "mean": 4, "sd": 4}, stats.nbinom(4 / 3, 0.25)),
    nbinom(1e-6, 0.5),
    nbinom(0.15, 0.05),
    nbinom(1e6, 0.3),
    nbinom(1e6, 500),
]
TAILS = 10.0 ** -np.arange(1.5, 13)
UNIFORMS = np.concatenate([np.random.default_rng(2).random(2000), TAILS, 1 - TAILS])


def drawn(law, uniforms=UNIFORMS):
    out = np.empty(len(uniforms), np.uint32)
    counts_at(law.rows, guide_to(law.rows), uniforms, out)
    return out.astype(float)


def assert_inverts(counts, sf):
    """F(n - 1) <= u < F(n), to the rounding of a cumulative sum."""
    slack = 1e-9 * np.minimum(UNIFORMS, 1 - UNIFORMS) + 2e-14
    assert np.all(sf(counts) <= 1 - UNIFORMS + slack)
    assert np.all(sf(counts - 1) >= 1 - UNIFORMS - slack)


@pytest.mark.parametrize(("keys", "truth"), PLAIN)
def test_counts_and_moments_are_scipys(keys, truth):
    law = Frequency.choose(keys)
    assert_inverts(drawn(law), truth.sf)
    found = law.cumulants
    assert (found.mean, found.variance, found.skewness, found.kurtosis - 3) == pytest.approx(truth.stats("mvsk"))
    assert law.masses(6) == pytest.approx(truth.pmf(range(6)), rel=1e-8, abs=1e-300)


@pytest.mark.parametrize(("keys", "truth"), [PLAIN[0], PLAIN[2], PLAIN[3], PLAIN[6], PLAIN[13]])
@pytest.mark.parametrize("zero", [0, 0.7])
def test_changed_mass_at_zero(keys, truth, zero):
    law = Frequency.choose(keys | ({"zero_probability": zero} if zero else {"zero_truncated": True}))
    boost = (1 - zero) / truth.sf(0)
    assert_inverts(drawn(law), lambda n: np.where(n < 0, 1, boost * truth.sf(n)))
    assert law.cumulants.mean == pytest.approx(boost * truth.mean(), rel=1e-9)
    assert law.cumulants.variance + law.cumulants.mean**2 == pytest.approx(boost * truth.moment(2), rel=1e-9)


@pytest.mark.parametrize("second", [PLAIN[3], PLAIN[9]], ids=["narrow", "wide"])
def test_mixture(second):
    law = Frequency.choose({"law": "mixture", "weights": [3, 1], "components": [PLAIN[2][0], second[0]]})
    n = 100_000
    counts = drawn(law, (np.arange(n) + 0.5) / n)
    for point in (0, 2, 5, 790, 10**6):
        true = 0.75 * PLAIN[2][1].cdf(point) + 0.25 * second[1].cdf(point)
        assert np.mean(counts <= point) == pytest.approx(true, abs=2 / n)
    assert law.cumulants.mean == pytest.approx(0.75 * 3 + 0.25 * second[1].mean())


@pytest.mark.parametrize(
    "keys",
    [
        PLAIN[2][0] | {"zero_probability": 0.2},
        PLAIN[6][0],
        PLAIN[10][0] | {"zero_truncated": True},
        {"law": "binomial", "trials": 3, "p": 1},
        {"law": "table", "weights": [5, 0, 2, 1]},
        {"law": "mixture", "weights": [1, 2], "components": [PLAIN[1][0], {"law": "table", "weights": [0, 1]}]},
    ],
    ids=str,
)
def test_generating_function_is_the_sum_over_the_table(keys):
    law, z = Frequency.choose(keys), 0.9 * np.exp(1j * np.linspace(0, 3, 7))
    assert np.exp(law.log_pgf(z - 1)) == pytest.approx(z[:, None] ** law.rows[:, FIRST] @ law.rows[:, MASS])


def test_claims_of_many_contracts_are_a_convolution():
    rows = Frequency.choose({"law": "table", "weights": [7, 3]}).rows_for(1234)
    assert rows[:, MASS] == pytest.approx(stats.binom(1234, 0.3).pmf(rows[:, FIRST]), rel=1e-8, abs=1e-17)


@pytest.mark.parametrize(("mean", "dtype"), [(1, "uint8"), (250, "uint16"), (1e6, "uint32")])
def test_counts_never_overflow_their_type(mean, dtype):
    paths = simulate(contracts(10, frequency={"law": "poisson", "mean": mean}))
    assert paths["claims"].dtype == dtype
    assert paths["claims"].mean() == pytest.approx(mean, abs=5 * (mean / 10) ** 0.5)
    assert paths["loss"].mean() == pytest.approx(mean, abs=5 * (2 * mean / 10) ** 0.5)


@pytest.mark.parametrize("dispersion", [0.0, 0.01, 0.8])
def test_counts_with_a_mean_of_their_own_are_scipys(dispersion):
    rng = np.random.default_rng(3)
    means, uniforms = np.exp(rng.uniform(-5, 7, 1001)), rng.random(1001)
    counts = np.empty(1001, np.uint32)
    counts_with_means(means, np.full(1001, dispersion), uniforms, counts)
    law = stats.nbinom(1 / dispersion, 1 / (1 + dispersion * means)) if dispersion else stats.poisson(means)
    assert counts.tolist() == law.ppf(uniforms).tolist()
