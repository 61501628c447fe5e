"""Claim amounts that are a simple function of an exponential. One kernel draws them all."""

import math
from functools import cached_property

import numpy as np

from actsim.core.arrays import Floats
from actsim.core.spec import Amount, BadKey, Number, Positive
from actsim.laws.severity import layout
from actsim.laws.severity.base import Form, Simple


class FromExponential(Simple):
    """Laws of location + scale |expm1(bend E)|^power, where E is exponential; with no bend, of E^power."""

    @property
    def transform(self) -> tuple[float, float, float, float]:
        """location, scale, bend and power."""
        raise NotImplementedError

    def check(self) -> None:
        if not all(map(math.isfinite, self.transform)):
            raise ValueError("the parameters are out of range")

    def sf(self, x: Floats) -> Floats:
        location, scale, bend, power = self.transform
        with np.errstate(over="ignore", divide="ignore"):
            y = (np.maximum(x - location, 0) / scale) ** (1 / power)
            return np.exp(-np.log1p(np.maximum(np.sign(bend) * y, -1)) / bend if bend else -y)

    def _at(self, exponential: Floats) -> Floats:
        location, scale, bend, power = self.transform
        return (
            location
            + scale * (np.abs(np.expm1(bend * exponential)) if bend else exponential) ** power
        )

    def isf(self, q: Floats) -> Floats:
        return self._at(-np.log(q))

    def ppf(self, p: Floats) -> Floats:
        return self._at(-np.log1p(-p))

    @property
    def tail_index(self) -> float:
        _, _, bend, power = self.transform
        return round(1 / (bend * power), 12) if bend > 0 else math.inf

    def form(self) -> Form:
        return layout.HAZARD, list(self.transform), None


class Exponential(FromExponential):
    law: str = "exponential"
    mean: Positive

    @property
    def transform(self) -> tuple[float, float, float, float]:
        return 0, self.mean, 0, 1


class Weibull(FromExponential):
    law: str = "weibull"
    forms = ("shape scale", "mean sd")
    shape: Positive | None = None
    scale: Positive | None = None
    mean: Positive | None = None
    sd: Positive | None = None

    @cached_property
    def transform(self) -> tuple[float, float, float, float]:
        if self.shape and self.scale:
            return 0, self.scale, 0, 1 / self.shape
        from scipy.optimize import brentq

        mean, sd = self.given("mean", "sd")
        if not 1e-4 < sd / mean < 1e4:
            raise BadKey("sd", "must lie within a factor of 10,000 of the mean")
        spread = math.log1p((sd / mean) ** 2)
        power = brentq(
            lambda t: math.lgamma(1 + 2 * t) - 2 * math.lgamma(1 + t) - spread, 1e-6, 50, xtol=1e-15
        )
        return 0, mean / math.gamma(1 + power), 0, power


class Lomax(FromExponential):
    """sf(x) = (1 + x / scale)^-shape."""

    law: str = "lomax"
    forms = ("shape scale", "mean sd")
    shape: Positive | None = None
    scale: Positive | None = None
    mean: Positive | None = None
    sd: Positive | None = None

    @property
    def transform(self) -> tuple[float, float, float, float]:
        if self.shape and self.scale:
            return 0, self.scale, 1 / self.shape, 1
        mean, sd = self.given("mean", "sd")
        if sd <= mean:
            raise BadKey("sd", "must be above the mean for a lomax law")
        shape = 2 * sd * sd / (sd * sd - mean * mean)
        return 0, mean * (shape - 1), 1 / shape, 1


class Pareto(FromExponential):
    """sf(x) = (x / minimum)^-shape."""

    law: str = "pareto"
    forms = ("shape minimum", "mean sd")
    shape: Positive | None = None
    minimum: Positive | None = None
    mean: Positive | None = None
    sd: Positive | None = None

    @property
    def transform(self) -> tuple[float, float, float, float]:
        if self.shape and self.minimum:
            return self.minimum, self.minimum, 1 / self.shape, 1
        mean, sd = self.given("mean", "sd")
        shape = 1 + math.hypot(1, mean / sd)
        return mean * (1 - 1 / shape), mean * (1 - 1 / shape), 1 / shape, 1


class GeneralisedPareto(FromExponential):
    """sf(x) = (1 + shape (x - location) / scale)^(-1 / shape), the law of excesses in extreme-value theory."""

    law: str = "generalised_pareto"
    shape: Number
    scale: Positive
    location: Amount = 0.0

    @property
    def transform(self) -> tuple[float, float, float, float]:
        return self.location, self.scale / (abs(self.shape) or 1), self.shape, 1


class LogLogistic(FromExponential):
    """sf(x) = 1 / (1 + (x / scale)^shape)."""

    law: str = "log_logistic"
    shape: Positive
    scale: Positive

    @property
    def transform(self) -> tuple[float, float, float, float]:
        return 0, self.scale, 1, 1 / self.shape


class Burr(FromExponential):
    """sf(x) = (1 + (x / scale)^shape2)^-shape1."""

    law: str = "burr"
    shape1: Positive
    shape2: Positive
    scale: Positive

    @property
    def transform(self) -> tuple[float, float, float, float]:
        return 0, self.scale, 1 / self.shape1, 1 / self.shape2

    def check(self) -> None:
        if self.shape1 < 0.06:
            raise BadKey(
                "shape1", "must be at least 0.06, or the far tail would overflow; use a pareto law"
            )
