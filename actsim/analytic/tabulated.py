"""The law of a loss that takes one of a list of amounts, such as the years of a table."""

from collections.abc import Callable

import numpy as np

from actsim.analytic.aggregate import Aggregate
from actsim.analytic.compound import Compound
from actsim.analytic.grids.lattice import SAME_CHANCE, Steps
from actsim.core.arrays import Floats


class Tabulated(Aggregate):
    """A sum of exactly one discrete claim, which needs no grid."""

    def __init__(self, compound: Compound) -> None:
        super().__init__(compound)
        (contracts,) = compound.classes
        self._law = contracts.claim

    def sf(self, amount: float, *, inclusive: bool = False) -> float:
        if amount < 0 or (inclusive and amount == 0):
            return 1.0
        return self._law.chance_above(amount * (1 - 1e-13 if inclusive else 1 + 1e-13))

    def layer(self, bottom: float, top: float) -> float:
        amounts, masses = self._law.atoms
        return float(
            np.sum(masses * (np.clip(amounts, max(bottom, 0), top) - max(bottom, 0)))
        ) - min(bottom, 0)

    def rough_isf(self, chance: float) -> float:
        knots = self._law.knots
        return float(knots[np.argmax(self._law.sf(knots) <= chance * (1 + SAME_CHANCE))])

    def quantile(self, level: float) -> float:
        return self.rough_isf(1 - level)

    def _steps(self, corners: Floats) -> Steps:
        edges = np.unique(
            np.clip(np.append(self._law.knots, corners), corners.min(), corners.max())
        )
        return Steps(edges, self._law.sf(edges[:-1]))

    def from_steps(
        self, figure: Callable[[Steps], float], corners: Floats, noise: float = 0.0
    ) -> float:
        return figure(self._steps(corners))

    def steps(self, top: float, most_points: int) -> Steps:
        return self._steps(np.array([0.0, top]))
