"""`detail_above`: a class's large claims are drawn singly, and its small ones as a yearly total.

Of a year's N claims, a binomial number pass the amount. The total of the other n comes from the law
of the sum of n such claims. So N may have any law, and any tie to other classes.

The amount is lowered, if need be, until nearly every year has a claim above it. The year's largest
claim is then a real one, and the grid of the small claims is fine beside the spread of the year.
"""

import math
from collections.abc import Iterator
from decimal import ROUND_FLOOR, Context

import numpy as np

from actsim.analytic.compound import Compound
from actsim.analytic.doubling import TooWide, sums_of_claims
from actsim.analytic.inversion import least_amounts
from actsim.core.arrays import Array, Floats
from actsim.core.rounding import figure, listing
from actsim.errors import InputError
from actsim.kinds.portfolio import layout
from actsim.kinds.portfolio.classes import RiskClass
from actsim.laws.alias import alias_table
from actsim.laws.severity.distribution import Distribution
from actsim.reinsurance.treaties import Treaty

FEWEST_LARGE = 12  # claims in a mean year. A Poisson year then has none with the chance 6e-6.
AMOUNT_DIGITS = 4  # so that the amount is the same on every CPU
FEWEST_SMALL = 50  # claims that cost something, in a year; fewer are drawn singly all the same
WORTH_SUGGESTING = 2e9  # claims in a run, which take some seconds
LEAST_GAIN = 20  # times fewer claims drawn singly


def lowest_layer(c: int, covers: list[Treaty]) -> Treaty | None:
    layers = [cover for cover in covers if cover.is_per_claim and cover.classes[c]]
    return min(layers, key=lambda cover: cover.retention, default=None)


def _chance_above(claim: Distribution, amount: float) -> float:
    return float(claim.sf(np.array([amount]))[0])


def _automatic(risk: RiskClass, layer: Treaty | None) -> float:
    """What FEWEST_LARGE claims a year reach, or the layer's retention if that is less.

    Claims of one very amount, such as a limit, may be many, and stay among the small ones.
    """
    claim = risk.claim
    assert claim is not None
    if risk.expected_claims * claim.chance_of_payment <= FEWEST_LARGE:
        return 0.0
    chance = np.array([FEWEST_LARGE / risk.expected_claims])
    reached = least_amounts(claim.sf, chance, highest=claim.knots[-1], at_once=2).item()
    atoms = claim.atoms.amounts[np.isclose(claim.atoms.amounts, reached, rtol=1e-9, atol=0)]
    rounded = float(Context(AMOUNT_DIGITS, ROUND_FLOOR).create_decimal(reached))
    amount = float(atoms[-1]) if len(atoms) else rounded
    return min(amount, layer.retention) if layer else amount


def amount_of(risk: RiskClass, layer: Treaty | None) -> float | None:
    """Above which claims are drawn singly; None if all are."""
    if risk.detail_above is None:
        return None
    claim = risk.claim
    assert claim is not None
    amount = _automatic(risk, layer)
    if risk.detail_above != "auto":
        amount = min(amount, risk.detail_above)
    small = risk.expected_claims * (claim.chance_of_payment - _chance_above(claim, amount))
    return amount if small >= FEWEST_SMALL else None


def _largest_claims(claim: Distribution, amount: float) -> Floats:
    """The small claims that are passed with the chances exp(-k / STEPS_IN_A_LOG)."""
    above = _chance_above(claim, amount)
    logs = np.arange(layout.LOGS * layout.STEPS_IN_A_LOG + 2) / layout.STEPS_IN_A_LOG
    chances = above + (1 - above) * np.exp(-logs)
    return least_amounts(claim.sf, chances, highest=min(amount, claim.knots[-1]), at_once=2)


def law_tables(risk: RiskClass, amount: float) -> dict[str, Array]:
    claim = risk.claim
    assert claim is not None and risk.severity is not None
    unit = Compound((risk.paying(claim),)).unit if claim.discrete else None
    try:
        grids = sums_of_claims(claim, amount, unit)
    except TooWide:
        raise InputError(
            f"detail_above: the claims of {risk.name!r} below {figure(amount)} are spread too "
            "widely or too narrowly for their total to be drawn accurately; remove it"
        ) from None
    places = np.empty((len(grids), layout.SUM_COLUMNS))
    places[:, layout.POINTS] = [len(grid.masses) for grid in grids]
    places[:, layout.FIRST_ROW] = np.cumsum(places[:, layout.POINTS]) - places[:, layout.POINTS]
    places[:, layout.FIRST_POINT] = [grid.first for grid in grids]
    places[:, layout.STEP] = [grid.step for grid in grids]
    above = _chance_above(claim, amount)
    return {
        "claims": risk.severity.recipe_above(amount) if above else risk.severity.recipe,
        "large share": np.array([above]),
        "sum grids": places,
        "sum choices": np.concatenate([alias_table(grid.masses) for grid in grids]),
        "largest small": _largest_claims(claim, amount),
    }


def notes(
    classes: list[RiskClass], covers: list[Treaty], amounts: dict[int, float], paths: int
) -> Iterator[str]:
    """Where it is in use, and where it would pay."""
    if amounts:
        used = [f"{classes[c].name!r} up to {figure(amount)}" for c, amount in amounts.items()]
        yield (
            f"The claims of {listing(used)} are drawn as a yearly total. It has their exact mean, "
            "their variance to within 0.05%, and their quantiles to about 2% of a standard "
            "deviation."
        )
    claims = math.fsum(risk.expected_claims for risk in classes)
    if claims * paths < WORTH_SUGGESTING:
        return
    spared = {}
    for c, risk in enumerate(classes):
        is_large = risk.expected_claims > max(FEWEST_SMALL * LEAST_GAIN / 2, claims / 100)
        if is_large and risk.detail_above is None and not risk.obstacle_to_detail and risk.claim:
            chance = _chance_above(risk.claim, _automatic(risk, lowest_layer(c, covers)))
            if chance < 1 / LEAST_GAIN:
                spared[repr(risk.name)] = risk.expected_claims * (1 - chance)
    if sum(spared.values()) > claims / 2:
        yield (
            f'detail_above = "auto" in {listing(list(spared))} would draw the small claims as a '
            "yearly total, and make this job far faster. It would then need a new store."
        )
