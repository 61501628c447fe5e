"""Lognormal, gamma and beta claim amounts."""

import math
from typing import ClassVar, Literal

import numpy as np
from scipy import special

from actsim.core.arrays import Floats
from actsim.core.spec import BadKey, Count, Number, Positive
from actsim.laws.severity import layout
from actsim.laws.severity.base import Form, Invertible
from actsim.laws.severity.fittable import LOG_ROOT_2_PI, Fittable

_NORMAL_METHODS = {
    None: layout.INVERSION,
    "inversion": layout.INVERSION,
    "box_muller": layout.BOX_MULLER,
    "polar": layout.POLAR,
    "rejection": layout.REJECTION,
}


class Lognormal(Fittable):
    """sf(x) = Phi(-z) and f(x) = phi(z) / (sigma x), with z = (log x - mu) / sigma."""

    law: str = "lognormal"
    forms = ("mu sigma", "mean sd")
    mu: Number | None = None
    sigma: Positive | None = None
    mean: Positive | None = None
    sd: Positive | None = None
    normal_method: Literal["inversion", "box_muller", "polar", "rejection"] | None = None

    @property
    def _mu_and_sigma(self) -> tuple[float, float]:
        """mu and sigma. From the moments, sigma^2 = log(1 + cv^2), mu = log(mean) - sigma^2 / 2."""
        if self.sigma is not None:
            return self.given("mu"), self.sigma
        mean = self.given("mean")
        variance = math.log1p((self.given("sd") / mean) ** 2)
        return math.log(mean) - variance / 2, math.sqrt(variance)

    @property
    def method(self) -> int:
        return _NORMAL_METHODS[self.normal_method]

    def sf(self, x: Floats) -> Floats:
        mu, sigma = self._mu_and_sigma
        with np.errstate(divide="ignore"):
            return special.ndtr((mu - np.log(x)) / sigma)

    def isf(self, q: Floats) -> Floats:
        mu, sigma = self._mu_and_sigma
        return np.exp(mu - sigma * special.ndtri(q))

    def log_density(self, x: Floats) -> Floats:
        mu, sigma = self._mu_and_sigma
        log_x = np.log(x)
        return -(((log_x - mu) / sigma) ** 2) / 2 - log_x - np.log(sigma) - LOG_ROOT_2_PI

    def log_survival(self, x: Floats) -> Floats:
        mu, sigma = self._mu_and_sigma
        return special.log_ndtr((mu - np.log(x)) / sigma)

    def form(self) -> Form:
        return Form(layout.LOGNORMAL, list(self._mu_and_sigma))


class Gamma(Fittable):
    """f(x) = z^(shape - 1) exp(-z) / (Gamma(shape) scale), with z = x / scale."""

    law: str = "gamma"
    forms: ClassVar[tuple[str, ...]] = ("shape scale", "mean sd", "mean shape")
    shape: Positive | None = None
    scale: Positive | None = None
    mean: Positive | None = None
    sd: Positive | None = None

    @property
    def _shape_and_scale(self) -> tuple[float, float]:
        """The shape and scale: from the moments, (mean / sd)^2 and mean / shape."""
        shape = self.shape
        if shape is None:
            shape = (self.given("mean") / self.given("sd")) ** 2
        if self.scale is None:
            return shape, self.given("mean") / shape
        return shape, self.scale

    def sf(self, x: Floats) -> Floats:
        shape, scale = self._shape_and_scale
        return special.gammaincc(shape, x / scale)

    def isf(self, q: Floats) -> Floats:
        shape, scale = self._shape_and_scale
        return scale * special.gammainccinv(shape, q)

    def ppf(self, p: Floats) -> Floats:
        shape, scale = self._shape_and_scale
        return scale * special.gammaincinv(shape, p)

    def log_density(self, x: Floats) -> Floats:
        shape, scale = self._shape_and_scale
        z = x / scale
        return special.xlogy(shape - 1, z) - z - special.gammaln(shape) - np.log(scale)

    def log_survival(self, x: Floats) -> Floats:
        """log P(loss > x), from the nearer tail, which has the digits."""
        shape, scale = self._shape_and_scale
        below = special.gammainc(shape, x / scale)
        return np.where(below < 0.5, np.log1p(-below), np.log(self.sf(x)))


class Erlang(Gamma):
    """A gamma law with a whole shape."""

    law: str = "erlang"
    forms = ("shape scale", "mean shape")
    shape: Count

    def check(self) -> None:
        if self.sd is not None:
            raise BadKey("sd", "cannot be chosen with a whole shape; use a gamma law")


class Beta(Invertible):
    """f(x) is proportional to z^(a - 1) (1 - z)^(b - 1), with z = x / scale from 0 to 1."""

    law: str = "beta"
    forms = ("a b", "mean sd")
    a: Positive | None = None
    b: Positive | None = None
    mean: Positive | None = None
    sd: Positive | None = None
    scale: Positive = 1.0

    @property
    def _a_and_b(self) -> tuple[float, float]:
        """The shapes: from z's moments, a + b = mean (1 - mean) / sd^2 - 1, a = mean (a + b)."""
        if self.a is not None:
            return self.a, self.given("b")
        mean = self.given("mean") / self.scale
        sd = self.given("sd") / self.scale
        total = mean * (1 - mean) / (sd * sd) - 1
        return mean * total, (1 - mean) * total

    def check(self) -> None:
        if min(self._a_and_b) <= 0:
            raise BadKey("sd", "is too large: a beta law needs sd^2 < mean (scale - mean)")

    def sf(self, x: Floats) -> Floats:
        return special.betaincc(*self._a_and_b, np.minimum(x / self.scale, 1))

    def isf(self, q: Floats) -> Floats:
        return self.scale * special.betainccinv(*self._a_and_b, q)

    def ppf(self, p: Floats) -> Floats:
        return self.scale * special.betaincinv(*self._a_and_b, p)
