import numpy as np
import pytest
from scipy import stats

from actsim.laws.frequency.base import Frequency
from actsim.laws.frequency.rows import NO_CLAIMS
from actsim.laws.severity.base import Invertible, Severity
from actsim.rating.fitting import fit_amounts

LAWS = {
    "exponential": ({"mean": 3}, stats.expon(0, 3)),
    "gamma": ({"shape": 0.7, "scale": 3}, stats.gamma(0.7, 0, 3)),
    "lognormal": ({"mu": 1, "sigma": 2}, stats.lognorm(2, 0, np.e)),
    "weibull": ({"shape": 0.7, "scale": 3}, stats.weibull_min(0.7, 0, 3)),
    "lomax": ({"shape": 1.7, "scale": 3}, stats.lomax(1.7, 0, 3)),
    "log_logistic": ({"shape": 1.7, "scale": 3}, stats.fisk(1.7, 0, 3)),
    "burr": ({"shape1": 0.6, "shape2": 2.5, "scale": 3}, stats.burr12(2.5, 0.6, 0, 3)),
    "inverse_gaussian": ({"mean": 4, "shape": 3}, stats.invgauss(4 / 3, 0, 3)),
    "pareto": ({"shape": 1.7, "minimum": 0.5}, stats.pareto(1.7, 0, 0.5)),
    "generalised_pareto": ({"shape": -0.2, "scale": 3, "location": 0.5}, stats.genpareto(-0.2, 0.5, 3)),
}


@pytest.mark.parametrize("name", fit_amounts.LAWS)
@np.errstate(all="ignore")
def test_against_scipy(name):
    keys, reference = LAWS[name]
    law = Severity.unchecked({"law": name, **keys})
    x = np.geomspace(0.01, 300, 40)
    assert law.log_density(x) == pytest.approx(reference.logpdf(x), rel=1e-9)
    x = np.array([0, *x, np.inf])
    assert law.log_survival(x) == pytest.approx(reference.logsf(x), rel=1e-9)


@pytest.mark.parametrize("name", ["gamma", "lognormal", "weibull", "lomax", "pareto", "inverse_gaussian"])
def test_a_law_given_by_its_moments_is_fitted_as_it_is_sampled(name):
    law = Severity.choose({"law": name, "mean": 3, "sd": 4})
    x = np.geomspace(2, 100, 20)
    assert np.exp(law.log_survival(x)) == pytest.approx(law.sf(x), rel=1e-9)
    slope = (law.sf(x - 1e-5) - law.sf(x + 1e-5)) / 2e-5
    assert np.exp(law.log_density(x)) == pytest.approx(slope, rel=1e-5)


@pytest.mark.parametrize("zero", [{}, {"zero_truncated": True}, {"zero_probability": 0.3}])
@pytest.mark.parametrize(
    "keys",
    [
        {"law": "poisson", "mean": 2},
        {"law": "geometric", "mean": 2},
        {"law": "negative_binomial", "mean": 2, "shape": 0.7},
        {"law": "negative_binomial", "mean": 2, "sd": 3},
        {"law": "binomial", "trials": 6, "p": 0.3},
        {"law": "binomial", "trials": 6, "mean": 2},
    ],
)
def test_counts_are_fitted_as_they_are_calculated(keys, zero):
    law = Frequency.choose(keys | zero)
    counts = np.arange(10)
    masses = law.masses(10)
    assert np.exp(law.log_masses(counts)) == pytest.approx(masses)
    assert np.exp(law.log_at_least(counts)) == pytest.approx(1 - np.cumsum(masses) + masses)
    if not zero:
        assert np.exp(law.log_masses(counts, 1.5)) == pytest.approx(law.scaled(1.5).masses(10))


def test_the_table_of_no_claims():
    assert NO_CLAIMS.tolist() == [[1.0, 0, 1, 1, 0, 0]]


def test_a_law_must_give_its_functions():
    with pytest.raises(TypeError, match="isf"):
        Invertible(law="none")
