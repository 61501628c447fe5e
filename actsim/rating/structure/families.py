"""Families of homogeneous classes, each with one parameter, and what a class predicts."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from actsim.core.arrays import Array, Floats
from actsim.core.diagnostics import Diagnostic, note
from actsim.errors import InputError
from actsim.files.claims.observations import Amounts, Counts

MOST_CELLS = 2000
MOST_CANDIDATES = 100_000
MOST_SHAPES = 10_000
SCAN_POINTS = 601

Numbers = Array | float  # which broadcast against the parameters


class Family(ABC):
    """A family of classes, with the data that they are to explain.

    The programme sees the data in *cells*, of which the first and the last take in all that lies
    beyond them. The likelihood sees the *rows* as they were given.
    """

    data: Counts | Amounts
    cell_counts: Floats
    lower_edges: Floats  # of each cell
    upper_edges: Floats
    row_counts: Floats

    least_parameter = 0.0
    greatest_parameter = math.inf
    search_limit: float  # no class is sought above this parameter
    whole_parameters = False

    @abstractmethod
    def cell_chances(self, parameters: Floats) -> Floats:
        """Each cell's chance in each class, of shape (cells, parameters)."""

    @abstractmethod
    def row_chances(self, parameters: Floats) -> Floats:
        """Each row's chance in each class, of shape (rows, parameters)."""

    @abstractmethod
    def means(self, parameters: Floats) -> Floats:
        """Each class's mean: of a year's count, or of a claim's amount."""

    @abstractmethod
    def law(self, parameter: float) -> dict[str, Any]:
        """One class, as a job writes it."""

    def grid(self, step: float) -> Floats:
        """The multiples of `step` between 0 and the search limit, with neither end."""
        finest = self.search_limit / MOST_CANDIDATES
        in_range = finest <= step < self.search_limit
        if self.whole_parameters and (not in_range or step % 1 != 0):
            raise InputError(f"step: must be a whole number from 1 up to {self.search_limit:g}")
        if not in_range:
            raise InputError(f"step: must be a number from {finest:g} up to {self.search_limit:g}")
        intervals = math.ceil(self.search_limit / step - 1e-9)
        return np.round(np.arange(1, intervals) * step, 12)

    def scan(self) -> Floats:
        """Parameters close enough together to show every peak of a smooth function of the class.

        They lie closest at the two ends, where a class's chances change fastest.
        """
        if self.whole_parameters:
            return self.grid(1)
        angles = np.linspace(0, math.pi / 2, SCAN_POINTS)
        return self.search_limit * np.sin(angles) ** 2

    def check_base(self, base: Floats) -> None:
        least = self.least_parameter
        greatest = self.greatest_parameter
        in_range = np.isfinite(base) & (base >= least) & (base <= greatest)
        if len(base) == 0 or not in_range.all() or (self.whole_parameters and np.any(base % 1)):
            wanted = "whole parameters" if self.whole_parameters else "parameters"
            raise InputError(f"base: needs {wanted} from {least:g} to {greatest:g}")


class CountFamily(Family):
    """Classes of policies. The cells are 0, 1, 2 ... claims, and the last is so many or more."""

    data: Counts

    def __init__(self, counts: Counts) -> None:
        if counts.top >= MOST_CELLS:
            raise InputError(
                f"a policy has {counts.top:,} claims, and the limit is {MOST_CELLS - 1:,}"
            )
        self.data = counts
        self.cell_counts = counts.cells()
        self.lower_edges = np.arange(len(self.cell_counts), dtype=float)
        self.upper_edges = np.append(self.lower_edges[:-1], np.inf)
        self.row_counts = counts.policies

    @abstractmethod
    def mass(self, claims: Numbers, years: Numbers, parameters: Floats) -> Floats:
        """P(N = claims) in so many years."""

    @abstractmethod
    def at_least(self, claims: Numbers, years: Numbers, parameters: Floats) -> Floats:
        """P(N >= claims) in so many years, for one claim or more."""

    @cached_property
    def _exposure_shares(self) -> list[tuple[float, float]]:
        years, policies = self.data.bands()
        return list(zip(years, policies / policies.sum(), strict=True))

    def cell_chances(self, parameters: Floats) -> Floats:
        """Each cell's chance in each class, averaged over the policies' exposures."""
        top = self.data.top
        below_top = np.arange(top)[:, None]
        chances = np.zeros((top + 1, len(parameters)))
        for years, share in self._exposure_shares:
            chances[:top] += share * self.mass(below_top, years, parameters)
            if top == 0:
                chances[top] += share
            else:
                chances[top] += share * self.at_least(top, years, parameters)
        return chances

    def row_chances(self, parameters: Floats) -> Floats:
        claims = self.data.claims[:, None]
        years = self.data.exposure[:, None]
        is_open = self.data.open
        chances = self.mass(claims, years, parameters)
        chances[is_open] = self.at_least(claims[is_open], years[is_open], parameters)
        return chances


class Poisson(CountFamily):
    """P(N = k in t years) = exp(-m t) (m t)^k / k!, where the parameter m is the yearly mean."""

    def __init__(self, counts: Counts) -> None:
        super().__init__(counts)
        # No class of a likeliest mixture has a mean above the highest rate that was seen; an open
        # count is given room to be twice as large. But a rate far above the last cell comes from
        # a few days of exposure, and would only soak up that cell.
        rates = np.where(counts.open, 2 * counts.claims, counts.claims) / counts.exposure
        last_cell_rate = counts.top / np.average(counts.exposure, weights=counts.policies)
        limit = float(min(rates.max(), 2 * last_cell_rate))
        self.search_limit = limit if limit > 0 else 1.0

    def mass(self, claims: Numbers, years: Numbers, parameters: Floats) -> Floats:
        means = years * parameters
        return np.exp(special.xlogy(claims, means) - means - special.gammaln(claims + 1))

    def at_least(self, claims: Numbers, years: Numbers, parameters: Floats) -> Floats:
        return special.gammainc(claims, years * parameters)

    def means(self, parameters: Floats) -> Floats:
        return parameters

    def law(self, parameter: float) -> dict[str, Any]:
        return {"law": "poisson", "mean": parameter}


