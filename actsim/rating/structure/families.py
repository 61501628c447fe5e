"""Families of homogeneous classes, each with one parameter, and what a class predicts for the data."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from actsim.core.arrays import Floats
from actsim.errors import InputError
from actsim.files.claims.observations import Amounts, Counts

MOST_CELLS = 2000
MOST_CANDIDATES = 100_000


class Family:
    """Matrices have a column for each parameter."""

    observed: Floats  # in each cell; the first and last cells take in all that lies beyond them
    edges: tuple[Floats, Floats]
    weights: Floats  # of each row of `likelihoods`
    highest: float
    lowest = 0.0
    whole = False  # whether only whole parameters exist

    def cells(self, parameters: Floats) -> Floats:
        raise NotImplementedError

    def likelihoods(self, parameters: Floats) -> Floats:
        raise NotImplementedError

    def means(self, parameters: Floats) -> Floats:
        raise NotImplementedError

    def law(self, parameter: float) -> dict[str, Any]:
        raise NotImplementedError

    def grid(self, step: float) -> Floats:
        if not self.highest / MOST_CANDIDATES <= step < self.highest or (self.whole and step % 1):
            least = 1 if self.whole else self.highest / MOST_CANDIDATES
            raise InputError(
                f"step: must be a {'whole number' if self.whole else 'number'} from {least:g} up to {self.highest:g}"
            )
        return np.round(np.arange(1, math.ceil(self.highest / step - 1e-9)) * step, 12)

    def scan(self) -> Floats:
        """Parameters close enough together to show every peak of a smooth function of the class."""
        return (
            self.grid(1)
            if self.whole
            else self.highest * np.sin(np.linspace(0, math.pi / 2, 601)) ** 2
        )


@dataclass
class CountFamily(Family):
    counts: Counts

    def __post_init__(self) -> None:
        if self.counts.top >= MOST_CELLS:
            raise InputError(
                f"a policy has {self.counts.top:,} claims, and the limit is {MOST_CELLS - 1:,}"
            )
        self.observed, self.weights = self.counts.cells(), self.counts.policies
        numbers = np.arange(len(self.observed), dtype=float)
        self.edges = numbers, np.append(numbers[:-1], np.inf)

    def mass(self, claims: Any, years: Any, parameters: Floats) -> Floats:
        raise NotImplementedError

    def at_least(self, claims: Any, years: Any, parameters: Floats) -> Floats:
        raise NotImplementedError

    @cached_property
    def _exposures(self) -> tuple[Floats, Floats]:
        """Their law: a class's cells are averaged over it."""
        years, policies = self.counts.bands()
        return years, policies / policies.sum()

    def cells(self, parameters: Floats) -> Floats:
        below, top = np.arange(self.counts.top)[:, None], self.counts.top
        total = np.zeros((top + 1, len(parameters)))
        for years, share in zip(*self._exposures, strict=True):
            total[:-1] += share * self.mass(below, years, parameters)
            total[-1] += share * (self.at_least(top, years, parameters) if top else 1)
        return total

    def likelihoods(self, parameters: Floats) -> Floats:
        claims, years, is_open = (
            self.counts.claims[:, None],
            self.counts.exposure[:, None],
            self.counts.open,
        )
        chances = self.mass(claims, years, parameters)
        chances[is_open] = self.at_least(claims[is_open], years[is_open], parameters)
        return chances


class Poisson(CountFamily):
    def __post_init__(self) -> None:
        super().__post_init__()
        # No class of a likeliest mixture has a mean above the highest rate that was seen. A rate far
        # above the last cell comes from a few days of exposure, and would only soak up that cell.
        rates = self.counts.claims * (1 + self.counts.open) / self.counts.exposure
        typical = self.counts.top / np.average(self.counts.exposure, weights=self.counts.policies)
        self.highest = float(min(rates.max(), 2 * typical)) or 1.0

    def mass(self, claims: Any, years: Any, parameters: Floats) -> Floats:
        means = years * parameters
        return np.exp(special.xlogy(claims, means) - means - special.gammaln(claims + 1))

    def at_least(self, claims: Any, years: Any, parameters: Floats) -> Floats:
        return special.gammainc(claims, years * parameters)

    def means(self, parameters: Floats) -> Floats:
        return parameters

    def law(self, parameter: float) -> dict[str, Any]:
        return {"law": "poisson", "mean": parameter}


@dataclass
class Binomial(CountFamily):
    trials: int
    highest = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.counts.has_exposure:
            raise InputError(
                "family: binomial classes have no meaning for part of a year; use poisson"
            )
        if self.trials < max(self.counts.claims.max(), 1):
            raise InputError(
                f"trials: must be at least the largest count, {max(self.counts.claims.max(), 1)}"
            )

    def mass(self, claims: Any, years: Any, parameters: Floats) -> Floats:
        trials = self.trials * years
        misses = np.maximum(trials - claims, 0)
        ways = (
            special.gammaln(trials + 1) - special.gammaln(claims + 1) - special.gammaln(misses + 1)
        )
        return np.exp(
            ways + special.xlogy(claims, parameters) + special.xlog1py(misses, -parameters)
        ) * (claims <= trials)

    def at_least(self, claims: Any, years: Any, parameters: Floats) -> Floats:
        return special.betainc(claims, self.trials * years - claims + 1, parameters)

    def means(self, parameters: Floats) -> Floats:
        return self.trials * parameters

    def law(self, parameter: float) -> dict[str, Any]:
        return {"law": "binomial", "trials": self.trials, "p": parameter}


@dataclass
class Erlang(Family):
    amounts: Amounts
    scale: float
    lowest = 1.0
    whole = True

    def __post_init__(self) -> None:
        lower, upper = self.amounts.lower, self.amounts.upper
        if not self.amounts.grouped:
            raise InputError(
                "family: erlang takes grouped amounts, in the columns lower, upper and count"
            )
        top = upper[-1] if math.isfinite(upper[-1]) else 2 * lower[-1]
        if not (self.scale > 0 and 1 < top / self.scale <= MOST_CANDIDATES / 10):
            raise InputError(
                f"scale: does not suit amounts up to {top:g}; try --scale {top / 100:.2g}"
            )
        self.observed, self.highest = self.amounts.weights, math.ceil(top / self.scale) + 1
        self.weights = self.observed[self.observed > 0]
        self.edges = np.append(0, lower[1:]), np.append(lower[1:], np.inf)

    def _between(self, lower: Floats, upper: Floats, shapes: Floats) -> Floats:
        a, b = lower[:, None] / self.scale, upper[:, None] / self.scale
        left = special.gammainc(shapes, b) - special.gammainc(shapes, a)
        return np.where(
            a < shapes, left, special.gammaincc(shapes, a) - special.gammaincc(shapes, b)
        )

    def cells(self, parameters: Floats) -> Floats:
        return self._between(*self.edges, parameters)

    def likelihoods(self, parameters: Floats) -> Floats:
        return self._between(self.amounts.lower, self.amounts.upper, parameters)[self.observed > 0]

    def means(self, parameters: Floats) -> Floats:
        return self.scale * parameters

    def law(self, parameter: float) -> dict[str, Any]:
        return {"law": "erlang", "shape": round(parameter), "scale": self.scale}
