"""Joined uniforms from independent ones, in place.

own      (classes, years)        one uniform for each class and year
common   (COMMON_DRAWS, years)   those that the classes of a year share

An Archimedean copula is drawn as Marshall and Olkin (1988) do: with V the year's common factor, psi
its Laplace transform and E an exponential for each class, the uniform is psi(E / V).
"""

import math

import numpy as np

from actsim.compiled.elementary import cos_of_turn, exp, expm1, log, log1p
from actsim.compiled.jit import bits_of, float_of, fma, inline, kernel, sampling_kernel, uint64
from actsim.core.arrays import Floats
from actsim.laws.dependence.layout import CELL_BITS
from actsim.laws.severity.kernel import BUFFER, WORKSPACE, to_normals

_LEAST = 2.0**-54  # stands for a uniform of 0
_POSITION_BITS = 52 - CELL_BITS
_BITS_OF_ONE = 1023 << 52


@inline
def _exponential(u: float) -> float:
    return -log(max(u, _LEAST))


@inline
def _distribution_function(log_tail: Floats, z: float) -> float:
    """F(z) of a symmetric law, by a straight line between two entries of its table."""
    bits = bits_of(1.0 + abs(z)) - _BITS_OF_ONE
    cell = uint64(min(bits >> _POSITION_BITS, len(log_tail) - 2))
    position = float_of(((bits << CELL_BITS) & (2**52 - 1)) | _BITS_OF_ONE) - 1.0
    tail = exp(fma(position, log_tail[cell + uint64(1)] - log_tail[cell], log_tail[cell]))
    return 1.0 - tail if z > 0 else tail


@sampling_kernel
def elliptical(factor: Floats, log_tail: Floats, mixing: Floats, own: Floats) -> None:
    """own = F(factor @ normals / sqrt(mixing)), where F is the normal or Student's law.

    `mixing` is a chi-square over its degrees for each year; or 1, for the Gaussian copula.
    """
    classes, years = own.shape
    work = np.empty(WORKSPACE)
    mixed = np.empty(BUFFER)
    scales = np.empty(BUFFER)
    for first in range(0, years, BUFFER):
        size = min(BUFFER, years - first)
        for i in range(size):
            scales[i] = 1 / math.sqrt(mixing[first + i])
        for c in range(classes):
            to_normals(own[c, first : first + size], work)
        for c in range(classes - 1, -1, -1):  # A row needs only those before it.
            mixed[:] = 0
            for k in range(c + 1):
                weight = factor[c, k]
                normals = own[k, first : first + size]
                if weight:
                    for i in range(size):
                        mixed[i] = fma(weight, normals[i], mixed[i])
            out = own[c, first : first + size]
            for i in range(size):
                out[i] = _distribution_function(log_tail, mixed[i] * scales[i])


@kernel
def clayton(theta: float, mixing: Floats, own: Floats) -> None:
    """Clayton's copula: V is gamma with shape 1 / theta, and psi(t) = (1 + t)^(-1 / theta)."""
    for c in range(len(own)):
        u = own[c]
        for i in range(len(u)):
            u[i] = exp(-log1p(_exponential(u[i]) / max(mixing[i], 1e-300)) / theta)


@inline
def _log_sine(share_of_pi: float) -> float:
    return log(max(cos_of_turn(abs(share_of_pi / 2 - 0.25)), _LEAST))


@kernel
def gumbel(theta: float, common: Floats, own: Floats) -> None:
    """Gumbel's copula: V is stable with index a = 1 / theta, and psi(t) = exp(-t^a).

    By Kanter (1975), V^a = sin(a A)^a (sin((1 - a) A) / W)^(1 - a) / sin(A), where A is uniform on
    (0, pi) and W is exponential.
    """
    a = 1 / theta
    log_power = np.empty(own.shape[1])  # of V^a
    for i in range(len(log_power)):
        angle = common[0, i]
        log_ratio = _log_sine((1 - a) * angle) - log(_exponential(common[1, i]))
        log_power[i] = a * _log_sine(a * angle) + (1 - a) * log_ratio - _log_sine(angle)
    for c in range(len(own)):
        u = own[c]
        for i in range(len(u)):
            u[i] = exp(-exp(a * log(_exponential(u[i])) - log_power[i]))


@kernel
def frank(theta: float, common: Floats, own: Floats) -> None:
    """Frank's copula: V is logarithmic, and psi(t) = -log(1 - (1 - e^-theta) e^-t) / theta.

    By Kemp (1981), V = floor(1 + log U / log(1 - exp(-theta U'))).
    """
    factors = np.empty(own.shape[1])
    for i in range(len(factors)):
        x = theta * max(common[0, i], _LEAST)
        log_ratio = log(-expm1(-x)) if x < 1 else log1p(-exp(-x))
        factors[i] = np.floor(1 - _exponential(common[1, i]) / log_ratio)
    for c in range(len(own)):
        u = own[c]
        for i in range(len(u)):
            t = _exponential(u[i]) / factors[i]
            u[i] = -log(exp(-theta - t) - expm1(-t)) / theta
