"""Expectations over a gamma law of mean 1."""

import math

import numpy as np
from scipy import special

from actsim.core.arrays import Floats


def gamma_nodes(shape: float, fineness: int) -> tuple[Floats, Floats]:
    """Levels and weights of the trapezoid rule in log level; each unit of fineness halves the step.

    For smooth functions the error falls exponentially with the step. Gauss-Laguerre nodes would miss the
    narrow range of levels over which a bonus-malus scale tips from one end to the other. Below 1e-3 the
    logs spread out ever faster, since a small shape puts weight on levels very near zero.
    """
    step = min(0.25, 0.6 / math.sqrt(shape)) / 2**fineness
    knee = math.log(1e-3)
    lowest = math.log(max(special.gammaincinv(shape, 1e-17) / shape, 1e-300))
    highest = math.log(special.gammainccinv(shape, 1e-17) / shape)
    places = np.arange(max(lowest, knee - math.log(50 / shape + 50)), highest + step, step)
    logs = places - np.exp(knee - places) * (lowest < knee)
    weights = np.exp(shape * (logs - np.expm1(logs))) * (
        1 + np.exp(knee - places) * (lowest < knee)
    )
    return np.exp(np.maximum(logs, -35)), weights / weights.sum()
