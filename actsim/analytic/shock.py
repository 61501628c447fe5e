"""A gamma factor T, of mean 1 and variance 1 / shape, on the means of negative binomial counts.

Given T, a class with mean count m and dispersion d has the transform (1 - d m w T)^(-1 / d), where
w is its claim's transform less one. A Poisson class has d = 0, and the transform exp(m w T). The
mean over T of their product has a closed form only if all are Poisson.

Every array here has shape (points,): one value, real or complex, for each point of the transform.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from actsim.core.arrays import Array, Floats

LOG_OF_ZERO = -1e200  # Unlike minus infinity, it can be multiplied by zero.
NEGLIGIBLE = 38  # minus the log of a term, as a share of the largest
GENTLE = 0.02  # how far the log of the transform may move with T, for GENTLE_NODES to be enough
GENTLE_NODES = 8
MOST_NODES = 64  # of Gauss's rule; the integral along a ray costs about twice as much
NODES_WITHIN = 1e-12  # relative
SADDLE_ITERATIONS = 10


class Term(NamedTuple):
    """One class's part in the transform."""

    exponent: Array  # m w
    dispersion: float  # d


def log_mean_transform(terms: Sequence[Term], shape: float) -> Array:
    """log E[the product of the classes' transforms given T].

    For Poisson classes it is -shape log(1 - sum(m w) / shape), as for a negative binomial count.
    """
    if not any(term.dispersion for term in terms):
        return -shape * special.log1p(-sum(term.exponent for term in terms) / shape)
    if all(term.dispersion for term in terms):
        nodes = _nodes_for(sum(1 / term.dispersion for term in terms), shape)
        if nodes:
            return _log_by_moments(terms, shape, nodes)
    sensitivity = sum(np.abs(term.exponent) * (1 + term.dispersion) for term in terms)
    range_of_factor = 1 / shape + shape**-0.5
    gentle = np.asarray(sensitivity * range_of_factor < GENTLE)
    logs = np.empty_like(terms[0].exponent)
    logs[gentle] = _log_by_moments(_at(terms, gentle), shape, GENTLE_NODES)
    if not gentle.all():
        log_of_density_alone = _log_integral([Term(np.zeros(1), dispersion=0.0)], shape)
        logs[~gentle] = _log_integral(_at(terms, ~gentle), shape) - log_of_density_alone
    return logs


@lru_cache(256)
def moment_nodes(shape: float, count: int = 3) -> tuple[Floats, Floats]:
    """`count` values of the shock T and their weights, exact for moments below order 2 count.

    This is Gauss-Laguerre quadrature, from the eigenvalues of the Jacobi matrix (Golub and Welsch,
    1969). Unlike scipy's `roots_genlaguerre`, its weights do not overflow for a large shape.
    """
    from scipy import linalg

    order = np.arange(count)
    diagonal = shape + 2.0 * order
    off_diagonal = np.sqrt(order * (shape + order - 1.0))[1:]
    values, vectors = linalg.eigh_tridiagonal(diagonal, off_diagonal)
    return values / shape, vectors[0] ** 2


@lru_cache(256)
def _nodes_for(power: float, shape: float) -> int:
    """The fewest nodes of Gauss's rule that are enough at every point; 0 if none are.

    With no Poisson class, the transform moves with T no faster than T^-power, where the power is
    the sum of 1 / d. The mean of that is known: shape^power Gamma(shape - power) / Gamma(shape).
    """
    if power > min(shape / 2, MOST_NODES):
        return 0
    with np.errstate(all="ignore"):
        mean = np.float64(shape) ** power * special.poch(shape, -power)
    for nodes in range(GENTLE_NODES, MOST_NODES + 1, 2):
        factors, weights = moment_nodes(shape, nodes)
        if abs(np.sum(weights * factors**-power) / mean - 1) < NODES_WITHIN:
            return nodes
    return 0


def _at(terms: Sequence[Term], points: Array) -> list[Term]:
    return [Term(term.exponent[points], term.dispersion) for term in terms]


