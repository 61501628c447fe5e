"""The law of a year's largest claim."""

import math
from dataclasses import dataclass

import numpy as np

from actsim.analytic.compound import Compound
from actsim.analytic.inversion import least_amounts
from actsim.core.arrays import Floats
from actsim.laws.severity.distribution import Distribution, PointMasses

HIGHEST_CLAIM = 1e300  # where the search for a quantile ends
TRIED_AT_ONCE = 64  # amounts, in that search


@dataclass(frozen=True)
class Maximum:
    """The law of a compound sum's largest claim. With no compound, every figure is NaN."""

    compound: Compound | None

    def sf(self, amounts: Floats) -> Floats:
        """P(largest claim > x) = 1 - G(F_1(x), ..., F_C(x)).

        G is the joint generating function of the classes' counts, and F_c the law of their claims.
        """
        if self.compound is None:
            return np.full(len(amounts), math.nan)
        return -np.expm1(self.compound.log_transform(lambda claim: -claim.sf(amounts)))

    def quantiles(self, levels: list[float]) -> Floats:
        """For each level, the least x with P(largest claim <= x) >= level."""
        if self.compound is None:
            return np.full(len(levels), math.nan)
        chances = (1 - np.array(levels)) * (1 + 1e-12)  # Rounding must not pass an atom.
        return least_amounts(self.sf, chances, highest=HIGHEST_CLAIM, at_once=TRIED_AT_ONCE)

    def tvars(self, levels: list[float], quantiles: Floats) -> Floats:
        """The TVaR at each level: q + E(largest - q)+ / (1 - level), for its quantile q."""
        if self.compound is None:
            return quantiles
        claims = [each.claim for each in self.compound.classes if each.expected_claims]
        law = Distribution(
            self.sf,
            knots=np.unique(np.concatenate([[0.0], quantiles, *(each.knots for each in claims)])),
            atoms=PointMasses(np.zeros(0), np.zeros(0)),
            tail_index=min((each.tail_index for each in claims), default=math.inf),
            discrete=all(each.discrete for each in claims),
        )
        excesses = np.maximum(law.moment(1) - law.limited_mean(quantiles), 0)
        return quantiles + excesses / (1 - np.array(levels))
