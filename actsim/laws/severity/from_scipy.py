"""Claim amounts whose functions come from `scipy.stats`."""

import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np

from actsim.core.arrays import Floats
from actsim.core.spec import BadKey, Number, Positive
from actsim.errors import suggest
from actsim.laws.severity.base import Simple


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
                return np.concatenate([self._ask(question, half) for half in halves]).reshape(
                    np.shape(at[0])
                )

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

        known = [
            name for name in dir(stats) if isinstance(getattr(stats, name), stats.rv_continuous)
        ]
        if self.name not in known:
            raise BadKey(
                "name",
                f"scipy.stats has no continuous law {self.name!r}; {suggest(self.name, known)}",
            )
        shapes = (getattr(stats, self.name).shapes or "").replace(",", " ").split()
        if not {*shapes} <= self.parameters.keys() <= {*shapes, "loc", "scale"}:
            raise BadKey(
                "parameters",
                f"{self.name} takes {', '.join([*shapes, 'and optionally loc and scale'])}",
            )
        return getattr(stats, self.name)(**self.parameters)

    def check(self) -> None:
        lowest = self.frozen.support()[0]
        if math.isnan(lowest):
            raise BadKey("parameters", f"are outside the range that scipy allows for {self.name}")
        if lowest < 0:
            raise BadKey(
                "name",
                f"{self.name} gives amounts below 0; shift it with loc or take a truncated law",
            )

    @cached_property
    def tail_index(self) -> float:
        """A power tail shows as the same slope of log isf on two far stretches."""
        near, middle, far = np.log(self.isf(np.array([1e-9, 1e-11, 1e-13])))
        if self.frozen.support()[1] < math.inf or not far - middle > 0.97 * (middle - near) > 0:
            return math.inf
        before, index = math.log(100) / (middle - near), math.log(100) / (far - middle)
        is_whole = abs(index - round(index)) <= abs(index - before) + 1e-9 and index > 0.9
        return float(round(index)) if is_whole else index
