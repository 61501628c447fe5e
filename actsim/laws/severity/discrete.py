"""Claim amounts that are drawn from a list."""

from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from actsim.core.arrays import Floats
from actsim.core.spec import Amount
from actsim.laws.law import shares
from actsim.laws.severity import layout
from actsim.laws.severity.base import Form, Invertible

MOST_VALUES = 1_000_000


class _Steps(NamedTuple):
    values: Floats  # distinct and rising
    at_most: Floats  # P(X <= value)
    at_least: Floats  # P(X >= value), and a last 0


class Discrete(Invertible):
    """Amounts and their weights; equal weights if none are given."""

    is_discrete = True
    law: str = "discrete"
    values: Annotated[list[Amount], Field(min_length=1, max_length=MOST_VALUES)]
    weights: list[Amount] | None = None

    def check(self) -> None:
        if self.weights is not None:
            shares(self.weights, len(self.values))

    @cached_property
    def _steps(self) -> _Steps:
        values, position = np.unique(self.values, return_inverse=True)
        masses = np.bincount(position, self.weights or np.ones(len(self.values)))
        values = values[masses > 0]
        masses = masses[masses > 0]
        at_most = np.cumsum(masses)
        at_least = np.cumsum(masses[::-1])[::-1]
        return _Steps(values, at_most / at_most[-1], np.append(at_least / at_least[0], 0))

    def sf(self, x: Floats) -> Floats:
        steps = self._steps
        return steps.at_least[np.searchsorted(steps.values, x, "right")]

    def isf(self, q: Floats) -> Floats:
        steps = self._steps
        return steps.values[np.searchsorted(-steps.at_least[1:], -q)]

    def knots(self) -> Floats:
        return np.append(0.0, self._steps.values)

    def form(self) -> Form:
        """The law as a table of edges and values, and the first to try in each cell of [0, 1)."""
        edges = self._steps.at_most
        size = len(edges)
        # Each cell looks from a little before its start, in case u * size has rounded up into it.
        guide = np.searchsorted(edges, np.arange(size + 1) / size - 1e-15, "right")
        return Form(layout.DISCRETE, [size], np.concatenate([edges, self._steps.values, guide]))


class Observed(Discrete):
    """Past claims, resampled."""

    law: str = "observed"