def _log_given(terms: Sequence[Term], factor: Array) -> Array:
    """The log of the transform, given T = factor."""
    total = np.zeros_like(factor)
    for exponent, dispersion in terms:
        if dispersion:
            total -= special.log1p(-dispersion * exponent * factor) / dispersion
        else:
            total += exponent * factor
    return total


def _log_by_moments(terms: Sequence[Term], shape: float, nodes: int) -> Array:
    """L(1) + log(1 + E[exp(L(T) - L(1)) - 1]), where L is `_log_given`, by Gauss's rule.

    This form keeps the digits of a rare loss.
    """
    factors, weights = moment_nodes(shape, nodes)
    ones = np.ones_like(terms[0].exponent)
    at_mean = _log_given(terms, ones)
    mean_change = sum(
        weight * np.expm1(_log_given(terms, factor * ones) - at_mean)
        for factor, weight in zip(factors, weights, strict=True)
    )
    return at_mean + special.log1p(mean_change)


def _saddle(terms: Sequence[Term], shape: float) -> Array:
    """Near where the integrand is stationary in log T, which is at T = shape / (shape - L'(T))."""
    factor = np.ones_like(terms[0].exponent)
    for _ in range(SADDLE_ITERATIONS):
        slope = sum(
            exponent / (1 - dispersion * exponent * factor) for exponent, dispersion in terms
        )
        factor = shape / (shape - np.asarray(slope))
    return factor


def _points_that_count(terms: Sequence[Term], shape: float, saddle: Array) -> Array:
    """The points to integrate at: all of a real transform, and few of an FFT's harmonics."""
    if not np.iscomplexobj(saddle):
        return np.arange(len(saddle))
    log_height = (shape * (np.log(saddle) - saddle) + _log_given(terms, saddle)).real
    return np.flatnonzero(log_height > log_height.max() - 2 * NEGLIGIBLE)


def _log_integral(terms: Sequence[Term], shape: float) -> Array:
    """The log of the integral over log T of T^shape exp(-shape (T - 1) + L(T)), less a constant.

    Along the real axis the integrand turns round once for each unit of |m w|, which may be
    millions. It is analytic in the right half-plane, so we follow a ray halfway to its saddle
    point, where it hardly turns. On that ray we take the trapezoid rule in u, with

        log T = u - exp(knee - u) + i angle,

    so that below the knee, where only T^shape is left, the nodes spread out ever faster. At each
    point it equals the loop

        for u in log |saddle| + step * (..., -1, 0, 1, ...):
            total += integrand(T(u)) * (1 + exp(knee - u))

    which goes outward, first up and then down, until the terms are negligible.
    """
    saddle = _saddle(terms, shape)
    points = len(saddle)
    turn = 0.5j * np.angle(saddle) if np.iscomplexobj(saddle) else np.zeros(points)  # i angle
    centre = np.log(np.abs(saddle))
    total_exponent = sum(np.abs(term.exponent) for term in terms)
    knee = np.minimum(-np.log1p(total_exponent / shape), centre) - 4
    step = min(0.14, 0.35 / math.sqrt(shape))
    # The sum so far is total * exp(log_scale), where the scale is that of its largest term.
    total = np.zeros_like(saddle)
    log_scale = np.full(points, -np.inf)
    wanted = _points_that_count(terms, shape, saddle)
    for first_node, direction in ((0, 1), (-1, -1)):
        node = first_node
        live = wanted
        while len(live):
            u = centre[live] + node * step
            stretch = np.exp(knee[live] - u)
            log_factor = u - stretch + turn[live]
            log_density = shape * (log_factor - np.expm1(log_factor))
            log_term = log_density + _log_given(_at(terms, live), np.exp(log_factor))
            log_term += np.log1p(stretch)
            new_scale = np.maximum(log_scale[live], log_term.real)
            rescaled = total[live] * np.exp(log_scale[live] - new_scale)
            total[live] = rescaled + np.exp(log_term - new_scale)
            log_scale[live] = new_scale
            live = live[log_term.real > new_scale - NEGLIGIBLE]
            node += direction
    is_zero = total == 0
    log_total = np.log(np.where(is_zero, 1, total))
    return np.where(is_zero, LOG_OF_ZERO, log_scale + log_total)
