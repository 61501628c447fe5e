"""The MBBEFD laws of a loss as a share x of the most that it can be (Bernegger, 1997).

Their usual formulas divide 0 by 0 at b = 1 and at b g = 1. These are the same ones, written with

    phi(t) = (e^t - 1) / t        h(x; b) = (b^x - 1) / (b - 1) = x phi(x log b) / phi(log b),

which keep their digits there.
"""

import math
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.special import exprel as phi

from actsim.core.arrays import Floats
from actsim.core.spec import BadKey, Number, Positive
from actsim.laws.severity import layout
from actsim.laws.severity.base import Form, Invertible

LARGEST_C = 10
B_RANGE = (1e-12, 1e12)
LARGEST_G = 1e12
NEXT_TO_NOTHING = 1e-30  # stands for a logarithm of 0 in a ratio


def _h(x: Floats, log_b: Floats) -> Floats:
    return x * phi(x * log_b) / phi(log_b)


def _off_zero(logarithm: Floats) -> Floats:
    return np.where(np.abs(logarithm) < NEXT_TO_NOTHING, NEXT_TO_NOTHING, logarithm)


class Curve(NamedTuple):
    """An MBBEFD curve, or one for each of many risks. A loss is total with chance 1 / g."""

    log_b: Floats
    log_g: Floats

    @classmethod
    def swiss_re(cls, c: ArrayLike) -> "Curve":
        """b = exp(3.1 - 0.15 c (1 + c)) and g = exp(c (0.78 + 0.12 c))."""
        c = np.asarray(c, float)
        return cls(3.1 - 0.15 * c * (1 + c), c * (0.78 + 0.12 * c))

    @property
    def mean(self) -> Floats:
        """E X = phi(log b) / phi(log b g)."""
        return phi(self.log_b) / phi(self.log_b + self.log_g)

    def exposure(self, x: Floats) -> Floats:
        """G(x) = E min(X, x) / E X = log(1 + (b g - 1) h(x; b)) / log(b g)."""
        x = np.clip(x, 0, 1)
        log_bg = _off_zero(self.log_b + self.log_g)
        h = _h(x, self.log_b)
        added = np.expm1(log_bg) * h
        logarithm = np.log1p(np.maximum(added, -0.5))
        if np.any(added < -0.5):  # Then 1 - h must not come from a subtraction.
            rest = _h(1 - x, -self.log_b)
            logarithm = np.where(added < -0.5, np.log(rest + np.exp(log_bg) * h), logarithm)
        return logarithm / log_bg

    def sf(self, x: Floats) -> Floats:
        """P(X > x) = 1 / (1 + (g - 1) h(x; 1 / b)) below 1."""
        odds = np.expm1(self.log_g) * _h(np.clip(x, 0, 1), -self.log_b)
        return np.where(x < 1, 1 / (1 + odds), 0.0)

    def at_odds(self, odds: Floats) -> Floats:
        """The share x for which P(X <= x) / P(X > x) equals the odds."""
        most_odds, stretch, rate = self.constants
        with np.errstate(all="ignore"):
            partial = np.log1p(odds / most_odds * stretch) / rate
        return np.where(odds < most_odds, np.minimum(partial, 1), 1.0)

    @property
    def constants(self) -> tuple[Floats, Floats, Floats]:
        """g - 1, 1 / b - 1 and -log b, from which the kernels invert the curve."""
        rate = _off_zero(-self.log_b)
        return np.expm1(self.log_g), np.expm1(rate), rate


class Mbbefd(Invertible):
    """`scale` times a share that has a Swiss Re curve `c`, or the curve of `b` and `g`."""

    law: str = "mbbefd"
    forms = ("c", "b g")
    c: Annotated[Number, Field(ge=0, le=LARGEST_C)] | None = None
    b: Annotated[Number, Field(ge=B_RANGE[0], le=B_RANGE[1])] | None = None
    g: Annotated[Number, Field(ge=1, le=LARGEST_G)] | None = None
    scale: Positive = 1.0  # the sum insured, or the largest possible loss

    def check(self) -> None:
        if self.truncation:
            raise BadKey("truncation", "cannot go with a law that has total losses; use franchise")

    @cached_property
    def curve(self) -> Curve:
        if self.c is not None:
            return Curve.swiss_re(self.c)
        return Curve(np.array(math.log(self.given("b"))), np.array(math.log(self.given("g"))))

    def sf(self, x: Floats) -> Floats:
        return self.curve.sf(x / self.scale)

    def isf(self, q: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self.scale * self.curve.at_odds((1 - q) / q)

    def ppf(self, p: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self.scale * self.curve.at_odds(p / (1 - p))

    def atom_amounts(self) -> Floats:
        return np.array([self.scale])

    def form(self) -> Form:
        return Form(layout.MBBEFD, [self.scale, *map(float, self.curve.constants)])
