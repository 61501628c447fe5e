"""The copula of a book, and the bands by which a class's yearly totals are joined."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from actsim.analytic.aggregate import PROMISED, Aggregate
from actsim.analytic.uncertain import UncertainSum
from actsim.core.arrays import Floats
from actsim.laws.dependence.copulas import Copula

# The chances of passing the edges. No band is so rare that it would take many more years to fill.
BAND_CHANCES = (
    63 / 64,
    15 / 16,
    *(k / 8 for k in range(7, 0, -1)),
    *(0.5**k for k in range(4, 11)),
)
RAREST_BAND = 0.7 / 1024
ONE_BAND = np.array([[math.inf], [1.0]])


class Dependence(Copula):
    on: Literal["totals", "counts"] = "totals"
    classes: Annotated[list[str], Field(min_length=2)] | None = None  # by default, all


def bands_of(law: Aggregate | UncertainSum | None) -> Floats:
    """The upper edge of each band of a yearly total, and the chance of not passing it: (2, bands).

    With no accurate law there is one band. Figures are rounded, to be the same on every CPU.
    """
    if law is None:
        return ONE_BAND
    chance_of_loss = law.compound.chance_of_loss
    rough = [law.rough_isf(chance) if chance < chance_of_loss else 0.0 for chance in BAND_CHANCES]
    if not np.isfinite(rough).all():
        return ONE_BAND
    spread = rough[-1] - rough[0] or rough[-1]
    edges = []
    passing = [1.0]
    for amount in rough:
        edge = _round_amount(amount, min(amount, spread)) if amount else 0.0
        chance = law.sf(edge)
        if math.isnan(chance) or law.accuracy > PROMISED:
            return ONE_BAND
        if min(passing[-1] - chance, chance) >= RAREST_BAND:
            edges.append(edge)
            passing.append(float(f"{chance:.5e}"))
    return np.array([[*edges, math.inf], [*(1 - np.array(passing[1:])), 1.0]])


def _round_amount(amount: float, spread: float) -> float:
    """An edge near the amount, on no likely atom: 1 / pi of a step past a multiple of it."""
    step = 2.0 ** (math.floor(math.log2(spread)) - 7)
    return (math.floor(amount / step) + 1 / math.pi) * step
