"""Lognormal, gamma and beta claim amounts."""

import math
from typing import ClassVar, Literal

import numpy as np
from scipy import special

from actsim.core.arrays import Floats
from actsim.core.spec import BadKey, Count, Number, Positive
from actsim.laws.severity import layout
from actsim.laws.severity.base import Form, Simple

_METHODS = {"box_muller": layout.BOX_MULLER, "polar": layout.POLAR, "rejection": layout.REJECTION}


class Lognormal(Simple):
    law: str = "lognormal"
    forms = ("mu sigma", "mean sd")
    mu: Number | None = None
    sigma: Positive | None = None
    mean: Positive | None = None
    sd: Positive | None = None
    normal_method: Literal["inversion", "box_muller", "polar", "rejection"] | None = None

    @property
    def normal(self) -> list[float]:
        if self.sigma:
            return self.given("mu", "sigma")
        mean, sd = self.given("mean", "sd")
        variance = math.log1p((sd / mean) ** 2)
        return [math.log(mean) - variance / 2, math.sqrt(variance)]

    @property
    def method(self) -> int:
        return _METHODS.get(self.normal_method or "", layout.INVERSION)

    def sf(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return special.ndtr((self.normal[0] - np.log(x)) / self.normal[1])

    def isf(self, q: Floats) -> Floats:
        return np.exp(self.normal[0] - self.normal[1] * special.ndtri(q))

    def form(self) -> Form:
        return layout.LOGNORMAL, self.normal, None


class Gamma(Simple):
    law: str = "gamma"
    forms: ClassVar[tuple[str, ...]] = ("shape scale", "mean sd", "mean shape")
    shape: Positive | None = None
    scale: Positive | None = None
    mean: Positive | None = None
    sd: Positive | None = None

    @property
    def _resolved(self) -> tuple[float, float]:
        shape = self.shape or (self.given("mean")[0] / self.given("sd")[0]) ** 2
        return shape, self.scale or self.given("mean")[0] / shape

    def sf(self, x: Floats) -> Floats:
        return special.gammaincc(self._resolved[0], x / self._resolved[1])

    def isf(self, q: Floats) -> Floats:
        return self._resolved[1] * special.gammainccinv(self._resolved[0], q)

    def ppf(self, p: Floats) -> Floats:
        return self._resolved[1] * special.gammaincinv(self._resolved[0], p)


class Erlang(Gamma):
    law: str = "erlang"
    forms = ("shape scale", "mean shape")
    shape: Count

    def check(self) -> None:
        if self.sd is not None:
            raise BadKey("sd", "cannot be chosen with a whole shape; use a gamma law")


class Beta(Simple):
    """On 0 to `scale`."""

    law: str = "beta"
    forms = ("a b", "mean sd")
    a: Positive | None = None
    b: Positive | None = None
    mean: Positive | None = None
    sd: Positive | None = None
    scale: Positive = 1.0

    @property
    def _shapes(self) -> list[float]:
        if self.a:
            return self.given("a", "b")
        mean, sd = (value / self.scale for value in self.given("mean", "sd"))
        size = mean * (1 - mean) / (sd * sd) - 1
        return [mean * size, (1 - mean) * size]

    def check(self) -> None:
        if min(self._shapes) <= 0:
            raise BadKey("sd", "is too large: a beta law needs sd^2 < mean (scale - mean)")

    def sf(self, x: Floats) -> Floats:
        return special.betaincc(*self._shapes, np.minimum(x / self.scale, 1))

    def isf(self, q: Floats) -> Floats:
        return self.scale * special.betainccinv(*self._shapes, q)

    def ppf(self, p: Floats) -> Floats:
        return self.scale * special.betaincinv(*self._shapes, p)
