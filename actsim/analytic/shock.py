"""A gamma factor T, of mean 1 and variance 1 / shape, on the means of negative binomial counts.

Given T, a class with mean m and dispersion d has the transform (1 - d m w T)^(-1 / d), where w is its claim's
transform less one; a Poisson class has d = 0 and exp(m w T). Only if all are Poisson has the mean over T a closed form.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from actsim.core.arrays import Array, Floats

NEGLIGIBLE = 38  # minus the log of a term, as a share of the largest
GENTLE = (
    0.02  # how far the log of the transform may move with T for eight nodes to give all its digits
)


class Term(NamedTuple):
    """One class's part in the transform."""

    exponent: Array  # m w
    dispersion: float


def moment_nodes(shape: float, count: int = 3) -> tuple[Floats, Floats]:
    """So many values of T, with weights, that give its moments exactly up to order 2 count - 1 (Gauss-Laguerre)."""
    order = np.arange(count)
    values, vectors = linalg.eigh_tridiagonal(
        shape + 2.0 * order, np.sqrt(order * (shape + order - 1.0))[1:]
    )
    return values / shape, vectors[0] ** 2


def _among(terms: Sequence[Term], kept: Array) -> list[Term]:
    return [Term(term.exponent[kept], term.dispersion) for term in terms]


def _log_given(terms: Sequence[Term], factor: Array) -> Array:
    """The log of the transform, given T."""
    total = np.zeros_like(factor)
    for exponent, dispersion in terms:
        if dispersion:
            total -= special.log1p(-dispersion * exponent * factor) / dispersion
        else:
            total += exponent * factor
    return total


def _saddle(terms: Sequence[Term], shape: float) -> Array:
    """Near where the integrand is stationary in log T: T = shape / (shape - the slope of `_log_given`)."""
    factor = np.ones_like(terms[0].exponent)
    for _ in range(10):
        slope = sum(
            exponent / (1 - dispersion * exponent * factor) for exponent, dispersion in terms
        )
        factor = shape / (shape - np.asarray(slope))
    return factor


def _log_integral(terms: Sequence[Term], shape: float) -> Array:
    """log of the integral of T^shape exp(-shape (T - 1)) times the transform given T, over log T, less a constant.

    Along the real axis the integrand turns round once for each unit of |m w|, which may be millions. It is analytic
    in the right half-plane, so we follow a ray halfway to its saddle point, where it hardly turns, by the trapezoid
    rule. Below the `knee`, where only T^shape is left, the nodes spread out ever faster.
    """
    saddle = _saddle(terms, shape)
    angle = 0.5j * np.angle(saddle) if np.iscomplexobj(saddle) else np.zeros(len(saddle))
    centre = np.log(np.abs(saddle))
    knee = np.minimum(-np.log1p(sum(np.abs(term.exponent) for term in terms) / shape), centre) - 4
    step = min(0.14, 0.35 / math.sqrt(shape))
    top, total = (
        np.full(len(saddle), -np.inf),
        np.zeros_like(saddle),
    )  # The sum is total x exp(top).
    wanted = np.arange(len(saddle))
    if np.iscomplexobj(saddle):  # Of the frequencies of one FFT, most add nothing.
        height = (shape * (np.log(saddle) - saddle) + _log_given(terms, saddle)).real
        wanted = np.flatnonzero(height > height.max() - 2 * NEGLIGIBLE)
    for node, direction in ((0, 1), (-1, -1)):
        live = wanted
        while len(live):
            place = centre[live] + node * step
            spread = np.exp(knee[live] - place)
            log_factor = place - spread + angle[live]
            own = _among(terms, live)
            log_term = shape * (log_factor - np.expm1(log_factor)) + _log_given(
                own, np.exp(log_factor)
            )
            log_term += np.log1p(spread)
            higher = np.maximum(top[live], log_term.real)
            total[live] = total[live] * np.exp(top[live] - higher) + np.exp(log_term - higher)
            top[live] = higher
            live = live[log_term.real > higher - NEGLIGIBLE]
            node += direction
    return np.where(total == 0, -1e200, top + np.log(np.where(total == 0, 1, total)))


def _log_by_moments(terms: Sequence[Term], shape: float) -> Array:
    """Where the transform hardly moves with T, a few nodes give it, and keep the digits of a rare loss."""
    factors, weights = moment_nodes(shape, 8)
    ones = np.ones_like(terms[0].exponent)
    centre = _log_given(terms, ones)
    changes = (np.expm1(_log_given(terms, factor * ones) - centre) for factor in factors)
    return centre + special.log1p(
        sum(weight * change for weight, change in zip(weights, changes, strict=True))
    )


def log_mean_transform(terms: Sequence[Term], shape: float) -> Array:
    """log E[the product of the classes' transforms given T]."""
    if not any(term.dispersion for term in terms):
        return -shape * special.log1p(-sum(term.exponent for term in terms) / shape)
    movement = sum(np.abs(term.exponent) * (1 + term.dispersion) for term in terms) * (
        1 / shape + shape**-0.5
    )
    gentle = np.asarray(movement < GENTLE)
    logs = np.empty_like(terms[0].exponent)
    logs[gentle] = _log_by_moments(_among(terms, gentle), shape)
    if not gentle.all():
        logs[~gentle] = _log_integral(_among(terms, ~gentle), shape) - _log_integral(
            [Term(np.zeros(1), 0.0)], shape
        )
    return logs
