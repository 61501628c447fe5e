"""Event losses as quantiles of their beta laws, so that classes can share a quantile.

The quantile is sought on the scale t = log(x / (1 - x)). There the density is
x^a (1 - x)^b / B(a, b), whose log is concave. So is the log of the distribution function, on which
Newton's method therefore converges from any start.
"""

import math

from actsim.compiled.elementary import exp, log, log1p, normal_quantile
from actsim.compiled.jit import inline, kernel, routine, uint64
from actsim.core.arrays import Floats, Integers
from actsim.losses.sources.catalogues.layout import CORRELATED_SHARE, SCALE, SHAPE_A, SHAPE_B

NEARLY_NORMAL = 1e5  # From this a and b on, the first guess is within 1e-4 of an sd.
_LOG_ROOT_TAU = 0.9189385332046728  # the log of the root of 2 pi
_STIRLING_FROM = 12.0
_MOST_TERMS = 1000  # of a continued fraction; shapes of NEARLY_NORMAL take about 250
_MOST_STEPS = 100
_LAST_STEP = 1e-4  # in the log of the chance. Halley's method leaves about its cube.


@routine
def _log_normal_tail(z: float) -> float:
    """log P(Z > z), for z from 0 up, with phi the normal density.

    Below 3 it is 1/2 - phi(z) (z + z^3 / 3 + z^5 / (3 x 5) + ...). From there on it is Laplace's
    phi(z) / (z + 1 / (z + 2 / (z + ...))).
    """
    log_density = -0.5 * z * z - _LOG_ROOT_TAU
    if z >= 3:
        fraction = z
        for n in range(50, 0, -1):
            fraction = z + n / fraction
        return log_density - log(fraction)
    term = z
    series = z
    odd = 1.0
    while term > 1e-17 * series:
        odd += 2
        term *= z * z / odd
        series += term
    return log(0.5 - exp(log_density) * series)


@inline
def _stirling_rest(x: float) -> float:
    """log Gamma(x) less (x - 1/2) log x - x + log root(2 pi)."""
    r = 1 / (x * x)
    return (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / x


@routine
def _log_beta(a: float, b: float) -> float:
    """log B(a, b) by Stirling's series, once B(a, b) = B(a + 1, b) (a + b) / a has raised both."""
    above = 1.0
    below = 1.0
    while min(a, b) < _STIRLING_FROM:
        a, b = min(a, b), max(a, b)
        above *= 1 + a / b
        below *= a / b
        a += 1
    rest = _stirling_rest(a) + _stirling_rest(b) - _stirling_rest(a + b)
    leading = _LOG_ROOT_TAU + 0.5 * log(1 / a + 1 / b) - a * log1p(b / a) - b * log1p(a / b)
    return leading + rest + log(above) - log(max(below, 1e-300))


@routine
def _density_over_chance(a: float, b: float, x: float, y: float) -> float:
    """x^a y^b / B(a, b) over P(X <= x), with y = 1 - x, for x below (a + 1) / (a + b + 2).

    This is the continued fraction of DiDonato and Morris (1992), which subtracts nothing from 1.
    It is summed by Lentz's method.
    """
    gap = a * y - b * x + 1
    fraction = max(a * gap / (a + 1), 1e-300)
    upper = fraction
    lower = 0.0
    for m in range(1, _MOST_TERMS):
        shrunk = x / (a + (2 * m - 1))
        numerator = (a + (m - 1)) * (a + b + (m - 1)) * m * (b - m) * shrunk * shrunk
        denominator = m + m * (b - m) * shrunk + (a + m) * (gap + m * (1 + y)) / (a + (2 * m + 1))
        lower = 1 / (denominator + numerator * lower)
        upper = denominator + numerator / upper
        fraction *= upper * lower
        if abs(upper * lower - 1) < 1e-13:
            break
    return fraction


@inline
def _first_guess(a: float, b: float, z: float) -> float:
    """t at the normal score z, for a and b above 1 (Abramowitz and Stegun, 26.5.22)."""
    of_a = 1 / (2 * a - 1)
    of_b = 1 / (2 * b - 1)
    h = 2 / (of_a + of_b)
    bend = (z * z - 3) / 6
    w = -z * math.sqrt(h + bend) / h - (of_b - of_a) * (bend + 5 / 6 - 2 / (3 * h))
    return log(a / b) - 2 * w


@routine
def _lower_logit(a: float, b: float, z: float) -> float:
    """t at the normal score z, which is 0 or less."""
    if min(a, b) >= NEARLY_NORMAL:
        return _first_guess(a, b, z)
    log_beta = _log_beta(a, b)
    wanted = _log_normal_tail(-z)
    least = (wanted + log(a) + log_beta) / a  # since P(T <= t) is below exp(a t) / (a B)
    t = max(_first_guess(a, b, z), least) if min(a, b) > 1 else least
    for _ in range(_MOST_STEPS):
        odds = exp(-abs(t))
        x = (odds if t < 0 else 1.0) / (1 + odds)
        y = (1.0 if t < 0 else odds) / (1 + odds)
        log_density = (a if t < 0 else -b) * t - (a + b) * log1p(odds) - log_beta
        if (b + 1) * x < (a + 1) * y:
            slope = _density_over_chance(a, b, x, y)
            log_chance = log_density - log(slope)
        else:
            chance = max(1 - exp(log_density) / _density_over_chance(b, a, y, x), 1e-300)
            slope = exp(log_density) / chance
            log_chance = log(chance)
        miss = log_chance - wanted
        newton = miss / slope
        halley = 0.5 * newton * (a * y - b * x - slope)
        t = max(t - (newton / (1 - halley) if abs(halley) < 0.5 else newton), least)
        if abs(miss) < _LAST_STEP and abs(halley) < _LAST_STEP:
            break
    return t


@kernel
def correlated_losses(table: Floats, events: Integers, common: Floats, own: Floats) -> None:
    """own[i] = scale x Beta(a, b) for row events[i] of the table, or the scale itself if a is 0.

    The beta variable is taken at the normal score w Z + root(1 - w^2) E, which keeps its law.
    Here w is the row's correlated share of the sd, and Z and E are the normal scores of the
    uniforms common[i] and own[i].
    """
    for i in range(len(own)):
        event = uint64(events[i])
        a = table[event, SHAPE_A]
        b = table[event, SHAPE_B]
        w = table[event, CORRELATED_SHARE]
        damage = 1.0
        if a:
            z = w * normal_quantile(common[i]) + math.sqrt(1 - w * w) * normal_quantile(own[i])
            t = _lower_logit(a, b, z) if z <= 0 else -_lower_logit(b, a, -z)
            damage = 1 / (1 + exp(-t))
        own[i] = table[event, SCALE] * damage
