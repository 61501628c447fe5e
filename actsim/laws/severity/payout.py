"""What a contract pays for a loss: a rising, piecewise linear function."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from actsim.core.arrays import Floats, product


@dataclass(frozen=True, eq=False)
class Payout:
    """Straight lines through (losses, payments) from (0, 0), then on at `slope`. A repeated loss is a jump."""

    losses: Floats
    payments: Floats
    slope: float

    @classmethod
    def whole(cls) -> "Payout":
        return cls(np.zeros(1), np.zeros(1), 1.0)

    @classmethod
    def through(cls, function: Callable[[Floats], Floats], corners: ArrayLike) -> "Payout":
        """A continuous function that is straight between its corners."""
        losses = np.unique(np.append(corners, 0.0))
        losses = losses[np.isfinite(losses)]
        payments, far = function(losses), 2 * losses[-1] + 1
        slope = float((function(np.array([far]))[0] - payments[-1]) / (far - losses[-1]))
        for i in range(1, len(losses)):  # Rounding must not tilt a flat stretch: it makes an atom.
            if payments[i] - payments[i - 1] <= 1e-13 * losses[i]:
                payments[i] = payments[i - 1]
        return cls(losses, payments, slope if slope > 1e-13 else 0.0)

    @classmethod
    def layer(cls, retention: float, limit: float = math.inf, share: float = 1.0) -> "Payout":
        return cls.through(
            lambda x: share * np.clip(x - retention, 0, limit), [retention, retention + limit]
        )

    @classmethod
    def terms(cls, growth: float, deductible: float, franchise: float, limit: float) -> "Payout":
        layer = cls.layer(deductible, limit)
        losses, payments = layer.losses, layer.payments
        if franchise > deductible:
            above = losses > franchise
            losses = np.concatenate([[0, franchise, franchise], losses[above]])
            payments = np.concatenate([[0, 0, min(franchise - deductible, limit)], payments[above]])
        return cls(losses / growth, payments, layer.slope * growth)

    @classmethod
    def combination(cls, parts: Sequence["Payout"], weights: Sequence[float]) -> "Payout":
        def total(x: Floats) -> Floats:
            return product(np.array(weights), np.array([part(x) for part in parts]))

        return cls.through(total, np.concatenate([part.losses for part in parts]))

    def less(self, parts: Sequence["Payout"]) -> "Payout":
        return self.combination([self, *parts], [1, *[-1] * len(parts)])

    @property
    def most(self) -> float:
        return math.inf if self.slope else float(self.payments[-1])

    def then(self, outer: "Payout") -> "Payout":
        def both(x: Floats) -> Floats:
            paid = self(x)
            for (
                corner
            ) in outer.losses:  # 30% of 1000 does not reach a layer above 300, however it rounds.
                paid = np.where(np.abs(paid - corner) <= 1e-13 * x, corner, paid)
            return outer(paid)

        return self.through(both, np.append(self.losses, self.inverse(outer.losses)))

    def __call__(self, loss: Floats) -> Floats:
        beyond = self.slope * np.maximum(loss - self.losses[-1], 0) if self.slope else 0.0
        return np.interp(loss, self.losses, self.payments) + beyond

    def inverse(self, payment: Floats) -> Floats:
        """The largest loss for which no more than `payment` is paid."""
        i = np.maximum(np.searchsorted(self.payments, payment, "right") - 1, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes = np.append(np.diff(self.payments) / np.diff(self.losses), self.slope)
            return np.where(
                slopes[i] > 0, self.losses[i] + (payment - self.payments[i]) / slopes[i], np.inf
            )

    def segments(self) -> list[tuple[float, float, float]]:
        """Start, end and slope of each rising stretch of a continuous payout."""
        slopes = np.append(np.diff(self.payments) / np.diff(self.losses), self.slope)
        ends = np.append(self.losses[1:], np.inf)
        return [(a, b, s) for a, b, s in zip(self.losses, ends, slopes, strict=True) if s > 0]
