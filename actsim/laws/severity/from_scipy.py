"""Claim amounts whose functions come from `scipy.stats`."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import special

from actsim.core.arrays import Floats
from actsim.core.quiet import without_warnings
from actsim.core.spec import BadKey, Number, Positive
from actsim.errors import suggest
from actsim.laws.severity.base import Invertible
from actsim.laws.severity.fittable import LOG_ROOT_2_PI, Fittable


class FromScipy(Invertible):
    @property
    @abstractmethod
    def frozen(self) -> Any:
        """The law of `scipy.stats`, with its parameters set."""

    def _evaluate(self, function: Literal["sf", "isf", "ppf"], points: Floats) -> Floats:
        """One of scipy's functions, with nan at each point where it fails.

        Far in a tail scipy warns freely. What comes back is checked when it is tabulated.
        """
        try:
            with without_warnings(), np.errstate(all="ignore"):
                return getattr(self.frozen, function)(points)
        except (OverflowError, RuntimeError, ValueError):
            if np.size(points) == 1:
                return np.full(np.shape(points), np.nan)
            halves = np.array_split(np.ravel(points), 2)
            values = np.concatenate([self._evaluate(function, half) for half in halves])
            return values.reshape(np.shape(points))

    def sf(self, x: Floats) -> Floats:
        return np.clip(np.nan_to_num(self._evaluate("sf", x)), 0, 1)

    def isf(self, q: Floats) -> Floats:
        return self._evaluate("isf", q)

    def ppf(self, p: Floats) -> Floats:
        return self._evaluate("ppf", p)


class InverseGaussian(FromScipy, Fittable):
    """f(x) = sqrt(shape / (2 pi x^3)) exp(-shape (x / mean - 1)^2 / (2 x)).

    The variance is mean^3 / shape.
    """

    law: str = "inverse_gaussian"
    forms = ("mean shape", "mean sd")
    mean: Positive
    shape: Positive | None = None
    sd: Positive | None = None

    @property
    def _shape(self) -> float:
        return self.mean**3 / self.given("sd") ** 2 if self.shape is None else self.shape

    @cached_property
    def frozen(self) -> Any:
        from scipy.stats import invgauss

        return invgauss(self.mean / self._shape, scale=self._shape)

    def log_density(self, x: Floats) -> Floats:
        shape = self._shape
        exponent = shape * (x / self.mean - 1) ** 2 / (2 * x)
        return np.log(shape) / 2 - LOG_ROOT_2_PI - 1.5 * np.log(x) - exponent

    def log_survival(self, x: Floats) -> Floats:
        """S(x) = Phi(r (1 - z)) - exp(2 shape / mean) Phi(-r (1 + z)).

        Here r = sqrt(shape / x) and z = x / mean.
        """
        shape = self._shape
        r = np.sqrt(shape / x)
        z = x / self.mean
        log_first = special.log_ndtr(r * (1 - z))
        log_second = 2 * shape / self.mean + special.log_ndtr(-r * (1 + z))
        log_difference = log_first + np.log1p(-np.exp(log_second - log_first))
        return np.where(np.isinf(x), -np.inf, log_difference)


class Scipy(FromScipy):
    """Any continuous law of `scipy.stats`, with its own names for the parameters."""

    law: str = "scipy"
    name: str
    parameters: dict[str, Number] = {}

    @cached_property
    def frozen(self) -> Any:
        from scipy import stats

        known = [
            name for name in dir(stats) if isinstance(getattr(stats, name), stats.rv_continuous)
        ]
        if self.name not in known:
            raise BadKey(
                "name",
                f"scipy.stats has no continuous law {self.name!r}; {suggest(self.name, known)}",
            )
        family = getattr(stats, self.name)
        shapes = (family.shapes or "").replace(",", " ").split()
        if not set(shapes) <= set(self.parameters) <= {*shapes, "loc", "scale"}:
            takes = ", ".join([*shapes, "and optionally loc and scale"])
            raise BadKey("parameters", f"{self.name} takes {takes}")
        return family(**self.parameters)

    def check(self) -> None:
        lowest, _ = self.frozen.support()
        if math.isnan(lowest):
            raise BadKey("parameters", f"are outside the range that scipy allows for {self.name}")
        if lowest < 0:
            raise BadKey(
                "name",
                f"{self.name} gives amounts below 0; shift it with loc or take a truncated law",
            )

    @cached_property
    def tail_index(self) -> float:
        """The tail index a: where sf(x) is x^-a, log x rises log(100) / a as sf falls 100-fold.

        The tail is taken for a power if two such rises, far out, are nearly the same. An index
        that is as near a whole number as the two estimates are to each other is that number.
        """
        near, middle, far = np.log(self.isf(np.array([1e-9, 1e-11, 1e-13])))
        first_rise = middle - near
        second_rise = far - middle
        _, highest = self.frozen.support()
        if highest < math.inf or not second_rise > 0.97 * first_rise > 0:
            return math.inf
        index = math.log(100) / second_rise
        error = abs(index - math.log(100) / first_rise) + 1e-9
        if index > 0.9 and abs(index - round(index)) <= error:
            return float(round(index))
        return index
