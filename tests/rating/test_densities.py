import numpy as np
import pytest
from scipy import stats

from actsim.rating.fitting.densities import FAMILIES, log_density, log_survival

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


@pytest.mark.parametrize("name", FAMILIES)
def test_against_scipy(name):
    (keys, law), x = LAWS[name], np.geomspace(0.01, 300, 40)
    assert log_density({"law": name, **keys}, x) == pytest.approx(law.logpdf(x), rel=1e-9)
    x = np.array([0, *x, np.inf])
    with np.errstate(divide="ignore"):
        assert log_survival({"law": name, **keys}, x) == pytest.approx(law.logsf(x), rel=1e-9)
