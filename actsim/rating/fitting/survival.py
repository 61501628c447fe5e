"""The chance of passing each amount by the claims alone, with no law: Kaplan and Meier's, with late entry."""

from dataclasses import dataclass

import numpy as np

from actsim.core.arrays import Floats
from actsim.files.claims.observations import Amounts

FEWEST_AT_RISK = 10


@dataclass(frozen=True)
class Survival:
    start: float  # the chances are given that a loss passes this amount
    amounts: Floats  # rising
    chances: Floats

    @property
    def masses(self) -> Floats:
        return -np.diff(self.chances, prepend=1.0)


def _weight_below(values: Floats, weights: Floats, amounts: Floats, *, inclusive: bool) -> Floats:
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
    thin = at_risk < np.minimum(FEWEST_AT_RISK, still_to_enter / 20)
    return float(floors[np.max(np.flatnonzero(thin), initial=0)])


def survival_of(claims: Amounts) -> Survival:
    """The product over amounts x of (1 - claims at x / claims at risk at x)."""
    if claims.grouped:
        edges = np.unique(
            np.concatenate([claims.truncation[:1], claims.lower, claims.upper, [np.inf]])
        )
        counts = np.bincount(
            np.searchsorted(edges, claims.lower), claims.weights, len(edges) - 1
        )  # Gaps are empty.
        return Survival(float(edges[0]), edges[1:-1], 1 - np.cumsum(counts)[:-1] / counts.sum())
    start = _start(claims)
    claims = claims.take(claims.lower >= start)
    exact = claims.lower == claims.upper
    amounts, position = np.unique(claims.lower[exact], return_inverse=True)
    at_risk = _weight_below(claims.truncation, claims.weights, amounts, inclusive=True)
    at_risk -= _weight_below(claims.lower, claims.weights, amounts, inclusive=False)
    return Survival(
        start,
        amounts,
        np.cumprod(np.maximum(1 - np.bincount(position, claims.weights[exact]) / at_risk, 0)),
    )
