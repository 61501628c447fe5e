"""The standard deviation and the distorted means of a payment Y = g(S), for its price."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from actsim.analytic.aggregate import NOISE, Paid
from actsim.analytic.grids.lattice import Steps
from actsim.core.arrays import Floats

FAINTEST = 1e-9  # of the chance of any loss: a smaller chance is too near the FFT's rounding
STRETCH = 8  # the most by which one grid's range exceeds that of the one before

Distortion = Callable[[Floats], Floats]


def _unchanged(values: Floats) -> Floats:
    return values


def standard_deviation(law: Paid) -> float:
    """The standard deviation of Y = g(S).

    Beyond its last corner, g is a straight line a + b x. So with h = g^2 - (a + b x)^2, E Y^2 is (a
    + b E S)^2 + b^2 Var S + h(0) + the integral of P(S > x) dh(x), which ends at that corner. E Y
    is found from the same grid in the same way.
    """
    payout = law.payout
    total = law.total.cumulants
    slope = payout.slope
    if not payout.segments() or not law.total.compound.chance_of_loss:
        return 0.0
    if len(payout.losses) == 1 or (slope and not math.isfinite(total.variance)):
        return slope * total.sd
    intercept = payout.payments[-1] - slope * payout.losses[-1]
    mean_of_line = intercept + slope * total.mean if slope else 0.0
    variance_of_line = slope**2 * total.variance if slope else 0.0

    def line(x: Floats) -> Floats:
        """The line a + b x; or 0 if it is flat, so that a remote layer keeps its digits."""
        return intercept + slope * x if slope else np.zeros_like(x)

    def expected(h: Callable[[Floats], Floats], steps: Steps) -> float:
        return float(h(np.zeros(1))[0]) + steps.integral(_unchanged, h)

    def variance(steps: Steps) -> float:
        mean = mean_of_line + expected(lambda x: payout(x) - line(x), steps)
        correction = expected(lambda x: payout(x) ** 2 - line(x) ** 2, steps)
        return mean_of_line**2 + variance_of_line + correction - mean**2

    noise = NOISE * law.total.compound.chance_of_loss * float(payout.payments[-1]) ** 2
    return math.sqrt(np.maximum(law.total.from_steps(variance, payout.losses, noise), 0))


def distorted_mean(law: Paid, distortion: Distortion) -> float:
    """The integral of distortion(P(Y > y)) dy, or of distortion(P(S > x)) dg(x) (Wang, 1996).

    It is taken in stretches, each on grids of its own, as far as P(S > x) can be told from
    rounding. Further on, the integrand is taken to fall as the power of x that it then has.
    """
    total = law.total
    payout = law.payout
    segments = payout.segments()
    faintest = FAINTEST * total.compound.chance_of_loss
    if not segments or not faintest:
        return 0.0
    far = total.rough_isf(faintest)
    end = min(segments[-1].end, far)
    start = segments[0].start
    if not start < end:
        return math.nan

    edges = [end]
    typical = total.rough_isf(total.compound.chance_of_loss / 2)
    while edges[-1] / STRETCH > max(start, typical):
        edges.append(edges[-1] / STRETCH)
    edges.append(start)

    def integral(steps: Steps) -> float:
        return steps.integral(distortion, payout)

    value = 0.0
    for bottom, top in pairwise(reversed(edges)):
        corners = np.clip([bottom, *payout.losses, top], bottom, top)
        noise = 1e-6 * value + NOISE * float(np.ptp(payout(corners)))
        value += total.from_steps(integral, corners, noise)
    if segments[-1].end <= far:
        return value

    near = total.rough_isf(100 * faintest)
    at_near, at_far = distortion(np.array([100 * faintest, faintest]))
    if not near < far:  # S is bounded.
        return value
    power = math.log(at_near / at_far) / math.log(far / near)
    x = far * np.geomspace(1, 1e30, 6000)
    rest = float(np.sum(at_far * (np.sqrt(x[1:] * x[:-1]) / far) ** -power * np.diff(payout(x))))
    return total.if_usable(value + rest, error=rest / 5)
