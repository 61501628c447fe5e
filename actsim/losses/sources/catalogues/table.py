"""A class's event table or year table."""

import math
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import model_validator
from scipy import special

from actsim.core.arrays import Floats
from actsim.core.memo import Memo
from actsim.core.names import Name
from actsim.core.spec import Count
from actsim.laws.severity.base import LARGEST_CLAIM
from actsim.laws.severity.distribution import Distribution
from actsim.laws.severity.listed import beta_mixture, listed_law
from actsim.laws.severity.payout import Payout
from actsim.losses.sources.catalogues.layout import CORRELATED_SHARE, SCALE, SHAPE_A, SHAPE_B
from actsim.losses.sources.stored import StoredTable, described

MOST_BETAS_IN_A_LAW = 5000  # events with a spread, for a class to have an exact law
KNOT_BYTES = 400  # of a law, with all that calculation keeps of it
_CLAIMS: Memo[Distribution | None] = Memo(
    2**26, lambda law: KNOT_BYTES * (len(law.knots) if law else 1)
)


class Catalogue(StoredTable):
    """A class's event loss table (ELT) or year loss table (YLT).

    `arrays` has its `losses`, and the `rates` of the events or the `starts` of the years. The
    losses are amounts, or rows of (scale, a, b). Under `correlated`, each row ends with the
    correlated share of its sd.
    """

    catalogue: Name  # classes that give one name share their occurrences
    count: Count | None = None  # the years of a year table
    shares_spread: Literal[True] | None = None  # whether it was read as `correlated`

    @model_validator(mode="before")
    @classmethod
    def _describe(cls, keys: object) -> object:
        if not isinstance(keys, dict) or "digest" in keys:
            return keys
        if "arrays" not in keys:
            raise ValueError('must name its table, as { file = "losses.csv" }')
        arrays = dict(keys["arrays"])
        if "scales" in arrays:
            columns = [arrays.pop(name) for name in ("scales", "a", "b")]
            if "correlated_shares" in arrays:
                columns.append(arrays.pop("correlated_shares"))
                keys = keys | {"shares_spread": True}
            arrays["losses"] = (
                np.column_stack(columns) if columns[SHAPE_A].any() else columns[SCALE]
            )
        if not arrays["losses"].max(initial=0) < LARGEST_CLAIM:
            raise ValueError(f"has a loss above {LARGEST_CLAIM:g}")
        weights = arrays["rates"] if "rates" in arrays else 1 / keys["count"]
        weights = np.broadcast_to(weights, len(arrays["losses"]))
        mean = np.sum(weights * _mean_losses(arrays["losses"]))
        return keys | described(arrays, np.sum(weights), mean)

    @property
    def has_spread(self) -> bool:
        """Whether any event has secondary uncertainty."""
        return self.array("losses").ndim == 2

    @property
    def weights(self) -> Floats:
        """How often each row occurs in a year."""
        if self.count is None:
            return self.array("rates")
        return np.full(len(self.array("losses")), 1 / self.count)

    @cached_property
    def claim(self) -> Distribution | None:
        """The law of one occurrence's loss; None where it would take too long to work out."""
        return _CLAIMS.get((self.digest, self.count), self._claim)

    def _claim(self) -> Distribution | None:
        losses = self.array("losses")
        if not self.has_spread:
            return listed_law(losses, self.weights)
        if np.count_nonzero(losses[:, SHAPE_A]) > MOST_BETAS_IN_A_LAW:
            return None
        return beta_mixture(self.weights, *losses.T[:CORRELATED_SHARE])

    def expected(self, payout: Payout) -> float:
        """The yearly mean of the sum of payout(loss)."""
        losses = self.array("losses")
        if not self.has_spread:
            return float(np.sum(self.weights * payout(losses)))
        means = sum(
            slope * (_limited_means(losses, end) - _limited_means(losses, start))
            for start, end, slope in payout.segments()
        )
        return float(np.sum(self.weights * means))


def _mean_losses(losses: Floats) -> Floats:
    if losses.ndim == 1:
        return losses
    a = losses[:, SHAPE_A]
    return losses[:, SCALE] * np.where(a > 0, a / np.maximum(a + losses[:, SHAPE_B], 1e-300), 1)


def _limited_means(losses: Floats, limit: float) -> Floats:
    """E min(X, L) = E X I(x; a + 1, b) + L (1 - I(x; a, b)), with x = L / scale."""
    means = _mean_losses(losses)
    limited = np.minimum(means, limit)
    if 0 < limit < math.inf:
        is_cut = (losses[:, SHAPE_A] > 0) & (losses[:, SCALE] > limit)
        scale, a, b = losses[is_cut].T[:CORRELATED_SHARE]
        below = means[is_cut] * special.betainc(a + 1, b, limit / scale)
        limited[is_cut] = below + limit * special.betainc(b, a, 1 - limit / scale)
    return limited
