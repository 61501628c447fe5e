"""Claim amounts that are a simple function of an exponential. One kernel draws them all."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from actsim.core.arrays import Floats
from actsim.core.spec import Amount, BadKey, Number, Positive
from actsim.laws.severity import layout
from actsim.laws.severity.base import Form
from actsim.laws.severity.fittable import Fittable

LEAST_BURR_SHAPE = 0.06


class Transform(NamedTuple):
    """loss = location + scale y^power, where y = |exp(xi E) - 1|, or y = E if xi is 0.

    E is exponential with mean 1. So y is generalised Pareto, and xi is its extreme-value index.
    """

    location: float = 0
    scale: float = 1
    xi: float = 0
    power: float = 1


class FromExponential(Fittable):
    """A law whose loss is a rising function of an exponential E: sf(loss) = exp(-E)."""

    @property
    @abstractmethod
    def transform(self) -> Transform:
        """The function that turns E into the loss."""

    def check(self) -> None:
        if not all(map(math.isfinite, self.transform)):
            raise ValueError("the parameters are out of range")

    def sf(self, x: Floats) -> Floats:
        location, scale, xi, power = self.transform
        with np.errstate(over="ignore", divide="ignore"):
            y = (np.maximum(x - location, 0) / scale) ** (1 / power)
            if xi == 0:
                return np.exp(-y)
            return np.exp(-np.log1p(np.maximum(np.sign(xi) * y, -1)) / xi)

    def _loss_at(self, exponential: Floats) -> Floats:
        location, scale, xi, power = self.transform
        y = exponential if xi == 0 else np.abs(np.expm1(xi * exponential))
        return location + scale * y**power

    def isf(self, q: Floats) -> Floats:
        return self._loss_at(-np.log(q))

    def ppf(self, p: Floats) -> Floats:
        return self._loss_at(-np.log1p(-p))

    @property
    def tail_index(self) -> float:
        """1 / (xi power), rounded so that a whole shape gives a whole index."""
        transform = self.transform
        if transform.xi > 0:
            return round(1 / (transform.xi * transform.power), 12)
        return math.inf

    def form(self) -> Form:
        return Form(layout.FROM_EXPONENTIAL, list(self.transform))


class Exponential(FromExponential):
    """sf(x) = exp(-x / mean)."""

    law: str = "exponential"
    mean: Positive

    @property
    def transform(self) -> Transform:
        return Transform(scale=self.mean)

    def log_survival(self, x: Floats) -> Floats:
        return -x / self.mean

    def log_density(self, x: Floats) -> Floats:
        return self.log_survival(x) - np.log(self.mean)


class Weibull(FromExponential):
    """sf(x) = exp(-(x / scale)^shape)."""

    law: str = "weibull"
    forms = ("shape scale", "mean sd")
    shape: Positive | None = None
    scale: Positive | None = None
    mean: Positive | None = None
    sd: Positive | None = None

    @cached_property
    def transform(self) -> Transform:
        """The transform of the shape and scale, which may have to be found from the moments.

        Then t = 1 / shape solves Gamma(1 + 2 t) / Gamma(1 + t)^2 = 1 + cv^2.
        """
        if self.shape is not None:
            return Transform(scale=self.given("scale"), power=1 / self.shape)
        from scipy.optimize import brentq

        mean = self.given("mean")
        cv = self.given("sd") / mean
        if not 1e-4 < cv < 1e4:
            raise BadKey("sd", "must lie within a factor of 10,000 of the mean")

        def gap(t: float) -> float:
            return math.lgamma(1 + 2 * t) - 2 * math.lgamma(1 + t) - math.log1p(cv**2)

        power = brentq(gap, 1e-6, 50, xtol=1e-15)
        return Transform(scale=mean / math.gamma(1 + power), power=power)

    @property
    def _shape_and_scale(self) -> tuple[float, float]:
        if self.shape is not None:
            return self.shape, self.given("scale")
        return 1 / self.transform.power, self.transform.scale

    def log_survival(self, x: Floats) -> Floats:
        shape, scale = self._shape_and_scale
        return -((x / scale) ** shape)

    def log_density(self, x: Floats) -> Floats:
        """f(x) = (shape / scale) (x / scale)^(shape - 1) sf(x)."""
        shape, scale = self._shape_and_scale
        return np.log(shape / scale) + special.xlogy(shape - 1, x / scale) + self.log_survival(x)


class BurrParameters(NamedTuple):
    alpha: float
    gamma: float
    scale: float


class BurrFamily(FromExponential):
    """sf(x) = (1 + (x / scale)^gamma)^-alpha (Burr, 1942, type XII)."""

    @property
    @abstractmethod
    def burr_parameters(self) -> BurrParameters:
        """The law's alpha, gamma and scale as a member of Burr's family."""

    @property
    def transform(self) -> Transform:
        alpha, gamma, scale = self.burr_parameters
        return Transform(scale=scale, xi=1 / alpha, power=1 / gamma)

    def _log_base(self, x: Floats) -> Floats:
        """log(1 + (x / scale)^gamma), where the power itself may overflow."""
        _, gamma, scale = self.burr_parameters
        return np.logaddexp(0, gamma * np.log(x / scale))

    def log_survival(self, x: Floats) -> Floats:
        return -self.burr_parameters.alpha * self._log_base(x)

    def log_density(self, x: Floats) -> Floats:
        """f(x) = (alpha gamma / scale) z^(gamma - 1) (1 + z^gamma)^-(alpha + 1); z = x / scale."""
        alpha, gamma, scale = self.burr_parameters
        return (
            np.log(alpha * gamma / scale)
            + special.xlogy(gamma - 1, x / scale)
            - (alpha + 1) * self._log_base(x)
        )


class Lomax(BurrFamily):
    """sf(x) = (1 + x / scale)^-shape: the Pareto law of the second kind."""

    law: str = "lomax"
    forms = ("shape scale", "mean sd")
    shape: Positive | None = None
    scale: Positive | None = None
    mean: Positive | None = None
    sd: Positive | None = None

    @property
    def burr_parameters(self) -> BurrParameters:
        """The law as a member of Burr's family, with gamma = 1.

        From the moments, shape = 2 sd^2 / (sd^2 - mean^2) and scale = mean (shape - 1).
        """
        if self.shape is not None:
            return BurrParameters(alpha=self.shape, gamma=1, scale=self.given("scale"))
        mean = self.given("mean")
        sd = self.given("sd")
        if sd <= mean:
            raise BadKey("sd", "must be above the mean for a lomax law")
        shape = 2 * sd * sd / (sd * sd - mean * mean)
        return BurrParameters(alpha=shape, gamma=1, scale=mean * (shape - 1))


class Pareto(FromExponential):
    """sf(x) = (x / minimum)^-shape, from the minimum on."""

    law: str = "pareto"
    forms = ("shape minimum", "mean sd")
    shape: Positive | None = None
    minimum: Positive | None = None
    mean: Positive | None = None
    sd: Positive | None = None

    @property
    def _shape_and_minimum(self) -> tuple[float, float]:
        """The shape a and minimum: from moments, 1 + sqrt(1 + 1 / cv^2) and mean (1 - 1 / a)."""
        if self.shape is not None:
            return self.shape, self.given("minimum")
        mean = self.given("mean")
        shape = 1 + math.hypot(1, mean / self.given("sd"))
        return shape, mean * (1 - 1 / shape)

    @property
    def transform(self) -> Transform:
        shape, minimum = self._shape_and_minimum
        return Transform(location=minimum, scale=minimum, xi=1 / shape)

    def log_survival(self, x: Floats) -> Floats:
        shape, minimum = self._shape_and_minimum
        return -shape * np.log(np.maximum(x / minimum, 1))

    def log_density(self, x: Floats) -> Floats:
        """f(x) = (shape / x) sf(x)."""
        shape, minimum = self._shape_and_minimum
        return np.where(x < minimum, -np.inf, np.log(shape / x) + self.log_survival(x))


class GeneralisedPareto(FromExponential):
    """sf(x) = (1 + shape z)^(-1 / shape), or exp(-z) if the shape is 0; z = (x - location) / scale.

    It is the limiting law of excesses over a high threshold (Pickands, 1975).
    """

    law: str = "generalised_pareto"
    shape: Number
    scale: Positive
    location: Amount = 0.0

    @property
    def transform(self) -> Transform:
        scale = self.scale if self.shape == 0 else self.scale / abs(self.shape)
        return Transform(location=self.location, scale=scale, xi=self.shape)

    def log_survival(self, x: Floats) -> Floats:
        z = np.maximum(x - self.location, 0) / self.scale
        if self.shape == 0:
            return -z
        return -np.log1p(np.maximum(self.shape * z, -1)) / self.shape

    def log_density(self, x: Floats) -> Floats:
        """f(x) = sf(x)^(1 + shape) / scale."""
        logs = (1 + self.shape) * self.log_survival(x) - np.log(self.scale)
        return np.where(x < self.location, -np.inf, logs)


class LogLogistic(BurrFamily):
    """sf(x) = 1 / (1 + (x / scale)^shape)."""

    law: str = "log_logistic"
    shape: Positive
    scale: Positive

    @property
    def burr_parameters(self) -> BurrParameters:
        return BurrParameters(alpha=1, gamma=self.shape, scale=self.scale)


class Burr(BurrFamily):
    """sf(x) = (1 + (x / scale)^shape2)^-shape1."""

    law: str = "burr"
    shape1: Positive
    shape2: Positive
    scale: Positive

    @property
    def burr_parameters(self) -> BurrParameters:
        return BurrParameters(alpha=self.shape1, gamma=self.shape2, scale=self.scale)

    def check(self) -> None:
        if self.shape1 < LEAST_BURR_SHAPE:
            raise BadKey(
                "shape1",
                f"must be at least {LEAST_BURR_SHAPE}, or the far tail would overflow; "
                "use a pareto law",
            )
