"""The kernels' own functions against 50-digit values. The bounds are those that the manual states."""

import mpmath
import numba
import numpy as np
import pytest

from actsim.compiled import elementary

RNG = np.random.default_rng(1)
UNIFORMS = RNG.random(1500)
SMALL = 2.0 ** RNG.uniform(-53, -1, 1500)


def normal_quantile(u):
    return mpmath.sqrt(2) * mpmath.erfinv(2 * u - 1)


def applied(function, points):
    @numba.njit
    def each(x):
        return [function(value) for value in x]

    return each(points)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "truth", "points", "bound"),
    [
        (elementary.log, mpmath.log, [UNIFORMS, SMALL, 1 - SMALL, 10 ** RNG.uniform(-300, 300, 999)], 3e-16),
        (elementary.log1p, mpmath.log1p, [SMALL, -SMALL, 1 / SMALL], 4e-16),
        (elementary.exp, mpmath.exp, [RNG.uniform(-700, 700, 1500), UNIFORMS, -SMALL], 3e-16),
        (elementary.expm1, mpmath.expm1, [RNG.uniform(-40, 700, 1500), UNIFORMS, -UNIFORMS, SMALL], 5e-16),
        (elementary.normal_centre, normal_quantile, [0.075 + 0.85 * UNIFORMS], 1e-15),
        (elementary.normal_tail, normal_quantile, [SMALL[SMALL < 0.075], 1 - SMALL[SMALL < 0.075]], 1e-15),
    ],
    ids=["log", "log1p", "exp", "expm1", "normal centre", "normal tail"],
)
def test_relative_error(function, truth, points, bound):
    points = np.concatenate(points)
    with mpmath.workdps(50):
        pairs = zip(points, applied(function, points), strict=True)
        assert max(abs(found / truth(mpmath.mpf(x)) - 1) for x, found in pairs) < bound


def test_cosine():
    with mpmath.workdps(50):
        pairs = zip(UNIFORMS, applied(elementary.cos_of_turn, UNIFORMS), strict=True)
        assert max(abs(found - mpmath.cospi(2 * mpmath.mpf(u))) for u, found in pairs) < 5e-16
