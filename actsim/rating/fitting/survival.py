"""The chance of passing each amount, from the claims alone and with no law."""

from dataclasses import dataclass

import numpy as np

from actsim.core.arrays import Floats
from actsim.files.claims.observations import Amounts

FEWEST_AT_RISK = 10


@dataclass(frozen=True)
class Survival:
    start: float  # the chances are given that a loss passes this amount
    amounts: Floats  # rising
    chances: Floats  # of passing each
    at_risk: Floats  # the number of claims that could have been seen to end at each

    @property
    def masses(self) -> Floats:
        """The chance of each amount, or of the group that ends there."""
        return -np.diff(self.chances, prepend=1.0)


def _weight_below(values: Floats, weights: Floats, amounts: Floats, *, inclusive: bool) -> Floats:
    """For each amount, the total weight of the values below it."""
    order = np.argsort(values, kind="stable")
    running = np.append(0, np.cumsum(weights[order]))
    return running[np.searchsorted(values[order], amounts, "right" if inclusive else "left")]


def _start(claims: Amounts) -> float:
    """The lowest truncation from which enough claims link each deductible to the next.

    Three small claims under a deductible of 100 cannot tell how many losses pass one of 5,000.
    """
    floors = np.unique(claims.truncation)
    if len(floors) == 1:
        return float(floors[0])
    entered = _weight_below(claims.truncation, claims.weights, floors, inclusive=False)
    at_risk = entered - _weight_below(claims.lower, claims.weights, floors, inclusive=False)
    still_to_enter = claims.weights.sum() - entered
    has_too_few = at_risk < np.minimum(FEWEST_AT_RISK, still_to_enter / 20)
    return float(floors[np.max(np.flatnonzero(has_too_few), initial=0)])


def _of_groups(claims: Amounts) -> Survival:
    """The share of the claims above each edge. A gap between groups is an empty group."""
    edges = np.unique(np.concatenate([claims.truncation[:1], claims.lower, claims.upper, [np.inf]]))
    counts = np.bincount(np.searchsorted(edges, claims.lower), claims.weights, len(edges) - 1)
    chances = 1 - np.cumsum(counts)[:-1] / counts.sum()
    at_risk = (counts.sum() - np.cumsum(counts) + counts)[:-1]
    return Survival(float(edges[0]), amounts=edges[1:-1], chances=chances, at_risk=at_risk)


def survival_of(claims: Amounts) -> Survival:
    """S(t) = the product over amounts x <= t of (1 - claims of x / claims at risk at x).

    This is the estimator of Kaplan and Meier (1958), with late entry: a claim is at risk from its
    truncation up to its amount.
    """
    if claims.grouped:
        return _of_groups(claims)
    start = _start(claims)
    claims = claims.take(claims.lower >= start)
    exact = claims.lower == claims.upper
    amounts, position = np.unique(claims.lower[exact], return_inverse=True)
    at_amount = np.bincount(position, claims.weights[exact])
    at_risk = _weight_below(claims.truncation, claims.weights, amounts, inclusive=True)
    at_risk -= _weight_below(claims.lower, claims.weights, amounts, inclusive=False)
    chances = np.cumprod(np.maximum(1 - at_amount / at_risk, 0))
    return Survival(start, amounts, chances, at_risk)
