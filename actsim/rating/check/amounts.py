"""A severity law beside the claims that it was fitted to."""

import math

import numpy as np

from actsim.core.arrays import Floats
from actsim.core.rounding import figure
from actsim.files.claims.observations import Amounts
from actsim.laws.severity.distribution import Distribution
from actsim.rating.check.significance import (
    LEAST_CHANCE,
    POWERS,
    Comparison,
    ScoreSum,
    compare_largest,
    compare_tail,
    tail_start,
)

CELLS = 3000
JUST_BELOW = 1 - 1e-12


class _DiscretisedLaw:
    """A severity law in thin cells, each of which stands at its own mean.

    Cell i begins at `edges[i]`. The last is all beyond the cap, and stands at the cap. With S the
    survival function, the mean of a cell (a, b] is

        a + (E min(X, b) - E min(X, a) - (b - a) S(b)) / (S(a) - S(b))
    """

    def __init__(self, law: Distribution, cap: float, extra_edges: Floats) -> None:
        below_the_mass = law.knots[law.sf(law.knots) >= 1 - 1e-6]
        smallest = max(float(below_the_mass.max(initial=0)), 1e-9 * cap)
        geometric = np.geomspace(min(smallest, cap), cap, CELLS)
        self.edges = np.unique(np.concatenate([[0], geometric, extra_edges[extra_edges < cap]]))

        survival = law.sf(self.edges)
        widths = np.diff(self.edges)
        masses = -np.diff(survival)
        excess = np.diff(law.limited_mean(self.edges)) - survival[1:] * widths
        mean_excess = np.divide(excess, masses, out=np.zeros(len(masses)), where=masses > 0)
        self.masses = np.append(masses, survival[-1])
        self.values = np.append(self.edges[:-1] + np.clip(mean_excess, 0, widths), cap)

    def mean_between(
        self, score: Floats, lower: Floats, upper: Floats | float = math.inf
    ) -> Floats:
        """E[score | lower < X <= upper], given each cell's score.

        A range that has no chance takes the score at its lower end.
        """

        def sum_between(terms: Floats) -> Floats:
            from_edge_on = np.cumsum(terms[::-1])[::-1]
            above_lower = np.interp(lower, self.edges, from_edge_on)
            above_upper = np.interp(upper, self.edges, from_edge_on, right=0)
            return above_lower - above_upper

        chance = sum_between(self.masses)
        at_lower = np.interp(lower, self.values, score)
        return np.divide(sum_between(self.masses * score), chance, out=at_lower, where=chance > 0)


def compare_amounts(law: Distribution, claims: Amounts, start: float) -> list[Comparison]:
    """A law beside claims, by three scores of a claim X: X, (X - the mean)^2 and X in the tail.

    One that is only known to lie in a range scores what the law expects there. The law as it
    stands must be that of the claims with the lowest truncation, `start`. The others are taken
    given that they pass their own.
    """
    rows = float(claims.weights.sum())
    is_exact = claims.lower == claims.upper
    ranges = claims.take(~is_exact)
    is_censored = np.isinf(claims.upper)
    cap = float(np.max(np.where(is_censored, claims.lower, claims.upper)))
    own_truncation = np.where(claims.truncation > start, claims.truncation, 0)
    truncations, which_truncation = np.unique(own_truncation, return_inverse=True)
    rows_by_truncation = np.bincount(which_truncation, claims.weights)
    tail_from = tail_start(claims.lower, claims.weights)
    if not claims.grouped:
        tail_from *= JUST_BELOW

    data_edges = np.concatenate([truncations, ranges.lower, ranges.upper])
    every = len(data_edges) // CELLS + 1
    cells = _DiscretisedLaw(law, cap, np.append(data_edges[::every], tail_from))

    def summed(cell_scores: Floats, claim_scores: Floats) -> tuple[float, ScoreSum]:
        """A score's sum in the data, and by the law."""
        range_scores = cells.mean_between(cell_scores, ranges.lower, ranges.upper)
        observed = claims.weights[is_exact] @ claim_scores[is_exact] + ranges.weights @ range_scores
        moments = [cells.mean_between(cell_scores**power, truncations) for power in POWERS]
        return float(observed), ScoreSum.of(rows_by_truncation, np.array(moments))

    total, amount_sum = summed(cells.values, claims.lower)
    mean = total / rows
    squares, square_sum = summed((cells.values - mean) ** 2, (claims.lower - mean) ** 2)
    in_tail, tail_sum = summed(
        (cells.edges >= tail_from).astype(float), (claims.lower > tail_from).astype(float)
    )

    # The law's own mean and sd are shown, unless the data are censored or unequally truncated.
    if is_censored.any() or truncations.any():
        up_to = f", up to {figure(cap)}"
        modelled_mean = amount_sum.mean / rows
        modelled_sd = math.sqrt(max(square_sum.mean / rows - (modelled_mean - mean) ** 2, 0))
    else:
        up_to = ""
        modelled_mean = law.cumulants.mean
        modelled_sd = law.cumulants.sd
    sd = math.sqrt(squares / rows)
    comparisons = [
        Comparison(f"mean{up_to}", mean, modelled_mean, amount_sum.p_value(total)),
        Comparison(f"sd{up_to}", sd, modelled_sd, square_sum.p_value(squares)),
        compare_tail(
            f"share from {figure(tail_from)} on",
            observed=in_tail,
            expected=tail_sum.mean,
            rows=rows,
        ),
    ]
    if is_censored.any() or claims.grouped:
        return comparisons

    # P(no claim passes x) is about (1 - p)^rows, with p the mean over rows of S(x) / S(truncation).
    beyond_cap = cap * np.geomspace(1, 1e4, 2000)
    amounts = np.concatenate([cells.edges[1:-1:3], [cap * JUST_BELOW], beyond_cap])
    untruncated_rows = rows_by_truncation @ (1 / np.maximum(law.sf(truncations), LEAST_CHANCE))
    passing = np.minimum(law.sf(amounts) * untruncated_rows / rows, 1 - 1e-16)
    none_above = np.exp(rows * np.log1p(-passing))
    return [*comparisons, compare_largest(cap, amounts, none_above)]
