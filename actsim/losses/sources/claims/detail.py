"""`detail_above`: a class's large claims are drawn singly, and its small ones as a yearly total.

Of a year's N claims, a binomial number pass the amount. The total of the other n comes from the law
of the sum of n such claims. So N may have any law, and any tie to other classes.

The amount is lowered, if need be, until nearly every year has a claim above it. The year's largest
claim is then a real one, and the grid of the small claims is fine beside the spread of the year.
"""

from decimal import ROUND_FLOOR, Context

import numpy as np

from actsim.analytic.compound import Compound
from actsim.analytic.doubling import TooWide, sums_of_claims
from actsim.analytic.inversion import least_amounts
from actsim.core.arrays import Array, Floats, Integers
from actsim.core.rounding import figure
from actsim.errors import InputError
from actsim.laws.alias import alias_table
from actsim.laws.severity.distribution import Distribution
from actsim.losses.draws import ClaimDraws, ClassYears, CountedYears, Piece
from actsim.losses.sources.claims import layout
from actsim.losses.sources.stated import StatedSource
from actsim.streams.roles import PORTFOLIO as ROLES

FEWEST_LARGE = 12  # claims in a mean year. A Poisson year then has none with the chance 6e-6.
AMOUNT_DIGITS = 4  # so that the amount is the same on every CPU
FEWEST_SMALL = 50  # claims that cost something, in a year; fewer are drawn singly all the same
LEAST_GAIN = 20  # times fewer claims drawn singly


def _automatic(risk: StatedSource, most: float) -> float:
    """The amount that FEWEST_LARGE claims a year reach, or `most` if that is less.

    Claims of one very amount, such as a limit, may be many, and stay among the small ones.
    """
    claim = risk.claim
    if risk.expected_claims * claim.chance_of_payment <= FEWEST_LARGE:
        return 0.0
    chance = np.array([FEWEST_LARGE / risk.expected_claims])
    reached = least_amounts(claim.sf, chance, highest=claim.knots[-1], at_once=2).item()
    atoms = claim.atoms.amounts[np.isclose(claim.atoms.amounts, reached, rtol=1e-9, atol=0)]
    rounded = float(Context(AMOUNT_DIGITS, ROUND_FLOOR).create_decimal(reached))
    amount = float(atoms[-1]) if len(atoms) else rounded
    return min(amount, most)


def amount_of(risk: StatedSource, most: float) -> float | None:
    """The amount above which claims are drawn singly; None if too few would lie below it."""
    claim = risk.claim
    amount = _automatic(risk, most)
    small = risk.expected_claims * (claim.chance_of_payment - claim.chance_above(amount))
    return amount if small >= FEWEST_SMALL else None


def claims_spared(risk: StatedSource, most: float) -> float:
    """The yearly number of claims below the automatic amount; 0 if the gain would be small."""
    if risk.expected_claims <= FEWEST_SMALL * LEAST_GAIN / 2:
        return 0.0
    chance = risk.claim.chance_above(_automatic(risk, most))
    return risk.expected_claims * (1 - chance) if chance < 1 / LEAST_GAIN else 0.0


def _largest_claims(claim: Distribution, amount: float) -> Floats:
    """The small claims that are passed with the chances exp(-k / STEPS_IN_A_LOG)."""
    above = claim.chance_above(amount)
    logs = np.arange(layout.LOGS * layout.STEPS_IN_A_LOG + 2) / layout.STEPS_IN_A_LOG
    chances = above + (1 - above) * np.exp(-logs)
    return least_amounts(claim.sf, chances, highest=min(amount, claim.knots[-1]), at_once=2)


def law_tables(risk: StatedSource, amount: float) -> dict[str, Array]:
    claim = risk.claim
    unit = Compound((risk.count.compounded(claim),)).unit if claim.discrete else None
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
    above = claim.chance_above(amount)
    return {
        "claims": risk.law.sampler_table_above(amount) if above else risk.law.sampler_table,
        "large share": np.array([above]),
        "sum grids": places,
        "sum choices": np.concatenate([alias_table(grid.masses) for grid in grids]),
        "largest small": _largest_claims(claim, amount),
    }


def draw_large_counts(own: ClassYears, counts: Integers, out: Integers) -> None:
    """How many of each year's claims are large: binomial, which is a dispersion of -1 / count."""
    from actsim.laws.frequency.kernel import counts_with_means

    means = own.tables["large share"][0] * counts
    dispersions = np.where(means > 0, -1 / np.maximum(counts, 1), 0)
    counts_with_means(means, dispersions, own.uniforms(ROLES.large_counts), out)
    np.minimum(out, counts, out=out)


def incur_small_claims(own: CountedYears) -> None:
    """Add each year's total of small claims; and their largest, if the year has no large one."""
    from actsim.losses.sources.claims.detail_kernel import add_small_claims, largest_small_claims

    years = own.years
    tables = own.tables
    gross = own.losses.gross[own.c]
    small = own.counts - own.singles
    digits = np.bitwise_count(small)  # A total takes one draw for each binary 1 of its count.
    wanted = slice(years.offset, None)
    draws = ClaimDraws(years, ROLES.small_totals.roles[own.c], digits)
    uniforms = draws.take(int(digits[wanted].sum()))
    add_small_claims(tables["sum grids"], tables["sum choices"], small[wanted], uniforms, gross)

    has_no_large = own.singles[wanted] == 0
    if has_no_large.any():
        largest = own.uniforms(ROLES.largest_small)[has_no_large]
        largest_small_claims(tables["largest small"], small[wanted][has_no_large], largest)
        piece = Piece(np.append(0, np.cumsum(has_no_large)), 0, len(largest))
        own.add_counted_claims(piece, np.minimum(largest, gross[has_no_large]))
