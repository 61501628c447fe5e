"""The transform of negative binomial classes under a gamma factor, against scipy's integral."""

import numpy as np
import pytest
from scipy import integrate, stats

from actsim.analytic.shock import Term, log_mean_transform

EXPONENTS = np.array([-1e-9 + 1e-4j, -0.02 + 0.5j, -0.5 + 8j, -60 + 1j, -3000 - 3000j])


@pytest.mark.parametrize("shape", [6, 25, 100, 10_000])
@pytest.mark.parametrize("dispersions", [[2.0], [0.2], [0.05], [0.2, 0.5]])
def test_the_mean_transform_is_the_integral_over_the_factor(shape, dispersions):
    factor = stats.gamma(shape, scale=1 / shape)

    def integrand(t):
        return factor.pdf(t) * np.prod([(1 - d * EXPONENTS * t) ** (-1 / d) for d in dispersions], axis=0)

    expected, _ = integrate.quad_vec(integrand, factor.ppf(1e-30), factor.isf(1e-17), epsabs=1e-13, epsrel=1e-13)
    found = np.exp(log_mean_transform([Term(EXPONENTS, d) for d in dispersions], shape))
    assert found == pytest.approx(expected, abs=1e-10)
