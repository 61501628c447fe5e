"""The continuous laws of claim amounts."""

import math
import warnings
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from scipy import special

from actsim.arrays import Floats
from actsim.errors import suggest
from actsim.laws import layout
from actsim.laws.severity import Form, Simple
from actsim.spec import Amount, BadKey, Count, Number, Positive

_METHODS = {"box_muller": layout.BOX_MULLER, "polar": layout.POLAR, "rejection": layout.REJECTION}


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
        return location + scale * (np.abs(np.expm1(bend * exponential)) if bend else exponential) ** power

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
        power = brentq(lambda t: math.lgamma(1 + 2 * t) - 2 * math.lgamma(1 + t) - spread, 1e-6, 50, xtol=1e-15)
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
            raise BadKey("shape1", "must be at least 0.06, or the far tail would overflow; use a pareto law")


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


class FromScipy(Simple):
    @cached_property
    def frozen(self) -> Any:
        raise NotImplementedError

    def _ask(self, question: str, *at: Any) -> Any:
        """Far in a tail scipy warns freely. What comes back is checked when it is tabulated."""
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            try:
                return getattr(self.frozen, question)(*at)
            except (OverflowError, RuntimeError, ValueError):
                if np.size(at[0]) == 1:
                    return np.full(np.shape(at[0]), np.nan)
                halves = np.array_split(np.ravel(at[0]), 2)
                return np.concatenate([self._ask(question, half) for half in halves]).reshape(np.shape(at[0]))

    def sf(self, x: Floats) -> Floats:
        return np.clip(np.nan_to_num(self._ask("sf", x)), 0, 1)

    def isf(self, q: Floats) -> Floats:
        return self._ask("isf", q)

    def ppf(self, p: Floats) -> Floats:
        return self._ask("ppf", p)


class InverseGaussian(FromScipy):
    """The variance is mean^3 / shape."""

    law: str = "inverse_gaussian"
    forms = ("mean shape", "mean sd")
    mean: Positive
    shape: Positive | None = None
    sd: Positive | None = None

    @cached_property
    def frozen(self) -> Any:
        from scipy.stats import invgauss

        shape = self.shape or self.mean**3 / self.given("sd")[0] ** 2
        return invgauss(self.mean / shape, scale=shape)


class Scipy(FromScipy):
    """Any continuous law of `scipy.stats`, with its own names for the parameters."""

    law: str = "scipy"
    name: str
    parameters: dict[str, Number] = {}

    @cached_property
    def frozen(self) -> Any:
        from scipy import stats

        known = [name for name in dir(stats) if isinstance(getattr(stats, name), stats.rv_continuous)]
        if self.name not in known:
            raise BadKey("name", f"scipy.stats has no continuous law {self.name!r}; {suggest(self.name, known)}")
        shapes = (getattr(stats, self.name).shapes or "").replace(",", " ").split()
        if not {*shapes} <= self.parameters.keys() <= {*shapes, "loc", "scale"}:
            raise BadKey("parameters", f"{self.name} takes {', '.join([*shapes, 'and optionally loc and scale'])}")
        return getattr(stats, self.name)(**self.parameters)

    def check(self) -> None:
        lowest = self.frozen.support()[0]
        if math.isnan(lowest):
            raise BadKey("parameters", f"are outside the range that scipy allows for {self.name}")
        if lowest < 0:
            raise BadKey("name", f"{self.name} gives amounts below 0; shift it with loc or take a truncated law")

    @cached_property
    def tail_index(self) -> float:
        """A power tail shows as the same slope of log isf on two far stretches."""
        near, middle, far = np.log(self.isf(np.array([1e-9, 1e-11, 1e-13])))
        if not far - middle > 0.97 * (middle - near) > 0:
            return math.inf
        index = math.log(100) / (far - middle)
        return float(round(index)) if abs(index - round(index)) < 0.01 * index and index > 0.9 else index
