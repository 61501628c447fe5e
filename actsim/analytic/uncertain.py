"""The chances of a sum of claims that all share one random factor."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from scipy import special

from actsim.analytic.aggregate import Aggregate
from actsim.analytic.compound import Compound
from actsim.analytic.quadrature import gamma_nodes

LEAST_WEIGHT = 1e-10
CERTAINTY = 1e-6
MOST_FINENESS = 6
AGREEMENT = 1e-5  # absolute, between the chances from two successive sets of nodes


class UncertainSum:
    """P(S > x) = E P(S > x | F), where 1 / F is gamma with this shape, and F has mean 1."""

    def __init__(self, given: Callable[[float], Compound], shape: float) -> None:
        self._shape = shape
        self._given = cache(lambda factor: Aggregate(given(factor)))
        self._sf_given = cache(lambda factor, amount: self._given(factor).sf(amount))
        self.accuracy = 0.0

    @cached_property
    def compound(self) -> Compound:
        """The sum of claims in a year whose factor is 1."""
        return self._given(1.0).compound

    def _chance(self, amount: float, fineness: int) -> float:
        mean = np.array([self._shape / (self._shape - 1)])
        nodes, (weights,) = gamma_nodes(self._shape, fineness, mean)
        factors = [float(f"{1 / node:.12g}") for node in nodes[weights > LEAST_WEIGHT]]
        weights = weights[weights > LEAST_WEIGHT]

        def staying(factor: float) -> float:
            return 1 - self._sf_given(factor, amount)

        # The chance falls with the factor, so only some nodes leave it in doubt.
        first = bisect_left(factors, CERTAINTY, key=staying)
        end = bisect_left(factors, 1 - CERTAINTY, lo=first, key=staying)
        in_doubt = [self._sf_given(factor, amount) for factor in factors[first:end]]
        return float(weights[:first].sum() + weights[first:end] @ in_doubt)

    def sf(self, amount: float) -> float:
        """P(S > amount); NaN if the quadrature does not settle."""
        coarse = self._chance(amount, 0)
        for fineness in range(1, MOST_FINENESS + 1):
            fine = self._chance(amount, fineness)
            if abs(fine - coarse) <= AGREEMENT:
                return fine
            coarse = fine
        return math.nan

    def rough_isf(self, chance: float) -> float:
        """Roughly the amount passed with this chance, as if sum and factor were lognormal."""
        known = self._given(1.0)
        amount = known.rough_isf(chance)
        median = known.rough_isf(0.5)
        if not (amount > 0 and median > 0):
            return amount
        score = -special.ndtri(chance)
        distance = math.hypot(math.log(amount / median), score / math.sqrt(self._shape))
        return median * math.exp(math.copysign(distance, score))