class Binomial(CountFamily):
    """P(N = k in t years) = C(n t, k) p^k (1 - p)^(n t - k), for n trials a year.

    The parameter is p.
    """

    greatest_parameter = 1.0
    search_limit = 1.0

    def __init__(self, counts: Counts, trials: int) -> None:
        super().__init__(counts)
        if counts.has_exposure:
            raise InputError(
                "family: binomial classes have no meaning for part of a year; use poisson"
            )
        fewest = max(counts.claims.max(), 1)
        if trials < fewest:
            raise InputError(f"trials: must be at least the largest count, {fewest}")
        self.trials = trials

    def mass(self, claims: Numbers, years: Numbers, parameters: Floats) -> Floats:
        trials = self.trials * years
        misses = np.maximum(trials - claims, 0)
        log_ways = (
            special.gammaln(trials + 1) - special.gammaln(claims + 1) - special.gammaln(misses + 1)
        )
        log_hits = special.xlogy(claims, parameters)
        log_misses = special.xlog1py(misses, -parameters)
        return np.where(claims <= trials, np.exp(log_ways + log_hits + log_misses), 0.0)

    def at_least(self, claims: Numbers, years: Numbers, parameters: Floats) -> Floats:
        return special.betainc(claims, self.trials * years - claims + 1, parameters)

    def means(self, parameters: Floats) -> Floats:
        return self.trials * parameters

    def law(self, parameter: float) -> dict[str, Any]:
        return {"law": "binomial", "trials": self.trials, "p": parameter}


class Erlang(Family):
    """Classes of claims with density x^(k - 1) exp(-x / s) / (s^k (k - 1)!), for one scale s.

    The parameter is the whole shape k. The cells are the groups of amounts.
    """

    data: Amounts
    least_parameter = 1.0
    whole_parameters = True

    def __init__(self, amounts: Amounts, scale: float) -> None:
        if not amounts.grouped:
            raise InputError(
                "family: erlang takes grouped amounts, in the columns lower, upper and count"
            )
        top = amounts.upper[-1]
        if not math.isfinite(top):
            top = 2 * amounts.lower[-1]
        if not (scale > 0 and 1 < top / scale <= MOST_SHAPES):
            raise InputError(
                f"scale: does not suit amounts up to {top:g}; try --scale {top / 100:.2g}"
            )
        self.data = amounts
        self.scale = scale
        self.search_limit = math.ceil(top / scale) + 1
        self.cell_counts = amounts.weights
        self.lower_edges = np.append(0, amounts.lower[1:])
        self.upper_edges = np.append(amounts.lower[1:], np.inf)
        self.row_counts = amounts.weights[amounts.weights > 0]

    def _between(self, lower: Floats, upper: Floats, shapes: Floats) -> Floats:
        """P(lower < X <= upper). Above the mean, the survival function keeps more digits."""
        start = lower[:, None] / self.scale
        end = upper[:, None] / self.scale
        by_distribution = special.gammainc(shapes, end) - special.gammainc(shapes, start)
        by_survival = special.gammaincc(shapes, start) - special.gammaincc(shapes, end)
        return np.where(start < shapes, by_distribution, by_survival)

    def cell_chances(self, parameters: Floats) -> Floats:
        return self._between(self.lower_edges, self.upper_edges, parameters)

    def row_chances(self, parameters: Floats) -> Floats:
        chances = self._between(self.data.lower, self.data.upper, parameters)
        return chances[self.data.weights > 0]

    def means(self, parameters: Floats) -> Floats:
        return self.scale * parameters

    def law(self, parameter: float) -> dict[str, Any]:
        return {"law": "erlang", "shape": round(parameter), "scale": self.scale}


def _range_name(lower: float, upper: float) -> str:
    if upper == np.inf:
        return f"{lower:.10g}+"
    if lower == upper:
        return f"{lower:.10g}"
    return f"{lower:.10g} to {upper:.10g}"


class Pools:
    """The programme's cells. An empty one would force z = 0, so it joins the next, or the last."""

    def __init__(self, family: Family) -> None:
        self._family = family
        occupied = np.flatnonzero(family.cell_counts)
        self._first_cells = np.append(0, occupied[:-1] + 1)
        self._last_cells = np.append(occupied[:-1], len(family.cell_counts) - 1)
        self.total = float(family.cell_counts.sum())
        self.counts = np.add.reduceat(family.cell_counts, self._first_cells)
        self.shares = self.counts / self.total

    def chances(self, parameters: Floats) -> Floats:
        """Each pool's chance in each class, of shape (pools, parameters)."""
        return np.add.reduceat(self._family.cell_chances(parameters), self._first_cells)

    def names(self) -> list[str]:
        lower = self._family.lower_edges[self._first_cells]
        upper = self._family.upper_edges[self._last_cells]
        return [_range_name(*ends) for ends in zip(lower, upper, strict=True)]

    def notes(self) -> list[Diagnostic]:
        several_cells = np.flatnonzero(self._last_cells > self._first_cells)
        if len(several_cells) == 0:
            return []
        names = self.names()
        pooled = ", ".join(names[pool] for pool in several_cells)
        return [
            note(
                "cells_pooled", f"An empty cell would force z = 0, so cells were pooled: {pooled}."
            )
        ]
