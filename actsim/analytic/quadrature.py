"""Expectations over a gamma law of mean 1."""

import math

import numpy as np
from scipy import special

from actsim.core.arrays import Floats

TAIL = 1e-17  # the probability that is left out at either end
KNEE = math.log(1e-3)
LEAST_LOG_LEVEL = -35
NEGLIGIBLE = 1e-40  # the weight of a node that lies far from every mean


def gamma_nodes(shape: float, fineness: int, means: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights such that E f(means[k] level) is near sum(weights[k] * f(nodes)).

    The means must be above 0. They share their nodes, so that f is needed only once at each.

    This is the trapezoid rule in x = log level, whose density is in proportion to
    exp(shape (x - e^x + 1)). Each unit of `fineness` halves the step, and for a smooth f the error
    falls exponentially. Gauss-Laguerre nodes would miss the narrow range of levels over which a
    bonus-malus scale tips from one end to the other.

    A small shape puts weight on levels very near zero. Then the even steps are in u, with
    x = u - exp(KNEE - u), so that below the knee the nodes spread out ever faster.
    """
    shifts = np.log(means / means.min())
    step = min(0.25, 0.6 / math.sqrt(shape)) / 2**fineness
    lowest = math.log(max(special.gammaincinv(shape, TAIL) / shape, 1e-300))
    highest = math.log(special.gammainccinv(shape, TAIL) / shape)
    first = max(lowest, KNEE - math.log(50 / shape + 50))
    u = np.arange(first, highest + shifts.max() + step, step)
    stretch = np.exp(KNEE - u) if lowest < KNEE else np.zeros(len(u))
    log_nodes = u - stretch
    log_levels = log_nodes - shifts[:, None]
    density = np.exp(shape * (log_levels - np.expm1(log_levels)))
    weights = density * (1 + stretch)
    weights /= weights.sum(axis=1, keepdims=True)
    nodes = means.min() * np.exp(np.maximum(log_nodes, LEAST_LOG_LEVEL))
    counts = weights.max(axis=0) > NEGLIGIBLE
    return nodes[counts], weights[:, counts]
